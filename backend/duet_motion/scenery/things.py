"""The scenery: named things, and their triangles in the take's world."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from itertools import product

import numpy as np

from ..errors import DuetError
from ..motion.arrays import Array
from .samples import Samples, cells_of

MAX_TRIANGLES, MAX_THINGS = 3_000_000, 50_000
STEP = 0.26
"""The most metres that one steps up or down."""
TILE = 4.0
"""Metres across the squares in which the surface is sampled, each when it is first needed."""
_FAR, _STOREYS = 1e4, 12.0
"""What lies more metres than these from the origin, or above or below the characters, is left out."""
_FLUSH, _SLAB = 0.005, 0.6
_INSIDE_HEIGHTS, _ROOM_METRES = np.array([0.85, 1.55]), 4.0
"""One who has a level face between these heights above the feet is inside that thing, unless it is a room's size."""
_PORTABLE = (0.7, 0.95, 2.1)
"""The most metres that such a thing may measure, from its shortest side to its longest."""
_REMEMBERED_TILES = 400


@dataclass(frozen=True)
class Thing:
    """An object of the scene. It may be only the parent of others."""

    name: str
    origin: tuple[float, float, float] = (0.0, 0.0, 0.0)
    """Its pivot, which tells a door's hinge and a tool's handle."""
    parent: int = -1
    """The number of an earlier thing that it moves with."""
    hand: int = -1
    """The hand that holds it on the first frame: twice the character's number, and 1 more for the right."""
    palm: tuple[float, ...] = ()
    """That palm's place then, as the 16 numbers of a matrix."""
    attached: bool = False
    """Whether it follows that hand by itself."""
    fixed: bool = False
    """Whether it cannot be animated."""


def check_size(triangles: int, things: int) -> None:
    """Refuse scenery past the limits."""
    for count, most, what in ((triangles, MAX_TRIANGLES, "triangles"), (things, MAX_THINGS, "objects")):
        if count > most:
            raise DuetError(f"The scenery has more than {most:,} {what}. Limit it to what the characters can meet.")


@dataclass(eq=False)
class Scenery:
    """Things with N triangles. It never changes, so all that is worked out of it is kept."""

    things: Sequence[Thing]
    triangles: Array
    """(N, 3, 3)."""
    owners: Array
    """(N,) the thing that each belongs to."""
    feet: Array = field(default_factory=lambda: np.zeros((0, 3)))
    """(P, 3) where the characters stand at first. Each one's heights in the take count from its own."""

    def __post_init__(self) -> None:
        check_size(len(self.triangles), len(self.things))
        a, b, c = (np.ascontiguousarray(corner.T) for corner in self.triangles.swapaxes(0, 1))
        self._low, self._high = np.minimum(np.minimum(a, b), c), np.maximum(np.maximum(a, b), c)
        self._tile = lru_cache(_REMEMBERED_TILES)(self._sample)

    def floor_of(self, character: int) -> float:
        """Return the height at which a character's own heights begin."""
        return float(self.feet[character, 2]) if character < len(self.feet) else 0.0

    def _meets(self, low: Array, high: Array) -> Array:
        flags = (self._high[0] >= low[0]) & (self._low[0] <= high[0])
        chosen = np.flatnonzero(flags & (self._high[1] >= low[1]) & (self._low[1] <= high[1]))
        return chosen[(self._high[2, chosen] >= low[2]) & (self._low[2, chosen] <= high[2])]

    def at(self, place: Array, low: float, high: float) -> Samples:
        """Return the level faces that a plumb line through a place meets between those heights."""
        box = np.append(place[:2] - 0.02, low), np.append(place[:2] + 0.02, high)
        chosen = self._meets(*box)
        found = Samples.of(self.triangles[chosen], self.owners[chosen], *box)
        return found[found.level]

    @cached_property
    def base(self) -> float:
        """The floor's height where none is modelled: that of the feet, or of the bottom of what they stand on."""
        heights = []
        for place in self.feet:
            under = self.at(place, place[2] - STEP, place[2] + STEP)
            own = self.bounds[under.owners, 0, 2].min(initial=np.inf)
            heights.append(place[2] if not len(under) else own if own < place[2] - STEP else under.points[:, 2].max())
        return float(min(heights, default=0.0))

    @cached_property
    def _solid(self) -> Array:
        """(N,) flags for all triangles but those of a plain floor, which the base stands in for."""
        carried = np.isin(self.owners, self.family([n for n, thing in enumerate(self.things) if thing.hand >= 0]))
        sound = (np.abs(self._low) + np.abs(self._high)).sum(0) < 12 * _FAR
        near = sound & (self._low[2] < self.base + _STOREYS) & (self._high[2] > self.base - _STOREYS) & ~carried
        cellar = (near & (self._low[2] < self.base - _SLAB)).any()
        return near if cellar else near & (self._high[2] > self.base + _FLUSH)

    @cached_property
    def extent(self) -> Array | None:
        """The (2, 2) least and greatest corner of all that a character could meet, if there is any."""
        if not self._solid.any():
            return None
        return np.array([self._low[:2, self._solid].min(1), self._high[:2, self._solid].max(1)], float)

    @property
    def is_bare(self) -> bool:
        """Whether it is nothing but a plain floor under the characters' feet."""
        level = all(abs(height - self.base) < _FLUSH for height in self.feet[:, 2])
        return self.extent is None and level and all(thing.hand < 0 for thing in self.things)

    @cached_property
    def _ends(self) -> tuple[Array, Array]:
        order = np.argsort(self.owners, kind="stable")
        return order, np.searchsorted(self.owners[order], np.arange(len(self.things) + 1))

    @cached_property
    def bounds(self) -> Array:
        """The (things, 2, 3) corners of each thing's box, with its children. With no faces it is inside out."""
        (order, ends), boxes = self._ends, np.tile([[np.inf], [-np.inf]], (len(self.things), 1, 3))
        if len(own := np.flatnonzero(np.diff(ends))):
            boxes[own, 0] = np.fmin.reduceat(self._low[:, order], ends[own], 1).T
            boxes[own, 1] = np.fmax.reduceat(self._high[:, order], ends[own], 1).T
        for number in reversed(range(len(self.things))):
            if (parent := self.things[number].parent) >= 0:
                both = boxes[[parent, number]]
                boxes[parent] = both[:, 0].min(0), both[:, 1].max(0)
        return boxes

    def family(self, things: Collection[int]) -> list[int]:
        """List those things and all that moves with them."""
        found = set(things)
        for number in range(min(found, default=len(self.things)), len(self.things)):
            if self.things[number].parent in found:
                found.add(number)
        return sorted(found)

    def enclosing(self, feet: Array) -> set[int]:
        """Return the things that one who stands at any of (P, 3) places is inside of. They are left out."""
        held = self.family([number for number, thing in enumerate(self.things) if thing.hand >= 0])
        met = {int(n) for place in feet for n in self.at(place, *(place[2] + _INSIDE_HEIGHTS)).owners if n not in held}
        return {thing for thing in met if np.ptp(self.bounds[thing], axis=0)[:2].max() < _ROOM_METRES}

    def is_portable(self, thing: int) -> bool:
        """Say whether one person can lift a thing, by its size."""
        sizes = np.sort(self.bounds[thing, 1] - self.bounds[thing, 0])
        return bool((sizes >= 0).all() and (sizes < _PORTABLE).all() and sizes[1] * sizes[2] < _PORTABLE[1])

    def corners(self, thing: int) -> Array:
        """Return the (V, 3) corners of a thing's triangles and its children's."""
        order, ends = self._ends
        chosen = np.concatenate([order[ends[each] : ends[each + 1]] for each in self.family([thing])])
        return self.triangles[chosen].reshape(-1, 3).astype(float)

    def _sample(self, x: int, y: int) -> Samples:
        low = np.array([x * TILE, y * TILE, self.base - _STOREYS])
        high = low + np.array([TILE - 1e-6, TILE - 1e-6, 2 * _STOREYS])
        chosen = self._meets(low, high)
        chosen = chosen[self._solid[chosen]]
        return Samples.of(self.triangles[chosen], self.owners[chosen], low, high)

    def samples(self, tiles: Collection[tuple[int, int]], but: Collection[int] = ()) -> Samples:
        """Return the surface in those tiles, less that of some things and their children."""
        found = Samples.joined([self._tile(*tile) for tile in sorted(tiles)])
        return found[~np.isin(found.owners, self.family(but))] if but else found


def tiles_near(places: Array, metres: float) -> frozenset[tuple[int, int]]:
    """Return the tiles that lie within that distance, either way, of any of (..., 2 or 3) places."""
    flat = places.reshape(-1, places.shape[-1])[:, :2]
    boxes = np.unique(np.hstack([cells_of(flat - metres, TILE), cells_of(flat + metres, TILE) + 1]), axis=0)
    return frozenset(tile for x, y, right, top in boxes.tolist() for tile in product(range(x, right), range(y, top)))
