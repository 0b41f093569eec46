"""Bridges between a character's idle pose and the ends of a clip, in which the feet step and do not slide."""

import numpy as np

from duet_motion.contact.limbs import reach
from duet_motion.motion import rotations as rot
from duet_motion.motion.arrays import Array, length, smoothstep
from duet_motion.motion.body import UP, Body
from duet_motion.motion.skeleton import BODY_JOINT_COUNT, LEGS

from .cuts import Bridge, Source, mixed

_TRAVEL_SECONDS, _SWING_SECONDS = 0.15, 0.05
"""The body comes to rest where its velocity would take it in this time, and each joint where its turning would."""
_STEP_WEIGHT = 3
"""Moving a foot takes as long as moving a hand this many times as far, since the feet take turns."""
_METRE_SECONDS, _LONGEST_SECONDS = 0.7, 1.5
"""How long a bridge takes in which a hand has a metre to go, and how long any does at most."""
_STEP_SHARE = 0.55
"""The share of a bridge that each foot's step takes."""
_LIFT, _LIFT_PER_METRE = 0.06, 0.5
"""The most metres by which a stepping foot rises, and how much it rises for the length of its step."""
_DIP = 0.02
"""Metres by which the hips sink in the middle of a bridge, since a straight knee pops as its foot leaves the floor."""


def _ends(source: Source, *, opening: bool) -> tuple[int, int, int]:
    """Return the row at one end of the clip, the row inside it, and that of the idle pose or else the end's own."""
    first, last = source.rows.start, source.rows.stop - 1
    end, inside = (first, min(first + 1, last)) if opening else (last, max(last - 1, first))
    return end, inside, end if source.idle is None else source.idle


def _idling(source: Source, fps: float, *, opening: bool) -> tuple[Body, Body, Body]:
    """Return the frame inside one end of the clip, that end, and the idle pose where the character comes to rest."""
    end, inside, idle = _ends(source, opening=opening)
    before, start, pose = (source.body[row : row + 1] for row in (inside, end, idle))
    pose = pose.moved(float(start.heading()[0] - pose.heading()[0]))
    pose.root[:, :2] = (start.root + (start.root - before.root) * _TRAVEL_SECONDS * fps)[:, :2]
    pose.root[:, 2] += source.floor[end] - source.floor[idle]
    return before, start, pose


def drop(source: Source, fps: float, *, opening: bool) -> float:
    """Return by how many metres, at standard size, the hips lie above or below the idle pose's at that end."""
    _, start, pose = _idling(source, fps, opening=opening)
    return float(abs(start.root[0, 2] - pose.root[0, 2]) / pose.size)


def frames_needed(source: Source, fps: float, *, opening: bool) -> int:
    """Return the length of a bridge at an even acceleration, which grows with the root of the way to go."""
    _, start, pose = _idling(source, fps, opening=opening)
    ways = length(start.joints(range(BODY_JOINT_COUNT)) - pose.joints(range(BODY_JOINT_COUNT)))[0] / pose.size
    ways[[leg[2] for leg in LEGS]] *= _STEP_WEIGHT
    return max(1, round(min(_METRE_SECONDS * np.sqrt(ways.max()), _LONGEST_SECONDS) * fps))


def _coasting(count: int, frames: float) -> Array:
    """Return (count,) distances, in frames of the opening velocity, of a movement that brakes evenly over `frames`."""
    return frames * (1 - (1 - np.minimum(np.arange(1, count + 1) / (2 * frames), 1)) ** 2)


def _step(body: Body, leg: tuple[int, int, int], ends: tuple[Body, Body, Body], phase: Array, swing: Array) -> None:
    """Carry one foot to its place in the idle pose, while (K,) `phase` goes from 0 to 1."""
    before, start, end = (pose.joint(leg[2])[0] for pose in ends)
    shares = smoothstep(phase)
    lift = min(_LIFT * body.size, _LIFT_PER_METRE * length((end - start)[:2])) * np.sin(np.pi * phase) ** 2
    coast = np.outer(swing * (1 - shares), (start - before) * (1, 1, 0))
    turns = rot.slerp(ends[1].rotations[:, leg[2]], ends[2].rotations[:, leg[2]], shares)
    body.turn(leg[2], turns @ rot.inverse(body.rotations[:, leg[2]]))
    reach(body, leg, mixed(start, end, shares) + coast + np.outer(lift, UP))


def bridge(source: Source, fps: float, count: int, *, opening: bool) -> Bridge:
    """Return `count` frames from the idle pose into the clip, or out of the clip into it. It meets the clip's pace."""
    ends = before, start, pose = _idling(source, fps, opening=opening)
    time, swing = np.arange(1, count + 1) / count, _coasting(count, _SWING_SECONDS * fps)
    shares = smoothstep(time)
    moving = start.root + np.outer(_coasting(count, _TRAVEL_SECONDS * fps), start.root - before.root)
    moving[:, 2] = start.root[0, 2] + swing * (start.root - before.root)[0, 2]
    local = rot.slerp(rot.slerp(before.local(), start.local(), 1 + swing[:, None]), pose.local(), shares[:, None])
    body = Body.from_local(moving + shares[:, None] * (pose.root - moving), local, start.rest, start.sole_y)
    body.root[:, 2] -= _DIP * body.size * np.sin(np.pi * time) ** 2
    # The foot that is on its way already goes first.
    legs = sorted(LEGS, key=lambda leg: -length(start.joint(leg[2]) - before.joint(leg[2]))[0])
    for leg, begins in zip(legs, (0, 1 - _STEP_SHARE), strict=True):
        _step(body, leg, ends, ((time - begins) / _STEP_SHARE).clip(0, 1), swing)
    body.root[-1], body.rotations[-1] = pose.root[0], pose.rotations[0]
    end, _, idle = _ends(source, opening=opening)
    order = np.s_[::-1] if opening else np.s_[:]
    return Bridge(body[order], np.full(count, source.floor[end]), (end, idle), shares[order])
