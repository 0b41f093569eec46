"""Closing a staged clip's touches with the contact solver, and the checks that it must then pass."""

from dataclasses import replace

import numpy as np

from ....contact import solver
from ....contact.detection import found_touches
from ....contact.overlap import trunk_gap
from ....contact.surface import PIECES, Solid, carried, default_surface
from ....contact.touches import Touch
from ....motion import contacts as ct
from ....motion import curves
from ....motion.arrays import Array, length
from ....motion.body import Body
from ....motion.features import FPS
from ....motion.skeleton import KNUCKLES, SIDES, both
from ...staging.scenes import pops
from .blocking import Rejected

_NEAREST_TRUNKS_METRES = 0.17
_MOST_MISS_METRES = {"hand": 0.035, "foot": 0.035, "head": 0.06, "pelvis": 0.09}
"""The solver aims at one spot of a part, and a head or a pelvis that misses it may well rest beside it."""
_MOST_DEPTH_METRES = 0.055
_LASTING_DEPTH_METRES = 0.035
"""A limb may brush deeper than this into the partner for no longer than `_BRUSH_SECONDS` in all."""
_BRUSH_SECONDS = 0.6
_MOST_SLIDE = 0.05
"""Metres a second, as a mean over the planted soles."""
_APART_METRES = 1.7
_BLOW_ALLOWANCE = 2.0


def check_room(bodies: list[Body]) -> None:
    """Raise `Rejected` if one walks through the other."""
    if len(bodies) == 2 and length(trunk_gap(*bodies)).min() < _NEAREST_TRUNKS_METRES:
        raise Rejected("they collide")


def close(bodies: list[Body], touches: list[Touch]) -> list[Touch]:
    """Close the touches on the skin and keep the bodies apart, in place. Return the touches that stay open."""
    if not touches and (len(bodies) == 1 or length(bodies[0].root - bodies[1].root).min() > _APART_METRES):
        return []
    misses = solver.solve(bodies, touches, [], FPS)
    return [
        miss.wish
        for miss in misses
        if isinstance(miss.wish, Touch) and miss.amount > _MOST_MISS_METRES[miss.wish.effector.rpartition("_")[2]]
    ]


def captured_touches(bodies: list[Body], contacts: Array, aim: str = "") -> list[Touch]:
    """Return the touches that a captured pair's contact channels tell of.

    All actors were put on one skeleton, so a hand may lie well off the part that it was on. With an `aim`, such as
    "shoulder", each touch on the body goes to the nearer joint of that name.
    """
    touches = found_touches(bodies, contacts, FPS)
    for index, touch in enumerate(touches):
        if aim and touch.on and not touch.on.endswith("hand"):
            hand = bodies[touch.character].joint(KNUCKLES[touch.effector.startswith("right")])
            gaps = length(bodies[1 - touch.character].joints(both(aim)) - hand[:, None])[slice(*touch.frames)]
            touches[index] = replace(touch, on=f"{SIDES[gaps.mean(0).argmin()]}_{aim}", kind="rest")
    return touches


def depths(bodies: list[Body]) -> Array:
    """Return the (T,) depths in metres by which the two lie in each other, measured on every second frame."""
    found = np.zeros(len(bodies[0]) + 1)
    near = np.flatnonzero(length(bodies[0].root - bodies[-1].root) < _APART_METRES)[::2]
    if len(bodies) == 2 and len(near):
        surface = default_surface(bodies[0])
        joints, offsets, radii = surface.spheres(PIECES)
        overlaps = Solid(bodies[1][near], surface).overlaps(carried(bodies[0][near], joints, offsets), radii)
        found[near] = found[near + 1] = overlaps.deepest((len(near), len(radii))).max(1)
    return found[:-1]


def sound_frames(bodies: list[Body]) -> Array:
    """Return (T,) flags for the frames of captured bodies on which no joint pops and neither is deep in the other."""
    popping = np.any([pops(body, _BLOW_ALLOWANCE) for body in bodies], 0)
    return curves.distance_to(popping | (depths(bodies) > _MOST_DEPTH_METRES)) > 1


def slide(body: Body) -> float:
    """Return the mean speed in metres a second of the soles that are planted."""
    planted = ct.detect_feet(body, FPS) > 0.9
    steps = length(np.diff(ct.soles(body)[..., :2], axis=0))[planted[1:] & planted[:-1]]
    return float(steps.mean() * FPS) if len(steps) else 0.0


def check(bodies: list[Body], *, blows: bool = False) -> None:
    """Raise `Rejected` if a joint pops, the feet slide, or one goes through the other. `blows` may be sharper."""
    if any(pops(body, _BLOW_ALLOWANCE if blows else 1).any() for body in bodies):
        raise Rejected("a joint pops")
    if max(map(slide, bodies)) > _MOST_SLIDE:
        raise Rejected("the feet slide")
    deep = depths(bodies)
    if deep.max() > _MOST_DEPTH_METRES or (deep > _LASTING_DEPTH_METRES).sum() > _BRUSH_SECONDS * FPS:
        raise Rejected("one goes through the other")
