"""Reject samples in which a fall is undone. Unsure when or whether someone falls, the network may play both."""

from collections.abc import Callable, Sequence

import numpy as np

from ...motion import features as ft
from ...motion.arrays import Array
from ...motion.touches import Touch

_DOWN_METRES = 0.45
"""A pelvis below this height has fallen."""
_REBOUND_METRES, _REBOUND_FRAMES = 0.18, 10
"""It rebounds if it then rises this far within this many network frames."""
_ATTEMPTS = 3


def rebound(features: Array, touches: Sequence[Touch]) -> float:
    """Return the most metres by which anyone who is struck rises again, in (P, T, 186) features, during that beat."""
    rises = [0.0]
    for touch in (touch for touch in touches if touch.kind == "strike"):
        heights = features[1 - touch.character, max(touch.frames[0], 0) : touch.frames[1], ft.HEIGHT]
        fallen = (heights < _DOWN_METRES) & (np.maximum.accumulate(heights) > _DOWN_METRES + _REBOUND_METRES)
        rises += [heights[frame : frame + _REBOUND_FRAMES].max() - heights[frame] for frame in np.flatnonzero(fallen)]
    return float(max(rises))


def steadiest(sample: Callable[[int], Array], touches: Sequence[Touch]) -> Array:
    """Return the first of a few samples with no rebound, or else the one with the least."""
    tried = []
    for attempt in range(_ATTEMPTS):
        tried.append(sample(attempt))
        if rebound(tried[-1], touches) < _REBOUND_METRES:
            break
    return min(tried, key=lambda features: rebound(features, touches))
