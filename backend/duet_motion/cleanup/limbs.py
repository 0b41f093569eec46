"""Two-bone inverse kinematics, and the limits of knees and elbows."""

import numpy as np

from ..motion import curves
from ..motion import rotations as rot
from ..motion.arrays import Array, dot, length, unit
from ..motion.body import Body
from ..motion.skeleton import ARMS, LEGS

Limb = tuple[int, int, int]

_HINGES = {LEGS[0]: (1.0, 0, 0), LEGS[1]: (1.0, 0, 0), ARMS[0]: (0, -1.0, 0), ARMS[1]: (0, 1.0, 0)}
_MOST_BEND = np.radians(160)
_LONGEST = 0.993
"""A limb any straighter snaps: the knee's speed has no bound at full stretch."""


def _bones(body: Body, limb: Limb) -> tuple[Array, Array, Array, Array]:
    """The limb's base, its two bones, and the axis about which it bends."""
    base, middle, end = body.joints(limb).swapaxes(0, 1)
    upper, lower = middle - base, end - middle
    hinge = rot.rotate(body.rotations[:, limb[0]], np.array(_HINGES[limb]))
    plane = np.cross(unit(upper), unit(lower))
    # The pose's own plane rules a bent limb, and anatomy a straight one or one that bends backward.
    plane -= hinge * np.minimum(dot(plane, hinge), 0)[:, None]
    return base, upper, lower, unit(plane * dot(plane, plane)[:, None] + 0.1 * hinge)


def _bend(upper: Array, lower: Array, axis: Array) -> Array:
    return np.arctan2(dot(axis, np.cross(upper, lower)), dot(upper, lower) - dot(upper, axis) * dot(lower, axis))


def reach_of(body: Body, limb: Limb) -> Array:
    """(T,) how far `reach` will stretch the limb."""
    base, _, end = body.joints(limb).swapaxes(0, 1)
    return np.maximum(length(end - base), _LONGEST * length(np.diff(body.rest[list(limb)], axis=0)).sum())


def reach(body: Body, limb: Limb, target: Array) -> None:
    """Bring the wrist or ankle as near to (T, 3) targets as it goes, keeping its world rotation."""
    base, upper, lower, axis = _bones(body, limb)
    distance = np.minimum(length(target - base), reach_of(body, limb))
    along = dot(upper, axis) * dot(lower, axis)
    across = length(np.cross(upper, axis)) * length(np.cross(lower, axis))
    cosine = ((distance**2 - dot(upper, upper) - dot(lower, lower)) / 2 - along) / np.maximum(across, 1e-12)
    bend = np.arccos(cosine.clip(np.cos(_MOST_BEND), 1))
    flex = rot.axis_angle_to_matrix(axis * (bend - _bend(upper, lower, axis))[:, None])
    swing = rot.between(upper + rot.rotate(flex, lower), target - base)
    body.rotations[:, limb[0]] = swing @ body.rotations[:, limb[0]]
    body.rotations[:, limb[1]] = swing @ flex @ body.rotations[:, limb[1]]


def short_of_straight(body: Body, limb: Limb, target: Array) -> Array:
    """The targets, eased off where they would snap the limb straight."""
    base, _, end = body.joints(limb).swapaxes(0, 1)
    now = length(end - base)
    stretch = (length(target - base) - now).clip(0)
    eased = stretch / (1 + (stretch / (reach_of(body, limb) - now + 1e-9)) ** 4) ** 0.25
    return target - unit(target - base) * (stretch - eased)[:, None]


def clear_of_base(body: Body, limb: Limb, target: Array) -> Array:
    """The targets, kept on the side of the shoulder or hip where the limb is. Passing it flips the limb over."""
    base, _, end = body.joints(limb).swapaxes(0, 1)
    outward = unit(end - base)
    least = np.minimum(length(end - base), 0.3 * reach_of(body, limb))
    return target + outward * (least - dot(target - base, outward)).clip(0)[:, None]


def limit_bends(body: Body, fps: float, freedom: Array) -> None:
    """Keep knees and elbows from bending backward or folding shut."""
    for limb in _HINGES:
        _, upper, lower, axis = _bones(body, limb)
        bend = (_bend(upper, lower, axis) + np.pi / 2) % (2 * np.pi) - np.pi / 2
        # A rounded corner at the straight end, since a hard stop would be a pop.
        allowed = np.minimum(0.05 * np.logaddexp(0, bend / 0.05), _MOST_BEND)
        correction = curves.gaussian(axis * (allowed - bend)[:, None], 0.06 * fps)
        body.turn(limb[1], rot.axis_angle_to_matrix(correction * freedom[:, None]))
