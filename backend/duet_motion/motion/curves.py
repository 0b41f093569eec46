"""Filtering, resampling and fitting of values over time, which is always the first axis."""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np

from .arrays import Array

Term: TypeAlias = tuple[int | tuple[int, ...], Array | float, Array | float]

_BLOCK = 48


def gaussian(values: Array, sigma: float, *, keep_slope: bool = False) -> Array:
    """Blur by `sigma` frames. With `keep_slope` the ends keep their value and velocity."""
    if sigma <= 0 or len(values) < 2:
        return values.astype(float)
    radius = int(np.ceil(3 * sigma))
    kernel = np.exp(-0.5 * (np.arange(-radius, radius + 1) / sigma) ** 2)
    padding = [(radius, radius)] + [(0, 0)] * (values.ndim - 1)
    values = values.astype(float)
    padded = np.pad(values, padding, "reflect", reflect_type="odd") if keep_slope else np.pad(values, padding, "edge")
    return np.lib.stride_tricks.sliding_window_view(padded, len(kernel), 0) @ (kernel / kernel.sum())


def low_pass(values: Array, sigma: float) -> Array:
    """Remove jitter but keep the size of real movement: a blur, plus a blur of what it lost."""
    blurred = gaussian(values, sigma, keep_slope=True)
    return blurred + gaussian(values - blurred, sigma, keep_slope=True)


def envelope(values: Array, sigma: float) -> Array:
    """A smooth curve that lies on or above `values` everywhere."""
    radius = int(np.ceil(2 * sigma))
    widened = np.lib.stride_tricks.sliding_window_view(np.pad(values, radius, "edge"), 2 * radius + 1).max(-1)
    return np.maximum(gaussian(widened, sigma), values)


def sample(values: Array, frames: Array) -> Array:
    """Catmull-Rom values at fractional frames. Up to a frame past either end, the slope goes on."""
    if len(values) == 1:
        return np.repeat(values, len(frames), 0)
    padded = np.pad(values, [(3, 3)] + [(0, 0)] * (values.ndim - 1), "reflect", reflect_type="odd")
    frames = np.clip(frames, -1, len(values))
    index = np.floor(frames).astype(int)
    t = (frames - index).reshape(-1, *[1] * (values.ndim - 1))
    a, b, c, d = (padded[index + shift] for shift in (2, 3, 4, 5))
    return b + 0.5 * t * (c - a + t * (2 * a - 5 * b + 4 * c - d + t * (3 * (b - c) + d - a)))


def runs(flags: Array) -> list[tuple[int, int]]:
    """Start and stop of each stretch of true values."""
    edges = np.flatnonzero(np.diff(np.concatenate([[0], flags.astype(int), [0]])))
    return list(zip(edges[::2].tolist(), edges[1::2].tolist(), strict=True))


def distance_to(flags: Array) -> Array:
    """Frames to the nearest true value, or infinity."""
    frames = np.arange(len(flags), dtype=float)
    before = frames - np.maximum.accumulate(np.where(flags, frames, -np.inf))
    return np.minimum(before, np.minimum.accumulate(np.where(flags, frames, np.inf)[::-1])[::-1] - frames)


def fit(shape: tuple[int, ...], terms: Sequence[Term]) -> Array:
    """The curve x of that shape that minimises the sum of weight * (diff(x, order) - target)^2.

    Each term is (order, weight, target), with one weight a row of the difference; a tuple of taps
    may stand for the order. The terms must determine x. Time and memory are linear in its length.
    """
    frames, columns = shape[0], int(np.prod(shape[1:]))
    stencils = [np.diff(np.eye(k + 1), k, axis=0)[0] if isinstance(k, int) else np.array(k) for k, _, _ in terms]
    bands = np.zeros((max(map(len, stencils)), frames))
    right = np.zeros((frames, columns))
    for stencil, (_, weight, target) in zip(stencils, terms, strict=True):
        rows = frames - len(stencil) + 1
        if rows <= 0:
            continue
        weights = np.broadcast_to(weight, rows)
        pull = weights[:, None] * np.broadcast_to(target, (rows, *shape[1:])).reshape(rows, columns)
        for i, tap in enumerate(stencil):
            right[i : i + rows] += tap * pull
            for j in range(i, len(stencil)):
                bands[j - i, i : i + rows] += weights * tap * stencil[j]
    return _solve_banded(bands, right).reshape(shape)


def _solve_banded(bands: Array, right: Array) -> Array:
    """Block elimination on a symmetric matrix whose k-th upper diagonal is `bands[k]`.

    Blender's Python has no SciPy, and a dense solve would be cubic.
    """
    width, frames = len(bands) - 1, len(right)
    eliminated = []
    carry = np.zeros((0, right.shape[1]))
    for start in range(0, frames, _BLOCK):
        size = min(_BLOCK, frames - start)
        reach = min(width, frames - start - size)
        upper = np.zeros((size, size + width))
        rows = np.arange(size)
        for k, band in enumerate(bands):
            upper[rows, rows + k] = band[start : start + size]
        square, coupling = upper[:, :size] + np.triu(upper[:, :size], 1).T, upper[:, size : size + reach]
        values = right[start : start + size].copy()
        square[: len(carry), : len(carry)] -= carry[:, : len(carry)]
        values[: len(carry)] -= carry[:, len(carry) :]
        solved = np.linalg.solve(square, np.concatenate([coupling, values], 1))
        carry = coupling.T @ solved
        eliminated.append((reach, solved))
    blocks = [np.zeros((0, right.shape[1]))]
    for reach, solved in reversed(eliminated):
        blocks.append(solved[:, reach:] - solved[:, :reach] @ blocks[-1][:reach])
    return np.concatenate(blocks[::-1])
