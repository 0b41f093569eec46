"""Touches and looks as the contact solver reads them. The types live in `motion`, since takes carry them."""

import numpy as np

from ..motion.arrays import Array
from ..motion.touches import EFFECTORS, KINDS, PARTS, Look, Touch, other_side

__all__ = ["EFFECTORS", "KINDS", "PARTS", "Look", "Touch", "frames_of", "other_side"]


def frames_of(wish: Touch | Look, count: int) -> Array:
    """Return the frames, of `count`, on which it must be met. A strike is met on its first alone."""
    start, stop = wish.frames
    if isinstance(wish, Touch) and wish.kind == "strike":
        stop = min(stop, start + 1)
    return np.arange(max(start, 0), min(stop, count))
