"""Cut a timeline into windows that the network takes one at a time."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ..motion import curves
from ..motion.features import FPS
from .constraints.character import TimelineConstraints
from .model import Model

_LOOK_AHEAD_SECONDS = 0.6
_KEY_LOOK_AHEAD_SECONDS = 1.5
"""A window runs on by up to this much to take in a key."""
_LOOP_HEAD_SECONDS = 0.7
"""How much of a loop's opening is generated first, for its end to arrive at."""
_SHORTEST_STRIDE_SECONDS = 0.5
_CLIP_MARGIN_SECONDS = 0.2
"""How much of a clip of fixed length is left spare, for rounding between frame rates."""


@dataclass(frozen=True)
class Window:
    """Frames `start` to `stop` of the request are emitted. The network runs on to `horizon`, to see what comes next."""

    segment: int
    index: int
    """Its number among the segment's windows."""
    start: int
    stop: int
    horizon: int
    opens_loop: bool = False
    """Whether the window spans a whole loop, of which only the first frames are kept."""


def _cuts(timeline: TimelineConstraints, segment: int, model: Model) -> list[int]:
    """Cut a segment where kept motion of both characters begins and ends, and evenly where a piece is too long."""
    request, method = timeline.request, model.method
    first, last = request.bounds[segment : segment + 2]
    cast = request.segments[segment].characters[: method.characters]
    both_held = np.all([timeline.held(character)[first:last] for character in cast], 0)
    longest = method.clip_frames / FPS - _CLIP_MARGIN_SECONDS if method.clip_frames else model.manifest.window
    longest /= request.segments[segment].speed
    stride = max(longest - method.context_seconds - _LOOK_AHEAD_SECONDS, _SHORTEST_STRIDE_SECONDS)
    edges = sorted({first, last, *(first + edge for run in curves.runs(both_held) for edge in run)})
    cuts = [first]
    for start, stop in pairwise(edges):
        whole = start == 0 and stop == request.bounds[-1] and not request.loop
        fits = stop - start <= round((longest if whole else stride) * request.fps)
        parts = 1 if fits else int(np.ceil((stop - start) / (stride * request.fps)))
        cuts += np.linspace(start, stop, parts + 1)[1:].round().astype(int).tolist()
    return cuts


def _horizon(timeline: TimelineConstraints, stop: int) -> int:
    """Return the frame to run on to after `stop`, far enough to take in a key that falls just after it."""
    request = timeline.request
    frames = (*(key.frame for key in request.keys), *(touch.frames[0] for touch in request.touches))
    soon = [frame + 1 for frame in frames if stop <= frame < stop + _KEY_LOOK_AHEAD_SECONDS * request.fps]
    horizon = max([stop + max(round(_LOOK_AHEAD_SECONDS * request.fps), 2), *soon])
    return horizon if request.loop else min(horizon, request.bounds[-1])


def windows(timeline: TimelineConstraints, model: Model) -> Iterator[Window]:
    """Yield windows in order that cover every frame once. A loop's first frames come alone, as its end needs them."""
    request = timeline.request
    for segment in range(len(request.segments)):
        for index, (start, stop) in enumerate(pairwise(_cuts(timeline, segment, model))):
            head = min(round(_LOOP_HEAD_SECONDS * request.fps), stop // 3)
            if request.loop and start == 0 and stop == request.bounds[-1] and head:
                yield Window(segment, index, 0, head, stop, opens_loop=True)
                start = head
            yield Window(segment, index, start, stop, _horizon(timeline, stop))
