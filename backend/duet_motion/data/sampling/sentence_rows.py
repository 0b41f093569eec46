"""Windows of clips, each under one sentence, for the networks that embed a prompt whole.

An excerpt of the capture or the staged pairs is retimed to fill its row. A captioned take is cropped or padded.
"""

from collections.abc import Callable

import numpy as np

from ...language.prompts import Casting, roles_of
from ...motion import features as ft
from ...motion.arrays import Array
from ...music import features as music
from ...networks.supervision.batching import Window
from .. import editing, wording
from ..captioned import OWN
from ..clips import Annotation, Clip
from . import rhythm, telling
from .dataset import Dataset, Excerpt, chosen, datasets_of
from .rows import MOST_RETIMING, timing

Embedder = Callable[[set[str]], dict[str, Array]]
"""A function from sentences to the unit embedding of each."""

_LENGTHS = (56, 56, 88, 88, 120, 120, 120, 200)
"""Of rows. The network handles the lengths between. The longest is the papers' limit of ten seconds."""
_STEP_FRAMES = 8
"""A whole take's row is rounded up to a multiple of this, which every patch divides."""
_EXAMPLE_COUNT, _EXAMPLE_FRAMES = 500, 88
_WORDINGS = 2
"""Sentences for each excerpt. One that people captioned gets twice as many."""
_TEXT_NOISE = 0.012
"""Added to each number of an embedding, so that the network learns its neighbourhood and not the point."""
_PRELUDE_CHANCE, _SEAM_FRAMES = 0.6, 6
_DANCE_ODDS = 0.28
"""The dances' share beside all others', for a network that hears our own music features."""
_ALIKE = 0.8
"""The cosine between two excerpts' mean embeddings from which they may be played side by side."""
_EVERYDAY = (
    "they shake hands", "they hug", "they high five", "they dance salsa", "one punches the other",
    "one pushes the other", "one kicks the other",
)  # fmt: skip
"""What users ask of two first. Among hundreds of staged scenes, a short run would see too little of each."""
_EVERYDAY_SHARE, _EVERYDAY_COSINE = 0.07, 0.8


def _key(excerpt: Excerpt) -> tuple[Annotation, int]:
    return excerpt.annotation, len(excerpt.clip.features)


def _told(excerpt: Excerpt, rng: np.random.Generator) -> list[str]:
    """Word an excerpt. The sentences do not depend on the network, so runs can share their embeddings."""
    annotation, alone = excerpt.annotation, len(excerpt.clip.features) == 1
    if annotation.origin == OWN:
        return list(annotation.phrases[0].wordings)
    count = _WORDINGS * (2 if annotation.origin == "human" else 1) * bool(telling.actors(annotation))
    return [telling.sentence(annotation, alone and index % 2 == 1, rng) for index in range(count)] or [""]


class SentenceSampler:
    """Draws windows. For a network of two, a one-person excerpt is played beside one with like words.

    A `faithful` one draws as the papers do: every take equally often, whole, unmirrored and at its own speed.
    """

    def __init__(
        self, clips: list[Clip], shares: dict[str, float], embed: Embedder, *,
        characters: int = 2, casting: Casting = "flag", music_size: int = 0, faithful: bool = False, seed: int = 0,
    ) -> None:  # fmt: skip
        self.casting, self.faithful, self._characters = casting, faithful, characters
        rng = np.random.default_rng(seed)
        whole = {origin: share for origin, share in shares.items() if faithful or origin == OWN}
        excerpted = datasets_of(clips, {origin: share for origin, share in shares.items() if origin not in whole})
        dances = rhythm.dances(excerpted, np.random.default_rng(seed)) if music_size == music.SIZE else []
        whole |= {rhythm.DANCE: _DANCE_ODDS * sum(shares.values())} if dances else {}
        self._whole = datasets_of(clips + dances, whole, balanced=False)
        self._datasets = excerpted + self._whole
        self._sentences = {_key(each): _told(each, rng) for dataset in self._datasets for each in dataset.excerpts}
        told = {text for texts in self._sentences.values() for text in texts}
        told |= set(map(wording.mirrored, told)) if excerpted else set()
        self.vectors = embed({role for text in told for role in roles_of(text, casting)})
        """The embedding of every sentence that a window may have."""
        for dataset in (each for each in excerpted if each.characters == 2):
            self._stress(dataset, np.stack(list(embed(set(_EVERYDAY)).values())).astype(np.float32))
        self._solo = [
            each for dataset in self._datasets if dataset.characters < characters for each in dataset.excerpts
        ]
        self._meanings = np.array([self._meaning(each) for each in self._solo], np.float32)
        self._frames = np.array([each.annotation.stop - each.annotation.start for each in self._solo])

    def _stress(self, dataset: Dataset, wanted: Array) -> None:
        """Draw more often the excerpts that have a sentence like one of those (N, width) embeddings."""
        own = (np.transpose([self.vectors[text] for text in self._sentences[_key(e)]]) for e in dataset.excerpts)
        likeness = np.transpose([(wanted @ vectors).max(1) for vectors in own])
        dataset.stress(list(likeness > _EVERYDAY_COSINE), _EVERYDAY_SHARE)

    def _meaning(self, excerpt: Excerpt) -> Array:
        """Return the unit mean of an excerpt's embeddings, or zero if its words name a side, which they barely show."""
        texts = self._sentences[_key(excerpt)]
        mean = np.mean([self.vectors[text] for text in texts], 0, np.float32)
        return mean / np.linalg.norm(mean) * all(wording.mirrored(text) == text for text in texts)

    def _companion(self, excerpt: Excerpt, frames: int, rng: np.random.Generator) -> Excerpt:
        """Draw an excerpt with like words that fills about that many frames, or else return the excerpt itself."""
        fitting = np.flatnonzero(np.abs(np.log(self._frames / frames)) < 2 * np.log(MOST_RETIMING))
        alike = fitting[self._meanings[fitting] @ self._meaning(excerpt) > _ALIKE]
        others = [self._solo[index] for index in alike if self._solo[index].clip is not excerpt.clip]
        return others[rng.integers(len(others))] if others else excerpt

    def length(self, rng: np.random.Generator) -> int:
        """Draw the number of frames of a batch's rows: one of a few, or if faithful that of a random take."""
        if not self.faithful:
            return int(rng.choice(_LENGTHS))
        return min(-(-chosen(self._datasets, rng).any_length(rng) // _STEP_FRAMES) * _STEP_FRAMES, max(_LENGTHS))

    def _window(
        self, excerpt: Excerpt, times: Array, features: Array, rng: np.random.Generator, wordings: int | None = None
    ) -> Window:
        """Word the (P, T, 186) features that were played from those frames of an excerpt's clip.

        The sentence is one of the first so many `wordings`.
        """
        clip, texts = excerpt.clip, self._sentences[_key(excerpt)][:wordings]
        mask = times <= len(clip) - 1
        features[:, ~mask, ft.PATH] = 0
        if len(features) == 1:
            features, texts = features[[0, 0]], texts if excerpt.annotation.origin == OWN else texts[::2]
        elif telling.actors(excerpt.annotation) == [1] or (self.casting == "none" and rng.integers(2)):
            features = features[::-1]
        text = texts[rng.integers(len(texts))]
        if rng.integers(2) and not clip.handed and not self.faithful:
            features, text = ft.mirrored(features), wording.mirrored(text)
        embeddings = np.array([self.vectors[role] for role in roles_of(text, self.casting)], np.float32)
        heard = None if clip.music is None else music.excerpt(clip.music, times)
        return Window(features, mask, text, embeddings, heard, clip)

    def _cut(self, excerpt: Excerpt, frames: int, rng: np.random.Generator) -> tuple[float, float]:
        """Choose the first frame and the rate of a take that is cropped at random, or opens its row if it is short."""
        rate = 1.0 if self.faithful else MOST_RETIMING ** rng.triangular(-1, 0, 1)
        spare = excerpt.annotation.stop - excerpt.annotation.start - 1 - rate * (frames - 1)
        return excerpt.annotation.start + int(rng.integers(max(int(spare), 0) + 1)), rate

    @staticmethod
    def _filling(dataset: Dataset, frames: int, rng: np.random.Generator, after: Array | None) -> Excerpt:
        """Draw an excerpt that fills that many frames, or half of them if its clip goes on around it."""
        shorter = dataset.draw(frames / 2, frames * MOST_RETIMING, rng, after)
        if len(shorter.clip) * MOST_RETIMING > frames:
            return shorter
        return dataset.draw(frames / MOST_RETIMING, frames * MOST_RETIMING, rng, after)

    def draw(
        self, length: int, rng: np.random.Generator, prefix: int = 0, paired: bool = False, any_take: bool = True
    ) -> Window:
        """Draw a window, whose first `prefix` frames may be another action's end.

        With `paired`, it shows two who really act together. Without `any_take`, a whole take is one of that length.
        """
        dataset = chosen([each for each in self._datasets if paired and each.characters == 2] or self._datasets, rng)
        whole, lead, before = dataset in self._whole, 0, None
        if not whole and prefix > _SEAM_FRAMES and rng.random() < _PRELUDE_CHANCE:
            lead = prefix + _SEAM_FRAMES // 2
            other = dataset.draw(lead + 2, np.inf, rng)
            before = editing.retimed(other.clip.features, max(other.annotation.stop - lead - 1, 0), 1, lead)
        if whole:
            longest = length if length < max(_LENGTHS) else np.inf
            excerpt = dataset.draw(*((0, np.inf) if any_take else (length - _STEP_FRAMES + 1, longest)), rng)
        else:
            excerpt = self._filling(dataset, length - lead, rng, None if before is None else before[0, -1])

        def played(each: Excerpt) -> tuple[Array, Array]:
            first, rate = (self._cut if whole else timing)(each, length - lead, rng)
            features = editing.retimed(each.clip.features, first, rate, length - lead)
            joined = features if before is None else editing.joined(before, features, _SEAM_FRAMES)
            return first + rate * np.arange(-lead, length - lead), joined

        times, features = played(excerpt)
        if len(features) < self._characters:
            _, beside = played(self._companion(excerpt, length, rng))
            features = editing.side_by_side(np.concatenate([features, beside]), rng)
        window = self._window(excerpt, times, features, rng)
        if not self.faithful:
            window.embeddings += rng.normal(0, _TEXT_NOISE, window.embeddings.shape[1])
        return window

    def examples(self) -> list[Window]:
        """Return windows that stand for the training set: the captioned takes whole, and excerpts of the rest."""
        rng, found = np.random.default_rng(0), []
        for dataset in self._datasets:
            count = round(_EXAMPLE_COUNT * dataset.share / sum(each.share for each in self._datasets))
            whole = dataset in self._whole
            drawn = (self._filling(dataset, _EXAMPLE_FRAMES, rng, None) for _ in range(count))
            for each in dataset.excerpts[:: len(dataset.excerpts) // max(count, 1) + 1] if whole else drawn:
                frames = np.arange(each.annotation.start, each.annotation.stop)
                features = each.clip.features[:, frames].astype(np.float32)
                if len(features) < self._characters:
                    features = editing.side_by_side(features[[0, 0]], rng)
                found.append(self._window(each, frames, features, rng, 1 if whole else None))
        return found
