"""The papers' scores, from an evaluator's embeddings or from beats, and their intervals."""

from collections.abc import Callable

import numpy as np

from ..motion.arrays import Array, length

CANDIDATES = 32
_BEAT_TOLERANCE = 0.1
"""Seconds."""
_RESAMPLES = 200


def retrieved(motion: Array, text: Array, top: int) -> Array:
    """Return R-precision for each of N motions: how often its own text is among the `top` nearest of `CANDIDATES`."""
    texts, rng = np.unique(text.round(4), axis=0), np.random.default_rng(0)
    chances = []
    for point, own in zip(motion, text, strict=True):
        nearer = length(texts[length(texts - own) > 1e-2] - point) < length(own - point)
        rivals = rng.hypergeometric(nearer.sum(), (~nearer).sum(), min(CANDIDATES - 1, len(nearer)), 500)
        chances.append(np.mean(rivals < top))
    return np.array(chances)


def frechet(first: Array, second: Array) -> float:
    """Return the FID of two sets of embeddings: |m_1 - m_2|^2 + tr(C_1 + C_2 - 2 sqrt(C_1 C_2)).

    Each has its mean m and its covariance C.
    """
    own, other = np.cov(first.T), np.cov(second.T)
    shared = np.sqrt(np.linalg.eigvals(own @ other).real.clip(0)).sum()
    return max(0.0, float(np.square(first.mean(0) - second.mean(0)).sum() + np.trace(own + other) - 2 * shared))


def spread(embeddings: Array) -> Array:
    """Return each of (..., N, size) embeddings' mean distance to the others."""
    return length(embeddings[..., None, :] - embeddings[..., None, :, :]).sum(-1) / (embeddings.shape[-2] - 1)


def beat_alignment(music: Array, motion: Array) -> float:
    """Return the mean of exp(-d^2 / 2 s^2) over the music's beats, for their distance d to the motion's nearest.

    Both sets of beats are in seconds, and s is `_BEAT_TOLERANCE`.
    """
    gaps = np.abs(music[:, None] - np.append(motion, np.inf)).min(1)
    return float(np.exp(-((gaps / _BEAT_TOLERANCE) ** 2) / 2).mean())


def beat_echo(first: Array, second: Array) -> float:
    """Return the Beat Echo Degree: the `beat_alignment` of each dancer's beats with the other's, averaged."""
    return (beat_alignment(first, second) + beat_alignment(second, first)) / 2 if len(first) and len(second) else 0.0


def with_interval(rows: Array, digits: int, statistic: Callable[[Array], float] = np.mean) -> str:
    """Format a statistic of the rows, with half of its 95% bootstrap interval."""
    draws = np.random.default_rng(0).integers(len(rows), size=(_RESAMPLES, len(rows)))
    low, high = np.percentile([statistic(rows[draw]) for draw in draws], (2.5, 97.5))
    return f"{statistic(rows):.{digits}f} ± {(high - low) / 2:.{digits}f}"
