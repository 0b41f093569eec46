"""Windows of the general model's clips, each under one sentence. An excerpt is matched to its row, and never padded."""

from collections.abc import Callable

import numpy as np

from ...data import wording
from ...data.clips import Annotation
from ...data.rows import editing, performances, telling
from ...data.rows.pool import Excerpt, Pool
from ...language.prompts import Casting, casting_flags
from ...motion import features as ft
from ...motion.arrays import Array
from .source import LENGTHS, Window, dropout

Embedder = Callable[[set[str]], dict[str, Array]]
"""A function from sentences to the unit embedding of each."""

_WORDINGS = 2
"""Sentences for each excerpt. One that people captioned gets twice as many."""
_TEXT_NOISE = 0.012
"""Added to each number of an embedding, so that the network learns its neighbourhood and not the point."""
_PRELUDE_CHANCE, _SEAM_FRAMES = 0.6, 6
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


class ExcerptWindows:
    """See `source.Source`. For a network of two, a one-person excerpt is played beside one with like words."""

    def __init__(self, pools: list[Pool], embed: Embedder, characters: int, casting: Casting, seed: int) -> None:
        self._pools, self._characters, self._flags = pools, characters, casting_flags(casting)
        self._chances = np.array([pool.share for pool in pools]) / sum(pool.share for pool in pools)
        rng = np.random.default_rng(seed)
        self._sentences = {_key(each): self._told(each, rng) for pool in pools for each in pool.excerpts}
        told = {text for texts in self._sentences.values() for text in texts}
        self.vectors = embed(told | set(map(wording.mirrored, told)))
        """The embedding of every sentence that a window may have."""
        self._pairs = next((pool for pool in pools if pool.characters == 2), None)
        if self._pairs:
            self._stress(self._pairs, np.stack(list(embed(set(_EVERYDAY)).values())).astype(np.float32))
        solo = [pool for pool in pools if len(pool.excerpts[0].clip.features) < characters]
        self._solo = [each for pool in solo for each in pool.excerpts]
        self._meanings = np.array([self._meaning(each) for each in self._solo], np.float32)
        self._frames = np.array([each.annotation.stop - each.annotation.start for each in self._solo])

    def _told(self, excerpt: Excerpt, rng: np.random.Generator) -> list[str]:
        """Word an excerpt. The sentences do not depend on the network, so runs can share their embeddings."""
        count = (
            _WORDINGS * (2 if excerpt.annotation.origin == "human" else 1) * bool(telling.actors(excerpt.annotation))
        )
        alone = len(excerpt.clip.features) == 1
        return [telling.sentence(excerpt.annotation, alone and index % 2 == 1, rng) for index in range(count)] or [""]

    def _stress(self, pool: Pool, wanted: Array) -> None:
        """Draw more often the excerpts that have a sentence like one of those (N, width) embeddings."""
        likeness = [(wanted @ np.transpose([self.vectors[t] for t in self._sentences[_key(e)]])) for e in pool.excerpts]
        pool.stress(list(np.transpose([each.max(1) for each in likeness]) > _EVERYDAY_COSINE), _EVERYDAY_SHARE)

    def _meaning(self, excerpt: Excerpt) -> Array:
        """Return the unit mean of an excerpt's embeddings, or zero if its words name a side, which they barely show."""
        texts = self._sentences[_key(excerpt)]
        mean = np.mean([self.vectors[text] for text in texts], 0, np.float32)
        return mean / np.linalg.norm(mean) * all(wording.mirrored(text) == text for text in texts)

    def _companion(self, excerpt: Excerpt, frames: int, rng: np.random.Generator) -> Excerpt:
        """Draw an excerpt with like words that fills about that many frames, or else return the excerpt itself."""
        fitting = np.flatnonzero(np.abs(np.log(self._frames / frames)) < 2 * np.log(performances.MOST_RETIMING))
        alike = fitting[self._meanings[fitting] @ self._meaning(excerpt) > _ALIKE]
        others = [self._solo[index] for index in alike if self._solo[index].clip is not excerpt.clip]
        return others[rng.integers(len(others))] if others else excerpt

    def length(self, rng: np.random.Generator) -> int:
        """Draw one of a few lengths."""
        return int(rng.choice(LENGTHS))

    def _excerpt(self, pool: Pool, frames: int, rng: np.random.Generator, after: Array | None = None) -> Excerpt:
        """Draw an excerpt that fills that many frames, or half of them if its clip goes on around it."""
        shorter = pool.draw(frames / 2, frames * performances.MOST_RETIMING, rng, after)
        if len(shorter.clip) * performances.MOST_RETIMING > frames:
            return shorter
        return pool.draw(frames / performances.MOST_RETIMING, frames * performances.MOST_RETIMING, rng, after)

    def worded(self, length: int, prefix: int, rng: np.random.Generator, pool: Pool | None = None) -> tuple[Array, str]:
        """Draw (2, length, 186) features and their sentence. The first `prefix` frames may be another action's end."""
        pool = pool or self._pools[rng.choice(len(self._pools), p=self._chances)]
        lead = prefix + _SEAM_FRAMES // 2 if prefix > _SEAM_FRAMES and rng.random() < _PRELUDE_CHANCE else 0
        before = None
        if lead:
            other = pool.draw(lead + 2, np.inf, rng)
            before = editing.retimed(other.clip.features, max(other.annotation.stop - lead - 1, 0), 1, lead)
        excerpt = self._excerpt(pool, length - lead, rng, None if before is None else before[0, -1])

        def played(each: Excerpt) -> Array:
            features = editing.retimed(
                each.clip.features, *performances.timing(each, length - lead, rng), length - lead
            )
            return features if before is None else editing.joined(before, features, _SEAM_FRAMES)

        features, texts = played(excerpt), self._sentences[_key(excerpt)]
        if len(features) < self._characters:
            features = editing.side_by_side(
                np.concatenate([features, played(self._companion(excerpt, length, rng))]), rng
            )
        elif len(features) == 1:
            features, texts = features[[0, 0]], texts[::2]
        elif telling.actors(excerpt.annotation) == [1]:
            features = features[::-1]
        text = texts[rng.integers(len(texts))]
        if rng.integers(2) and not excerpt.clip.handed:
            return ft.mirrored(features), wording.mirrored(text)
        return features, text

    def draw(self, task: str, length: int, prefix: int, rng: np.random.Generator) -> Window:
        """Draw an excerpt and one of its sentences. A reaction is learnt only from two who really act together."""
        features, sentence = self.worded(length, prefix, rng, self._pairs if task == "reaction" else None)
        vector = self.vectors[sentence] + rng.normal(0, _TEXT_NOISE, len(self.vectors[sentence]))
        text = np.column_stack([[vector] * 2, self._flags]) * (bool(sentence) and rng.random() >= dropout(task))
        return Window(features, np.ones(length, bool), text)
