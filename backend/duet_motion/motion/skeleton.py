"""SMPL-X's 55 joints on our own rest proportions: metres, Y up, facing +Z, +X to the left."""

import numpy as np

from .arrays import Array

SIDES = ("left", "right")
FINGERS = ("index", "middle", "pinky", "ring", "thumb")

_BODY = (
    ("pelvis", None), ("left_hip", "pelvis"), ("right_hip", "pelvis"), ("spine1", "pelvis"),
    ("left_knee", "left_hip"), ("right_knee", "right_hip"), ("spine2", "spine1"),
    ("left_ankle", "left_knee"), ("right_ankle", "right_knee"), ("spine3", "spine2"),
    ("left_foot", "left_ankle"), ("right_foot", "right_ankle"), ("neck", "spine3"),
    ("left_collar", "spine3"), ("right_collar", "spine3"), ("head", "neck"),
    ("left_shoulder", "left_collar"), ("right_shoulder", "right_collar"),
    ("left_elbow", "left_shoulder"), ("right_elbow", "right_shoulder"),
    ("left_wrist", "left_elbow"), ("right_wrist", "right_elbow"),
    ("jaw", "head"), ("left_eye_smplhf", "head"), ("right_eye_smplhf", "head"),
)  # fmt: skip
_HANDS = tuple(
    (f"{side}_{finger}{n}", f"{side}_{finger}{n - 1}" if n > 1 else f"{side}_wrist")
    for side in SIDES
    for finger in FINGERS
    for n in (1, 2, 3)
)

JOINT_NAMES = tuple(name for name, _ in _BODY + _HANDS)
JOINT = {name: index for index, name in enumerate(JOINT_NAMES)}
PARENTS = np.array([JOINT[parent] if parent else -1 for _, parent in _BODY + _HANDS])
JOINT_COUNT = len(JOINT_NAMES)
BODY_JOINT_COUNT = 22
"""The joints before the face and the fingers."""
PELVIS = JOINT["pelvis"]

# The pelvis lies 35 cm under the origin, as in SMPL-X, so that `trans` suits a real SMPL-X body.
_CENTRE_AND_LEFT = {
    "pelvis": (0, -0.350, 0), "spine1": (0, -0.240, -0.015), "spine2": (0, -0.115, -0.015),
    "spine3": (0, -0.050, -0.005), "neck": (0, 0.130, -0.025), "head": (0, 0.240, -0.005),
    "jaw": (0, 0.245, 0.015), "left_eye_smplhf": (0.032, 0.305, 0.070),
    "left_hip": (0.085, -0.430, -0.010), "left_knee": (0.085, -0.830, -0.005),
    "left_ankle": (0.085, -1.235, -0.030), "left_foot": (0.085, -1.290, 0.100),
    "left_collar": (0.040, 0.055, -0.010), "left_shoulder": (0.170, 0.070, -0.020),
    "left_elbow": (0.440, 0.070, -0.030), "left_wrist": (0.690, 0.070, -0.020),
    "left_index1": (0.783, 0.070, 0.004), "left_index2": (0.819, 0.070, 0.006),
    "left_index3": (0.843, 0.070, 0.007), "left_middle1": (0.786, 0.070, -0.018),
    "left_middle2": (0.825, 0.070, -0.018), "left_middle3": (0.851, 0.070, -0.018),
    "left_ring1": (0.781, 0.070, -0.039), "left_ring2": (0.817, 0.070, -0.041),
    "left_ring3": (0.841, 0.070, -0.042), "left_pinky1": (0.772, 0.070, -0.058),
    "left_pinky2": (0.799, 0.070, -0.062), "left_pinky3": (0.818, 0.070, -0.065),
    "left_thumb1": (0.718, 0.058, 0.006), "left_thumb2": (0.744, 0.052, 0.032),
    "left_thumb3": (0.767, 0.049, 0.049),
}  # fmt: skip
SOLE_Y = -1.310
"""Where the floor lies in the rest pose."""
HEIGHT = 1.73
"""Metres from sole to crown."""


def other_side(name: str) -> str:
    """Return the name of a joint's or a part's mirror image, which for a central one is its own."""
    side, _, rest = name.partition("_")
    return {"left": f"right_{rest}", "right": f"left_{rest}"}.get(side, name)


def _rest_position(name: str) -> Array:
    if name in _CENTRE_AND_LEFT:
        return np.array(_CENTRE_AND_LEFT[name], dtype=float)
    return _rest_position(other_side(name)) * (-1, 1, 1)


def _ancestry() -> Array:
    table = np.eye(JOINT_COUNT, dtype=bool)
    for joint in range(1, JOINT_COUNT):
        table[joint] |= table[PARENTS[joint]]
    return table


def both(part: str) -> tuple[int, int]:
    """Return the indices of the left and the right joint of that name, such as `both("wrist")`."""
    return JOINT[f"left_{part}"], JOINT[f"right_{part}"]


REST_JOINTS = np.stack([_rest_position(name) for name in JOINT_NAMES])
MIRRORED = np.array([JOINT[other_side(name)] for name in JOINT_NAMES])
ANCESTRY = _ancestry()
"""`ANCESTRY[j, k]` is true where k is j or lies between j and the pelvis."""

LEGS = tuple(zip(both("hip"), both("knee"), both("ankle"), strict=True))
ARMS = tuple(zip(both("shoulder"), both("elbow"), both("wrist"), strict=True))
"""Each limb's three joints from the trunk outward, left then right."""
HIPS = both("hip")
KNUCKLES = both("middle1")

Y_UP_TO_Z_UP = np.array([[1.0, 0, 0], [0, 0, -1], [0, 1, 0]])
"""The pelvis rotation of someone who stands upright and faces -Y, as a rig does in Blender."""
