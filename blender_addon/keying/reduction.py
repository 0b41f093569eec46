"""The keys of a long take, thinned bone by bone as they are written, since Blender could not hold them all."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from duet_motion.motion.arrays import Array, length

from ..steps import Steps

_STEP_FRAMES = 4096


@dataclass(frozen=True)
class Tolerance:
    """Says how far reduction may move a bone against its parent."""

    radians: float
    metres: float
    finger_factor: float = 1.0
    """Fingers are short, and may turn this many times as far."""

    def times(self, factor: float) -> Self:
        """Return a tolerance that is that many times as loose."""
        return replace(self, radians=factor * self.radians, metres=factor * self.metres)

    def of_channel(self, name: str, metres_per_unit: float) -> float | None:
        """Return the greatest error in the values of a bone's property, or None if it is not to be reduced."""
        # A quaternion moves by half the angle, and three Euler errors add up to at most sqrt(3) of their length.
        return {
            "rotation_quaternion": self.radians / 2.01,
            "rotation_euler": self.radians / 3**0.5,
            "rotation_axis_angle": self.radians / 3,
            "location": self.metres / metres_per_unit,
        }.get(name)


LONG_FRAMES = 5400
"""A take of more frames than this always has its keys reduced, since each key costs Blender 144 bytes."""
LONG_TOLERANCES = [Tolerance(np.radians(0.1), 0.0005, finger_factor=4).times(factor) for factor in (1, 1.5, 2.5, 4)]
"""A long take gets the first of these that leaves a rig about `MOST_KEYS` or fewer, or else the last."""
MOST_KEYS = 2_200_000
"""Blender copies an Action when it begins to play, and one with this many keys takes it about 0.15 s."""


def choose_keys(values: Array, slopes: Array, tolerance: float, fixed: Array) -> Array:
    """Return the (K,) frames whose cubic Hermite curve is within `tolerance` of (T, C) values with those slopes.

    The error is the length over C. The ends are kept, and so are the frames flagged in the (T,) `fixed`. Each round
    adds the worst frame of every segment that is still too far off.
    """
    chosen = fixed.copy()
    chosen[[0, -1]] = True
    unsettled = np.flatnonzero(~chosen)
    while len(unsettled):
        keys = np.flatnonzero(chosen)
        segment = np.searchsorted(keys, unsettled)
        left, right = keys[segment - 1], keys[segment]
        width = (right - left)[:, None]
        t = (unsettled - left)[:, None] / width
        curve = values[left] + (values[right] - values[left]) * (t * t * (3 - 2 * t))
        curve += (width * t * (1 - t)) * ((1 - t) * slopes[left] - t * slopes[right])
        error, opens = length(curve - values[unsettled]), np.diff(segment, prepend=-1) > 0
        worst = np.maximum.reduceat(error, np.flatnonzero(opens))[np.cumsum(opens) - 1]
        chosen[unsettled[(error == worst) & (worst > tolerance)]] = True
        unsettled = unsettled[(error < worst) & (worst > tolerance)]
    return np.flatnonzero(chosen)


def reducing(values: Array, tolerance: float, fixed: Array) -> Steps[tuple[Array, Array]]:
    """Return the (K,) frames and (K, C) slopes of the keys for (T, C) values, chosen a stretch at a time."""
    slopes, parts = np.gradient(values, axis=0), []
    for first in range(0, len(values) - 1, _STEP_FRAMES):
        part = slice(first, first + _STEP_FRAMES + 1)
        parts.append(first + choose_keys(values[part], slopes[part], tolerance, fixed[part]))
        yield
    keys = np.unique(np.concatenate(parts))
    return keys, slopes[keys]
