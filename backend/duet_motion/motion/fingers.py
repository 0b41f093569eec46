"""A hand's 45 angles as 12 numbers, and the authored hand shapes that training uses.

The numbers are radians: knuckle and outer flexion of index, middle, pinky and ring; the spread;
and the thumb's opposition, closing and curl.
"""

import numpy as np

from . import rotations as rot
from .arrays import Array
from .body import Body
from .skeleton import FINGERS, JOINT, JOINT_COUNT, PARENTS

SIZE = 12
SHAPES = {
    "relaxed": np.array([0.25, 0.35, 0.35, 0.45, 0.5, 0.5, 0.42, 0.5, 0.0, 0.35, 0.15, 0.15]),
    "open": np.array([0.0, 0.05, 0.0, 0.05, 0.0, 0.08, 0.0, 0.06, 0.14, 0.05, -0.1, 0.0]),
    "flat": np.array([0.03, 0.03, 0.03, 0.03, 0.03, 0.03, 0.03, 0.03, -0.04, 0.1, 0.5, 0.05]),
    "grip": np.array([0.65, 0.8, 0.75, 0.85, 0.85, 0.85, 0.8, 0.85, 0.0, 0.65, 0.15, 0.4]),
    "fist": np.array([1.45, 1.6, 1.5, 1.6, 1.5, 1.6, 1.5, 1.6, -0.03, 0.85, 0.2, 0.8]),
    "point": np.array([0.05, 0.03, 1.4, 1.55, 1.5, 1.6, 1.45, 1.6, 0.0, 0.85, 0.2, 0.7]),
    "pistol": np.array([0.45, 0.6, 1.15, 1.25, 1.25, 1.25, 1.2, 1.25, 0.0, 0.7, 0.2, 0.4]),
    "claw": np.array([0.1, 0.95, 0.1, 1.0, 0.15, 0.95, 0.12, 1.0, 0.16, 0.4, -0.1, 0.5]),
}

_FINGERS = slice(JOINT["left_index1"], JOINT_COUNT)
_THUMB = FINGERS.index("thumb")
_SPREAD, _OPPOSITION, _CLOSING, _CURL = range(8, SIZE)
_CURLS = slice(0, 8)
"""The numbers that bend the four fingers."""
_UNPOSED, _OPEN_CURL, _FIST_CURL = 1e-4, 0.18, 1.1
"""Radians of those: the most in a hand that was never posed and in an open one, and the least mean of a fist."""


def _left_basis() -> Array:
    """Return the (12, 5, 3, 3) axis-angle that each number adds to each finger and link of the left hand."""
    basis = np.zeros((SIZE, len(FINGERS), 3, 3))
    for finger, fan in enumerate((-1.0, 0.0, 1.8, 0.9)):
        basis[2 * finger, finger, 0, 2] = -1
        basis[2 * finger + 1, finger, 1:, 2] = (-1, -0.65)
        basis[_SPREAD, finger, 0, 1] = fan
    basis[_OPPOSITION, _THUMB, 0, 0] = basis[_CLOSING, _THUMB, 0, 1] = 1
    basis[_CURL, _THUMB, 1:] = (0.3, 0.75, -0.6)
    return basis


_BASES = np.stack([_left_basis(), _left_basis() * (1, -1, -1)]).reshape(2, SIZE, 45)
_PROJECTIONS = np.linalg.pinv(_BASES)


def read(body: Body) -> Array:
    """Return the (T, 2, 12) numbers that come nearest to each hand's pose, by least squares."""
    local = rot.inverse(body.rotations[:, PARENTS[_FINGERS]]) @ body.rotations[:, _FINGERS]
    return np.einsum("tha,has->ths", rot.matrix_to_axis_angle(local).reshape(-1, 2, 45), _PROJECTIONS)


def pose(body: Body, shapes: Array) -> None:
    """Set both hands from (T, 2, 12) numbers, in place."""
    local = rot.axis_angle_to_matrix(np.einsum("ths,hsa->tha", shapes, _BASES).reshape(-1, 30, 3))
    for link in range(3):
        joints = np.arange(_FINGERS.start + link, _FINGERS.stop, 3)
        body.rotations[:, joints] = body.rotations[:, PARENTS[joints]] @ local[:, link::3]


def is_open(body: Body, side: int, frame: int) -> bool:
    """Say whether a hand is held open on purpose, as for a slap. Fingers that were never posed are not."""
    curls = read(body[frame : frame + 1])[0, side, _CURLS]
    return bool(_UNPOSED < np.abs(curls).max() < _OPEN_CURL)


def is_fist(body: Body, side: int, frame: int) -> bool:
    """Say whether a hand is clenched."""
    return bool(read(body[frame : frame + 1])[0, side, _CURLS].mean() > _FIST_CURL)
