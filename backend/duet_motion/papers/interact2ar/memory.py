"""Interact2Ar's mixed memory: which earlier frames a segment is generated from."""

import numpy as np

from ...motion import features as ft
from ...motion.arrays import Array
from ...motion.paths import GOAL_SIZE

RECENT, DISTANT, EVERY = 15, 45, 5
"""The memory holds the last `RECENT` frames, and one in `EVERY` of the `DISTANT` before them."""
OFFSETS = np.append(np.arange(-RECENT - DISTANT, -RECENT, EVERY), np.arange(-RECENT, 0))
"""The remembered frames, counted from the segment's first."""
SIZE = len(OFFSETS)


def segment(features: Array, known: Array, goals: Array, start: int, frames: int) -> tuple[Array, Array, Array]:
    """Cut the memory and then the segment's own frames out of (2, T, ...) arrays. Nothing is known before frame 0."""
    index = start + np.append(OFFSETS, np.arange(frames))
    features, known, goals = (array[:, index.clip(0, array.shape[1] - 1)] for array in (features, known, goals))
    known[:, index < 0], goals[..., :GOAL_SIZE] = False, 0
    # The last remembered frame's step leads into the segment, so it is still open.
    known[:, SIZE - 1, ft.Part.PATH] = False
    return features, known, goals
