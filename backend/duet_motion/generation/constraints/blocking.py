"""Blocking that a script implies and a first sample lacks: going round the partner, and staying down between beats."""

from collections.abc import Iterator, Sequence

import numpy as np

from ...language.script import Beat
from ...motion import curves
from ...motion import features as ft
from ...motion import rotations as rot
from ...motion.arrays import Array, length, smoothstep
from .conditioning import Conditioning

TimedBeat = tuple[Beat, float, float]
"""A beat, with its first network frame in the window and the one after its last."""

_SPACING_FRAMES = 12
_RADIUS, _RADIUS_FRAMES = 1.3, 40
"""The metres between two of whom one circles the other, and the frames in which that distance is reached."""
_SPEEDS = (0.7, 2.5)
"""The least and the most metres a second along the circle. In between, the sample's own speed counts."""
_FAR_ENOUGH, _UNDECIDED_RADIANS = 0.5, 0.5
"""A sample that goes this share of the way round is left as it is. One that turns less than that has chosen no side."""
_DOWN_METRES, _RISEN_METRES, _SETTLED_FRAMES = 0.62, 0.15, 10
"""A pelvis below the first, these frames before its beat ends, is down. It has got up if it rises by the second."""


def _free_frames(conditioning: Conditioning, start: float, stop: float) -> Array:
    """Return evenly spaced frames of that span after the window's past, or none if anything else is set in it."""
    taken, count = conditioning.placed.any(0) | conditioning.posed.any((0, 2)), conditioning.placed.shape[1]
    first, last = max(round(start), int(taken.argmin()) - 1, 0), min(round(stop), count) - 1
    if taken[first + 1 : last + 1].any() or last - first < 2 * _SPACING_FRAMES:
        return np.zeros(0, int)
    return np.linspace(first, last, (last - first) // _SPACING_FRAMES + 1).round().astype(int)


def _circle(path: ft.Paths, circlers: list[int], frames: Array) -> ft.Paths | None:
    """Return both characters' (2, F) anchors at those frames, or None if the path goes round, and keeps clear."""
    own, span = circlers[0], slice(frames[0], frames[-1] + 1)
    offset = (path.position[own] - path.position[1 - own])[span]
    bearing = np.unwrap(np.arctan2(offset[:, 0], -offset[:, 1]))
    speed = np.clip(length(np.diff(path.position[own, span], axis=0)).mean() * ft.FPS, *_SPEEDS)
    since = frames - frames[0]
    radii = length(offset[0]) + (_RADIUS - length(offset[0])) * smoothstep(since / _RADIUS_FRAMES)
    turns = np.append(0, np.cumsum(speed * np.diff(since) / ft.FPS / radii[1:]))
    if abs(swept := bearing[-1] - bearing[0]) > _FAR_ENOUGH * turns[-1] and length(offset).min() > _RADIUS / 2:
        return None
    side = np.copysign(
        1, swept if abs(swept) > _UNDECIDED_RADIANS else np.sin(path.heading[own, frames[0]] - bearing[0])
    )
    angles = bearing[0] + side * turns
    arms = radii[:, None] * np.stack([np.sin(angles), -np.cos(angles)], -1)
    position, heading = path.position[:, frames], path.heading[:, frames]
    if len(circlers) == 2:
        position[:] = position[:, 0].mean(0) + np.stack([arms, -arms]) / 2
        heading[:] = heading[:, :1] + side * turns
    else:
        position[own] = position[1 - own] + arms
        along = side * turns + rot.wrapped(bearing[0] + side * np.pi / 2 - heading[own, 0])
        heading[own, 1:] = heading[own, 0] + along[1:]
    return ft.Paths(position, heading)


def _go_round(conditioning: Conditioning, path: ft.Paths, timed: TimedBeat) -> bool:
    beat, start, stop = timed
    circlers = [index for index, role in enumerate(beat.roles) if role.relation == "around"]
    if not circlers or beat.touches or not len(frames := _free_frames(conditioning, start, stop)):
        return False
    if (anchors := _circle(path, circlers, frames)) is None:
        return False
    for index in range(2):
        conditioning.anchor(index, frames, anchors.position[index], anchors.heading[index])
    return True


def _idle_spans(beats: Sequence[TimedBeat], index: int) -> Iterator[tuple[float, float]]:
    """Yield the frames of each run of beats in which a character has no phrase, and is neither seized nor struck."""
    idle = [
        not beat.roles[index].phrase and all(touch.character == index or touch.kind == "rest" for touch in beat.touches)
        for beat, *_ in beats
    ]
    return ((beats[first][1], beats[last - 1][2]) for first, last in curves.runs(np.array(idle, bool)))


def _stay_down(conditioning: Conditioning, features: Array, path: ft.Paths, index: int, frames: Array) -> bool:
    """Key a character's pose on the first of those frames on them all, if it is down there and then gets up."""
    heights = features[index, frames, ft.HEIGHT]
    if not len(frames) or heights[0] > _DOWN_METRES or heights.max() < heights[0] + _RISEN_METRES:
        return False
    pose, keyed = ft.decode(features, path)[index][frames[:1]], conditioning.bodies[index]
    keyed.root[frames], keyed.rotations[frames] = pose.root, pose.rotations
    conditioning.posed[index, frames] = True
    conditioning.anchor(index, frames, path.position[index, frames[0]], path.heading[index, frames[0]])
    return True


def anchor_blocking(conditioning: Conditioning, features: Array, path: ft.Paths, beats: Sequence[TimedBeat]) -> bool:
    """Add the anchors and poses that a second sample needs to keep to the script, and say if there were any."""
    added = [
        _stay_down(conditioning, features, path, index, _free_frames(conditioning, start - _SETTLED_FRAMES, stop))
        for index in range(len(features))
        for start, stop in _idle_spans(beats, index)
        if start > _SETTLED_FRAMES or conditioning.posed[index, 0].all()
    ]
    added += [_go_round(conditioning, path, each) for each in beats]
    if any(added):
        conditioning.anchor_starts(path)
    return any(added)
