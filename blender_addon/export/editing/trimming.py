"""Where the action of a take begins and ends, between the walk up and the standing about."""

import numpy as np

from duet_motion import Take
from duet_motion.motion import curves
from duet_motion.motion import rotations as rot
from duet_motion.motion.arrays import Array, length
from duet_motion.motion.body import Body
from duet_motion.motion.skeleton import JOINT, both

_ENDS = (*both("ankle"), *both("wrist"), JOINT["head"])
_SMOOTHING_SECONDS = 0.08
_WALKING_SPEED = 0.25
"""Metres a second over the floor. Like all lengths here, it is for a body of standard size."""
_STRIDE_SECONDS = 0.3
"""Setting off and stopping count as walking for this long."""
_SWING_REACH, _SWING_DROP, _STEP_HEIGHT, _GAIT_DIP = 0.36, 0.25, 0.3, 0.12
"""In a gait, a wrist stays this near to under its shoulder and this far below it, an ankle this low, and the head
this near to its height."""
_GESTURE_SPEED, _IDLE_SPEED, _ACTING_SHARE = 0.45, 0.15, 0.4
"""The least speed of a gesture, and of any movement but idling. Either needs that share of the take's fastest."""
_SHORTEST_SECONDS = 0.4
"""A shorter movement, such as a glance during a walk, is no action."""
_SETTLED_SHARE = 0.35
"""An action lasts, with its wind-up and its recovery, while it has this share of the speed that makes it one."""
_PAUSE_SECONDS, _MARGIN_SECONDS, _TOUCH_SECONDS = 0.25, 0.15, 0.4
"""The longest pause within one action, what is kept around it, and the least that is kept around a touch."""


def _speed(points: Array, fps: float) -> Array:
    """Return the (T,) speed of the fastest of (T, N, 3) points."""
    return length(np.gradient(curves.gaussian(points, _SMOOTHING_SECONDS * fps), axis=0)).max(1) * fps


def _walks(body: Body, fps: float) -> Array:
    """Return (T,) flags for the frames on which a body travels, with no limb out of its gait."""
    pace = _speed(body.root[:, None] * (1, 1, 0), fps)
    travels = curves.distance_to(pace > _WALKING_SPEED) < _STRIDE_SECONDS * fps
    arms, head = body.joints(both("wrist")) - body.joints(both("shoulder")), body.joint(JOINT["head"])[:, 2]
    hang = (length(arms[..., :2]) < _SWING_REACH) & (arms[..., 2] < -_SWING_DROP)
    steps = body.joints(both("ankle"))[..., 2] < _STEP_HEIGHT
    return travels & hang.all(1) & steps.all(1) & (np.abs(body.rest[JOINT["head"], 1] - body.sole_y - head) < _GAIT_DIP)


def _gesturing(body: Body, fps: float) -> Array:
    """Return the (T,) speed of the hands, the head and a raised foot, less the body's travel and turning."""
    points = body.joints(_ENDS)
    about_hips = rot.rotate(rot.about(2, -body.heading())[:, None], points - body.root[:, None] * (1, 1, 0))
    kicks = (points[:, :2, 2] > _STEP_HEIGHT).any(1) * _speed(about_hips[:, :2], fps)
    return np.maximum(_speed(about_hips[:, 2:], fps), kicks) * ~_walks(body, fps)


def _acting(speed: Array, floor: float, touching: Array, fps: float) -> Array:
    """Return (T,) flags for the frames of the movements that are fast enough, or that lead into or out of a touch."""
    least, acting = max(floor, _ACTING_SHARE * speed.max()), touching.copy()
    moving = (speed > _SETTLED_SHARE * least) | touching
    for start, stop in curves.runs(curves.distance_to(moving) <= _PAUSE_SECONDS * fps / 2):
        is_action = speed[start:stop].max() >= least and moving[start:stop].sum() >= _SHORTEST_SECONDS * fps
        if is_action or touching[start:stop].any():
            acting[start:stop] |= moving[start:stop]
    return acting


def action(take: Take) -> slice:
    """Return the frames from the first action or touch to the last. In a take that has none, any movement counts."""
    if take.frames < 2:
        return slice(0, take.frames)
    bodies, fps, touching = take.bodies(), take.fps, np.zeros(take.frames, bool)
    for touch in (touch for touch in take.touches if touch.partner is not None):
        touching[slice(*touch.frames)] = True
    touching = curves.distance_to(touching) <= _TOUCH_SECONDS * fps
    acting = _acting(np.max([_gesturing(body, fps) for body in bodies], 0), _GESTURE_SPEED, touching, fps)
    if not acting.any():
        limbs = np.concatenate([body.joints(_ENDS) for body in bodies], 1)
        acting = _acting(_speed(limbs, fps), _IDLE_SPEED, touching, fps)
    kept = np.flatnonzero(curves.distance_to(acting) <= _MARGIN_SECONDS * fps)
    return slice(int(kept[0]), int(kept[-1]) + 1) if len(kept) else slice(0, take.frames)
