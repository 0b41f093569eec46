"""Find the blows, pushes and offered hands in one character's motion."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..motion import curves
from ..motion.arrays import Array, cross, dot, length, unit
from ..motion.body import UP, Body
from ..motion.skeleton import ARMS, JOINT, KNUCKLES, LEGS, SIDES, both
from .touches import Touch, other_side

_LEVEL = np.array([1.0, 1.0, 0.0])
_PUNCH_SPEED, _KICK_SPEED, _PUSH_SPEED = 2.2, 3.0, 1.2
"""The least peak speeds in metres a second. These and all lengths below are for a body of standard size."""
_SPENT = 0.4
"""A blow has landed by the time that its speed falls to this share of its peak."""
_SWING_SECONDS, _LANDING_SECONDS, _APART_SECONDS = 0.25, 0.2, 0.3
"""How long a blow takes, the longest from its peak speed to its target, and the least between two of a limb."""
_HAND_REACH, _FOOT_REACH = 0.42, 0.55
"""The least level distance in metres from the spine at which a blow lands."""
_HAND_GAIN, _FOOT_GAIN = 0.1, 0.2
"""The least metres by which that distance has grown."""
_LOWEST_HAND, _LOWEST_FOOT = 0.9, 0.4
_AHEAD_COSINE = 0.2
"""A punch lands at least this nearly ahead of the face."""
_UPPERCUT_SINE, _HOOK_SINE = 0.62, 0.5
"""How steeply a blow must rise, or cross its own line of reach, for those names."""
_TOGETHER_SECONDS, _TOGETHER_METRES = 0.1, 0.15
"""Two hands that land within this time, height and reach of each other push."""
_HEIGHTS = {"left_shin": 0.0, "left_thigh": 0.5, "stomach": 0.85, "chest": 1.15, "face": 1.35}
"""The metres from which a blow with a right limb meets each part of a partner who stands facing it."""
_OFFER_HEIGHTS, _OFFER_REACH, _OFFER_LEAD = (0.85, 1.3), 0.38, 0.2
"""An offered hand lies between these heights, this far ahead, and this much further ahead than the other hand."""
_OFFER_SPEED, _OFFER_SECONDS = 0.6, 0.5


@dataclass(frozen=True)
class Blow:
    """A hand or foot that is thrown outward at speed."""

    effector: str
    frame: int
    """When it lands: the last frame that it reaches at speed."""
    style: str
    """One of straight, hook, uppercut, push and kick."""
    speed: float
    """Its peak, in metres a second."""
    point: Array
    """(3,) where the knuckles or the ball of the foot are on that frame."""
    direction: Array
    """(3,) the unit direction in which it arrives."""


def _landings(speed: Array, reach: Array, least: float, fps: float) -> Iterator[tuple[int, float]]:
    """Yield the frame and peak speed of each thrust, from the (T - 1,) speeds and (T,) distances from the spine."""
    last = -np.inf
    for peak in np.flatnonzero((speed[1:-1] >= speed[:-2]) & (speed[1:-1] > speed[2:]) & (speed[1:-1] > least)) + 1:
        frame, latest = peak + 1, min(peak + 1 + round(_LANDING_SECONDS * fps), len(speed))
        while frame < latest and speed[frame] > _SPENT * speed[peak] and reach[frame + 1] > reach[frame]:
            frame += 1
        if reach[frame] > reach[max(peak - 1, 0)] and frame - last >= _APART_SECONDS * fps:
            last = frame
            yield int(frame), float(speed[peak])


def _punch_style(outward: Array, direction: Array) -> str:
    across = abs(dot(cross(UP, outward), direction))
    return "uppercut" if direction[2] > _UPPERCUT_SINE else "hook" if across > _HOOK_SINE else "straight"


def _thrusts(body: Body, fps: float, side: int, is_hand: bool, least: float) -> Iterator[Blow]:
    tip = body.joint((KNUCKLES if is_hand else both("foot"))[side])
    way = (tip - body.joint(JOINT["spine3"] if is_hand else 0)) * _LEVEL / body.size
    reach, heights = length(way), tip[:, 2] / body.size
    speed = length(np.diff(body.joint((ARMS if is_hand else LEGS)[side][2]), axis=0)) * fps / body.size
    far, gain, low = (_HAND_REACH, _HAND_GAIN, _LOWEST_HAND) if is_hand else (_FOOT_REACH, _FOOT_GAIN, _LOWEST_FOOT)
    for frame, peak in _landings(speed, reach, least, fps):
        gained = reach[frame] - reach[max(frame - round(_SWING_SECONDS * fps), 0) : frame].min()
        ahead = unit(body.rotations[frame, JOINT["head"], :, 2] * _LEVEL) @ unit(way[frame]) > _AHEAD_COSINE
        if reach[frame] > far and gained > gain and heights[frame] > low and ahead:
            direction = unit(tip[frame] - tip[max(frame - round(_SWING_SECONDS * fps / 2.5), 0)])
            style = _punch_style(unit(way[frame]), direction) if is_hand else "kick"
            yield Blow(f"{SIDES[side]}_{'hand' if is_hand else 'foot'}", frame, style, peak, tip[frame], direction)


def _together(left: Blow, right: Blow, body: Body, fps: float) -> bool:
    apart, way = (left.point - right.point) / body.size, unit(left.direction + right.direction)
    level = max(abs(apart[2]), abs(apart @ way)) < _TOGETHER_METRES
    return (
        level and left.style == right.style == "straight" and abs(left.frame - right.frame) <= _TOGETHER_SECONDS * fps
    )


def find_blows(body: Body, fps: float) -> list[Blow]:
    """Return a body's punches, pushes and kicks in order. A push is two blows, one for each hand."""
    if len(body) < 4:
        return []
    lefts, rights = (list(_thrusts(body, fps, side, True, _PUSH_SPEED)) for side in (0, 1))
    pushes = [(left, right) for left in lefts for right in rights if _together(left, right, body, fps)]
    found = [replace(each, style="push", frame=pair[0].frame) for pair in pushes for each in pair]
    pushing = {(each.effector, each.frame) for pair in pushes for each in pair}
    punches = (each for side in (0, 1) for each in _thrusts(body, fps, side, True, _PUNCH_SPEED))
    found += [each for each in punches if (each.effector, each.frame) not in pushing]
    found += [each for side in (0, 1) for each in _thrusts(body, fps, side, False, _KICK_SPEED)]
    return sorted(found, key=lambda blow: blow.frame)


def _offers(body: Body, fps: float) -> Iterator[tuple[str, tuple[int, int]]]:
    """Yield each hand that is held out still at waist height, with its frames."""
    hands = body.joints(KNUCKLES) / body.size
    forward = unit(body.rotations[:, JOINT["spine3"], :, 2] * _LEVEL)
    ahead = dot(hands - body.joint(JOINT["spine3"])[:, None] / body.size, forward[:, None])
    held = (ahead > _OFFER_REACH) & (ahead > ahead[:, ::-1] + _OFFER_LEAD)
    held &= (hands[..., 2] > _OFFER_HEIGHTS[0]) & (hands[..., 2] < _OFFER_HEIGHTS[1])
    # A hand that is shaken goes up and down, so only its level speed counts.
    held &= length(np.gradient(hands[..., :2], axis=0)) * fps < _OFFER_SPEED
    for side, flags in zip(SIDES, held.T, strict=True):
        yield from ((f"{side}_hand", run) for run in curves.runs(flags) if run[1] - run[0] >= _OFFER_SECONDS * fps)


def intended_touches(body: Body, fps: float, character: int = 0) -> list[Touch]:
    """Return the touches that a body's motion asks of a partner who stands in range and faces it, in order."""
    touches = []
    for blow in find_blows(body, fps):
        part = [name for name, height in _HEIGHTS.items() if blow.point[2] / body.size >= height][-1]
        part = "chest" if blow.style == "push" else other_side(part) if blow.effector.startswith("left") else part
        touches.append(Touch(character, blow.effector, (blow.frame, blow.frame + 1), "strike", 1 - character, part))
    if len(body) > 1:
        touches += [Touch(character, hand, frames, "grip", 1 - character, hand) for hand, frames in _offers(body, fps)]
    return sorted(touches, key=lambda touch: touch.frames)
