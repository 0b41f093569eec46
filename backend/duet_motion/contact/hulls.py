"""A convex piece of a body, as the planes that touch its vertices from some 150 directions.

Its signed distance is max_k (normals[k] . p - offsets[k]): one matrix product for all frames of a take.
"""

from dataclasses import dataclass
from functools import cache
from itertools import product
from typing import Self

import numpy as np

from ..motion.arrays import Array, unit

_RINGS = ((0.0, 20), (0.12, 16), (0.3, 16), (0.55, 14), (0.85, 12), (1.2, 8), (np.pi / 2, 1))
"""The latitude in radians, on both sides of the equator, and the number of planes of each ring."""
_CUT_SLOPE = 0.4
"""The sine of the latitude beyond which a plane closes a cut end, and so is not skin."""
_THINNEST = 1e-4
"""The least half width of a hull in metres, which keeps a flat mesh from dividing by zero."""
_SPHERE_SPACING = 0.9
"""The distance between a hull's spheres, in radii."""
_MOST_SPHERES = (6, 3)
"""How many spheres stand along a hull's axis, and across it."""
_NORMAL_BLUR = 0.03
"""Planes within this share of the hull's width of a point add to its smooth normal."""


@cache
def _directions(axis: int) -> Array:
    """Return (K, 3) unit vectors in rings about an axis. They are dense near the equator, where limbs taper."""
    rings = []
    for number, (latitude, count) in enumerate(_RINGS):
        angles = 2 * np.pi * (np.arange(count) + number % 2 / 2) / count
        across = np.cos(latitude) * np.stack([np.cos(angles), np.sin(angles)], 1)
        rings += [np.insert(across, axis, rise, 1) for rise in sorted({np.sin(latitude), -np.sin(latitude)})]
    return np.concatenate(rings)


@dataclass(frozen=True)
class Hull:
    """Everything is in metres from the hull's joint, in that joint's rest frame."""

    normals: Array
    """(K, 3), with the planes of skin before those of cut ends."""
    offsets: Array
    """(K,)."""
    skin_planes: int
    centre: Array
    half: Array
    """The centre and the (3,) half widths of the bounding box."""
    spheres: Array
    """(S, 4) centres and radii of spheres that fill the hull."""

    @classmethod
    def around(cls, points: Array, axis: int, cut_ends: tuple[int, ...] = ()) -> Self:
        """Wrap (V, 3) points. `cut_ends` has the signs along `axis` at which the piece goes on into another."""
        centre, half = (points.max(0) + points.min(0)) / 2, np.maximum(np.ptp(points, axis=0) / 2, _THINNEST)
        directions, widths = _directions(axis), half.copy()
        widths[axis] = half.max()
        cut = (np.abs(directions[:, axis]) > _CUT_SLOPE) & np.isin(np.sign(directions[:, axis]), cut_ends)
        normals = unit(directions[np.argsort(cut, kind="stable")] / widths)
        offsets, skin = (points @ normals.T).max(0), int((~cut).sum())

        # A short slice of the trunk is filled by spheres as wide as the trunk, which reach into its neighbours.
        radius = np.delete(half, axis).min() if len(cut_ends) == 2 else half.min()
        room = np.maximum(half - radius, 0)
        most = np.where(np.arange(3) == axis, *_MOST_SPHERES)
        counts = np.minimum(np.ceil(2 * room / (_SPHERE_SPACING * radius) - 0.25) + 1, most).astype(int)
        rows = [np.linspace(-r, r, n) if n > 1 else [0.0] for r, n in zip(room, counts, strict=True)]
        centres = centre + np.array(list(product(*rows)))
        radii = (offsets[:skin] - centres @ normals[:skin].T).min(1)
        spheres = np.column_stack([centres, np.maximum(radii, _THINNEST)])[radii >= min(0.0, radii.max())]
        return cls(normals, offsets, skin, centre, half, spheres)

    def distances(self, points: Array) -> tuple[Array, Array]:
        """Return the (N,) signed distances of (N, 3) points, and the normals of their nearest planes.

        From inside, the way out never leads through a cut end.
        """
        heights = points.astype(np.float32) @ self.normals.T.astype(np.float32)
        heights -= self.offsets.astype(np.float32)
        rows, nearest = np.arange(len(points)), heights.argmax(1)
        if self.skin_planes < len(self.offsets):
            inside = heights[rows, nearest] < 0
            nearest[inside] = heights[inside, : self.skin_planes].argmax(1)
        return heights[rows, nearest], self.normals[nearest]

    def cast(self, origins: Array, directions: Array) -> Array:
        """Return the (N, 3) points at which rays from inside leave the skin."""
        normals, offsets = self.normals[: self.skin_planes], self.offsets[: self.skin_planes]
        slopes = directions @ normals.T
        travel = np.where(slopes > 1e-6, (offsets - origins @ normals.T) / np.maximum(slopes, 1e-6), np.inf).min(1)
        return origins + directions * np.minimum(travel, 2 * self.half.max())[:, None]

    def smooth_normals(self, points: Array) -> Array:
        """Return the (N, 3) normals at points of the skin, without the facets of the planes."""
        normals = self.normals[: self.skin_planes]
        heights = points @ normals.T - self.offsets[: self.skin_planes]
        blur = _NORMAL_BLUR * np.median(self.half)
        return unit(np.exp((heights - heights.max(1, keepdims=True)) / blur) @ normals)

    def farthest(self, direction: Array) -> Array:
        """Return the (3,) point of the skin that leads when the hull moves in a direction."""
        points = self.cast(np.tile(self.centre, (len(self.normals), 1)), unit(self.normals * self.half**2))
        heights = points @ direction
        weights = np.exp((heights - heights.max()) / (_NORMAL_BLUR * np.median(self.half)))
        mean = weights @ points / weights.sum()
        return mean + direction * (heights.max() - mean @ direction)
