"""Euler angles over time, for BVH files and for bones in an Euler rotation mode."""

import numpy as np

from . import rotations as rot
from .arrays import Array


def euler_curves(matrices: Array, order: str) -> Array:
    """Convert (T, 3, 3) rotations to (T, 3) radians about X, Y and Z that never jump.

    `order` starts with the axis that is applied first.
    """
    i, j, k = ("XYZ".index(axis) for axis in order)
    sign = 1.0 if (j - i) % 3 == 1 else -1.0
    cosine = np.hypot(matrices[:, i, i], matrices[:, j, i])
    # At gimbal lock only the sum of the outer angles counts, and the first takes all of it.
    locked = cosine < 1e-7
    first = np.arctan2(sign * matrices[:, k, j], matrices[:, k, k])
    first = np.where(locked, np.arctan2(-sign * matrices[:, j, k], matrices[:, j, j]), first)
    last = np.where(locked, 0.0, np.arctan2(sign * matrices[:, j, i], matrices[:, i, i]))
    angles = np.stack([first, np.arctan2(-sign * matrices[:, k, i], cosine), last], -1)
    twins = angles * (1, -1, 1) + np.pi
    stay, cross = (np.abs(rot.wrapped(these[1:] - angles[:-1])).sum(1) for these in (angles, twins))
    crossed = np.concatenate([[0], np.cumsum(cross < stay)]) % 2 == 1
    return np.unwrap(np.where(crossed[:, None], twins, angles), axis=0)[:, np.argsort([i, j, k])]
