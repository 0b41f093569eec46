"""Where two characters start when nothing places them, and a block's plan from where they are."""

import math
from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass

import numpy as np

from ..language.script import Posture, Role, Script
from ..motion.arrays import length
from ..motion.features import FPS
from ..scenery.things import STEP
from . import paths, timing
from .paths import Walker
from .plan import Plan
from .room.marks import Marks
from .state import Describe

_FACING_METRES, _APART_METRES, _APPROACH_METRES, _ABREAST_METRES = 1.3, 1.8, 3.5, 0.65
_ROOM_METRES, _ROOM_SOUGHT = 0.7, 6.0
"""The room that each is to begin with, and how far off it is sought."""


@dataclass(frozen=True)
class PlannedBlock:
    """A block as its one or two characters will play it, in the network's seconds."""

    script: Script
    plan: Plan
    starts: list[Walker]
    """Where they are as it begins, or would best be."""
    warnings: list[str]
    moved: Sequence[int] = ()
    """Those who have to begin at their starts, since the scenery has their seat or their room there."""


def formation(roles: Sequence[Role], solo: bool, spacing: float | None) -> list[Walker]:
    """Return starts that suit the characters' first roles, about the origin, with A on the left of the front view."""
    if len(roles) == 1:
        return [Walker(0j, 0.0)]
    relations = [role.relation for role in roles]
    arriving = any(role.relation in ("toward", "behind") and paths.goes(role) for role in roles)
    metres, headings = _APPROACH_METRES if arriving else _FACING_METRES, (math.pi / 2, -math.pi / 2)
    if "behind" in relations:
        metres = _APART_METRES if all(map(paths.goes, roles)) else metres
        headings = (headings[relations.index("behind")],) * 2
    elif "beside" in relations:
        metres, headings = _ABREAST_METRES, (0.0, 0.0)
    elif solo or (any(map(paths.goes, roles)) and not any(relations)):
        metres, headings = _APART_METRES, (0.0, 0.0)
    metres = spacing if spacing and not arriving else metres
    return [Walker(complex(side * metres / 2), heading) for side, heading in zip((-1, 1), headings, strict=True)]


def placed(known: Sequence[Walker | None], script: Script, spacing: float | None = None) -> list[Walker]:
    """Return the known starts, and the others in formation with them, that many metres apart if that is given."""
    usual = formation(script.beats[0].roles[: len(known)], script.solo, spacing)
    there, here = next(((a, b) for a, b in zip(known, usual, strict=True) if a), (usual[0], usual[0]))
    turn = there.heading - here.heading
    return [
        copy(own) if own else Walker(there.place + (each.place - here.place) * np.exp(1j * turn), each.heading + turn)
        for own, each in zip(known, usual, strict=True)
    ]


def make_room(walkers: Sequence[Walker]) -> None:
    """Move a formation, in place, to the nearest floor that has room for it."""
    if floor := walkers[0].floor:
        middle = np.mean([walker.point for walker in walkers], 0)
        offsets = np.array([walker.point - middle for walker in walkers] + [np.zeros(3)])
        points = floor.points[np.abs(floor.points[:, 2] - middle[2]) < STEP]
        points = np.vstack([middle, points[length(points - middle) < _ROOM_SOUGHT]])
        lack = (_ROOM_METRES - floor.room_at(points[:, None] + offsets)).clip(0).sum(1)
        x, y, _ = points[(length(points - middle) + 2 * _ROOM_SOUGHT * lack).argmin()] - middle
        for walker in walkers:
            walker.place += complex(x, y)


def plan_from(
    script: Script, seconds: float, postures: Sequence[Posture], starts: Sequence[Walker], describe: Describe,
    marks: Marks | None = None,
) -> Plan:  # fmt: skip
    """Plan a described script for characters who start there.

    A walk up takes as long as the two are apart by then, so a first plan is laid out to find how far that is.
    """
    gaps = [float(abs(starts[-1].place - starts[0].place))] * len(script.beats)
    plan, begins = timing.planned(script, seconds, postures, gaps, describe)
    if marks:
        marks.begin(np.diff([*plan.beats, seconds]).tolist())
        return marks.finished(timing.planned(script, seconds, postures, gaps, describe, marks)[0])
    later = script.beats[1:]
    if len(starts) == 2 and any(beat.touches or any(role.relation for role in beat.roles) for beat in later):
        frames = np.round(np.array(begins) * FPS).astype(int)
        route = paths.laid(plan, list(map(copy, starts)), 0, frames[-1] + 1).paths.position
        gaps = length(route[1, frames] - route[0, frames]).tolist()
        plan, _ = timing.planned(script, seconds, postures, gaps, describe)
    return plan
