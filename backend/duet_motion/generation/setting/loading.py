"""A request's scenery, and the waypoints that lead round it."""

from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from ...formats import scenery as files
from ...motion import rotations as rot
from ...motion.arrays import length
from ...planning.paths import Walker
from ...planning.room.room import Room
from ...planning.room.spots import place_of
from ...scenery.grips import posed
from ...scenery.things import Scenery
from ..model import Model
from ..request import Request, SetPiece, Waypoint

_SHORTEST_LEG, _ROOM, _POINTS_APART = 0.8, 0.22, 8
"""Metres: waypoints that are nearer than the first are a curve, and a leg with less room than the second is blocked."""
_remembered: dict[tuple, Scenery] = {}


def _piece(piece: SetPiece) -> Scenery:
    part = files.load(Path(piece.path)) if piece.size is None else files.box(piece.name or "Box", piece.size)
    if piece.heading or any(piece.position):
        part = files.placed(part, posed(rot.about(2, np.radians(piece.heading)), np.array(piece.position)))
    return part


def room_of(request: Request, model: Model) -> Room | None:
    """Return the request's scenery as the take begins. The last one is remembered, with all that was found in it."""
    if not request.scenery or request.in_place:
        return None
    key = tuple(replace(piece, path=piece.path and files.digest(Path(piece.path))) for piece in request.scenery)
    if key not in _remembered:
        _remembered.clear()
        parts = list(map(_piece, request.scenery))
        _remembered[key] = files.joined(parts) if len(parts) > 1 else parts[0]
    if _remembered[key].is_bare:
        return None
    starts = np.array([(*start.position, 0) for start in request.starts if not start.segment], float).reshape(-1, 3)
    return Room(_remembered[key], model.embed if model.method.reads_scripts else None, starts)


def _detours(request: Request, room: Room, character: int) -> list[Waypoint]:
    own = {point.frame: point.position for point in request.waypoints if point.character == character}
    starts = {request.bounds[each.segment]: each.position for each in request.starts if each.character == character}
    walker, found = Walker(0j, 0.0), []
    for (first, here), (last, there) in pairwise(sorted((own | starts).items())):
        if last in starts or abs(line := complex(*there) - complex(*here)) < _SHORTEST_LEG:
            continue
        walker.place = complex(*here)
        walker.floor, walker.level = (
            room.floor(np.array([here, there])),
            walker.level or room.scenery.floor_of(character),
        )
        if walker.floor is None:
            continue
        run = walker.floor.run(walker.point, line / abs(line), abs(line), _ROOM)
        way = (
            None
            if abs(place_of(run[-1]) - complex(*there)) < 2 * _ROOM
            else walker.way_to(np.append(there, run[-1, 2]), ())
        )
        if way is not None:
            shares = np.append(0, length(np.diff(way, axis=0)).cumsum())
            points = {
                round(first + (last - first) * s / shares[-1]): p
                for s, p in zip(shares[::_POINTS_APART], way[::_POINTS_APART], strict=True)
            }
            found += [Waypoint(character, f, (p[0], p[1])) for f, p in points.items() if first + 1 < f < last - 1]
        walker.level = float((run if way is None else way)[-1, 2])
    return found


def with_detours(request: Request, room: Room | None) -> Request:
    """Return the request with further waypoints wherever the scenery lies between two."""
    added = [
        each
        for n in range(request.character_count)
        if room and request.waypoints
        for each in _detours(request, room, n)
    ]
    return replace(request, waypoints=(*request.waypoints, *added))
