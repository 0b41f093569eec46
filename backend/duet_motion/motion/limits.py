"""A human's range of motion at each body joint, and the least change that keeps a body within it.

A joint's rotation from its parent is a twist about its bone and then a swing of the bone. Its three angles lie along
the rest pose's axes (left, up, forward): the twist on the bone's own axis, and the swing's rotation vector on the
other two. Right joints are mirrored, so that one range serves both sides.
"""

import numpy as np

from . import rotations as rot
from .arrays import Array
from .body import Body
from .skeleton import ARMS, BODY_JOINT_COUNT, JOINT_NAMES, LEGS, PARENTS, both

_RANGES = {
    "spine1": (1, (-45, 75), (-45, 45), (-35, 35)),
    "spine2": (1, (-40, 45), (-35, 35), (-30, 30)),
    "spine3": (1, (-35, 55), (-40, 40), (-30, 30)),
    "neck": (1, (-60, 55), (-50, 50), (-40, 40)),
    "head": (1, (-65, 50), (-60, 60), (-50, 50)),
    "hip": (1, (-145, 40), (-75, 85), (-40, 95)),
    "knee": (1, (-8, 162), (-45, 45), (-12, 12)),
    "ankle": (1, (-60, 70), (-55, 55), (-40, 45)),
    "foot": (2, (-70, 60), (-35, 35), (-30, 30)),
    "collar": (0, (-25, 25), (-40, 40), (-40, 60)),
    "shoulder": (0, (-150, 120), (-128, 75), (-115, 110)),
    "elbow": (0, (-125, 125), (-162, 8), (-15, 15)),
    "wrist": (0, (-125, 135), (-60, 60), (-85, 85)),
}
"""The axis that each bone lies along, then the least and most degrees about each axis. They are generous: a supple
person's, shared between the joints in any of the ways that rigs share them. The wrist's twist includes the elbow's."""
_NAMES = JOINT_NAMES[1:BODY_JOINT_COUNT]
_TABLE = [_RANGES[name.rpartition("_")[2]] for name in _NAMES]
_BONES = np.eye(3)[[row[0] for row in _TABLE]]
_LEAST, _MOST = np.radians([row[1:] for row in _TABLE]).transpose(2, 0, 1)
_SIGNS = np.array([(1, -1, -1) if name.startswith("right") else (1, 1, 1) for name in _NAMES])
_ELBOWS, _WRISTS = (np.array(both(part)) - 1 for part in ("elbow", "wrist"))
LOST_RADIANS = np.radians(30)
"""A joint this far out of range says nothing of where it should be."""


def _angles(body: Body) -> Array:
    """(T, 21, 3) radians, for the body joints after the pelvis."""
    local = rot.inverse(body.rotations[:, PARENTS[1:BODY_JOINT_COUNT]]) @ body.rotations[:, 1:BODY_JOINT_COUNT]
    twist = rot.twist(local, _BONES)[..., None] * _BONES
    angles = (rot.matrix_to_axis_angle(local @ rot.axis_angle_to_matrix(-twist)) + twist) * _SIGNS
    angles[:, _WRISTS, 0] = rot.wrapped(angles[:, _WRISTS, 0] + angles[:, _ELBOWS, 0])
    return angles


def _local(angles: Array) -> Array:
    """The (T, 21, 3, 3) rotations that have those `_angles`."""
    angles = angles.copy()
    angles[:, _WRISTS, 0] -= angles[:, _ELBOWS, 0]
    angles *= _SIGNS
    return rot.axis_angle_to_matrix(angles * (1 - _BONES)) @ rot.axis_angle_to_matrix(angles * _BONES)


def _beyond(angles: Array) -> Array:
    return np.maximum(_LEAST - angles, angles - _MOST).clip(0)


def hinge(body: Body, freedom: Array | float = 1.0) -> None:
    """Twist each upper arm and thigh until the elbow or knee bends about its own axis, in place. No joint moves."""
    for limbs, bone, bending, way in ((ARMS, 0, 1, -1), (LEGS, 1, 0, 1)):
        for upper, middle, _ in limbs:
            local = rot.inverse(body.rotations[:, upper]) @ body.rotations[:, middle]
            swing = rot.matrix_to_axis_angle(rot.between(_BONES[middle - 1], local[:, :, bone])) * _SIGNS[middle - 1]
            bend, side, play = (way * swing[:, bending]).clip(0), swing[:, 2], _MOST[middle - 1, 2]
            allowed = np.arcsin(play / np.maximum(np.hypot(bend, side), play))
            twist = -np.sign(side) * (np.arctan2(np.abs(side), bend) - allowed).clip(0) * _SIGNS[middle - 1, bone]
            if twist.any():
                body.rotations[:, upper] = body.rotations[:, upper] @ rot.about(bone, twist * freedom)


def excess(body: Body) -> Array:
    """Return the (T, 22) radians by which each body joint is out of range, once the limbs are hinged."""
    hinge(body := body[:])
    return np.pad(_beyond(_angles(body)).max(-1), [(0, 0), (1, 0)])


def restrain(body: Body, freedom: Array | float = 1.0) -> None:
    """Bring every joint into range, in place, by the (T,) share `freedom`.

    One that is a little beyond stops at its limit. One that is lost goes straight from where it was to where it is
    found again, and rests if it never is.
    """
    hinge(body, freedom)
    angles, frames = _angles(body), np.arange(len(body))
    beyond = _beyond(angles)
    if not (strained := np.flatnonzero(beyond.max((0, 2)) > 1e-6)).size:
        return
    lost = beyond > LOST_RADIANS
    lost |= (lost & (_BONES == 0)).any(-1, keepdims=True)
    allowed = angles.clip(_LEAST, _MOST)
    for joint, axis in np.argwhere(lost.any(0)):
        sound = frames[~lost[:, joint, axis]]
        allowed[:, joint, axis] = np.interp(frames, sound, allowed[sound, joint, axis]) if len(sound) else 0
    local = _local(allowed)
    for joint in strained + 1:
        change = body.rotations[:, PARENTS[joint]] @ local[:, joint - 1] @ rot.inverse(body.rotations[:, joint])
        body.turn(joint, rot.scaled(change, freedom))
