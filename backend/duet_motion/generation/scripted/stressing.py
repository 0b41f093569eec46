"""Bring a speaker's gestures onto the stresses of the voice, by playing the arms and head a little early or late."""

import numpy as np

from ...motion import curves
from ...motion import rotations as rot
from ...motion.arrays import Array, length
from ...motion.body import Body
from ...motion.skeleton import ANCESTRY, JOINT, both
from ...planning.plan import Plan

_MOST_SHIFT_SECONDS, _EASING_SECONDS = 0.3, 0.06
_SLOWEST_STROKE = 0.1
"""Metres a second of the quicker wrist."""
_GESTURING = np.flatnonzero(ANCESTRY[:, [JOINT["neck"], *both("collar")]].any(1))


def strokes(body: Body, fps: float) -> Array:
    """Return the frames on which the hands' speed about the pelvis peaks."""
    wrists = body.joints(both("wrist")) - body.root[:, None]
    speed = curves.gaussian(length(np.gradient(wrists, axis=0)).max(1) * fps, _EASING_SECONDS * fps)
    return 1 + np.flatnonzero((speed[1:-1] > speed[:-2]) & (speed[1:-1] >= speed[2:]) & (speed[1:-1] > _SLOWEST_STROKE))


def _stress(body: Body, stresses: Array, fps: float, freedom: Array) -> None:
    if len(body) < 3 or not len(found := strokes(body, fps)):
        return
    shifts = found[:, None] - stresses
    nearest = np.abs(shifts).argmin(0)
    shift = shifts[nearest, np.arange(len(stresses))]
    matched = (np.abs(shifts).argmin(1)[nearest] == np.arange(len(stresses))) & (abs(shift) < _MOST_SHIFT_SECONDS * fps)
    if not matched.any():
        return
    frames = np.arange(len(body))
    near = np.interp(np.abs(frames[:, None] - stresses[matched]).min(1) / fps, (0.4, 1.0), (1, 0))
    lead = curves.gaussian(np.interp(frames, stresses[matched], shift[matched]) * near, _EASING_SECONDS * fps)
    local, times = body.local(), (frames + lead * freedom).clip(0, len(body) - 1)
    local[:, _GESTURING] = rot.matrix_from_6d(curves.sample(rot.matrix_to_6d(local[:, _GESTURING]), times))
    body.rotations[:] = Body.from_local(body.root, local).rotations


def stress(bodies: list[Body], plan: Plan, begins: float, fps: float, freedom: Array) -> None:
    """Retime each speaker's gestures, in place. The plan `begins` that many seconds after the first frame."""
    for body, track, free in zip(bodies, plan.tracks, freedom, strict=False):
        frames = (begins + np.array([time for action in track for time in action.stresses])) * fps
        if len(shown := frames[(frames > 0) & (frames < len(body))]):
            _stress(body, shown, fps, free)
