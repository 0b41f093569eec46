"""Poses as 19 points in space, which are easy to write and to blend, and their fit onto our skeleton."""

import numpy as np

from ....contact.limbs import two_bones
from ....motion import curves
from ....motion import rotations as rot
from ....motion.arrays import Array, cross, dot, length, smoothstep, unit
from ....motion.body import Body
from ....motion.skeleton import ARMS, JOINT, JOINT_COUNT, LEGS, PARENTS, REST_JOINTS, SIDES

_PAIRED = ("hip", "knee", "ankle", "foot", "shoulder", "elbow", "wrist", "middle1")
NAMES = (*(f"{side}_{part}" for part in _PAIRED for side in SIDES), "spine2", "neck", "head")
"""The joints at which the markers lie."""
MARKER = {name: index for index, name in enumerate(NAMES)}
MIRRORED = [index ^ 1 for index in range(2 * len(_PAIRED))] + list(range(2 * len(_PAIRED), len(NAMES)))
_JOINTS = [JOINT[name] for name in NAMES]
_STRAIGHTEST, _FOLDED = 0.99, 0.22
"""The longest and shortest span of a limb, as shares of its two bones."""
_CLEAR_BEND_METRES = 0.07
"""A knee or elbow that lies less far off its limb's line says little about the way that it points."""
_POLE_FRAMES = 1.2
_MOST_WRIST_RADIANS, _MOST_ANKLE_RADIANS, _MOST_COLLAR_RADIANS = 0.5, 0.9, 0.35
_THUMB_UP_RADIANS = 0.5
"""How far a forearm is rolled from its rest, so that a bent arm's palm faces what the arm holds."""


def pair(part: str) -> slice:
    """Return the markers of the left and the right joint of that name."""
    return slice(MARKER[f"left_{part}"], MARKER[f"right_{part}"] + 1)


def of(body: Body) -> Array:
    """Return a body's (T, 19, 3) markers."""
    return body.joints(_JOINTS)


def _upright(left: Array, up: Array) -> Array:
    """Return rotations that take Y to `up` exactly, and X as near to `left` as it goes."""
    return rot.matrix_from_6d(np.concatenate([up, left], -1))[..., [1, 0, 2]] * (1, 1, -1)


def _toward(frame: Array, rest: Array, way: Array, limit: float) -> Array:
    """Swing (T, 3, 3) frames by at most `limit` radians, so that their (3,) direction `rest` points that way."""
    swing = rot.matrix_to_axis_angle(rot.between(frame @ rest, way))
    return rot.axis_angle_to_matrix(swing * (limit / length(swing).clip(limit))[:, None]) @ frame


def _limb(base: Array, middle: Array, end: Array, bones: Array, usual: Array) -> tuple[Array, Array, Array]:
    """Return the directions of a limb's bones and the axis of its bend. A straight one's joint points as `usual`."""
    line, span = unit(end - base), length(end - base).clip(_FOLDED * bones.sum(), _STRAIGHTEST * bones.sum())
    out = middle - base - line * dot(middle - base, line)[:, None]
    out += usual * _CLEAR_BEND_METRES * (1 - smoothstep(length(out) / _CLEAR_BEND_METRES / 1.5))[:, None]
    first, second = two_bones(line, span, curves.gaussian(out, _POLE_FRAMES), *bones)
    return first, second, unit(cross(first, second))


def _fit_leg(body: Body, side: int, points: Array) -> None:
    hip, knee, ankle = LEGS[side]
    given = [points[:, pair(part)][:, side] for part in ("knee", "ankle", "foot")]
    bones = length(np.diff(REST_JOINTS[[hip, knee, ankle]], axis=0))
    first, second, hinge = _limb(body.joint(hip), given[0], given[1], bones, unit(given[2] - given[1]))
    body.rotations[:, hip], body.rotations[:, knee] = _upright(hinge, -first), _upright(hinge, -second)
    ball = JOINT[f"{SIDES[side]}_foot"]
    foot = _toward(
        body.rotations[:, knee], REST_JOINTS[ball] - REST_JOINTS[ankle], given[2] - given[1], _MOST_ANKLE_RADIANS
    )
    # A foot that stands is rolled about its own length until its sole is level.
    standing = smoothstep((0.2 - given[1][:, 2]) / 0.08) * smoothstep((second[:, 2] + 0.3) / -0.3)
    level = rot.matrix_from_6d(np.concatenate([cross(np.array([0, 0, 1.0]), foot[..., 2]), foot[..., 1]], -1))
    level[..., 1] = cross(foot[..., 2], level[..., 0])
    level[..., 2] = foot[..., 2]
    body.rotations[:, ankle] = body.rotations[:, ball] = rot.slerp(
        foot, level, standing * (dot(level[..., 0], foot[..., 0]) > 0)
    )


def _fit_arm(body: Body, side: int, points: Array) -> None:
    (shoulder, elbow, wrist), sign = ARMS[side], 1 - 2 * side
    given = [points[:, pair(part)][:, side] for part in ("shoulder", "elbow", "wrist", "middle1")]
    collar, chest = PARENTS[shoulder], body.rotations[:, JOINT["spine3"]]
    rest = REST_JOINTS[shoulder] - REST_JOINTS[collar]
    body.rotations[:, collar] = _toward(chest, rest, given[0] - body.joint(collar), _MOST_COLLAR_RADIANS)
    bones, usual = length(np.diff(REST_JOINTS[[shoulder, elbow, wrist]], axis=0)), chest @ (0.4 * sign, -0.6, -0.7)
    first, second, hinge = _limb(body.joint(shoulder), given[1], given[2], bones, usual)
    roll = rot.about(0, -_THUMB_UP_RADIANS)
    upper, forearm = (rot.matrix_from_6d(np.concatenate([sign * way, -sign * hinge], -1)) for way in (first, second))
    body.rotations[:, shoulder], body.rotations[:, elbow] = upper, forearm @ roll
    body.rotations[:, wrist] = _toward(
        forearm @ roll @ roll, np.array([sign, 0.0, 0]), given[3] - given[2], _MOST_WRIST_RADIANS
    )


def fitted(points: Array) -> Body:
    """Pose our skeleton on (T, 19, 3) markers of any similar proportions. Its hips, wrists and ankles meet theirs."""
    hips, shoulders = points[:, pair("hip")], points[:, pair("shoulder")]
    middle, ribs, neck, head = hips.mean(1), *(points[:, MARKER[name]] for name in ("spine2", "neck", "head"))
    pelvis = _upright(hips[:, 0] - hips[:, 1], ribs - middle)
    chest = _upright(shoulders[:, 0] - shoulders[:, 1], neck - ribs)
    rotations = np.repeat(chest[:, None], JOINT_COUNT, 1)
    for name, share in (("pelvis", 0.0), ("spine1", 0.3), ("spine2", 0.7)):
        rotations[:, JOINT[name]] = rot.slerp(pelvis, chest, share)
    skull = _toward(chest, REST_JOINTS[JOINT["head"]] - REST_JOINTS[JOINT["neck"]], head - neck, 0.9)
    rotations[:, JOINT["neck"]], rotations[:, JOINT["head"]] = rot.slerp(chest, skull, 0.7), skull
    body = Body(middle + pelvis @ (REST_JOINTS[0] - REST_JOINTS[[leg[0] for leg in LEGS]].mean(0)), rotations)
    for side in (0, 1):
        _fit_leg(body, side, points)
        _fit_arm(body, side, points)
    return body
