"""The scenery's surface as evenly scattered points, which serve for any mesh: open, closed, flipped or dense."""

from dataclasses import dataclass, fields
from functools import cached_property
from itertools import product
from typing import Self

import numpy as np

from ..motion.arrays import Array, cross, length, unit

SPACING = 0.04
_LEVEL_COSINE = 0.75
_COLUMN = 0.125
"""Metres across the columns in which points are looked up."""
_CENTIMETRES = 100


def keyed(cells: Array, heights: Array | float) -> Array:
    """Return integers that sort (..., 2) cells in rows, and what lies in one cell by its height."""
    return (cells[..., 0] * 2**20 + cells[..., 1]) * 2**22 + np.floor(heights * _CENTIMETRES).astype(np.int64)


def cells_of(points: Array, size: float) -> Array:
    """Return the (..., 2) square cells of that size over which points lie."""
    return np.floor(points[..., :2] / size).astype(np.int64)


def _ragged(counts: Array) -> tuple[Array, Array]:
    """Return the row and the column of each entry of a table whose rows have those lengths."""
    rows = np.repeat(np.arange(len(counts)), counts)
    return rows, np.arange(len(rows)) - (counts.cumsum() - counts)[rows]


def _along(starts: Array, ends: Array, metres: Array) -> tuple[Array, Array]:
    """Return the line that each point is on, and the points, for lines divided as lengths of `metres` would be."""
    gaps = np.ceil(metres / SPACING).astype(int).clip(1)
    lines, numbers = _ragged(gaps + 1)
    return lines, starts[lines] + (ends - starts)[lines] * (numbers / gaps[lines])[:, None]


def _scattered(triangles: Array, low: Array, high: Array) -> tuple[Array, Array]:
    """Return the triangle that each point is on, and the points: in rows along its longest edge, within a box."""
    edges = length(np.roll(triangles, -1, 1) - triangles)
    small = edges.max(1) < SPACING
    large = np.flatnonzero(~small)
    a, b, c = triangles[large[None], (edges[large].argmax(1) + np.arange(3)[:, None]) % 3].astype(float)
    owners, rows = _along(np.hstack([a, b]), np.hstack([c, c]), length(cross(unit(b - a), c - a)))
    starts, ways = rows[:, :3], rows[:, 3:] - rows[:, :3]
    bounds = (np.stack([low, high])[:, None] - starts) / np.where(np.abs(ways) < 1e-9, 1e-9, ways)
    enter, leave = bounds.min(0).max(1).clip(0), bounds.max(0).min(1).clip(max=1)
    starts, ways, owners, enter, leave = (each[enter <= leave] for each in (starts, ways, owners, enter, leave))
    lines, points = _along(
        starts + enter[:, None] * ways, starts + leave[:, None] * ways, length(ways) * (leave - enter)
    )
    return np.append(large[owners[lines]], np.flatnonzero(small)), np.vstack([points, triangles[small].mean(1)])


@dataclass(frozen=True)
class Samples:
    """N points of a surface."""

    points: Array
    normals: Array
    """(N, 3), to either side."""
    owners: Array
    """(N,) the things that they lie on."""

    @classmethod
    def of(cls, triangles: Array, owners: Array, low: Array, high: Array) -> Self:
        """Scatter points over what lies of (T, 3, 3) triangles within a box."""
        faces, points = _scattered(triangles, low, high)
        normals = unit(cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0]))
        level = np.abs(normals[faces, 2]) > _LEVEL_COSINE
        coarse = keyed(cells_of(points, SPACING / 2), np.where(level, points[:, 2], points[:, 2] / 2))
        kept = np.unique(2 * coarse + level, return_index=True)[1]
        return cls(points[kept], normals[faces[kept]], owners[faces[kept]])

    @classmethod
    def joined(cls, parts: list[Self]) -> Self:
        """Put several into one."""
        parts = [cls(np.zeros((0, 3)), np.zeros((0, 3)), np.zeros(0, int)), *parts]
        return cls(*(np.concatenate([getattr(part, own.name) for part in parts]) for own in fields(cls)))

    def __getitem__(self, chosen: Array) -> Self:
        return type(self)(self.points[chosen], self.normals[chosen], self.owners[chosen])

    def __len__(self) -> int:
        return len(self.points)

    @cached_property
    def level(self) -> Array:
        """(N,) flags for the points on faces that one could stand on, or that are as flat and face down."""
        return np.abs(self.normals[:, 2]) > _LEVEL_COSINE

    @cached_property
    def _index(self) -> tuple[Array, Array]:
        keys = keyed(cells_of(self.points, _COLUMN), self.points[:, 2])
        order = np.argsort(keys)
        return keys[order], order

    def within(self, places: Array, radii: Array | float, low: Array, high: Array) -> tuple[Array, Array]:
        """Pair each of Q upright cylinders with the points in it. Return the numbers of both."""
        (keys, order), radii = self._index, np.broadcast_to(radii, len(places))
        first, last = (cells_of(places[:, :2] + sign * radii[:, None], _COLUMN) for sign in (-1, 1))
        pairs = [np.zeros((2, 0), int)]
        for step in product(range(int((last - first).max(initial=0)) + 1), repeat=2):
            asked = np.flatnonzero((first + step <= last).all(1))
            start = np.searchsorted(keys, keyed(first[asked] + step, low[asked]))
            rows, numbers = _ragged(np.searchsorted(keys, keyed(first[asked] + step, high[asked]), "right") - start)
            pairs.append(np.stack([asked[rows], order[start[rows] + numbers]]))
        asked, found = np.hstack(pairs)
        inside = length(self.points[found, :2] - places[asked, :2]) <= radii[asked]
        return asked[inside], found[inside]

    def tops(self, places: Array, low: Array, high: Array, radii: Array | float = 0.75 * SPACING) -> Array:
        """Return the (Q,) heights of the highest level face between those at each place, or minus infinity."""
        asked, found = self.within(places, radii, low, np.maximum(low, high))
        heights, level = np.full(len(places), -np.inf), self.level[found]
        np.maximum.at(heights, asked[level], self.points[found[level], 2])
        return heights

    def in_spheres(self, centres: Array, radii: Array) -> tuple[Array, Array, Array]:
        """Pair each of Q spheres with the points in it. Return the numbers of both, and how deep each point lies."""
        asked, found = self.within(centres, radii, centres[:, 2] - radii, centres[:, 2] + radii)
        depths = radii[asked] - length(self.points[found] - centres[asked])
        return asked[depths > 0], found[depths > 0], depths[depths > 0]
