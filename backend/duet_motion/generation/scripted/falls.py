"""Reject samples in which a fall is undone. Unsure when or whether someone falls, the network may play both."""

from collections.abc import Callable, Sequence

import numpy as np

from ...motion import features as ft
from ...motion.arrays import Array
from ...motion.touches import Touch
from ...networks.general.inputs import TimedPhrase

_DOWN_METRES = 0.45
"""A pelvis below this height has fallen."""
_REBOUND_METRES, _REBOUND_FRAMES = 0.18, 10
"""It rebounds if it then rises this far within this many network frames."""
_ATTEMPTS = 3

Span = tuple[int, slice]
"""A character, and network frames."""


def exposed(phrases: list[list[TimedPhrase]], touches: Sequence[Touch]) -> list[Span]:
    """Return the beats in which a character is struck, or has no phrase while the partner has one."""
    found = [(1 - touch.character, *touch.frames) for touch in touches if touch.kind == "strike"]
    for beat in zip(*phrases, strict=True):
        silent = [index for index, phrase in enumerate(beat) if not len(phrase.words)]
        found += [(index, round(beat[0].start), round(beat[0].stop)) for index in silent if len(silent) < len(beat)]
    return [(index, slice(max(start, 0), stop)) for index, start, stop in found]


def rebound(features: Array, spans: Sequence[Span]) -> float:
    """Return the most metres by which anyone falls and rises again within a span of (P, T, 186) features."""
    rises = [0.0]
    for span in spans:
        heights = features[span][:, ft.HEIGHT]
        fallen = (heights < _DOWN_METRES) & (np.maximum.accumulate(heights) > _DOWN_METRES + _REBOUND_METRES)
        rises += [heights[frame : frame + _REBOUND_FRAMES].max() - heights[frame] for frame in np.flatnonzero(fallen)]
    return float(max(rises))


def steadiest(sample: Callable[[int], Array], spans: Sequence[Span]) -> Array:
    """Return the first of a few samples with no rebound, or else the one with the least."""
    tried = []
    for attempt in range(_ATTEMPTS):
        tried.append(sample(attempt))
        if rebound(tried[-1], spans) < _REBOUND_METRES:
            break
    return min(tried, key=lambda features: rebound(features, spans))
