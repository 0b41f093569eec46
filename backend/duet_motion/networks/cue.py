"""The cue: a clock that tells a network when the prompt's action begins.

Left to find that moment in the noise, a small network starts the action several times over.
"""

import numpy as np

from ..motion.arrays import Array

CUE_SIZE = 2
UNDER_WAY = -99.0
"""The onset of a sustained action that began long ago."""
RATES = {-1: 0.72, 0: 1.0, 1: 1.31}
"""How fast an action, and its clock, runs at each tempo."""


def channels(seconds: Array, onset: float | None) -> Array:
    """(2, T, 2) for frames at those times: a flag, and the seconds since `onset`. None is no cue."""
    cue = np.zeros((2, len(seconds), CUE_SIZE), np.float32)
    if onset is not None:
        cue[..., 0], cue[..., 1] = 1, (seconds - onset).clip(-6, 7)
    return cue
