"""Closed, smooth surfaces lofted through a few cross-sections."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..motion import curves
from ..motion.arrays import Array, unit

Section = tuple[float, float, float, float, float]
"""Centre x, y and z, then the radii across the loft's two other axes, taken in the order x, y, z."""


@dataclass(frozen=True)
class Surface:
    """Quads that face outward."""

    points: Array
    """(V, 3)."""
    quads: Array
    """(F, 4) indices into `points`."""

    def mirrored(self) -> "Surface":
        """Reflected in the plane x = 0."""
        return Surface(self.points * (-1, 1, 1), self.quads[:, ::-1])


def loft(
    sections: Sequence[Section] | Array, caps: tuple[float, float], *, around: int = 20, squareness: float = 2.0
) -> Surface:
    """A tube through the sections, closed by domes as high as `caps`. A `squareness` of 2 gives ellipses."""
    given = np.array(sections, dtype=float)
    rings = curves.sample(given, np.linspace(0, len(given) - 1, 3 * len(given) - 2)) if len(given) > 2 else given
    along = unit(given[-1, :3] - given[0, :3])
    main = int(np.argmax(np.abs(along)))
    if around < 12:  # Fingers run at an angle to the axes; the larger parts are cut square to one.
        first = unit(np.cross(along, (0.0, 1.0, 0.0)))
        second = np.cross(along, first)
    else:
        along = np.eye(3)[main] * np.sign(along[main])
        first, second = np.delete(np.eye(3), main, 0)
    rise = np.linspace(0, np.pi / 2 - 0.02, around // 5 + 2)[1:, None]

    def dome(ring: Array, height: float) -> Array:
        return np.concatenate([ring[:3] + np.sin(rise) * height * along, ring[3:] * np.cos(rise)], 1)

    rings = np.concatenate([dome(rings[0], -caps[0])[::-1], rings, dome(rings[-1], caps[1])])
    angles = np.linspace(0, 2 * np.pi, around, endpoint=False) * np.sign(np.cross(first, second) @ along)
    circle = np.stack([np.cos(angles), np.sin(angles)], 1)
    circle /= np.linalg.norm(circle, squareness, axis=1, keepdims=True)
    points = rings[:, None, :3] + (rings[:, None, 3:] * circle) @ np.stack([first, second])
    return Surface(points.reshape(-1, 3), _quads(len(rings), around))


def _quads(rings: int, around: int) -> Array:
    grid = np.arange(rings * around).reshape(rings, around)
    beside = np.roll(grid, -1, 1)
    wall = np.stack([grid[:-1], beside[:-1], beside[1:], grid[1:]], -1).reshape(-1, 4)
    step = np.arange(around // 2 - 1)
    lid = np.stack([step, step + 1, around - 2 - step, around - 1 - step], 1)
    return np.concatenate([wall, lid[:, ::-1], lid + grid[-1, 0]])


def ball(centre: Array, radius: float, around: int = 16) -> Surface:
    """A sphere."""
    sliver = np.array([0.02 * radius, 0, 0])
    sections = [[*(centre + side * sliver), radius, radius] for side in (-1, 1)]
    return loft(np.array(sections), (0.98 * radius, 0.98 * radius), around=around)
