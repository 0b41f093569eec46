"""Repair of raw capture: glitches, jitter, joints, the floor and sliding feet, without slowing a punch or a clap."""

from dataclasses import replace

import numpy as np

from ...contact.passes import clean
from ...motion import contacts, curves, limits
from ...motion import features as ft
from ...motion import rotations as rot
from ...motion.arrays import Array, length, smoothstep
from ...motion.body import Body
from ...motion.skeleton import BODY_JOINT_COUNT, JOINT, Y_UP_TO_Z_UP, both

_JITTER_SECONDS = 0.055
_JITTER_RADIANS = 0.025
_JITTER_METRES = 0.005
_GLITCH_RADIANS = 0.7
"""A joint that leaves its course by this much for one frame was tracked wrongly."""
_JUMP_RADIANS = 1.6
"""No joint turns this far in one frame of the features."""
_FLOOR_BAND_METRES = 0.04
_RAISED_METRES = 0.09
_LONGEST_FLIGHT_SECONDS = 1.1
_MARGIN_SECONDS = 0.4
_HEADING_SECONDS = 0.15
_UPSIDE_DOWN = -0.4
"""The height of the pelvis's unit up axis below which its heading means nothing."""
_LONGEST_BRIDGE_SECONDS = 0.7
_INNER_JOINTS = [JOINT["spine1"], *both("hip"), *both("shoulder"), *both("elbow")]
"""Where one of these is lost for long, a whole limb would be made up. A head, hand or foot only goes stiff."""
_LOW_METRES, _LOW_RAMP_METRES, _RESTING_SECONDS = 0.6, 0.15, 0.15
"""A pelvis under the first height is no part of a jump, so something of the body must be on the floor."""
_FALL_SECONDS, _LANDED_METRES = 0.4, 0.25
"""A fall is over once the pelvis stays this near to its last height."""
_SKIN_METRES = {
    "pelvis": 0.10, "spine2": 0.10, "head": 0.10, "left_knee": 0.05, "right_knee": 0.05,
    "left_middle1": 0.02, "right_middle1": 0.02,
}  # fmt: skip


def _angles(first: Array, second: Array) -> Array:
    """The angles in radians between (..., 3, 3) rotations."""
    return np.arccos((((first * second).sum((-1, -2)) - 1) / 2).clip(-1, 1))


def without_glitches(body: Body) -> Body:
    """Replace each rotation that is far from both of its neighbours in time, where those two agree."""
    turns = body.rotations.copy()
    before, now, after = turns[:-2], turns[1:-1], turns[2:]
    away = np.minimum(_angles(before, now), _angles(now, after))
    glitch = (away > _GLITCH_RADIANS) & (_angles(before, after) < away / 2)
    if glitch.any():
        now[glitch] = rot.slerp(before[glitch], after[glitch], 0.5)
    return replace(body, rotations=turns)


def _wiener(values: Array, sigma: float, jitter: float) -> Array:
    """Filter (T, ..., C) values: low + detail * e / (e + jitter^2), where e is the detail's local power."""
    low = curves.low_pass(values, sigma)
    power = curves.gaussian(np.square(values - low).sum(-1, keepdims=True), sigma)
    return low + (values - low) * power / (power + jitter**2)


def without_jitter(body: Body, fps: float) -> Body:
    """Take out quick detail where it is as small as tracking noise, and keep it where it is a real movement."""
    sigma = max(_JITTER_SECONDS * fps, 0.6)
    rotations = rot.matrix_from_6d(_wiener(rot.matrix_to_6d(body.rotations), sigma, _JITTER_RADIANS))
    return replace(body, root=_wiener(body.root, sigma, _JITTER_METRES), rotations=rotations)


def at_feature_rate(body: Body, fps: float) -> Body:
    """Resample a body to the features' frame rate."""
    return body.at(np.arange(int((len(body) - 1) * ft.FPS / fps) + 1) * fps / ft.FPS)


def lowest_skin(body: Body) -> Array:
    """(T,) the height in metres of whichever is lowest: a sole, a knee, a hand, the trunk or the head."""
    others = body.joints([JOINT[name] for name in _SKIN_METRES])[..., 2] - list(_SKIN_METRES.values())
    return np.minimum(contacts.soles(body)[..., 2].min(1), others.min(1))


def floor_height(bodies: list[Body]) -> float:
    """The one floor that these bodies share, so that someone who is carried stays in the air."""
    soles = np.min([contacts.soles(body)[..., 2].min(1) for body in bodies], 0)
    lowest = np.min([lowest_skin(body) for body in bodies], 0)
    # Soles tell the floor best, since a joint's depth under the skin is only a guess.
    on_foot = soles < lowest + _FLOOR_BAND_METRES
    heights = soles[on_foot] if on_foot.mean() > 0.15 else lowest
    return float(np.median(heights[heights < np.percentile(heights, 12) + _FLOOR_BAND_METRES]))


def without_mat(body: Body, fps: float) -> None:
    """Let a fall that ends on a crash mat go on down to the floor, in place."""
    lowest, height = lowest_skin(body), body.root[:, 2]
    landing = np.flatnonzero(height > height[-1] + _LANDED_METRES)[-1] + 1
    share = smoothstep((np.arange(len(body)) - landing) / (_FALL_SECONDS * fps) + 1)
    height -= share * (lowest[-1] - lowest[0])
    height += curves.envelope((lowest[0] - lowest_skin(body)).clip(0) * share, 1)


def rest_on_floor(body: Body) -> None:
    """Bring a low body that hovers or sinks onto the floor, in place."""
    low = smoothstep((_LOW_METRES - body.root[:, 2]) / _LOW_RAMP_METRES)
    body.root[:, 2] -= curves.gaussian(low * lowest_skin(body), _RESTING_SECONDS * ft.FPS)


def _lasting(flags: Array, seconds: float) -> Array:
    """The (T,) flags without their runs of up to that length."""
    kept = np.zeros_like(flags)
    for start, stop in curves.runs(flags):
        kept[start:stop] = stop - start > seconds * ft.FPS
    return kept


def sound_frames(bodies: list[Body]) -> Array:
    """(T,) flags, false near a jump in the tracking and while all stand on something unseen, such as a ladder."""
    raised = np.min([lowest_skin(body) for body in bodies], 0) > _RAISED_METRES
    near = curves.distance_to(_lasting(raised, _LONGEST_FLIGHT_SECONDS)) <= _MARGIN_SECONDS * ft.FPS
    for body in bodies:
        local = body.local()[:, 1:BODY_JOINT_COUNT]
        jumps = (_angles(local[1:], local[:-1]).max(1) > _JUMP_RADIANS) | (length(np.diff(body.root, axis=0)) > 0.6)
        near[1:] |= jumps
        near[:-1] |= jumps
    return ~near


def steady_heading(body: Body) -> Array:
    """(T,) the smoothed heading in radians. It holds its course through a flip, where the pelvis's twist spins."""
    upright = np.flatnonzero(body.rotations[:, 0, 2, 1] > _UPSIDE_DOWN)
    if not len(upright):
        return ft.heading_of(body)
    twist = rot.twist(body.rotations[upright, 0] @ Y_UP_TO_Z_UP.T, np.array([0.0, 0.0, 1.0]))
    return curves.gaussian(np.interp(np.arange(len(body)), upright, np.unwrap(twist)), _HEADING_SECONDS * ft.FPS)


def features_of(bodies: list[Body], touching: Array) -> Array:
    """(P, T, 186) features of bodies at the features' rate, with their (P, T, 10) contacts."""
    paths = ft.Paths(np.stack([body.root[:, :2] for body in bodies]), np.stack(list(map(steady_heading, bodies))))
    return ft.encode(bodies, touching, paths)


def encoded(bodies: list[Body]) -> Array:
    """(P, T, 186) features of bodies at the features' rate, after their feet are planted in place."""
    touching = contacts.detect(bodies, ft.FPS)
    clean(bodies, touching, ft.FPS, travel=False)
    return features_of(bodies, touching)


def repaired(body: Body, fps: float) -> list[tuple[int, Array]]:
    """The sound stretches of a take, each as its first frame at the features' rate and its (1, T, 186) features."""
    body = without_glitches(body)
    lost = limits.excess(body)[:, _INNER_JOINTS].max(1) > limits.LOST_RADIANS
    limits.restrain(body)
    body = at_feature_rate(without_jitter(body, fps), fps)
    lost = lost[(np.arange(len(body)) * fps / ft.FPS).astype(int)]
    body.root[:, 2] -= floor_height([body])
    rest_on_floor(body)
    sound = sound_frames([body]) & ~_lasting(lost, _LONGEST_BRIDGE_SECONDS)
    return [(start, encoded([body[start:stop]])) for start, stop in curves.runs(sound) if stop - start >= ft.FPS / 2]
