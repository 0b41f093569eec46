"""Windows of staged scenes and captioned takes, cropped, retimed and mirrored at random."""

import numpy as np

from ...data.dataset import Example
from ...language.prompts import casting_flags
from ...motion import features as ft
from ...music import features as music
from ...networks import cue
from ...networks.supervision.batching import Texts, kept_conditions
from ..recipe import Recipe
from .source import LENGTHS, Window, dropout, padded

_PRELUDE_CHANCES = {"plain": 0, "placed": 0.8, "continued": 0.6}
_OTHER_PRELUDE_CHANCE = 0.35
"""How often each task's window opens on the end of another action."""
_FADE_FRAMES = 9
"""How long a prelude takes to fade into the scene's own action."""
_MUSIC_SHARE = 0.35
"""Of the rows for a network that hears music."""
_TEMPO_CHANCES = [0.1, 0.8, 0.1]
"""Of slow, usual and fast."""
_SCENE_FRAMES = 210
"""The most frames of a scene that a window may cover, which limits the rate of a long one."""


class SceneWindows:
    """See `source.Source`."""

    def __init__(
        self, examples: list[Example], texts: Texts, recipe: Recipe, music_share: float = _MUSIC_SHARE
    ) -> None:
        self._direct = [example for example in examples if not example.label.begin]
        self._with_prelude = [example for example in examples if example.label.begin]
        self._danced = [example for example in examples if example.music is not None and recipe.method.music_size]
        self._texts, self._recipe, self._music_share = texts, recipe, music_share

    def length(self, rng: np.random.Generator) -> int:
        """Draw one of a few lengths."""
        return int(rng.choice(LENGTHS))

    def _pick(self, task: str, span: float, prefix: float, rng: np.random.Generator) -> tuple[Example, float]:
        """Pick a scene and the frame to start from, for a window that covers `span` of its frames."""
        wants_prelude = rng.random() < _PRELUDE_CHANCES.get(task, _OTHER_PRELUDE_CHANCE)
        for _ in range(3 if wants_prelude and self._with_prelude else 0):
            example = self._with_prelude[rng.integers(len(self._with_prelude))]
            event = example.label.event
            # With no past to see, begin once the other action has faded.
            start = max(example.label.begin - prefix, 0) if prefix else example.label.begin + _FADE_FRAMES
            if start + span >= (example.label.onset or 0) + (30 if event else 20) or task in ("keys", "ends"):
                return example, start
        example = self._direct[rng.integers(len(self._direct))]
        last = max(example.features.shape[1] - 1 - span, 0)
        if not example.label.event or (task == "keys" and rng.random() < 0.3):
            return example, rng.uniform(0, last)
        first, final = example.label.event
        slack = span - (final - first)
        if task == "continued" and rng.random() < 0.3:
            return example, float(np.clip(rng.uniform(first - prefix, final - prefix - 10), 0, last))
        return example, float(np.clip(first - slack * rng.beta(3, 3), 0, last))

    def draw(self, task: str, length: int, prefix: int, rng: np.random.Generator) -> Window:
        """Draw a scene, a tempo, a stretch of the scene and a wording."""
        tempo = int(rng.choice([-1, 0, 1], p=_TEMPO_CHANCES))
        tempo = min(tempo, 0) if length > 150 else tempo
        rate = min(cue.RATES[tempo] * rng.uniform(0.94, 1.06), _SCENE_FRAMES / length)
        example, start = self._pick(task, rate * length, rate * prefix, rng)
        danced = bool(self._danced) and rng.random() < self._music_share
        if danced:
            # Music and dance are retimed together, so only the music tells the tempo.
            example, rate, tempo = self._danced[rng.integers(len(self._danced))], rng.uniform(0.8, 1.2), 0
            start = rng.uniform(0, max(example.features.shape[1] - 1 - rate * length, 0))
        features, mask = padded(example.features, start, rate, length)
        prompted, hears = kept_conditions(dropout(task), danced, rng)
        if rng.random() < (0.5 if not example.label.handed else 0 if prompted else 0.25):
            features = ft.mirrored(features)
        wordings, style = self._texts[example.label.roles], np.add(tempo, casting_flags(self._recipe.text.casting))
        text = prompted * np.column_stack([wordings[rng.integers(len(wordings))], style])
        times = start + rate * np.arange(length)
        onset = cue.UNDER_WAY if example.label.onset is None else example.label.onset / ft.FPS
        cued = self._recipe.cue and prompted and rng.random() < (0.2 if task in ("keys", "ends", "reaction") else 0.95)
        heard = music.excerpt(example.music, times) if hears and example.music is not None else None
        return Window(features, mask, text, example, cue.channels(times / ft.FPS, onset if cued else None), heard)
