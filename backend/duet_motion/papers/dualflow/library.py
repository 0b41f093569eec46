"""DualFlow's retrieval: takes in brief, and the score by which they are found."""

from dataclasses import dataclass

import numpy as np

from ...motion.arrays import Array

TEXT_CUES = ("spatial", "body", "rhythm")
CUES = (*TEXT_CUES, "music")
EXEMPLAR_FRAMES = 4
LENGTH_PENALTY = 0.1
_LAGS = range(5, 21)


def unit(vectors: Array) -> Array:
    """Of length 1, or 0."""
    return vectors / (np.linalg.norm(vectors, axis=-1, keepdims=True) + 1e-9)


def exemplar(features: Array) -> Array:
    """(2, T, 186) in brief: evenly spaced frames, away from the ends."""
    return features[:, (np.linspace(0.25, 0.75, EXEMPLAR_FRAMES) * features.shape[1]).astype(int)]


def beat_pattern(pulse: Array) -> Array:
    """The music cue: how a (T,) pulse repeats. It is zero for silence."""
    centred = pulse - pulse.mean()
    return unit(np.array([centred[lag:] @ centred[:-lag] for lag in _LAGS]))


@dataclass
class Library:
    """N takes. A text cue is (N, 2, width), for character A and for B; the music cue is (N, 1, width)."""

    exemplars: Array
    frames: Array
    """(N,) lengths."""
    cues: dict[str, Array]

    def scores(self, cue: str, query: Array, frames: float) -> Array:
        """(N, 2): cosine similarity times the length penalty, for each take as it is and with A and B swapped."""
        queries = unit(np.stack([query, query[::-1]]).reshape(2, -1))
        penalty = np.exp(-LENGTH_PENALTY * np.abs(self.frames - frames) / np.maximum(self.frames, frames))
        return unit(self.cues[cue].reshape(len(self.frames), -1)) @ queries.T * penalty[:, None]

    def best(self, cue: str, query: Array, frames: float, count: int) -> Array:
        """(count, 2): the best takes' numbers, and whether to swap each. A small library repeats itself."""
        scores = self.scores(cue, query, frames)
        takes = np.resize(np.argsort(-scores.max(1), kind="stable")[:count], count)
        return np.column_stack([takes, scores[takes].argmax(1)])

    def picked(self, found: Array) -> Array:
        """(2, count, frames, 186) for rows of `best`."""
        return np.stack([self.exemplars[found[:, 0], found[:, 1] ^ who] for who in (0, 1)]).astype(np.float32)
