"""Two-bone inverse kinematics, and the limits of knees and elbows."""

import numpy as np

from ..motion import curves
from ..motion import rotations as rot
from ..motion.arrays import Array, cross, dot, length, smoothstep, unit
from ..motion.body import Body
from ..motion.skeleton import ARMS, LEGS

Limb = tuple[int, int, int]

_HINGES = {LEGS[0]: (1.0, 0, 0), LEGS[1]: (1.0, 0, 0), ARMS[0]: (0, -1.0, 0), ARMS[1]: (0, 1.0, 0)}
_MOST_BEND = np.radians(160)
_LONGEST = 0.993
"""A limb any straighter snaps: the knee's speed has no bound at full stretch."""
_SHORTEST = 0.3
"""The share of its length to which a limb folds before it would flip over its base."""
_ANATOMY = 0.1
"""The weight of the anatomical hinge, against the cubed sine of the bend for the pose's own plane."""
_END_RADIUS = 0.08
"""Metres from a wrist or ankle at which its turning is felt."""
_STEADYING_SECONDS = 0.08
_NEARLY_STRAIGHT = 0.04
"""Metres between the middle joint and the line from base to end."""
_ROUNDING, _LIMIT_SECONDS = 0.05, 0.06
"""The radians over which a joint eases into its straight end, and the time over which that correction is smoothed."""


def _bend_for(span_squared: Array, upper: Array | float, lower: Array | float) -> Array:
    """Return the radians by which two bones of those lengths bend to span a distance, by the law of cosines."""
    return np.arccos(((span_squared - upper**2 - lower**2) / np.maximum(2 * upper * lower, 1e-12)).clip(-1, 1))


def two_bones(line: Array, span: Array, pole: Array, upper: float, lower: float) -> tuple[Array, Array]:
    """Return the (..., 3) directions of two bones whose end lies `span` along a unit line, bent toward the pole."""
    bend = _bend_for(span**2, upper, lower)[..., None]
    lead = np.arctan2(lower * np.sin(bend), upper + lower * np.cos(bend))
    out = unit(pole - line * dot(pole, line)[..., None])
    return line * np.cos(lead) + out * np.sin(lead), line * np.cos(lead - bend) + out * np.sin(lead - bend)


def _bones(body: Body, limb: Limb) -> tuple[Array, Array, Array, Array]:
    """Return the limb's base, its two bones, and the axis about which it bends."""
    base, middle, end = body.joints(limb).swapaxes(0, 1)
    upper, lower = middle - base, end - middle
    hinge = rot.rotate(body.rotations[:, limb[0]], np.array(_HINGES[limb]))
    plane = cross(unit(upper), unit(lower))
    # The pose's own plane rules a bent limb, and anatomy a straight one or one that bends backward.
    plane -= hinge * np.minimum(dot(plane, hinge), 0)[:, None]
    return base, upper, lower, unit(plane * dot(plane, plane)[:, None] + _ANATOMY * hinge)


def _bend(upper: Array, lower: Array, axis: Array) -> Array:
    return np.arctan2(dot(axis, cross(upper, lower)), dot(upper, lower) - dot(upper, axis) * dot(lower, axis))


def _longest(body: Body, limb: Limb, now: Array) -> Array:
    return np.maximum(now, _LONGEST * length(body.rest[list(limb[1:])] - body.rest[list(limb[:2])]).sum())


class Span:
    """The line from a limb's shoulder or hip to its end, in each frame as it is now."""

    def __init__(self, body: Body, limb: Limb) -> None:
        self.base, self.end = body.joints(limb[::2]).swapaxes(0, 1)
        self.length, self._outward = length(self.end - self.base), unit(self.end - self.base)
        self.longest = _longest(body, limb, self.length)
        """(T,) how far `reach` will stretch the limb."""

    def within_reach(self, target: Array) -> Array:
        """Return the nearest places to the targets that the end can get to."""
        way = target - self.base
        return self.base + way * (self.longest / np.maximum(length(way), self.longest))[:, None]

    def short_of_straight(self, target: Array) -> Array:
        """Return the targets, eased off where they would snap the limb straight."""
        stretch = (length(target - self.base) - self.length).clip(0)
        eased = stretch / (1 + (stretch / (self.longest - self.length + 1e-9)) ** 4) ** 0.25
        return target - unit(target - self.base) * (stretch - eased)[:, None]

    def clear_of_base(self, target: Array) -> Array:
        """Return the targets, kept on the side of the base where the limb is. Passing it flips the limb over."""
        least = np.minimum(self.length, _SHORTEST * self.longest)
        return target + self._outward * np.maximum(least - dot(target - self.base, self._outward), 0)[:, None]


def _flex(upper: Array, lower: Array, axis: Array, bend: Array) -> Array:
    """Return the (T, 3, 3) turns of the lower bone that give a limb those (T,) bends.

    One that is folded too far or bends backward stays so, since mending it here would be a pop. As a backward bend is
    doubled it comes forward, round the upper bone, which keeps the limb's span.
    """
    now = _bend(upper, lower, axis)
    bend = np.minimum(bend, np.maximum(_MOST_BEND, np.abs(now)))

    def to(angle: Array) -> Array:
        return rot.axis_angle_to_matrix(axis * (angle - now)[:, None])

    stays = smoothstep(2 - bend / np.maximum(-now, 1e-9)) * (now < 0)
    if not stays.any():
        return to(bend)
    line, flex = unit(upper), to(bend * (1 - 2 * stays))
    forward, backward = (rot.rotate(to(sign * bend), lower) for sign in (1, -1))
    one, other = cross(line, forward), cross(line, backward)
    way = line * (stays * np.arctan2(dot(line, cross(one, other)), dot(one, other)))[:, None]
    return rot.between(rot.rotate(flex, lower), rot.rotate(rot.axis_angle_to_matrix(way), forward)) @ flex


def reach(body: Body, limb: Limb, target: Array) -> None:
    """Bring the wrist or ankle as near to (T, 3) targets as it goes, keeping its world rotation."""
    base, upper, lower, axis = _bones(body, limb)
    distance = np.minimum(length(target - base), _longest(body, limb, length(upper + lower)))
    # The bones need not lie square to the hinge, so the triangle is solved in the plane that does.
    flat = distance**2 - dot(upper + lower, axis) ** 2
    flex = _flex(upper, lower, axis, _bend_for(flat, length(cross(upper, axis)), length(cross(lower, axis))))
    swing = rot.between(upper + rot.rotate(flex, lower), target - base)
    body.rotations[:, limb[0]] = swing @ body.rotations[:, limb[0]]
    body.rotations[:, limb[1]] = swing @ flex @ body.rotations[:, limb[1]]


def swivel(body: Body, limb: Limb, turn: Array) -> None:
    """Turn both bones by (T, 3) axis-angles that lie along the line from base to end, which so stays as it is."""
    bones = list(limb[:2])
    body.rotations[:, bones] = rot.all_turned(rot.axis_angle_to_matrix(turn), body.rotations[:, bones])


def reach_steadily(body: Body, limb: Limb, target: Array, fps: float, freedom: Array) -> None:
    """Reach, then swing the elbow or knee to where a smoothed change puts it, so that it cannot whip round."""
    before = body.joint(limb[1])
    reach(body, limb, target)
    base, middle, end = body.joints(limb).swapaxes(0, 1)
    axis, wanted = unit(end - base), before + curves.gaussian(middle - before, _STEADYING_SECONDS * fps)
    now, then = cross(axis, middle - base), cross(axis, wanted - base)
    # A straight limb's middle joint lies on the axis, and says nothing of how to turn.
    angle = np.arctan2(dot(axis, cross(now, then)), dot(now, then) + (_NEARLY_STRAIGHT * body.size) ** 2)
    swivel(body, limb, axis * (angle * freedom)[:, None])


def jolts(body: Body, limb: Limb, fps: float) -> Array:
    """Return the (T,) greatest acceleration of a limb's middle joint, its end, and the skin round its end.

    It is in m/s^2 at standard size.
    """
    joints = body.joints(limb[1:]) / body.size
    skin = joints[:, 1:] + _END_RADIUS * body.rotations[:, limb[2], :, :2].swapaxes(1, 2)
    return np.pad(length(np.diff(np.concatenate([joints, skin], 1), 2, axis=0)).max(1), 1) * fps**2


def limit_bends(body: Body, fps: float, freedom: Array) -> None:
    """Keep knees and elbows from bending backward or folding shut."""
    for limb in _HINGES:
        _, upper, lower, axis = _bones(body, limb)
        bend = (_bend(upper, lower, axis) + np.pi / 2) % (2 * np.pi) - np.pi / 2
        # A rounded corner at the straight end, since a hard stop would be a pop.
        allowed = np.minimum(_ROUNDING * np.logaddexp(0, bend / _ROUNDING), _MOST_BEND)
        correction = curves.gaussian(axis * (allowed - bend)[:, None], _LIMIT_SECONDS * fps)
        body.turn(limb[1], rot.axis_angle_to_matrix(correction * freedom[:, None]))
