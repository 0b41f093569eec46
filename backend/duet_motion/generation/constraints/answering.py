"""React to kept motion: stand the partner in range of its blows and offered hands, and time the touches by them."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...contact.blows import intended_touches
from ...contact.regions import region
from ...contact.solver.spots import spots_on
from ...contact.surface import default_surface
from ...motion import features as ft
from ...motion import rotations as rot
from ...motion.arrays import Array, length, unit
from ...motion.body import Body
from ...motion.skeleton import JOINT, SIDES
from ...motion.touches import Touch
from .character import Constraints
from .conditioning import Conditioning

_BEYOND_METRES = {"strike": 0.12, "grip": 0.42}
"""From the fist, foot or offered hand to the partner's pelvis, seen from above."""
_READY_SECONDS = 0.2
"""The partner is in place this long before a touch, and free from then on to stagger, duck or step aside."""
_RECOVERY_SECONDS = 1.2
"""The least time between two places. The rest of a combination lands where the partner is."""
_QUICKEST_APPROACH = 1.6
"""Metres a second. A place that would take more is left out."""
_TARGETS = (
    "face",
    "neck",
    "chest",
    "stomach",
    *(f"{side}_{part}" for part in ("hip", "thigh", "shin") for side in SIDES),
)
_HEIGHT_WEIGHT = 4.0
"""A body steps more readily than it rises or sinks, so height counts this many times in the choice of a target."""


def reactor(pair: Sequence[Constraints]) -> int | None:
    """Return the character who is free while the other's motion is kept throughout, if there is one."""
    kept = [bool(each.held.all()) for each in pair]
    return kept.index(False) if sorted(kept) == [False, True] else None


def _tip(touch: Touch, pose: Body) -> Array:
    """Return the (3,) knuckles or ball of the foot, in a body of one frame."""
    side, _, limb = touch.effector.partition("_")
    return pose.joint(JOINT[f"{side}_middle1" if limb == "hand" else f"{side}_foot"])[0]


def _stance(touch: Touch, actor: Body) -> tuple[Array, float]:
    """Return the (2,) place and the heading in which a partner faces the actor and meets the touch."""
    pose = actor[touch.frames[0] : touch.frames[0] + 1]
    tip = _tip(touch, pose)[:2]
    outward = unit(tip - pose.root[0, :2])
    return tip + _BEYOND_METRES[touch.kind] * outward, float(np.arctan2(-outward[0], outward[1]))


def stand_in_range(conditioning: Conditioning, actor: Body, reactor: int, fps: float) -> list[Touch]:
    """Anchor the reactor before each touch that the actor's motion asks for, and return those that it can get to.

    The actor's frames pass at `fps`, as those of the touches do.
    """
    anchors, met = conditioning.anchors, []
    for touch in intended_touches(actor, fps, 1 - reactor):
        frame = max(round((touch.frames[0] / fps - _READY_SECONDS) * ft.FPS), 0)
        place, heading = _stance(touch, actor)
        placed = np.flatnonzero(conditioning.placed[reactor])
        seconds = np.abs(placed - frame) / ft.FPS
        ways = length(anchors.position[reactor, placed] - place)
        if (ways > _QUICKEST_APPROACH * (seconds + _READY_SECONDS)).any():
            continue
        met.append(touch)
        if (seconds >= _RECOVERY_SECONDS).all():
            before = np.flatnonzero(conditioning.headed[reactor, :frame])
            last = anchors.heading[reactor, before[-1]] if len(before) else 0.0
            anchors.position[reactor, frame] = place
            anchors.heading[reactor, frame] = last + rot.wrapped(np.array(heading - last))
            for flags in (conditioning.placed, conditioning.headed, conditioning.shown):
                flags[reactor, frame] = True
    return met


def aimed(touch: Touch, bodies: list[Body]) -> Touch:
    """Return a kept blow with the target that the reactor, as sampled, has nearest to it."""
    if touch.kind != "strike":
        return touch
    actor, partner = (
        bodies[index][touch.frames[0] : touch.frames[0] + 1] for index in (touch.character, 1 - touch.character)
    )

    def distance(part: str) -> float:
        points, _ = spots_on(partner, region(default_surface(partner), part))
        return length((points - _tip(touch, actor)) * (1, 1, _HEIGHT_WEIGHT)).min()

    return replace(touch, on=min(_TARGETS, key=distance))


def answered(intended: Sequence[Touch], named: Sequence[Touch], has_phrase: bool) -> tuple[list[Touch], list[Touch]]:
    """Return the intended touches that land, and the named ones that these do not stand for.

    A reactor with no phrase of its own takes them all. One with a phrase, such as "dodges", takes those of a kind
    that the script names, and the network decides what becomes of the rest.
    """

    def alike(one: Touch, other: Touch) -> bool:
        strikes = one.kind == other.kind == "strike" and one.character == other.character and not other.is_clasp
        return one.overlaps(other) and (strikes or (one.is_clasp and other.is_clasp))

    landing = [touch for touch in intended if not has_phrase or any(alike(touch, each) for each in named)]
    left = [each for each in named if not any(alike(touch, each) for touch in landing)]
    return landing, left
