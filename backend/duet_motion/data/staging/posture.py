"""Changes to the trunk, head and legs of a captured body that leave its feet where they are."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from ...contact.limbs import Span, reach
from ...motion import curves
from ...motion import rotations as rot
from ...motion.arrays import Array, cross, dot, length, smoothstep, unit
from ...motion.body import UP, Body
from ...motion.features import FPS
from ...motion.skeleton import ARMS, JOINT, LEGS, REST_JOINTS, both
from .routes import azimuth

SEAT_TO_PELVIS_METRES = 0.16
_STANDING_METRES = 0.92
"""The pelvis's height above which nobody has begun to sit."""
_FACE = np.array([0.0, 0.29, 0.09])
_SUPPLENESS = {"pelvis": 0.8, "spine1": 1.0, "spine2": 0.8, "spine3": 0.6, "neck": 3.0}
"""How readily each joint turns in a lean, in square radians."""
_SWAY = np.array([0.02, 0.02, 0.012])
"""How readily the pelvis moves along X, Y and Z in a lean, in square metres."""
_COUNTERWEIGHT = 0.2
"""The hips go back by this share of the way that the chest goes forward."""
_MOST_RISE_METRES = 0.035
_WALKING_STRETCH = 0.985
_HANGING = 0.85
_LONGEST_STEP_METRES = 0.2
_GAZE_SHARES = {"spine2": 0.1, "spine3": 0.12, "neck": 0.33, "head": 0.45}
_GAZE_SECONDS = 0.3
"""The head keeps its own movements that are quicker than this, such as nods."""
_LOOKING_RADIANS = np.radians(14)
_MOST_YAW, _MOST_PITCH = np.radians(115), np.radians(55)


def point_on(body: Body, joint: int, rest_point: Array) -> Array:
    """Return the (T, 3) world places of a point of the rest pose that moves with a joint."""
    return body.joint(joint) + body.rotations[:, joint] @ (rest_point - REST_JOINTS[joint])


def face(body: Body) -> Array:
    """Return the (T, 3) places of the middle of the face."""
    return point_on(body, JOINT["head"], _FACE)


@contextmanager
def feet_held(body: Body) -> Iterator[Array]:
    """Let the pelvis be moved, then bend the legs back to the (T, 2, 3) ankles, which may be changed meanwhile."""
    legs = [*both("hip"), *both("knee"), *both("ankle"), *both("foot")]
    ankles, rotations = body.joints(both("ankle")), body.rotations[:, legs].copy()
    yield ankles
    body.rotations[:, legs] = rotations
    drop = np.zeros(len(body))
    for side, leg in enumerate(LEGS):
        span = Span(body, leg)
        way = span.base - ankles[:, side]
        drop = np.maximum(drop, way[:, 2] - np.sqrt((span.longest**2 - length(way[:, :2]) ** 2).clip(0.1)))
    body.root[:, 2] -= curves.envelope(drop, 0.1 * FPS)
    for side, leg in enumerate(LEGS):
        reach(body, leg, ankles[:, side])


@contextmanager
def arms_hanging(body: Body) -> Iterator[None]:
    """Let the trunk be bent, then swing arms that were hanging back toward the vertical."""
    before = [np.diff(body.joints(arm[::2]), axis=1)[:, 0] for arm in ARMS]
    yield
    for arm, old in zip(ARMS, before, strict=True):
        new = np.diff(body.joints(arm[::2]), axis=1)[:, 0]
        hanging = smoothstep((-old[:, 2] - 0.36) / 0.1) * smoothstep((body.root[:, 2] - 0.6) / 0.15)
        # An arm swings only fore and aft, since sideways it would go into the trunk.
        across = body.rotations[:, JOINT["spine3"], :, 0]
        swing = _HANGING * curves.gaussian(hanging, 0.15 * FPS) * rot.twist(rot.between(new, old), across)
        body.turn(arm[0], rot.axis_angle_to_matrix(across * swing[:, None]))


def straighten_knees(body: Body, planted: Array) -> None:
    """Raise a walker's pelvis, in place, by some of the slack in the legs that stand on (T, 2) planted feet.

    Each planting of the feet lowers the pelvis a little, and repaired capture has been through one already.
    """
    slack = np.full(len(body), _MOST_RISE_METRES)
    for leg, standing in zip(LEGS, planted.T, strict=True):
        span = Span(body, leg)
        way = span.base - span.end
        room = np.sqrt(((_WALKING_STRETCH * span.longest) ** 2 - length(way[:, :2]) ** 2).clip(0)) - way[:, 2]
        slack = np.minimum(slack, room.clip(0) + _MOST_RISE_METRES * (1 - standing))
    walking = smoothstep(curves.gaussian(length(np.gradient(body.root[:, :2], axis=0)), 0.2 * FPS) * FPS / 0.5)
    rise = curves.gaussian(slack, 0.07 * FPS) * walking * smoothstep((body.root[:, 2] - 0.8) / 0.05)
    ankles = body.joints(both("ankle"))
    body.root[:, 2] += rise
    for side, leg in enumerate(LEGS):
        reach(body, leg, Span(body, leg).short_of_straight(ankles[:, side]))


def lean(body: Body, point: Array, shift: Array, *, neck: bool = False) -> None:
    """Move a (T, 3) point of the upper body toward `point + shift` by one damped least-squares step, in place.

    With levers r and supplenesses w, each joint turns by w (r x f), where (sum w (r.r - r r^T) + sway) f = shift.
    Call it within `feet_held`.
    """
    shift = shift * (_LONGEST_STEP_METRES / length(shift).clip(_LONGEST_STEP_METRES))[:, None]
    names = list(_SUPPLENESS)[: None if neck else -1]
    joints, supple = [JOINT[name] for name in names], np.array([_SUPPLENESS[name] for name in names])
    levers = point[:, None] - body.joints(joints)
    standing = smoothstep((body.root[:, 2:] - 0.65) / 0.15)
    sway = _SWAY * (standing + 0.05)
    compliance = (dot(levers, levers) @ supple)[:, None, None] * np.eye(3) + (sway[..., None] + 0.004) * np.eye(3)
    compliance -= np.einsum("j,tja,tjb->tab", supple, levers, levers)
    force = np.linalg.solve(compliance, shift[..., None])[..., 0]
    turns = rot.axis_angle_to_matrix(cross(levers, force[:, None]) * supple[:, None])
    before = body.joint(JOINT["spine3"])
    for index in reversed(range(len(joints))):
        body.turn(joints[index], turns[:, index])
    stoop = smoothstep(1.6 * (1 - body.rotations[:, JOINT["spine2"], 2, 1:2]) / 0.5) * standing
    body.root[:, :2] -= _COUNTERWEIGHT * stoop * (body.joint(JOINT["spine3"]) - before)[:, :2]
    body.root += sway * force


def sit_at(body: Body, height: float) -> Array:
    """Change the seat under a sitting body to one of that height, in place. Return (T,) flags for being on it."""
    level = body.root[:, 2].copy()
    usual = np.percentile(level, 15)
    sitting = ((_STANDING_METRES - level) / (_STANDING_METRES - usual)).clip(0, 1)
    rise = (height + SEAT_TO_PELVIS_METRES - usual) * curves.gaussian(sitting, 0.1 * FPS)
    with feet_held(body) as ankles:
        # On a high seat the body comes forward over the feet, so that they still reach the floor.
        body.root[:, :2] += 0.7 * unit(ankles.mean(1) - body.root)[:, :2] * rise.clip(0)[:, None]
        body.root[:, 2] += rise
    for arm in ARMS:
        # Hands that lay on the thighs rise with the knees.
        reach(body, arm, body.joint(arm[2]) - 0.5 * np.outer(rise.clip(None, 0), UP))
    return (level < usual + 0.015) & (length(np.gradient(body.root, axis=0)) * FPS < 0.1)


def bend(body: Body, shares: dict[str, float], turn: Array) -> None:
    """Spread (T, 3) axis-angles of the world over those joints. Call it within `feet_held` to bend the pelvis."""
    for name, share in shares.items():
        body.turn(JOINT[name], rot.axis_angle_to_matrix(turn * share))


def _elevation(vectors: Array) -> Array:
    return np.arctan2(vectors[:, 2], length(vectors[:, :2]))


def gaze(body: Body, target: Array, weight: Array, most_yaw: float = _MOST_YAW, *, behind: bool = False) -> None:
    """Turn the face to (T, 3) targets by a (T,) weight, in place, as far round as `most_yaw`.

    Targets that lie further round are ignored, unless it is to look `behind` as far as it can.
    """
    way, forward = target - face(body), body.rotations[:, JOINT["head"], :, 2]
    chest = azimuth(cross(body.rotations[:, JOINT["spine3"], :, 0], UP))
    bearing = rot.wrapped(azimuth(way) - chest)
    if behind:
        # It keeps to one shoulder, even if the target crosses behind its back.
        bearing = np.unwrap(bearing)
        bearing = (bearing - 2 * np.pi * np.round(np.average(bearing, weights=weight + 1e-9) / (2 * np.pi))).clip(
            -1.5, 1.5
        )
    weight = weight * curves.gaussian(smoothstep((most_yaw - abs(bearing)) / 0.4 + 1), _GAZE_SECONDS * FPS)
    yaw = bearing.clip(-most_yaw, most_yaw) - rot.wrapped(azimuth(forward) - chest)
    pitch = (_elevation(way) - _elevation(forward)).clip(-_MOST_PITCH, _MOST_PITCH)
    yaw, pitch = curves.gaussian(np.stack([yaw, pitch], -1), _GAZE_SECONDS * FPS).T * weight
    for name, share in _GAZE_SHARES.items():
        across = unit(cross(body.rotations[:, JOINT[name], :, 2], UP))
        body.turn(JOINT[name], rot.about(2, share * yaw) @ rot.axis_angle_to_matrix(across * (share * pitch)[:, None]))


def is_looking(body: Body, target: Array) -> Array:
    """Return (T,) flags for the frames on which the face is turned to (T, 3) targets."""
    return dot(unit(target - face(body)), body.rotations[:, JOINT["head"], :, 2]) > np.cos(_LOOKING_RADIANS)
