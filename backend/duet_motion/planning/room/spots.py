"""Choose where to stand: by a thing, at the end of the stairs, as far as a walk can go, or where there is room."""

import cmath
from dataclasses import dataclass

import numpy as np

from ...language.script import Mark
from ...motion.arrays import Array, length
from ...scenery.floor import Floor, Walks
from ...scenery.things import STEP
from ..paths import Walker, bearing

REACH = 0.5
"""Metres from the pelvis to what a hand is to meet, seen from above."""
_BESIDE, _LANDING, _OUTSIDE = 0.55, 0.75, 1.5
_MOST_POINTS = 250


def place_of(point: Array | tuple[float, ...]) -> complex:
    """Return where a point is, seen from above."""
    return complex(point[0], point[1])


def mark_at(place: complex, heading: float, level: float) -> Mark:
    """Return the mark of one who stands there."""
    return Mark((float(place.real), float(place.imag)), float(heading), float(level))


@dataclass(frozen=True)
class Spots:
    """The floor as one character can walk it, with the partner in the way."""

    floor: Floor
    walker: Walker
    walks: Walks
    taken: complex | None = None

    @classmethod
    def of(cls, walker: Walker, other: Walker | None) -> "Spots":
        """Work out the ways from where the walker is."""
        assert walker.floor
        walks = walker.floor.walks(walker.floor.node(walker.point), walker.avoided + (other.discs() if other else ()))
        return cls(walker.floor, walker, walks, other.place if other else None)

    @property
    def places(self) -> Array:
        """The (N,) nodes, seen from above."""
        return self.floor.points[:, :2] @ (1, 1j)

    def best(self, costs: Array | float, effort: float, room: float, nodes: Array | None = None) -> Array | None:
        """Return the (3,) node of least cost, with some of the effort to get there, and want of room or of distance."""
        nodes = np.arange(len(self.floor.points)) if nodes is None else nodes
        costs = costs + effort * self.walks.efforts[nodes] + 3 * (room - self.floor.room[nodes]).clip(0)
        if self.taken is not None:
            costs = costs + 6 * (0.7 - np.abs(self.places[nodes] - self.taken)).clip(0)
        return self.floor.points[nodes[costs.argmin()]] if np.isfinite(costs).any() else None

    def effort_to(self, point: Array, slack: float = 0.15) -> float:
        """Return the effort of the way to a (3,) point, which is infinite if a body does not fit there."""
        node = self.floor.node(point)
        return float(self.walks.efforts[node]) if length(self.floor.points[node] - point) < slack + STEP / 8 else np.inf

    def facing(self, spot: Array | None, target: complex) -> Mark | None:
        """Return the mark at a (3,) spot that faces a place."""
        return None if spot is None else mark_at(place_of(spot), bearing(target - place_of(spot)), spot[2])

    def _near(self, low: Array, high: Array, metres: float) -> Array:
        margins = np.array([metres, metres, 1.9]), np.array([metres, metres, 0.3])
        return np.flatnonzero(((self.floor.points > low - margins[0]) & (self.floor.points < high + margins[1])).all(1))

    def within_reach(self, point: Array, metres: float = REACH) -> Mark | None:
        """Return the mark from which a hand meets a (3,) point, with nothing higher than the point between."""
        nodes = self._near(point, point, 1.5)
        between = (point + np.multiply.outer((0.4, 0.6, 0.8), self.floor.points[nodes] - point)).reshape(-1, 3)
        heights = np.full(len(between), point[2])
        blocked = np.zeros(len(between), bool)
        blocked[self.floor.samples.within(between, 0.05, heights + 0.2, heights + 0.5)[0]] = True
        costs = 6 * np.abs(np.abs(self.places[nodes] - place_of(point)) - metres) + 4 * blocked.reshape(3, -1).any(0)
        return self.facing(self.best(costs, 0.25, 0.22, nodes), place_of(point))

    def beside(self, points: Array, metres: float = _BESIDE) -> Mark | None:
        """Return the mark before the middle of the near side of a thing that has those (N, 3) points."""
        nodes = self._near(points.min(0), points.max(0), 2.0)
        outline = points[:: len(points) // _MOST_POINTS + 1, :2] @ (1, 1j)
        gaps = np.abs(self.places[nodes, None] - outline).min(1, initial=np.inf)
        middle = place_of(points.min(0) + points.max(0)) / 2
        costs = 5 * np.abs(gaps - metres) + np.abs(self.places[nodes] - middle).clip(max=2)
        if (spot := self.best(costs, 0.4, 0.35, nodes)) is None:
            return None
        gaps = np.abs(outline - place_of(spot))
        return self.facing(spot, outline[gaps < gaps.min() + 0.25].mean())

    def onward(self, spot: Array | None) -> Mark | None:
        """Return the mark at a (3,) spot that faces the way in which one arrives there."""
        if spot is None or (way := self.walks.way(self.walker.point, spot)) is None:
            return None
        last = place_of(way[-1] - way[max(len(way) - 8, 0)])
        return mark_at(place_of(spot), bearing(last) if abs(last) > 0.1 else self.walker.heading, spot[2])

    def landing(self, up: bool, box: Array | None) -> Mark | None:
        """Return the mark a little past the top or the bottom of what lies in a (2, 3) box, or of any steps."""
        sign, reached = 1 if up else -1, np.isfinite(self.walks.efforts)
        rises, own = sign * (self.floor.points[:, 2] - self.walker.level), reached.copy()
        if box is not None:
            own &= (
                (self.floor.points > box[0] - (0.4, 0.4, STEP)) & (self.floor.points < box[1] + (0.4, 0.4, STEP))
            ).all(1)
        if (most := rises[own & (self.floor.room > 0.25)].max(initial=0)) < 0.08:
            return None
        nodes = np.flatnonzero(reached & (rises > most - 0.03))
        first = self.floor.points[
            nodes[(self.walks.efforts[nodes] - 2 * self.floor.room[nodes].clip(max=0.6)).argmin()]
        ]
        costs = 3 * np.abs(np.abs(self.places[nodes] - place_of(first)) - _LANDING)
        level = self.floor.points[nodes]
        for way in 0.3 * 1j ** np.arange(4):  # Both feet are to be on it, and clear of its edge.
            around = self.floor.tops.at(level + np.array([way.real, way.imag, 0]), 0.04)
            costs += around < 0
        return self.onward(self.best(costs, 0.3, 0.6, nodes))

    def furthest(self, gains: Array, metres: float) -> Mark | None:
        """Return the mark with the most of (N,) gains that a walk of about that length gets to."""
        climbs = np.abs(self.floor.points[:, 2] - self.walker.level)
        return self.onward(self.best(2 * (self.walks.efforts - 1.3 * metres).clip(0, 1e6) - gains + climbs, 0.1, 0.7))

    def next_door(self, host: Walker | None) -> Mark | None:
        """Return the nearest mark in another room, which only a doorway leads to. With a host, it is the host's."""
        labels = self.floor.rooms()
        other = (labels >= 0) & (labels != labels[np.where(labels >= 0, self.walks.efforts, np.inf).argmin()])
        if host:
            other &= labels == labels[np.where(labels >= 0, length(self.floor.points - host.point), np.inf).argmin()]
        nodes = np.flatnonzero(other)
        return self.onward(self.best(0.0, 1, _OUTSIDE, nodes)) if len(nodes) else None

    def short_of(self, goal: Array, metres: float) -> Array | None:
        """Return the last point of the way to a (3,) goal that is still that far from it."""
        if (way := self.walks.way(self.walker.point, goal)) is None:
            return None
        return way[max(np.flatnonzero(length(way[:, :2] - goal[:2]) >= metres), default=0)]


def turned(place: complex, radians: float) -> complex:
    """Return a vector turned anticlockwise."""
    return place * cmath.exp(1j * radians)
