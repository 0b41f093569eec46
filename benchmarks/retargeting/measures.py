"""How well a rig plays a take, measured on the bones as Blender evaluates them."""

from contextlib import AbstractContextManager
from dataclasses import dataclass
from unittest import mock

import numpy as np

from blender_addon.retarget.stage import Stage
from blender_addon.rigs.armature import placed
from blender_addon.steps import Steps, finished
from duet_motion import Take
from duet_motion.motion.arrays import Array, dot, length, unit
from duet_motion.motion.contacts import FEET, HAND_TO_HAND
from duet_motion.motion.skeleton import ARMS, JOINT, KNUCKLES, LEGS, PARENTS, REST_JOINTS, SOLE_Y

_FIRM = 0.9


@dataclass
class Played:
    """One rig over a take's frames, in the scene's world."""

    joints: Array
    """(T, 55, 3). A joint without a bone rides on the nearest bone above it."""
    soles: Array
    """(T, 4, 3): the points of the foot bones that are on the floor at rest, under ankle and ball."""
    has: Array
    metre: float
    """Scene units to a metre, were the rig of standard height."""


def unsolved() -> AbstractContextManager[object]:
    """Within this, takes are retargeted without contact solving."""

    def nothing(*_: object, **__: object) -> Steps[list[object]]:
        yield
        return []

    return mock.patch("blender_addon.retarget.solving.solve", nothing)


def played(stage: Stage, index: int, start: int, frames: int) -> Played:
    """Evaluate one rig."""
    rig = stage.rigs[index]
    fit, armature = rig.fit, rig.armature
    poses = stage.sampling(
        index, range(start, start + frames), lambda o: np.array(o.matrix_world) @ armature.posed(o, "matrix")
    )
    bones = fit.bones.copy()
    for joint in np.flatnonzero(bones < 0):
        bones[joint] = bones[PARENTS[joint]]
    moves = np.array(finished(poses))[:, bones] @ np.linalg.inv(armature.rest[bones])
    up = fit.corrections[0, 1]
    feet = fit.origins[[JOINT[f"{side}_{part}"] for side in ("left", "right") for part in ("ankle", "foot")]]
    soles = placed(moves[:, np.repeat([LEGS[0][2], LEGS[1][2]], 2)], feet - np.outer((feet - fit.ground) @ up, up))
    head = JOINT["head"]
    standing = (fit.origins[head] - fit.ground) @ up / (REST_JOINTS[head, 1] - SOLE_Y)
    return Played(placed(moves, fit.origins), soles, fit.bones >= 0, float(standing * rig.scale))


def limb_angles(rig: Played, joints: Array) -> Array:
    """(T, up to 8) degrees between the rig's upper and lower limbs and those of (T, 55, 3) joints."""
    spans = [(a, b) for limb in (*ARMS, *LEGS) if rig.has[limb[1]] for a, b in (limb[:2], limb[1:])]
    starts, ends = np.array(spans, int).reshape(-1, 2).T
    own, wanted = (unit(points[:, ends] - points[:, starts]) for points in (rig.joints, joints))
    return np.degrees(np.arccos(dot(own, wanted).clip(-1, 1)))


def slide(rig: Played, contacts: Array, fps: float) -> float:
    """Mean speed along the floor of planted heels and balls, in cm/s at standard height."""
    planted = np.minimum(contacts[1:, FEET], contacts[:-1, FEET]) > _FIRM
    return float(length(np.diff(rig.soles[..., :2], axis=0))[planted].mean() * fps * 100 / rig.metre)


def palm_gap(stage: Stage, take: Take) -> float:
    """Return the widest gap between the two right palms while a take that starts on frame 1 clasps them, in cm."""
    wrist, (touch,) = JOINT["right_wrist"], take.touches
    frames = range(touch.frames[0] + 1, touch.frames[1] + 1, 4)

    def palm(index: int) -> Array:
        body, floor = finished(stage.reading_body(index, frames)), stage.floors(index, frames) / stage.scale
        offset = body.rotations[:, wrist] @ finished(stage.surface(index)).palm(1)
        return body.joint(wrist) + offset + np.outer(floor, (0, 0, 1))

    first, second = palm(0), palm(1)
    return float(100 * length(first - second).max())


def knuckle_gap(first: Played, second: Played, take: Take) -> float:
    """The widest gap between clasped hands' middle knuckles, in cm at standard height."""
    gaps = length(first.joints[:, KNUCKLES, None] - second.joints[:, None, KNUCKLES]).reshape(-1, 4)
    return float(gaps[take.contacts[0, :, HAND_TO_HAND] > _FIRM].max() * 200 / (first.metre + second.metre))
