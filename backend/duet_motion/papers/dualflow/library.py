"""DualFlow's retrieval: short summaries of takes, and the score by which they are found."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Self

import numpy as np

from ...motion.arrays import Array, unit
from ...music import features as music

TEXT_CUES = ("spatial", "body", "rhythm")
CUES = (*TEXT_CUES, "music")
FILE = "library.npz"
"""In a model's folder: the library that it was trained with."""
EXEMPLAR_FRAMES = 4
LENGTH_PENALTY = 0.1
_LAGS = range(5, 21)
"""The beat lengths, in the network's frames, at which the music cue is taken."""


def exemplar(features: Array) -> Array:
    """Summarise (2, T, 186) features as `EXEMPLAR_FRAMES` evenly spaced frames from their middle half."""
    return features[:, (np.linspace(0.25, 0.75, EXEMPLAR_FRAMES) * features.shape[1]).astype(int)]


def beat_pattern(pulse: Array) -> Array:
    """Return the music cue: the unit autocorrelation of a (T,) pulse over `_LAGS`. It is zero for silence."""
    centred = pulse - pulse.mean()
    return unit(np.array([centred[lag:] @ centred[:-lag] for lag in _LAGS]))


def music_cue(heard: Array) -> Array:
    """Return the (1, width) cue of (T, size) music features: the beat pattern of our own, or the mean of Jukebox's."""
    if heard.shape[1] == music.SIZE:
        return beat_pattern(heard[:, music.PULSE])[None]
    return heard.sum(0, keepdims=True) / max(heard.any(1).sum(), 1)


@dataclass
class Library:
    """N takes to retrieve from. A text cue is (N, 2, width), for A and for B; the music cue is (N, 1, width)."""

    exemplars: Array
    frames: Array
    """(N,) lengths."""
    cues: dict[str, Array]
    """Zero for a take that lacks the cue."""
    centres: dict[str, Array] = field(default_factory=dict)
    """What is taken off a cue and its queries before they are compared. Embeddings all lean one way without it."""

    def _centred(self, cue: str, values: Array) -> Array:
        """Turn (N, P, width) cues into (N, P * width) unit vectors. Zero stays zero."""
        centred = (values - self.centres.get(cue, 0)) * values.any((1, 2), keepdims=True)
        return unit(centred.reshape(len(values), -1).astype(np.float32))

    @cached_property
    def _keys(self) -> dict[str, Array]:
        return {cue: self._centred(cue, values) for cue, values in self.cues.items()}

    def scores(self, cue: str, query: Array, frames: float) -> Array:
        """Score each take as it is and with A and B swapped, as (N, 2).

        The score is cos(cue, query) exp(-`LENGTH_PENALTY` |l - m| / max(l, m)), for the lengths l of the take and m
        asked for.
        """
        queries = self._centred(cue, np.stack([query, query[::-1]]))
        penalty = np.exp(-LENGTH_PENALTY * np.abs(self.frames - frames) / np.maximum(self.frames, frames))
        return self._keys[cue] @ queries.T * penalty[:, None]

    def best(self, cue: str, query: Array, frames: float, count: int) -> Array:
        """Return (count, 2) rows: the best takes' numbers, and whether to swap each. A small library repeats itself."""
        scores = self.scores(cue, query, frames)
        takes = np.resize(np.argsort(-scores.max(1), kind="stable")[:count], count)
        return np.column_stack([takes, scores[takes].argmax(1)])

    @classmethod
    def of_training_set(cls, exemplars: Array, frames: Array, meanings: Array, heard: Array) -> Self:
        """Build a library whose (N, 2, width) meanings serve all three text cues, with each cue centred on its mean."""
        cues = dict.fromkeys(TEXT_CUES, meanings) | {"music": heard}
        present = {cue: values[values.any((1, 2))].astype(np.float32) for cue, values in cues.items()}
        centres = {cue: values.mean((0, 1)) for cue, values in present.items() if len(values) > 1}
        return cls(exemplars, frames, cues, centres)

    def picked(self, found: Array) -> Array:
        """Return the (2, count, frames, 186) exemplars for rows of `best`."""
        return np.stack([self.exemplars[found[:, 0], found[:, 1] ^ who] for who in (0, 1)]).astype(np.float32)
