"""How a timeline is cut into windows that the network takes one at a time."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ..motion import curves
from ..motion.features import FPS
from ..papers.interact2ar import memory
from .catalog import Manifest
from .constraints.character import Direction

_LOOK_AHEAD_SECONDS = 0.6
_LOOP_HEAD_SECONDS = 0.7


@dataclass(frozen=True)
class Stretch:
    """Frames `start` to `stop` are emitted. The window runs on to `horizon`, to see what comes next."""

    segment: int
    index: int
    """Among the segment's stretches."""
    start: int
    stop: int
    horizon: int
    opens_loop: bool = False
    """The window spans the whole loop, though only its first frames are kept."""


def context_seconds(manifest: Manifest) -> float:
    """How much of what came before a window sees."""
    return (memory.RECENT + memory.DISTANT) / FPS if manifest.shape.kind == "interact2ar" else 1.0


def _cuts(direction: Direction, segment: int, manifest: Manifest) -> list[int]:
    """Where kept motion of both characters begins and ends, and evenly between where that is too long."""
    request = direction.request
    first, last = request.bounds[segment : segment + 2]
    cast = request.segments[segment].characters[: manifest.characters]
    both_held = np.all([direction.held(character)[first:last] for character in cast], 0)
    window = manifest.shape.frames / FPS - 0.2 if manifest.characters == 1 else manifest.window
    stride = window - context_seconds(manifest) - _LOOK_AHEAD_SECONDS
    edges = sorted({first, last, *(first + edge for run in curves.runs(both_held) for edge in run)})
    cuts = [first]
    for start, stop in pairwise(edges):
        whole = start == 0 and stop == request.bounds[-1] and not request.loop
        fits = stop - start <= round((window if whole else stride) * request.fps)
        parts = 1 if fits else int(np.ceil((stop - start) / (stride * request.fps)))
        cuts += np.linspace(start, stop, parts + 1)[1:].round().astype(int).tolist()
    return cuts


def _horizon(direction: Direction, stop: int) -> int:
    """Far enough to take in a key that falls just after the stretch."""
    request = direction.request
    soon = [key.frame + 1 for key in request.keys if stop <= key.frame < stop + 1.5 * request.fps]
    horizon = max([stop + max(round(_LOOK_AHEAD_SECONDS * request.fps), 2), *soon])
    return horizon if request.loop else min(horizon, request.bounds[-1])


def stretches(direction: Direction, manifest: Manifest) -> Iterator[Stretch]:
    """In order, covering every frame once. A loop's first frames come alone, since its end must know them."""
    request = direction.request
    for segment in range(len(request.segments)):
        for index, (start, stop) in enumerate(pairwise(_cuts(direction, segment, manifest))):
            head = min(round(_LOOP_HEAD_SECONDS * request.fps), stop // 3)
            if request.loop and start == 0 and stop == request.bounds[-1] and head:
                yield Stretch(segment, index, 0, head, stop, opens_loop=True)
                start = head
            yield Stretch(segment, index, start, stop, _horizon(direction, stop))
