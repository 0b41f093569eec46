"""Filtering, resampling and fitting of values over time, which is always the first axis."""

import math
from collections.abc import Sequence
from typing import TypeAlias

import numpy as np

from . import banded
from .arrays import Array

Term: TypeAlias = tuple[int | tuple[int, ...], Array | float, Array | float]


def _with_ends(values: Array, frames: int) -> Array:
    return values.take(np.arange(-frames, len(values) + frames), 0, mode="clip")


def _with_slope(values: Array, frames: int) -> Array:
    return np.pad(values, [(frames, frames)] + [(0, 0)] * (values.ndim - 1), "reflect", reflect_type="odd")


def gaussian(values: Array, sigma: float, *, keep_slope: bool = False) -> Array:
    """Blur by `sigma` frames. With `keep_slope` the ends keep their value and velocity."""
    if sigma <= 0 or len(values) < 2:
        return values.astype(float)
    radius = int(np.ceil(3 * sigma))
    kernel = np.exp(-0.5 * (np.arange(-radius, radius + 1) / sigma) ** 2)
    values = np.asarray(values, float)
    padded = _with_slope(values, radius) if keep_slope else _with_ends(values, radius)
    # The channels are laid end to end, for one pass. What straddles two of them is cut off.
    channels = padded.reshape(len(padded), -1).T
    blurred = np.correlate(channels.ravel(), kernel / kernel.sum(), "same").reshape(channels.shape)
    return np.ascontiguousarray(blurred[:, radius:-radius].T).reshape(values.shape)


def low_pass(values: Array, sigma: float) -> Array:
    """Remove jitter but keep the size of real movement: a blur, plus a blur of what it lost."""
    blurred = gaussian(values, sigma, keep_slope=True)
    return blurred + gaussian(values - blurred, sigma, keep_slope=True)


def envelope(values: Array, sigma: float) -> Array:
    """Return a curve, smooth over `sigma` frames, that lies on or above `values` everywhere."""
    radius = int(np.ceil(2 * sigma))
    widened, width = _with_ends(values, radius), 1
    while step := min(width, 2 * radius + 1 - width):
        widened, width = np.maximum(widened[step:], widened[:-step]), width + step
    return np.maximum(gaussian(widened, sigma), values)


def sample(values: Array, frames: Array) -> Array:
    """Interpolate by Catmull-Rom at fractional frames. Up to a frame past either end, the slope goes on."""
    if len(values) == 1:
        return np.repeat(values, len(frames), 0)
    padded = _with_slope(values, 3)
    frames = np.clip(frames, -1, len(values))
    index = np.floor(frames).astype(int)
    t = (frames - index).reshape(-1, *[1] * (values.ndim - 1))
    a, b, c, d = (padded[index + shift] for shift in (2, 3, 4, 5))
    return b + 0.5 * t * (c - a + t * (2 * a - 5 * b + 4 * c - d + t * (3 * (b - c) + d - a)))


def runs(flags: Array) -> list[tuple[int, int]]:
    """List the start and stop of each run of true values."""
    edges = np.flatnonzero(np.diff(np.concatenate([[0], flags.astype(int), [0]])))
    return list(zip(edges[::2].tolist(), edges[1::2].tolist(), strict=True))


def distance_to(flags: Array) -> Array:
    """Return the (T,) number of frames to the nearest true value, or infinity if there is none."""
    frames = np.arange(len(flags), dtype=float)
    before = frames - np.maximum.accumulate(np.where(flags, frames, -np.inf))
    return np.minimum(before, np.minimum.accumulate(np.where(flags, frames, np.inf)[::-1])[::-1] - frames)


def fit(shape: tuple[int, ...], terms: Sequence[Term]) -> Array:
    """Return the curve x of that shape that minimises the sum of weight * (diff(x, order) - target)^2.

    Each term is (order, weight, target), with one weight a row of the difference; a tuple of taps may stand for the
    order. The terms must determine x. Time and memory are linear in its length.
    """
    frames, columns = shape[0], math.prod(shape[1:])
    stencils = [_difference(k) if isinstance(k, int) else k for k, _, _ in terms]
    bands = np.zeros((max(map(len, stencils)), frames))
    right = np.zeros((frames, *shape[1:]))
    for stencil, (_, weight, target) in zip(stencils, terms, strict=True):
        rows = frames - len(stencil) + 1
        if rows <= 0:
            continue
        for i, tap in enumerate(stencil):
            for j in range(i, len(stencil)):
                bands[j - i, i : i + rows] += weight * (tap * stencil[j])
        if np.ndim(target) or target:
            pull = np.reshape(weight, (-1, *[1] * (len(shape) - 1))) * target
            for i, tap in enumerate(stencil):
                right[i : i + rows] += tap * pull
    return banded.solve(bands, right.reshape(frames, columns)).reshape(shape)


def _difference(order: int) -> tuple[int, ...]:
    return tuple((-1) ** (order - tap) * math.comb(order, tap) for tap in range(order + 1))
