"""Windows as the papers draw them: a whole take at its own speed, with the two swapped half of the time."""

from collections import defaultdict

import numpy as np

from ...data.dataset import Example
from ...language.prompts import casting_flags
from ...music import features as music
from ...networks.supervision.batching import Texts, kept_conditions
from ..recipe import Recipe
from .source import Window, dropout, padded

_LONGEST_FRAMES = 200
"""Ten seconds, the papers' limit. A longer take is cropped."""
_STEP_FRAMES = 8
"""Lengths are rounded up to a multiple of this, which every patch divides."""


class WholeTakes:
    """See `source.Source`. Where the network takes any length, a batch holds takes of one length."""

    def __init__(self, examples: list[Example], texts: Texts, recipe: Recipe, any_length: bool) -> None:
        self._examples, self._texts, self._casting = examples, texts, recipe.text.casting
        self._lengths = [
            min(-(-each.features.shape[1] // _STEP_FRAMES) * _STEP_FRAMES, _LONGEST_FRAMES) for each in examples
        ]
        self._by_length: dict[int, list[Example]] = defaultdict(list)
        for length, example in zip(self._lengths, examples, strict=True) if any_length else ():
            self._by_length[length].append(example)

    def length(self, rng: np.random.Generator) -> int:
        """Draw the length of a random take."""
        return self._lengths[rng.integers(len(self._lengths))]

    def draw(self, task: str, length: int, prefix: int, rng: np.random.Generator) -> Window:
        """Draw a take and a wording."""
        takes = self._by_length.get(length, self._examples)
        example = takes[rng.integers(len(takes))]
        start = int(rng.integers(max(example.features.shape[1] - length, 0) + 1))
        features, mask = padded(example.features, start, 1, length)
        if self._casting == "none" and rng.integers(2):
            features = features[::-1]
        prompted, hears = kept_conditions(dropout(task), example.music is not None, rng)
        wordings = self._texts[example.label.roles]
        text = prompted * np.column_stack([wordings[rng.integers(len(wordings))], casting_flags(self._casting)])
        heard = music.excerpt(example.music, start + np.arange(length)) if hears and example.music is not None else None
        return Window(features, mask, text, example, music=heard)
