"""Put two solo performances on one stage."""

import numpy as np

from ...motion import curves
from ...motion import rotations as rot
from ...motion.arrays import Array
from ...motion.body import Body
from ...motion.features import FPS, heading_of, turned
from ...motion.skeleton import JOINT, KNUCKLES
from .script import Place
from .sources import Clip

_STRIDE_SECONDS = 0.7
"""Smoothing over this time takes the sway of single steps out of a path."""
_WANDERING_SHARE = 0.7


def draw(place: Place, rng: np.random.Generator) -> tuple[Array, float]:
    """Return a random (2,) offset in the first character's heading frame, and the second's turn in radians."""
    return np.array([rng.uniform(*place.left), -rng.uniform(*place.forward)]), np.radians(rng.uniform(*place.turn))


def _mark(clip: Clip) -> int:
    return min(max(clip.mark, 0), len(clip) - 1)


def place_second(first: Clip, second: Clip, place: Place, rng: np.random.Generator) -> None:
    """Move the second clip to its place at the mark."""
    offset, turn = draw(place, rng)
    own, other = first.bodies[0], second.bodies[0]
    origin, heading = own.root[_mark(first), :2], heading_of(own)[_mark(first)]
    if place.strike:
        tip = own.joint(JOINT[place.strike])[_mark(first), :2]
        origin, heading = tip, np.arctan2(tip[0] - origin[0], origin[1] - tip[1])
    other = other.moved(heading + turn - heading_of(other)[_mark(second)])
    shift = origin + turned(offset, heading) - other.root[_mark(second), :2]
    second.bodies = [other.moved(0, np.append(shift, 0))]


def _steer(body: Body, by_hands: bool, wanted: Array) -> None:
    forward = body.rotations[:, 0, :, 2]
    if by_hands:
        forward = curves.gaussian(body.joints(KNUCKLES).mean(1) - body.root, 0.3 * FPS) + 0.1 * forward
    facing = np.unwrap(np.arctan2(forward[:, 0], -forward[:, 1]))
    change = wanted - curves.gaussian(facing, _STRIDE_SECONDS * FPS)
    body.root[1:, :2] = body.root[0, :2] + np.cumsum(turned(np.diff(body.root[:, :2], axis=0), change[1:]), 0)
    body.turn(0, rot.about(2, change))


def keep_formation(bodies: list[Body], place: Place, rng: np.random.Generator) -> None:
    """Bend both paths so that the pair stays as placed while it wanders. Locking the feet hides the rest."""
    offset, turn = draw(place, rng)
    frames = len(bodies[0])
    rate = np.interp(
        np.arange(frames), np.linspace(0, frames, 5), rng.uniform(-1, 1, 5) * (rng.random() < _WANDERING_SHARE)
    )
    heading = np.cumsum(rate) * np.radians(place.wander) / FPS
    for body, wanted in zip(bodies, (heading, heading + turn), strict=True):
        _steer(body, place.keep == "hands", wanted)
    error = bodies[0].root[:, :2] + turned(offset, heading) - bodies[1].root[:, :2]
    error = curves.gaussian(error, _STRIDE_SECONDS * FPS, keep_slope=True)
    bodies[0].root[:, :2] -= error / 2
    bodies[1].root[:, :2] += error / 2
