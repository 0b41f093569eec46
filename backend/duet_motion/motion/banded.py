"""Solve symmetric, positive definite banded systems in linear time. Blender's Python has no SciPy."""

import numpy as np

from .arrays import Array

_INTERIOR = 14
"""The fewest unknowns between two separators."""
_DENSE = 64
"""Up to this many unknowns, a dense solve is quicker."""


def _dense(bands: Array) -> Array:
    """Expand (..., width + 1, N) upper diagonals to (..., N, N). Entries beyond the last column are dropped."""
    size = bands.shape[-1]
    matrix = np.zeros((*bands.shape[:-2], size * size))
    for k in range(min(bands.shape[-2], size)):
        band = bands[..., k, : size - k]
        matrix[..., k : (size - k) * size : size + 1] = matrix[..., k * size :: size + 1] = band
    return matrix.reshape(*bands.shape[:-2], size, size)


def solve(bands: Array, right: Array) -> Array:
    """Solve A x = `right` for the (N, C) unknowns x, where `bands[k]` is the k-th upper diagonal of A.

    Each diagonal is padded with zeros. Separators as wide as the band cut the unknowns into interiors that do not
    touch. All interiors are eliminated in one batch, which leaves their Schur complement: a shorter banded system in
    the separators.
    """
    width, (total, columns) = len(bands) - 1, right.shape
    period = max(_INTERIOR, 3 * width) + width
    if not width:
        return right / bands.T
    if total <= max(_DENSE, 3 * period):
        return np.linalg.solve(_dense(bands), right)
    count = -(-total // period)
    padded, values = np.zeros((width + 1, count * period + width)), np.zeros((count * period, columns))
    padded[0, total:], padded[:, :total], values[:total] = 1, bands, right
    # Each block is a separator, an interior and the next separator.
    blocks = _dense(padded[:, period * np.arange(count)[:, None] + np.arange(period + width)].swapaxes(0, 1))
    values, inner = values.reshape(count, period, columns), slice(width, period)
    links = np.concatenate([blocks[:, inner, :width], blocks[:, inner, period:]], 2)
    solved = np.linalg.solve(blocks[:, inner, inner], np.concatenate([links, values[:, inner]], 2))
    left = -links.swapaxes(1, 2) @ solved
    left[:, :width, :width] += blocks[:, :width, :width]
    left[:, :width, 2 * width :] += values[:, :width]

    separator_bands, separator_values = np.zeros((2 * width, count + 1, width)), np.zeros((count + 1, width, columns))
    separator_bands[0, -1] = 1
    for k in range(2 * width):
        diagonal = np.diagonal(left[:, :, : 2 * width], k, 1, 2)
        separator_bands[k, :-1, : 2 * width - k] += diagonal[:, :width]
        separator_bands[k, 1:, : max(width - k, 0)] += diagonal[:, width:]
    separator_values[:-1] = left[:, :width, 2 * width :]
    separator_values[1:] += left[:, width:, 2 * width :]
    separators = solve(separator_bands.reshape(2 * width, -1), separator_values.reshape(-1, columns)).reshape(
        separator_values.shape
    )
    around = np.concatenate([separators[:-1], separators[1:]], 1)
    interiors = solved[..., 2 * width :] - solved[..., : 2 * width] @ around
    return np.concatenate([separators[:-1], interiors], 1).reshape(-1, columns)[:total]
