"""Turn a correction that is wanted on some frames into one that fades in and out."""

import numpy as np

from ..motion import curves
from ..motion.arrays import Array

FIRM = 1e4
"""The weight of a frame on which a correction must be met, where a free frame has 1."""


def pinning(freedom: Array) -> Array:
    """Weights that hold a correction at zero on the frames whose freedom is zero."""
    return 1 + 1e9 * (freedom <= 0)


def eased(wanted: Array, weight: Array, frames: float, freedom: Array) -> Array:
    """A smooth curve that is `wanted` where `weight` is 1 and dies away over a few times `frames`."""
    terms: list[curves.Term] = [
        (0, 300 * weight**3 * freedom**2, wanted),
        (0, pinning(freedom), 0.0),
        (1, 2 * frames**2, 0.0),
        (2, frames**4, 0.0),
    ]
    return curves.fit(np.shape(wanted), terms)
