"""Rest poses in which the whole body leans, as when an object's rotation was applied by mistake."""

import numpy as np

from duet_motion.humanoid.tree import Bones, Tree
from duet_motion.motion import rotations as rot
from duet_motion.motion.arrays import Array, length, unit
from duet_motion.motion.skeleton import JOINT, REST_JOINTS, SIDES

_LEAST_LEAN_DEGREES = 8
_STANDARD_PITCH = np.arctan2(*(REST_JOINTS[JOINT["head"]] - REST_JOINTS[JOINT["left_ankle"]])[[2, 1]])
"""Radians by which the line from the ankles to the head points forward on a body that stands upright."""


def leaning_up(tree: Tree, bones: Bones) -> Array | None:
    """Return the (3,) direction that is up for a body whose legs and trunk both lean one way, and else None.

    A stoop or a crouch bends only one of the two, or bends them opposite ways, and is the character's posture.
    """
    if any(f"{side}_ankle" not in bones for side in SIDES):
        return None
    ankles, hips = (tree.heads[[bones[f"{side}_{part}"] for side in SIDES]] for part in ("ankle", "hip"))
    head = tree.heads[bones["head"]]
    line, axes = unit(head - ankles.mean(0)), np.array([*np.eye(3), *-np.eye(3), tree.up])
    axis = axes[(axes @ line).argmax()]
    halves = unit(np.array([hips.mean(0) - ankles.mean(0), head - hips.mean(0)]))
    off_axis = line - axis * (line @ axis)
    if length(off_axis) < 1e-6 or (halves @ unit(off_axis)).min() < np.sin(np.radians(_LEAST_LEAN_DEGREES)):
        return None
    return rot.axis_angle_to_matrix(-_STANDARD_PITCH * unit(hips[0] - hips[1])) @ line
