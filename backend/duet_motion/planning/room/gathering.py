"""Where two meet in the scenery, and where there is room for a fall, a fight or a dance."""

from collections.abc import Sequence

import numpy as np

from ...language.script import Mark, Role
from ...motion.arrays import length
from ...scenery.floor import CELL
from .. import paths
from ..paths import Walker, bearing, direction
from .spots import Spots, place_of

_ARRIVAL, _RUN = 0.85, 2.4
"""Metres between two who have met, and from there to where one may be driven."""
_ROOM = {"still": 0.0, "lively": 0.55, "meeting": 0.85, "wide": 1.35}
"""The metres of room that each kind of action needs round its middle."""
_LIVELY_SPEED, _WORTH, _RELUCTANCE = 0.2, 12.0, 2.0
"""The second is how many metres one walks for a metre more of room, and the third how much less one who was to stay."""


def gap(walkers: Sequence[Walker]) -> float:
    """Return the metres of the way between two."""
    way = walkers[0].way_to(walkers[-1].point, ()) if len(walkers) == 2 else None
    straight = abs(walkers[0].place - walkers[-1].place)
    return straight if way is None else max(float(length(np.diff(way[:, :2], axis=0)).sum()) - 0.1, straight)


def _needed(role: Role | None) -> float:
    if role is None or role.mark or (traits := role.traits) is None or paths.goes(role):
        return _ROOM["still"]
    if traits.leaves in ("lying", "all_fours", "floor") or (traits.lasting and not traits.travel):
        return _ROOM["wide"]
    if not traits.travel:
        return _ROOM["meeting"] * (not traits.use)
    return _ROOM["lively"] * (traits.needs == "standing" and traits.speed > _LIVELY_SPEED)


def _alone(walkers: Sequence[Walker], index: int, room: float) -> dict[int, Mark]:
    walker, other = walkers[index], walkers[1 - index] if len(walkers) == 2 else None
    spots = Spots.of(walker, other)
    spot = spots.best(_WORTH * (room - spots.floor.room).clip(0), 1, 0)
    if spot is None or spots.floor.room_at(spot) < spots.floor.room_at(walker.point) + 0.15:
        return {}
    mark = spots.facing(spot, other.place) if other else spots.onward(spot)
    return {index: mark} if mark else {}


def _up_to(walker: Walker, other: Walker, metres: float, behind: bool) -> Mark | None:
    spots = Spots.of(walker, other)
    gaps = spots.places - other.place
    costs = 8 * np.abs(np.abs(gaps) - metres) + 5 * np.abs(spots.floor.points[:, 2] - other.level)
    costs += (4 if behind else -0.5) * (gaps / direction(other.heading)).real.clip(-1, 1)
    nodes = np.flatnonzero(np.abs(gaps) < metres + 1.5)
    open_between = spots.floor.room_at((spots.floor.points[nodes] + other.point) / 2) > 0
    return spots.facing(spots.best(costs[nodes] + 3 * ~open_between, 0.3, 0.3, nodes), other.place)


def _together(
    walkers: Sequence[Walker], goers: Sequence[bool], driven: Sequence[bool], room: float, metres: float
) -> dict[int, Mark]:
    """Return the marks of two who face each other that far apart, in the nearest place that has room.

    One who will be `driven` back has the open floor behind.
    """
    every = [Spots.of(walker, None) for walker in walkers]
    floor, (first, second) = every[0].floor, (each.walks.efforts for each in every)
    efforts = [
        (own - metres / 2).clip(0) * (1 if goes else _RELUCTANCE)
        for own, goes in zip((first, second), goers, strict=True)
    ]
    costs = (
        efforts[0]
        + efforts[1]
        + (0.3 * np.maximum(*efforts) if all(goers) else 0)
        + _WORTH * (room - floor.room).clip(0)
    )
    if not np.isfinite(costs).any():
        return {}
    middle = floor.points[costs.argmin()]
    sides = [each.short_of(middle, 0.8) for each in every]
    axis = place_of(sides[0] - sides[1]) if sides[0] is not None and sides[1] is not None else 0j
    axis = axis / abs(axis) if abs(axis) > 0.05 else 1
    axes = axis * np.exp(1j * np.radians(np.arange(-150, 181, 30)))
    runs = np.array([[len(floor.run(middle, sign * way, _RUN, 0.35)) * CELL for sign in (1, -1)] for way in axes])
    wanted = [_RUN if thrown else metres / 2 + 0.3 for thrown in driven]
    axis = axes[(np.abs(np.angle(axes / axis)) + 2 * (wanted - runs).clip(0).sum(1)).argmin()]
    places = [place_of(middle) + sign * axis * metres / 2 for sign in (1, -1)]
    points = [np.array([place.real, place.imag, middle[2]]) for place in places]
    return {
        index: Mark((place.real, place.imag), bearing(places[1 - index] - place), floor.level_at(point))
        for index, (place, point) in enumerate(zip(places, points, strict=True))
    }


def marks(
    walkers: Sequence[Walker], cast: Sequence[Role | None], free: Sequence[bool], goers: Sequence[bool], at_arms: bool,
    apart: float,
) -> dict[int, Mark]:  # fmt: skip
    """Return where each has to go first, if open floor would not do.

    Those who are `free` may walk, and the `goers` are to walk up to the other. Unless `apart` is 0, they end
    that many metres from each other.
    """
    floor, needs = walkers[0].floor, list(map(_needed, cast))
    assert floor
    if len(walkers) == 1 or not (at_arms or any(goers)):
        tight = [n for n, walker in enumerate(walkers) if free[n] and floor.room_at(walker.point) < needs[n] - 0.15]
        return {index: mark for each in tight[:1] for index, mark in _alone(walkers, each, needs[each]).items()}
    first, second = walkers
    metres, line = apart or _ARRIVAL, second.place - first.place
    share = 0.5 if goers[0] == goers[1] else abs(goers[0] - metres / 2 / max(abs(line), metres))
    middle = first.point + share * (second.point - first.point)
    run = floor.run(first.point, line / max(abs(line), 1e-9), abs(line), 0.3)
    clear = abs(place_of(run[-1]) - second.place) < _ARRIVAL and np.ptp(run[:, 2]) < 0.1
    driven = [at_arms and not (role and role.traits and role.traits.paired) for role in cast]
    backs = (floor.run(middle, sign * line / max(abs(line), 1e-9), _RUN, 0.3) for sign in (-1, 1))
    roomy = all(len(back) * CELL > _RUN - 0.3 for back, own in zip(backs, driven, strict=True) if own)
    roomy = (roomy and float(floor.room_at(middle)) > max(needs) - 0.15) or not all(free)
    shut = any(np.abs(run[:, :2] @ (1, 1j) - complex(x, y)).min() < radius for x, y, radius in first.avoided)
    if clear and roomy and not (apart or shut):
        return {}
    behind = any(role and role.relation == "behind" for role in cast)
    if all(free) and not behind and (all(goers) or not roomy or not any(goers) or apart):
        return _together(walkers, goers, driven, max(*needs, 0.5), metres)
    found = {n: _up_to(walkers[n], walkers[1 - n], metres, behind) for n in (0, 1) if free[n] and goers[n]}
    return {index: mark for index, mark in list(found.items())[:1] if mark}
