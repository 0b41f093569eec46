"""Conversions between rotation forms. Matrices act on columns; quaternions are (w, x, y, z)."""

import numpy as np

from .arrays import Array, dot, length, unit


def inverse(matrices: Array) -> Array:
    """Inverse of rotation matrices (..., 3, 3)."""
    return np.swapaxes(matrices, -1, -2)


def rotate(matrices: Array, vectors: Array) -> Array:
    """Apply (..., 3, 3) to (..., 3), broadcasting."""
    return np.einsum("...ij,...j->...i", matrices, vectors)


def quaternion_to_matrix(quaternions: Array) -> Array:
    """(..., 4), of any length, to (..., 3, 3)."""
    w, x, y, z = np.moveaxis(unit(quaternions), -1, 0)
    entries = (
        1 - 2 * (y * y + z * z), 2 * (x * y - z * w), 2 * (x * z + y * w),
        2 * (x * y + z * w), 1 - 2 * (x * x + z * z), 2 * (y * z - x * w),
        2 * (x * z - y * w), 2 * (y * z + x * w), 1 - 2 * (x * x + y * y),
    )  # fmt: skip
    return np.stack(entries, -1).reshape(*w.shape, 3, 3)


def matrix_to_quaternion(matrices: Array) -> Array:
    """(..., 3, 3) to (..., 4) with w >= 0."""
    a, b, c, d, e, f, g, h, i = np.moveaxis(matrices.reshape(*matrices.shape[:-2], 9), -1, 0)
    # Each row is the quaternion times one of its own components: the longest is the most exact.
    rows = (
        1 + a + e + i, h - f, c - g, d - b,
        h - f, 1 + a - e - i, b + d, c + g,
        c - g, b + d, 1 - a + e - i, f + h,
        d - b, c + g, f + h, 1 - a - e + i,
    )  # fmt: skip
    outer = np.stack(rows, -1).reshape(*a.shape, 4, 4)
    best = np.argmax(np.diagonal(outer, axis1=-2, axis2=-1), -1)
    chosen = unit(np.take_along_axis(outer, np.asarray(best)[..., None, None], -2)[..., 0, :])
    return np.where(chosen[..., :1] < 0, -chosen, chosen)


def continuous(quaternions: Array) -> Array:
    """Flip signs along the first axis so that neighbours lie on the same hemisphere."""
    signs = np.ones(quaternions.shape[:-1])
    signs[1:] = np.where(dot(quaternions[1:], quaternions[:-1]) < 0, -1.0, 1.0)
    return quaternions * np.cumprod(signs, 0)[..., None]


def axis_angle_to_matrix(vectors: Array) -> Array:
    """(..., 3) to (..., 3, 3)."""
    half = np.asarray(length(vectors))[..., None] / 2
    return quaternion_to_matrix(np.concatenate([np.cos(half), vectors * np.sinc(half / np.pi) / 2], -1))


def matrix_to_axis_angle(matrices: Array) -> Array:
    """(..., 3, 3) to (..., 3), with angles up to pi."""
    quaternions = matrix_to_quaternion(matrices)
    half = np.arctan2(length(quaternions[..., 1:]), quaternions[..., 0])
    return quaternions[..., 1:] * np.asarray(2 / np.sinc(half / np.pi))[..., None]


def matrix_to_6d(matrices: Array) -> Array:
    """The first column, then the second."""
    return np.concatenate([matrices[..., 0], matrices[..., 1]], -1)


def matrix_from_6d(six: Array) -> Array:
    """Gram-Schmidt on (..., 6): the first column keeps its direction."""
    x = unit(six[..., :3])
    z = unit(np.cross(x, six[..., 3:]))
    return np.stack([x, np.cross(z, x), z], -1)


def about(axis: int, angles: Array | float) -> Array:
    """Rotations about X (0), Y (1) or Z (2)."""
    return axis_angle_to_matrix(np.asarray(angles, dtype=float)[..., None] * np.eye(3)[axis])


def between(start: Array, end: Array) -> Array:
    """The shortest rotation from one direction to another."""
    start, end = np.broadcast_arrays(unit(start), unit(end))
    w = np.asarray(1 + dot(start, end))[..., None]
    any_normal = np.cross(start, np.eye(3)[np.argmin(np.abs(start), -1)])
    return quaternion_to_matrix(np.concatenate([w, np.where(w < 1e-10, any_normal, np.cross(start, end))], -1))


def scaled(matrices: Array, share: Array | float) -> Array:
    """That share of each rotation's angle, about the same axis."""
    return axis_angle_to_matrix(matrix_to_axis_angle(matrices) * np.asarray(share)[..., None])


def slerp(start: Array, end: Array, share: Array | float) -> Array:
    """Shortest-path blend of matrices."""
    return scaled(end @ inverse(start), share) @ start


def twist(matrices: Array, axis: Array) -> Array:
    """The angle about a unit axis in the swing-twist split, in [-pi, pi]."""
    quaternions = matrix_to_quaternion(matrices)
    return 2 * np.arctan2(dot(quaternions[..., 1:], axis), quaternions[..., 0])


def wrapped(angles: Array) -> Array:
    """Angles brought into [-pi, pi)."""
    return (angles + np.pi) % (2 * np.pi) - np.pi
