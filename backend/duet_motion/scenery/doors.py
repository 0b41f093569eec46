"""A hinged door: its leaf, its hinge and its handle, from its shape and its pivot."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ..motion.arrays import Array
from .things import Scenery

OPEN = np.radians(88)
_WIDTHS, _HEIGHTS, _THICKEST = (0.5, 1.5), (1.5, 3.2), 0.32
_HANDLE_HEIGHT, _HANDLE_INSET, _PROUD = 1.0, 0.13, 0.02


@dataclass(frozen=True)
class Door:
    """A leaf as the scenery has it. Places are complex numbers, x + iy."""

    thing: int
    hinge: complex
    leaf: complex
    """From the hinge to the other edge."""
    level: float
    handle: tuple[float, float, float]
    """Metres along the leaf, out of its middle plane, and above its bottom."""

    @classmethod
    def of(cls, scenery: Scenery, thing: int) -> Self | None:
        """Return the door, if a thing has the size of one.

        It hangs on the edge that its pivot is at, or else on the one that is further from its handle.
        """
        corners = scenery.corners(thing)
        if not (len(corners) and _HEIGHTS[0] < np.ptp(corners[:, 2]) < _HEIGHTS[1]):
            return None
        places, heights = corners[:, :2] @ (1, 1j), corners[:, 2] - corners[:, 2].min()
        rim = places[(heights < 0.3) | (heights > heights.max() - 0.3)]
        axis = np.exp(0.5j * np.angle(((rim - rim.mean()) ** 2).sum()))
        local, rim = places / axis, rim / axis
        width, middle = np.ptp(rim.real), complex(rim.real.max() + rim.real.min(), rim.imag.max() + rim.imag.min()) / 2
        if not _WIDTHS[0] < width < _WIDTHS[1] or np.ptp(local.imag) > _THICKEST:
            return None
        local -= middle
        proud = (np.abs(local.imag) > np.ptp(rim.imag) / 2 + _PROUD) & (np.abs(heights - _HANDLE_HEIGHT) < 0.35)
        pivot = (complex(*scenery.things[thing].origin[:2]) / axis - middle).real
        side = pivot if 0.35 < abs(pivot) / width < 0.65 else -local.real[proud].mean() if proud.any() else -1
        sign = 1 if side < 0 else -1
        handle = (width - _HANDLE_INSET, np.ptp(rim.imag) / 2, _HANDLE_HEIGHT)
        if proud.any():
            handle = (
                sign * local.real[proud].mean() + width / 2,
                np.abs(local.imag[proud]).max(),
                heights[proud].mean(),
            )
        hinge, leaf = (middle - sign * width / 2) * axis, sign * width * axis
        return cls(thing, complex(hinge), complex(leaf), float(corners[:, 2].min()), tuple(map(float, handle)))  # type: ignore[arg-type]

    def side_of(self, place: complex) -> int:
        """Return 1 for a place from which a push turns the leaf anticlockwise, and else -1."""
        return 1 if ((place - self.hinge) / self.leaf).imag < 0 else -1

    def point(self, along: float, out: float, radians: float = 0.0) -> complex:
        """Return the place that is some metres along the leaf and out of it to the left, once it has turned."""
        return complex(self.hinge + complex(along, out) * self.leaf / abs(self.leaf) * np.exp(1j * radians))

    def crossing(self, way: Array) -> int | None:
        """Return the last of (K, 3) points before they go through the shut leaf, if they do."""
        local = (way[:, :2] @ (1, 1j) - self.hinge) / self.leaf
        through = (local.imag[1:] * local.imag[:-1] <= 0) & (np.abs(local.real[1:] - 0.5) < 0.6)
        found = np.flatnonzero(through & (np.abs(way[1:, 2] - self.level) < 1))
        return int(found[0]) if len(found) else None
