"""Choose a seat or a bed, and the marks for getting onto it and off it."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...language.script import Mark, Posture
from ...scenery.seats import Seat, seats_on
from ..paths import Walker, bearing
from ..plan import Action, Plan
from ..state import after
from .naming import OTHER
from .room import Room
from .spots import Spots, mark_at, turned

DOWN = ("seated", "floor", "lying")
"""The postures that one can have on a seat or a bed."""
_HIPS_AHEAD, _HEELS, _SIDEWAYS = 0.04, 0.2, 0.5
"""Metres: from a seat's point to the pelvis, and from its edge and its point to one who stands before or beside it."""
_THIGHS, _CRAMPED_COST = 0.78, 12.0
_ANGLES = np.radians([0, 35, -35, 65, -65, 90, -90])
_TAKEN, _AT_THE_TABLE, _UNASKED = 0.5, 1.2, 9.0
"""Metres: within which a seat is another's, or is at a thing, and beyond which one that is not named is not sought."""


def mark_on(seat: Seat, posture: Posture) -> Mark:
    """Return the mark of one who is on it: seated, or on a bed lying or sitting up."""
    place, facing = seat.lying if posture == "lying" and seat.lying else (seat.place, seat.facing)
    mark = mark_at(place + _HIPS_AHEAD * facing * (posture == "seated"), bearing(facing), seat.level)
    return replace(mark, point=seat.point, meets="seat" if posture == "seated" else "bed")


def stand_at(seat: Seat, spots: Spots) -> tuple[Mark, float]:
    """Return the mark from which one sits down, and its cost: before the seat, or beside it if that is tight."""
    options = []
    for angle in _ANGLES.tolist():
        place = seat.place + turned(seat.facing, angle) * (_SIDEWAYS if angle else seat.depth + _HEELS)
        effort = spots.effort_to(np.array([place.real, place.imag, seat.level]))
        point = np.array([[place.real, place.imag, seat.level + _THIGHS]])
        effort += _CRAMPED_COST * len(spots.floor.samples.in_spheres(point, np.array([_HEELS + 0.02]))[0][:1])
        options.append((mark_at(place, bearing(seat.facing) + 0.6 * angle, seat.level), effort + 8 * abs(angle)))
    return min(options, key=lambda option: option[1])


def rise_from(seat: Seat, walker: Walker) -> Mark:
    """Return the mark at which one stands after getting up."""
    assert walker.floor
    around = [seat.place + turned(seat.facing, angle) * 0.7 for angle in _ANGLES]
    points = np.array([(place.real, place.imag, seat.level) for place in around])
    x, y, _ = points[walker.floor.room_at(points).argmax()]
    return stand_at(seat, Spots.of(replace(walker, place=complex(x, y), level=seat.level), None))[0]


def under(walker: Walker, posture: Posture) -> Seat | None:
    """Return the seat or the bed that one is on in that posture, if any."""
    if walker.floor is None or posture not in ("seated", "lying", "floor"):
        return None
    level = walker.floor.points[walker.floor.node(walker.point), 2] if posture == "seated" else walker.level
    levels = [level] if posture == "seated" else [level, walker.floor.scenery.base]
    seats = [
        seat for each in levels for seat in seats_on(walker.floor, round(each, 2)) if posture == "seated" or seat.lying
    ]

    def off(seat: Seat) -> float:
        mark = mark_on(seat, posture)
        return abs(complex(*mark.position) - walker.place) + 0.1 * abs(
            math.remainder(mark.heading - walker.heading, math.tau)
        )

    nearest = min(seats, key=off, default=None)
    return nearest if nearest and off(nearest) < (_TAKEN if posture == "seated" else 0.8 * _TAKEN) else None


def choose(room: Room, character: int, said: str, spots: Spots, taken: list[Seat], *, bed: bool) -> Seat | None:
    """Return the free seat that some words mean, or one that stands at what they mean, or else the nearest."""
    things = room.names.meant(said) if said else []
    levels = {spots.walker.level}
    for box in map(room.box, things[:8]):
        levels.add(spots.floor.points[spots.floor.node(np.append(box.mean(0)[:2], box[0, 2])), 2])
    seats = [seat for level in {round(each, 2) for each in levels} for seat in seats_on(spots.floor, level)]
    seats = [seat for seat in seats if all(abs(seat.place - other.place) > _TAKEN for other in taken)]
    family = set(room.scenery.family(things))
    named = [seat for seat in seats if seat.thing in family]
    usual = [seat for seat in seats if seat.meant and spots.effort_to(np.array(seat.point), 0.05) == np.inf]
    near = [seat for seat in usual if any(room.distance(n, np.array(seat.point)) < _AT_THE_TABLE for n in things)]
    if bed:
        seats = [seat for seat in named or (usual if said else []) if seat.lying]
    else:
        seats = [seat for seat in named if seat.meant] or near or named or usual
    likeness, last = room.names.likeness("bed" if bed else "chair") if seats else {}, room.seats.get(character)

    def cost(seat: Seat) -> float:
        effort = stand_at(seat, spots)[1]
        if effort > _UNASKED and not said:
            return np.inf
        company = min((abs(seat.place - other.place) for other in taken), default=0)
        own = last is not None and abs(last.place - seat.place) < _TAKEN
        return (
            effort
            + 0.7 * company
            - 2 * seat.backed
            - 3 * seat.tabled
            - 5 * likeness.get(seat.thing, 0)
            - 6 * own * (1 - 2 * said.startswith(OTHER))
        )

    costs = list(map(cost, seats))
    return seats[int(np.argmin(costs))] if np.isfinite(costs).any() else None


def kept(plan: Plan, marks: Sequence[Mark | None]) -> Plan:
    """Give each action without a mark that of the seat or bed that its character is on. `marks` are those at first."""
    tracks: list[list[Action]] = [[] for _ in marks]
    for track, actions, mark in zip(tracks, plan.tracks, marks, strict=True):
        for action in actions:
            mark, down = action.role.mark or mark, after(action.role, action.posture or "seated") in DOWN
            mark = mark if mark and mark.meets in ("seat", "bed") and down else None
            track.append(replace(action, role=replace(action.role, mark=action.role.mark or mark)))
    return replace(plan, tracks=tuple(map(tuple, tracks)))
