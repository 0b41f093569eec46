"""Conversions between rotation forms. Matrices act on columns; quaternions are (w, x, y, z)."""

import numpy as np

from .arrays import Array, cross, dot, length, unit


def inverse(matrices: Array) -> Array:
    """Invert (..., 3, 3) rotations."""
    return np.swapaxes(matrices, -1, -2)


def rotate(matrices: Array, vectors: Array) -> Array:
    """Apply (..., 3, 3) rotations to (..., 3) vectors, broadcasting."""
    return np.einsum("...ij,...j->...i", matrices, vectors)


def all_turned(turns: Array, matrices: Array) -> Array:
    """Return turn @ matrix for (..., 3, 3) turns and (..., N, 3, 3) matrices, in one product for all N."""
    spread = np.zeros((*turns.shape[:-2], 9, 9))
    for column in range(3):
        spread[..., column::3, column::3] = inverse(turns)
    entries = matrices.reshape(*matrices.shape[:-2], 9)
    return np.matmul(entries, spread, out=np.empty_like(entries, float)).reshape(matrices.shape)


def _columns(values: Array, width: int) -> Array:
    """Rearrange values to (width, N) with each row contiguous, on which arithmetic is several times as quick."""
    return np.ascontiguousarray(values.reshape(-1, width).T)


def _matrices(w: Array, x: Array, y: Array, z: Array, shape: tuple[int, ...]) -> Array:
    """Build (*shape, 3, 3) rotations from the (N,) components of quaternions of any length."""
    scale = 2 / np.maximum(w * w + x * x + y * y + z * z, 1e-24)
    sx, sy, sz = scale * x, scale * y, scale * z
    xx, yy, zz, xy, xz, yz, wx, wy, wz = sx * x, sy * y, sz * z, sx * y, sx * z, sy * z, sx * w, sy * w, sz * w
    entries = (
        1 - yy - zz, xy - wz, xz + wy,
        xy + wz, 1 - xx - zz, yz - wx,
        xz - wy, yz + wx, 1 - xx - yy,
    )  # fmt: skip
    return np.ascontiguousarray(np.array(entries).T).reshape(*shape, 3, 3)


def quaternion_to_matrix(quaternions: Array) -> Array:
    """Convert (..., 4) quaternions, of any length, to (..., 3, 3) matrices."""
    w, x, y, z = _columns(quaternions, 4)
    return _matrices(w, x, y, z, quaternions.shape[:-1])


def matrix_to_quaternion(matrices: Array) -> Array:
    """Convert (..., 3, 3) matrices to (..., 4) unit quaternions with w >= 0."""
    a, b, c, d, e, f, g, h, i = entries = _columns(matrices, 9)
    quaternions = np.array((1 + a + e + i, h - f, c - g, d - b)).T
    # That is the quaternion times 4 w. Near a half turn, its multiple by the largest other component is more exact.
    if len(far := np.flatnonzero(quaternions[:, 0] < 0.05)):
        a, b, c, d, e, f, g, h, i = entries[:, far]
        rows = np.array((
            (h - f, 1 + a - e - i, b + d, c + g),
            (c - g, b + d, 1 - a + e - i, f + h),
            (d - b, c + g, f + h, 1 - a - e + i),
        ))  # fmt: skip
        chosen = rows[np.argmax((a, e, i), 0), :, np.arange(len(far))]
        quaternions[far] = np.where(chosen[:, :1] < 0, -chosen, chosen)
    return np.ascontiguousarray(unit(quaternions)).reshape(*matrices.shape[:-2], 4)


def continuous(quaternions: Array) -> Array:
    """Flip signs along the first axis so that neighbours lie on the same hemisphere."""
    flips = dot(quaternions[1:], quaternions[:-1]) < 0
    if not flips.any():
        return quaternions
    signs = np.ones(quaternions.shape[:-1])
    signs[1:][flips] = -1
    return quaternions * np.cumprod(signs, 0)[..., None]


def axis_angle_to_matrix(vectors: Array) -> Array:
    """Convert (..., 3) axis-angle vectors to (..., 3, 3) matrices."""
    x, y, z = _columns(vectors, 3)
    angle = np.maximum(np.sqrt(x * x + y * y + z * z), 1e-9)
    scale = np.tan(angle / 2) / angle
    return _matrices(np.ones_like(scale), scale * x, scale * y, scale * z, vectors.shape[:-1])


def matrix_to_axis_angle(matrices: Array) -> Array:
    """Convert (..., 3, 3) matrices to (..., 3) axis-angle vectors, with angles up to pi."""
    quaternions = matrix_to_quaternion(matrices)
    half = np.arctan2(length(quaternions[..., 1:]), quaternions[..., 0])
    return quaternions[..., 1:] * np.asarray(2 / np.sinc(half / np.pi))[..., None]


def matrix_to_6d(matrices: Array) -> Array:
    """Convert (..., 3, 3) matrices to (..., 6): the first column, then the second."""
    return np.concatenate([matrices[..., 0], matrices[..., 1]], -1)


def matrix_from_6d(six: Array) -> Array:
    """Convert (..., 6) to (..., 3, 3) matrices by Gram-Schmidt. The first column keeps its direction."""
    x = unit(six[..., :3])
    z = unit(cross(x, six[..., 3:]))
    return np.stack([x, cross(z, x), z], -1)


def about(axis: int, angles: Array | float) -> Array:
    """Return (..., 3, 3) rotations about X (0), Y (1) or Z (2), by angles in radians."""
    return axis_angle_to_matrix(np.asarray(angles, dtype=float)[..., None] * np.eye(3)[axis])


def between(start: Array, end: Array) -> Array:
    """Return the shortest (..., 3, 3) rotation from one (..., 3) direction to another."""
    start, end = unit(start), unit(end)
    w, axis = np.asarray(1 + dot(start, end))[..., None], cross(start, end)
    if (opposed := w < 1e-10).any():
        axis = np.where(opposed, cross(start, np.eye(3)[np.argmin(np.abs(start), -1)]), axis)
    return quaternion_to_matrix(np.concatenate([w, axis], -1))


def scaled(matrices: Array, share: Array | float) -> Array:
    """Return rotations by that share of each one's angle, about the same axis."""
    return axis_angle_to_matrix(matrix_to_axis_angle(matrices) * np.asarray(share)[..., None])


def slerp(start: Array, end: Array, share: Array | float) -> Array:
    """Blend (..., 3, 3) rotations along the shortest path: (end start^-1)^share start."""
    return scaled(end @ inverse(start), share) @ start


def twist(matrices: Array, axis: Array) -> Array:
    """Return the angle about a unit axis in the swing-twist split of each rotation, in [-pi, pi]."""
    quaternions = matrix_to_quaternion(matrices)
    return 2 * np.arctan2(dot(quaternions[..., 1:], axis), quaternions[..., 0])


def wrapped(angles: Array) -> Array:
    """Bring angles into [-pi, pi)."""
    return (angles + np.pi) % (2 * np.pi) - np.pi
