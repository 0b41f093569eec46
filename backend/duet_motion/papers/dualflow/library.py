"""DualFlow's retrieval: short summaries of takes, and the score by which they are found."""

from dataclasses import dataclass

import numpy as np

from ...motion.arrays import Array

TEXT_CUES = ("spatial", "body", "rhythm")
CUES = (*TEXT_CUES, "music")
EXEMPLAR_FRAMES = 4
LENGTH_PENALTY = 0.1
_LAGS = range(5, 21)
"""The beat lengths, in the network's frames, at which the music cue is taken."""


def unit(vectors: Array) -> Array:
    """Scale vectors to length 1. Zero stays zero."""
    return vectors / (np.linalg.norm(vectors, axis=-1, keepdims=True) + 1e-9)


def exemplar(features: Array) -> Array:
    """Summarise (2, T, 186) features as `EXEMPLAR_FRAMES` evenly spaced frames from their middle half."""
    return features[:, (np.linspace(0.25, 0.75, EXEMPLAR_FRAMES) * features.shape[1]).astype(int)]


def beat_pattern(pulse: Array) -> Array:
    """Return the music cue: the unit autocorrelation of a (T,) pulse over `_LAGS`. It is zero for silence."""
    centred = pulse - pulse.mean()
    return unit(np.array([centred[lag:] @ centred[:-lag] for lag in _LAGS]))


@dataclass
class Library:
    """N takes to retrieve from. A text cue is (N, 2, width), for A and for B; the music cue is (N, 1, width)."""

    exemplars: Array
    frames: Array
    """(N,) lengths."""
    cues: dict[str, Array]

    def scores(self, cue: str, query: Array, frames: float) -> Array:
        """Score each take as it is and with A and B swapped, as (N, 2).

        The score is cos(cue, query) exp(-`LENGTH_PENALTY` |l - m| / max(l, m)), for the lengths l of the take and m
        asked for.
        """
        queries = unit(np.stack([query, query[::-1]]).reshape(2, -1))
        penalty = np.exp(-LENGTH_PENALTY * np.abs(self.frames - frames) / np.maximum(self.frames, frames))
        return unit(self.cues[cue].reshape(len(self.frames), -1)) @ queries.T * penalty[:, None]

    def best(self, cue: str, query: Array, frames: float, count: int) -> Array:
        """Return (count, 2) rows: the best takes' numbers, and whether to swap each. A small library repeats itself."""
        scores = self.scores(cue, query, frames)
        takes = np.resize(np.argsort(-scores.max(1), kind="stable")[:count], count)
        return np.column_stack([takes, scores[takes].argmax(1)])

    def picked(self, found: Array) -> Array:
        """Return the (2, count, frames, 186) exemplars for rows of `best`."""
        return np.stack([self.exemplars[found[:, 0], found[:, 1] ^ who] for who in (0, 1)]).astype(np.float32)
