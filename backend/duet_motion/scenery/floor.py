"""Where one can walk, how much room there is, and the way from one place to another."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ..motion import curves
from ..motion.arrays import Array, length, unit
from .samples import cells_of, keyed
from .things import STEP, TILE, Scenery
from .tops import AROUND, Tops, spread, with_base

CELL, HEADROOM = 0.1, 1.7
_TIGHT, _EASY, _AMPLE = 0.13, 0.55, 1.6
"""Metres of room: the least that a body gets through, what it would like, and the most that is measured."""
_SQUEEZE_COST, _CLIMB_COST, _AVOIDED_COST = 6.0, 2.0, 8.0
_SMALLEST_ROOM = 1.5
_ROUNDING = 0.16
"""Metres over which a way's corners are rounded."""
_LENGTHS = CELL * length(AROUND.astype(float))

Disc = tuple[float, float, float]
"""A place to keep away from, and by how many metres."""


class Floor:
    """The N nodes on which one can stand, in some tiles of the scenery."""

    def __init__(self, scenery: Scenery, tiles: frozenset[tuple[int, int]], absent: frozenset[int]) -> None:
        self.scenery, self.samples = scenery, scenery.samples(tiles, absent)
        self.tops = Tops(with_base(self.samples, tiles, scenery.base, CELL), CELL, HEADROOM, STEP)
        self.points, self._neighbours = self.tops.points, self.tops.neighbours(STEP)
        nodes, ways = np.nonzero(self._neighbours < 0)
        self._keys = keyed(np.array(sorted(tiles)), 0.0)
        walled = self._covers(self.points[nodes, :2] + CELL * AROUND[ways])
        edges = np.full(len(self.points), np.inf)
        np.minimum.at(edges, nodes[walled], _LENGTHS[ways[walled]])
        self.room = spread(self._neighbours, edges, _LENGTHS, _AMPLE).clip(max=_AMPLE)
        """(N,) metres to the nearest obstacle or drop."""
        self._costs = np.where(self.room < _TIGHT, np.inf, 1 + _SQUEEZE_COST * (1 - self.room / _EASY).clip(0) ** 2)
        self.walks = lru_cache(8)(self._walks)

    def node(self, point: Array) -> int:
        """Return the nearest node to a (3,) point on which a body fits, on its level if there is one."""
        own = int(self.tops.at(point, STEP))
        if own >= 0 and self.room[own] >= _TIGHT:
            return own
        gaps = self.points - point
        return int((length(gaps) + 10 * (np.abs(gaps[:, 2]) > STEP) + 100 * (self.room < _TIGHT)).argmin())

    def room_at(self, points: Array, step: Array | float = STEP) -> Array:
        """Return the metres of room at (..., 3) points, on the floor within a step. Beyond the tiles all is open."""
        nodes = self.tops.at(points, step)
        return np.where(nodes >= 0, self.room[nodes], np.where(self._covers(points), 0, _AMPLE))

    def level_at(self, point: Array) -> float:
        """Return the height of the floor within a step of a (3,) point, or else the point's own."""
        return float(point[2] if (node := self.tops.at(point, STEP)) < 0 else self.points[node, 2])

    def rooms(self) -> Array:
        """Return (N,) numbers that are the same throughout a room, and -1 by its walls, which narrow a doorway shut."""
        heights, walled = self.points[:, 2], np.full(len(self.points), np.inf)
        upright = self.samples[~self.samples.level]
        walled[upright.within(self.points, 1.5 * CELL, heights + HEADROOM + 0.2, heights + HEADROOM + 0.5)[0]] = 0
        open_floor = (spread(self._neighbours, walled, _LENGTHS, _EASY) == np.inf) & (self.room >= _TIGHT)
        neighbours = np.where(np.append(open_floor, False)[self._neighbours], self._neighbours, -1)
        labels = spread(neighbours, np.where(open_floor, np.arange(len(heights)), np.inf), 0.0)
        labels = np.where(open_floor, labels, len(heights)).astype(int)
        return np.where(open_floor & (np.bincount(labels)[labels] * CELL**2 > _SMALLEST_ROOM), labels, -1)

    def _covers(self, points: Array) -> Array:
        return (keyed(cells_of(points, TILE), 0.0)[..., None] == self._keys).any(-1)

    def run(self, point: Array, way: complex, metres: float, room: float) -> Array:
        """Return the (K, 3) points of a straight walk from a (3,) point, for as long as it has that much room.

        One who has less may go on as long as it gets no tighter.
        """
        points, least = [point], min(room, self.room[self.node(point)])
        for _ in range(int(metres / CELL)):
            ahead = points[-1] + CELL * np.array([way.real, way.imag, 0])
            if self.room_at(ahead) < least:
                break
            points.append(np.append(ahead[:2], self.level_at(ahead)))
        return np.array(points)

    def _walks(self, start: int, avoided: Sequence[Disc] = ()) -> "Walks":
        costs = self._costs.copy()
        for *centre, radius in avoided:
            costs += _AVOIDED_COST * (2 - 2 * length(self.points[:, :2] - centre) / radius).clip(0, 1)
        climbs = np.abs(self.points[self._neighbours, 2] - self.points[:, None, 2])
        steps = _LENGTHS * (costs[:, None] + costs[self._neighbours]) / 2 + _CLIMB_COST * climbs
        efforts = np.full(len(costs), np.inf)
        efforts[start] = 0
        return Walks(self, spread(self._neighbours, efforts, steps), costs, self._neighbours, steps)


@lru_cache(maxsize=4)
def floor_of(scenery: Scenery, tiles: frozenset[tuple[int, int]], absent: frozenset[int]) -> Floor:
    """Return the floor in those tiles, as though some things were not there."""
    return Floor(scenery, tiles, absent)


@dataclass(frozen=True)
class Walks:
    """The best ways from one node to all others."""

    floor: Floor
    efforts: Array
    """(N,) metres, with more for each that is tight, steep or to be avoided. It is infinite where no way leads."""
    _costs: Array
    _neighbours: Array
    _steps: Array

    def _effort(self, points: Array) -> float:
        nodes = self.floor.tops.at(points, STEP)
        costs = np.where(nodes < 0, np.inf, self._costs[nodes])
        return float(length(np.diff(points[:, :2], axis=0)) @ (costs[1:] + costs[:-1]) / 2)

    def _straightened(self, points: Array) -> list[Array]:
        """Return the corners after the first that are needed, of a way that runs in the grid's eight directions."""
        if len(points) < 3:
            return list(points[1:])
        line = np.linspace(points[0], points[-1], 2 * len(points))
        line[:, 2] = np.repeat(points[:, 2], 2)
        if self._effort(line) <= 1.02 * self._effort(points):
            return [points[-1]]
        x, y = unit(points[-1, :2] - points[0, :2])
        corner = 1 + int(np.abs((points[1:-1, :2] - points[0, :2]) @ (y, -x)).argmax())
        return self._straightened(points[: corner + 1]) + self._straightened(points[corner:])

    def way(self, start: Array, goal: Array) -> Array | None:
        """Return (K, 3) evenly spaced points of a smooth way from a (3,) point by the first node, if there is one."""
        nodes = [self.floor.node(goal)]
        if not np.isfinite(self.efforts[nodes[0]]):
            return None
        while self.efforts[node := nodes[-1]] > 0:
            others = self._neighbours[node]
            nearer = (others >= 0) & (self.efforts[others] < self.efforts[node])
            if not nearer.any():
                break
            nodes.append(int(others[np.where(nearer, self.efforts[others] + self._steps[node], np.inf).argmin()]))
        steps = self.floor.points[nodes[::-1]]
        corners = np.array([start, *self._straightened(steps)[:-1], goal])
        gone = np.append(0, length(np.diff(corners[:, :2], axis=0)).cumsum())
        even = np.linspace(0, gone[-1], int(2 * gone[-1] / CELL) + 2)
        places = np.column_stack([np.interp(even, gone, axis) for axis in corners[:, :2].T])
        heights = steps[np.linspace(0, len(steps) - 1, len(even)).round().astype(int), 2]
        return curves.gaussian(np.column_stack([places, heights]), 2 * _ROUNDING / CELL, keep_slope=True)
