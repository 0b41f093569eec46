"""The papers' scores, from an evaluator's embeddings or from beats, and their intervals."""

from collections.abc import Callable

import numpy as np

from ...motion.arrays import Array, length

CANDIDATES = 32
_BEAT_TOLERANCE = 0.1
_RESAMPLES = 200


def retrieved(motion: Array, text: Array, top: int) -> Array:
    """(N,): how often each motion's own text is among the `top` nearest of 32, the others being different texts."""
    texts, rng = np.unique(text.round(4), axis=0), np.random.default_rng(0)
    chances = []
    for point, own in zip(motion, text, strict=True):
        nearer = length(texts[length(texts - own) > 1e-2] - point) < length(own - point)
        rivals = rng.hypergeometric(nearer.sum(), (~nearer).sum(), min(CANDIDATES - 1, len(nearer)), 500)
        chances.append(np.mean(rivals < top))
    return np.array(chances)


def frechet(first: Array, second: Array) -> float:
    """FID: the Fréchet distance between Gaussians fitted to two sets of embeddings."""
    own, other = np.cov(first.T), np.cov(second.T)
    shared = np.sqrt(np.linalg.eigvals(own @ other).real.clip(0)).sum()
    return max(0.0, float(np.square(first.mean(0) - second.mean(0)).sum() + np.trace(own + other) - 2 * shared))


def spread(embeddings: Array) -> Array:
    """(..., N): each one's mean distance to the others."""
    return length(embeddings[..., None, :] - embeddings[..., None, :, :]).sum(-1) / (embeddings.shape[-2] - 1)


def beat_alignment(music: Array, motion: Array) -> float:
    """How near each beat of the music lies to one of the motion, from 0 to 1. Both are in seconds."""
    gaps = np.abs(music[:, None] - np.append(motion, np.inf)).min(1)
    return float(np.exp(-((gaps / _BEAT_TOLERANCE) ** 2) / 2).mean())


def with_interval(rows: Array, digits: int, statistic: Callable[[Array], float] = np.mean) -> str:
    """A statistic of the rows, with half of its 95% bootstrap interval."""
    draws = np.random.default_rng(0).integers(len(rows), size=(_RESAMPLES, len(rows)))
    low, high = np.percentile([statistic(rows[draw]) for draw in draws], (2.5, 97.5))
    return f"{statistic(rows):.{digits}f} ± {(high - low) / 2:.{digits}f}"
