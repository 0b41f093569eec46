"""A body stays whole: no joint flips or leaves its range, and no arm passes through its own trunk."""

import numpy as np

from ..motion import curves, limits
from ..motion import rotations as rot
from ..motion.arrays import Array, length, unit
from ..motion.body import Body
from ..motion.skeleton import ARMS, BODY_JOINT_COUNT, JOINT_COUNT, PARENTS
from .easing import swelling
from .limbs import Span, reach
from .surface import CORE, Solid, Surface, carried

_FASTEST_TURNS = np.where(np.isin(range(BODY_JOINT_COUNT), CORE), 11.0, 22.0)
"""Radians a second in the world: of the trunk and head, which somersault at about 9, and of the limbs' bones."""
_FASTEST_METRES = 12.0
"""A second, of any joint. A hard punch or kick has about 10."""
_SPREADING_SECONDS, _ROUNDS = 0.06, 4
_FLESH_METRES = 0.025
"""How deep an arm may lie in its own trunk, as it does when it is pressed to it."""
_CLEARING_SECONDS = 0.2


def _angles(first: Array, second: Array) -> Array:
    return np.arccos((((first * second).sum((-1, -2)) - 1) / 2).clip(-1, 1))


def _bridge(turns: Array, start: int, stop: int, most: float, free: Array) -> None:
    """Widen a span of (T, 3, 3) rotations until it can be crossed at half of `most` radians a frame, and cross it."""
    while _angles(turns[start], turns[stop]) > most / 2 * (stop - start):
        wider = max(start - int(free[start]), 0), min(stop + int(free[stop]), len(turns) - 1)
        if wider == (start, stop):
            break
        start, stop = wider
    turns[start:stop] = rot.slerp(turns[start], turns[stop], np.arange(stop - start) / (stop - start))


def unflip(body: Body, fps: float, freedom: Array) -> None:
    """Take each joint evenly past the frames on which it turns faster than a body can, in place.

    A network that is unsure of a rotation gives the mean of several, which falls to either side from frame to frame.
    """
    turns, most = body.rotations[:, :BODY_JOINT_COUNT], _FASTEST_TURNS / fps
    flips = (_angles(turns[1:], turns[:-1]) > most) & ((freedom[1:] + freedom[:-1]) > 0)[:, None]
    if not flips.any():
        return
    local = body.local()
    for joint in np.flatnonzero(flips.any(0)):
        near = (curves.distance_to(flips[:, joint]) <= _SPREADING_SECONDS * fps) & (freedom[1:] * freedom[:-1] > 0)
        for start, stop in curves.runs(near | flips[:, joint]):
            _bridge(turns[:, joint], start, stop, most[joint], freedom > 0)
    for joint in range(BODY_JOINT_COUNT, JOINT_COUNT):
        body.rotations[:, joint] = body.rotations[:, PARENTS[joint]] @ local[:, joint]


def slow_down(body: Body, fps: float, freedom: Array) -> None:
    """Spread each jump of a joint over the frames round it, in place, by playing that moment slower."""
    for _ in range(_ROUNDS):
        steps = length(np.diff(body.joints(range(BODY_JOINT_COUNT)), axis=0)).max(1) * fps / body.size
        if not (excess := (steps / _FASTEST_METRES - 1).clip(0) * (freedom[1:] * freedom[:-1] > 0)).any():
            return
        added = np.where(excess > 0, excess + 0.2, 0)
        lengths = 1 + added - curves.gaussian(added, 3 * _SPREADING_SECONDS * fps)
        clock, frames = np.append(0, lengths.clip(0.3).cumsum()), np.arange(len(body))
        times = frames + (np.interp(frames * clock[-1] / frames[-1], clock, frames) - frames) * freedom
        before = times.astype(int).clip(0, len(body) - 2)
        share, local = (times - before)[:, None], body.local()
        root = body.root[before] + share * (body.root[before + 1] - body.root[before])
        slowed = Body.from_local(root, rot.slerp(local[before], local[before + 1], share))
        body.root[:], body.rotations[:] = slowed.root, slowed.rotations


def clear_own_trunk(body: Body, surface: Surface, fps: float, freedom: Array) -> None:
    """Bring forearms and hands out of the body's own trunk and head, in place."""
    trunk = Solid(body, surface, CORE)
    for arm in ARMS:
        joints, offsets, radii = surface.spheres(arm[1:])
        for _ in range(_ROUNDS):
            found = trunk.overlaps(carried(body, joints, offsets), radii)
            depths = (found.depths - _FLESH_METRES * body.size).clip(0)
            if not depths.any():
                break
            way, deepest = np.zeros((len(body), 3)), np.zeros((len(body), 1))
            np.add.at(way, found.frames, found.normals * depths[:, None])
            np.maximum.at(deepest[:, 0], found.frames, depths)
            needed = unit(way) * deepest
            span = Span(body, arm)
            reach(body, arm, span.clear_of_base(span.end + swelling(needed, _CLEARING_SECONDS * fps, freedom)))


def make_whole(body: Body, surface: Surface, fps: float, freedom: Array) -> None:
    """Mend what a network has got wrong of a body's joints, in place, by the (T,) share `freedom`."""
    unflip(body, fps, freedom)
    limits.restrain(body, freedom)
    slow_down(body, fps, freedom)
    clear_own_trunk(body, surface, fps, freedom)
