"""Read touches off the contact channels that a network predicts, or that a take has stored."""

from collections.abc import Iterator, Sequence

import numpy as np

from ..motion import curves, fingers
from ..motion.arrays import Array, length, smoothstep
from ..motion.body import Body
from ..motion.contacts import HAND_TO_BODY, HAND_TO_HAND
from ..motion.skeleton import ARMS, KNUCKLES, SIDES
from .regions import region
from .surface import carried, default_surface
from .touches import PARTS, Touch, clashes

_HOPELESS_CLASP, _HOPELESS_REST = 0.7, 0.35
"""A contact across a wider gap, in metres, is taken for a wrong label."""
_LOWEST_PEAK, _PEAK_SECONDS = 0.4, 0.15
"""A brief touch, as in a high five, is predicted as a low peak, so a label is measured against those around it."""
_DROPOUT_SECONDS = 0.3
"""A shorter break in a contact is bridged."""
_BRIEF_SECONDS, _STRIKE_SPEED = 0.5, 0.9
"""Hands strike each other if they part within these seconds, and met at more metres a second than this."""
_SHORTEST_SECONDS = 0.1
_FIST_CURL = 1.1
"""The mean radians of the knuckles from which a hand is a fist."""
_REACHABLE = tuple(part for part in PARTS if not part.endswith(("hand", "shin", "foot")))


def _spans(label: Array, possible: Array, fps: float) -> Iterator[tuple[int, int]]:
    """Yield the start and stop of each stretch in which a (T,) label is on."""
    peaks = curves.envelope(label, _PEAK_SECONDS * fps).clip(_LOWEST_PEAK, 1)
    on = (smoothstep((label / peaks - 0.25) / 0.4) > 0.9) & possible
    for start, stop in curves.runs(~on):
        if start > 0 and stop < len(on) and stop - start < _DROPOUT_SECONDS * fps:
            on[start:stop] = True
    yield from curves.runs(on)


def _is_fist(body: Body, side: int, frame: int) -> bool:
    return bool(fingers.read(body[frame : frame + 1])[0, side, :8].mean() > _FIST_CURL)


def _clasps(bodies: list[Body], contacts: Array, fps: float) -> Iterator[Touch]:
    labels = contacts[:, :, HAND_TO_HAND].reshape(2, -1, 2, 2)
    size = max(body.size for body in bodies)
    for own, other in np.ndindex(2, 2):
        gap = length(bodies[0].joint(KNUCKLES[own]) - bodies[1].joint(KNUCKLES[other])) / size
        label = (labels[0, :, own, other] + labels[1, :, other, own]) / 2
        for start, stop in _spans(label, gap < _HOPELESS_CLASP, fps):
            closing = -np.diff(gap[max(start - round(_DROPOUT_SECONDS * fps), 0) : stop]) * fps
            kind = "grip"
            if stop - start < _BRIEF_SECONDS * fps and start > 0 and stop < len(gap):
                kind = "strike" if closing.max() > _STRIKE_SPEED else "rest"
            if kind == "strike":
                start += int(gap[start:stop].argmin())
            yield Touch(0, f"{SIDES[own]}_hand", (start, stop), kind, 1, f"{SIDES[other]}_hand")


def _part_gaps(points: Array, partner: Body) -> Array:
    """Return the (T, len(_REACHABLE)) distances from (T, 3) points to each of the partner's parts."""
    regions = [region(default_surface(partner), part) for part in _REACHABLE]
    joints, offsets = (np.concatenate([getattr(each, name) for each in regions]) for name in ("joints", "offsets"))
    gaps = length(carried(partner, joints, offsets) - points[:, None])
    return np.minimum.reduceat(gaps, np.cumsum([0] + [len(each.joints) for each in regions[:-1]]), 1)


def _rests(bodies: list[Body], contacts: Array, fps: float) -> Iterator[Touch]:
    for index, side in np.ndindex(2, 2):
        label, body = contacts[index, :, HAND_TO_BODY][:, side], bodies[index]
        if label.max() < _LOWEST_PEAK:
            continue
        gaps = _part_gaps(body.joints([ARMS[side][2], KNUCKLES[side]]).mean(1), bodies[1 - index]) / body.size
        for start, stop in _spans(label, gaps.min(1) < _HOPELESS_REST, fps):
            part = _REACHABLE[int(gaps[start:stop].mean(0).argmin())]
            kind = "grip" if part.endswith("arm") else "rest"
            if stop - start < _BRIEF_SECONDS * fps and _is_fist(body, side, start):
                kind, start = "strike", start + int(gaps[start:stop].min(1).argmin())
            if kind == "strike" or stop - start >= _SHORTEST_SECONDS * fps:
                yield Touch(index, f"{SIDES[side]}_hand", (start, stop), kind, 1 - index, part)


def found_touches(bodies: list[Body], contacts: Array, fps: float, given: Sequence[Touch] = ()) -> list[Touch]:
    """Return the touches that a pair's (2, T, 10) contacts tell of, except where the `given` ones need the hand."""
    if len(bodies) != 2 or len(bodies[0]) < 3:
        return []
    touches = list(given)
    clasps = sorted(_clasps(bodies, contacts, fps), key=lambda touch: touch.frames[0] - touch.frames[1])
    for touch in (*clasps, *_rests(bodies, contacts, fps)):
        if not any(clashes(touch, other) for other in touches):
            touches.append(touch)
    return touches[len(given) :]
