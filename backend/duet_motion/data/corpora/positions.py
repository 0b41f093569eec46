"""Rotations from the positions of the 22 body joints."""

import numpy as np

from ...motion import rotations as rot
from ...motion.arrays import Array, unit
from ...motion.body import Body
from ...motion.skeleton import BODY_JOINT_COUNT, JOINT_COUNT, PARENTS, REST_JOINTS


def _children(joint: int) -> Array:
    return np.flatnonzero(PARENTS[:BODY_JOINT_COUNT] == joint)


def fitted(joints: Array, joint: int, rest: Array = REST_JOINTS) -> Array:
    """Return the (T, 3, 3) rotation that best lays a branching joint's bones along (T, 22, 3) positions (Kabsch)."""
    children = _children(joint)
    seen, bones = unit(joints[:, children] - joints[:, [joint]]), unit(rest[children] - rest[joint])
    left, _, right = np.linalg.svd(seen.swapaxes(1, 2) @ bones)
    left[..., 2] *= np.sign(np.linalg.det(left @ right))[:, None]
    return left @ right


def body_through(joints: Array) -> Body:
    """Pose a body through (T, 22, 3) positions. They show no twist, so each bone swings the shortest way."""
    rotations = np.empty((len(joints), JOINT_COUNT, 3, 3))
    for joint in range(JOINT_COUNT):
        children, parent = _children(joint), rotations[:, PARENTS[joint]]
        if len(children) > 1:
            rotations[:, joint] = fitted(joints, joint)
        elif len(children):
            bone = rot.rotate(parent, REST_JOINTS[children[0]] - REST_JOINTS[joint])
            rotations[:, joint] = rot.between(unit(bone), unit(joints[:, children[0]] - joints[:, joint])) @ parent
        else:
            rotations[:, joint] = parent
    return Body(joints[:, 0].copy(), rotations)
