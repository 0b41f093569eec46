"""When, within a window, the prompt's action should begin."""

import numpy as np

from ..motion import features as ft
from ..motion.arrays import Array, length
from ..networks import cue
from .constraints.conditioning import Conditioning
from .text import Reading

_MARGIN = 8
"""Frames at either end in which a key is a first or last pose, and no part of the action."""
_LONGEST_LEAD = 4.0
"""Seconds. Training shows none longer, and the network fills one with false starts."""


def _onset(
    reading: Reading, given: Conditioning, first: int, seconds: float, fresh: bool, rng: np.random.Generator
) -> float:
    """In seconds from `first`, the first frame that is not given."""
    slack = seconds - reading.seconds
    share = rng.uniform(0.3, 0.5)
    if not given.placed[:, max(first - 1, 0)].all():
        return min(slack * share, _LONGEST_LEAD) if reading.seconds else cue.UNDER_WAY
    # The two must first turn and walk to their places.
    distance = float(length(np.diff(given.anchors.position[:, max(first - 1, 0)], axis=0))[0])
    lead = 0.7 if reading.on_the_spot else min(1.3 + 0.45 * distance, 3.4)
    if reading.seconds:
        return max(min(max(lead, min(slack * share, 3.0)), slack), min(0.4 * seconds, 0.8))
    return min(0.8 * lead, 0.35 * seconds) if fresh else cue.UNDER_WAY


def clock(reading: Reading, given: Conditioning, seconds: float, fresh: bool, rng: np.random.Generator) -> Array:
    """The window's cue. It ends after that many `seconds`; `fresh` says that the prompt is new in it.

    Poses given in the middle of the window settle the timing themselves, so then there is no cue.
    """
    posed = given.posed.any(2)
    first = int(np.argmin(posed.all(0)))
    rate = cue.RATES[int(reading.condition[0, -1])]
    times = (np.arange(posed.shape[1]) - first) / ft.FPS * rate
    if not reading.condition.any() or posed[:, first + _MARGIN : int(seconds * ft.FPS) - _MARGIN].any():
        return cue.channels(times, None)
    return cue.channels(times, _onset(reading, given, first, (seconds - first / ft.FPS) * rate, fresh, rng))
