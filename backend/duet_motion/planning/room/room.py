"""What the planner knows of the scenery through a take: where things are, who holds them, and who sat where."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from functools import cached_property

import numpy as np

from ...motion.arrays import Array, length
from ...scenery.doors import Door
from ...scenery.floor import Disc, Floor, floor_of
from ...scenery.grips import Grip, moved
from ...scenery.props import Handling, Hold
from ...scenery.seats import Seat
from ...scenery.things import Scenery, tiles_near
from ..paths import Walker
from .naming import OTHER, Embed, Names

_DOOR_LIKENESS = 0.65
_SIGHT, _MARGIN = 14.0, 1.5
"""The planner knows the scenery within the first metres of the characters, and open floor of the second round it."""


class Room:
    """The scenery, as the actions that have been planned so far leave it."""

    def __init__(self, scenery: Scenery, embed: Embed | None, starts: Array) -> None:
        """`starts` are (N, 3) places at which characters begin, for scenery that does not know them."""
        self.scenery, self._embed, self.handling = scenery, embed, Handling()
        self.poses: dict[int, Array] = defaultdict(lambda: np.eye(4))
        self.held: dict[int, Hold] = {}
        self.angles: dict[int, float] = defaultdict(float)
        """How far each door has been turned."""
        self.seats: dict[int, Seat] = {}
        """Where each character sat last."""
        self.occupied: dict[int, Seat | None] = {}
        self.levels = {character: scenery.floor_of(character) for character in range(len(scenery.feet))}
        self._near = scenery.feet if len(scenery.feet) else starts
        for number, thing in enumerate(scenery.things):
            if thing.hand >= 0 and len(corners := scenery.corners(number)):
                character, side = divmod(thing.hand, 2)
                grip = Grip.of_hand(corners, side, np.reshape(thing.palm, (4, 4)))
                self.held[number] = Hold(number, character, grip, attached=thing.attached)
        self.handling.holds += self.held.values()
        self._found: list[int] = []
        self.enclosing = scenery.enclosing(self._near)

    def name(self, thing: int) -> str:
        """Return what the scene calls a thing."""
        return self.scenery.things[thing].name

    def box(self, thing: int) -> Array:
        """Return the (2, 3) corners of the box round a thing where it is now."""
        if thing not in self.poses:
            return self.scenery.bounds[thing]
        corners = moved(self.poses[thing], self.scenery.corners(thing))
        return np.array([corners.min(0), corners.max(0)])

    def distance(self, thing: int, point: Array) -> float:
        """Return the metres from a (3,) point to a thing's box, and a little of those to its middle."""
        box = self.box(thing)
        return float(length(point - point.clip(*box)) + 0.1 * length(point - box.mean(0)))

    @cached_property
    def names(self) -> Names:
        """The names of the things, of which the nearest count if there are very many."""
        assert self._embed
        low, high = self.scenery.bounds.swapaxes(0, 1)
        solid = np.flatnonzero(np.isfinite(low[:, 0]))
        gaps = np.min(
            [length(point - point.clip(low[solid], high[solid])) for point in self._near] or [low[solid, 0] * 0], 0
        )
        return Names(self.scenery, (n for n in solid[gaps.argsort()].tolist() if n not in self.enclosing), self._embed)

    def choose(self, said: str, things: Collection[int], point: Array) -> int | None:
        """Return the nearest of the things that some words may mean. "The other" is not the last, or the nearest."""
        ranked = sorted(things, key=lambda thing: self.distance(thing, point))
        if said.startswith(OTHER) and len(ranked) > 1:
            ranked.remove(next((thing for thing in reversed(self._found) if thing in ranked), ranked[0]))
        self._found += ranked[:1]
        return next(iter(ranked), None)

    def find(self, said: str, walker: Walker) -> int | None:
        """Return the thing that some words mean to one who stands there."""
        return self.choose(said, self.names.meant(said) if said else [], walker.point)

    @cached_property
    def doors(self) -> dict[int, Door]:
        """Those of the things that are called something like a door and are shaped like one."""
        sizes = np.diff(self.scenery.bounds, axis=1)[:, 0]
        if not (shaped := np.flatnonzero((sizes[:, 2] > 1.5) & (sizes[:, :2].max(1) < 1.6)).tolist()):
            return {}
        assert self._embed
        likeness = Names(self.scenery, shaped, self._embed).likeness("door")
        found = {
            n: door
            for n, like in likeness.items()
            if like > _DOOR_LIKENESS and not self.scenery.things[n].fixed and (door := Door.of(self.scenery, n))
        }
        children = {child for n in found for child in self.scenery.family([n]) if child != n}
        frames = {self.scenery.things[n].parent for n in found}
        return {n: door for n, door in found.items() if n not in frames and (n not in children or frames & set(found))}

    def floor(self, places: Array) -> Floor | None:
        """Return the floor round (N, 2) places, unless there is no thing near them. Doors are no part of it."""
        extent = np.array([[np.inf], [-np.inf]]) if self.scenery.extent is None else self.scenery.extent
        low, high = np.maximum(extent[0], places.min(0) - _SIGHT), np.minimum(extent[1], places.max(0) + _SIGHT)
        if (low > high).any():
            return floor_of(self.scenery, tiles_near(places, _SIGHT / 4), frozenset()) if self.held else None
        low, high = np.minimum(low, places.min(0)), np.maximum(high, places.max(0))
        if (high - low).max() > 4 * _SIGHT:
            tiles = tiles_near(places, _SIGHT / 2)
        else:
            tiles = tiles_near(np.mgrid[low[0] : high[0] + 1, low[1] : high[1] + 1].T.clip(low, high), _MARGIN)
        return floor_of(self.scenery, tiles, frozenset({*self.doors, *self.enclosing}))

    def avoided(self) -> tuple[Disc, ...]:
        """Return what a way should keep clear of: the doors' leaves, and what has been put down."""
        leaves = [(door, self.angles[n]) for n, door in self.doors.items()]
        points = [door.point(share * abs(door.leaf), 0, angle) for door, angle in leaves for share in (0.1, 0.5, 0.9)]
        discs = [(each.real, each.imag, 0.36) for each in points]
        for box in (self.box(thing) for thing in self.poses if thing not in self.held and thing not in self.doors):
            discs.append((*box.mean(0)[:2].tolist(), float(np.ptp(box, axis=0)[:2].max()) / 2 + 0.25))  # type: ignore[arg-type]
        return tuple(discs)

    def admit(self, walkers: Sequence[Walker], group: Sequence[int]) -> None:
        """Stand some characters' walkers on the floor."""
        floor = self.floor(np.array([walker.point[:2] for walker in walkers]))
        for character, walker in zip(group, walkers, strict=True):
            walker.floor, walker.level = floor, self.levels.get(character, self.scenery.base)
            walker.avoided = self.avoided() if floor else ()

    def holds(self, character: int) -> list[Hold]:
        """List what a character has in its hands."""
        return [hold for hold in self.held.values() if hold.character == character]
