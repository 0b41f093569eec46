"""Carry rotations between our skeleton and those of the SMPL family, whose bones point otherwise at rest."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..motion import rotations as rot
from ..motion.arrays import Array
from ..motion.body import Body
from ..motion.skeleton import (
    ARMS,
    BODY_JOINT_COUNT,
    JOINT,
    JOINT_COUNT,
    JOINT_NAMES,
    KNUCKLES,
    LEGS,
    PARENTS,
    PELVIS,
    REST_JOINTS,
    SOLE_Y,
    both,
)

_SHOULDERS, _ANKLES = list(both("shoulder")), list(both("ankle"))
_PLACED = {*both("collar"), *(joint for leg in LEGS for joint in leg[:2])}
"""These bones aim at the place of our next joint, which makes up for narrower hips and higher shoulders."""
_PARALLEL = {joint for arm in ARMS for joint in arm[:2]} | {
    joint for joint in range(JOINT["left_index1"], JOINT_COUNT) if not JOINT_NAMES[joint].endswith("3")
}
"""These lie parallel to ours. The trunk keeps its own curve."""


@dataclass(frozen=True)
class Skeleton:
    """A body's (55, 3) joints at zero pose: metres, Y up, facing +Z."""

    joints: Array
    sole_y: float | None = None
    """Where its floor lies. It is known, as the proportions are, only from a model file."""

    @cached_property
    def _in_our_pose(self) -> tuple[Array, Array]:
        """The (55, 3, 3) turns that take each bone from this rest pose to our T, and the joints' places there."""
        own, turns = self.joints, np.tile(np.eye(3), (JOINT_COUNT, 1, 1))
        size = np.ptp(own[_SHOULDERS + _ANKLES, 1]) / np.ptp(REST_JOINTS[_SHOULDERS + _ANKLES, 1])
        ours, places = size * (REST_JOINTS - REST_JOINTS[PELVIS]), np.zeros((JOINT_COUNT, 3))
        for joint, parent in list(enumerate(PARENTS))[1:]:
            places[joint], turns[joint] = places[parent] + turns[parent] @ (own[joint] - own[parent]), turns[parent]
            child = int(np.argmax(joint == PARENTS))
            if joint in _PLACED | _PARALLEL:
                wanted = ours[child] - (places[joint] if joint in _PLACED else ours[joint])
                turns[joint] = rot.between(turns[parent] @ (own[child] - own[joint]), wanted) @ turns[parent]
            elif joint in _ANKLES:  # The sole is flat in both, but SMPL's toes point outward.
                x, _, z = own[child] - own[joint]
                turns[joint] = rot.about(1, -np.arctan2(x, z))
            elif joint in both("wrist"):
                side = both("wrist").index(joint)
                turns[joint] = _palm(ours, side) @ _palm(own, side).T
        return turns, places

    @property
    def proportions(self) -> tuple[Array, float]:
        """The `rest` and `sole_y` of a body like this one. They are ours, unless a model file told them."""
        if self.sole_y is None:
            return REST_JOINTS, SOLE_Y
        places = self._in_our_pose[1]
        return places, float((places - self.joints)[_ANKLES, 1].mean() + self.sole_y)

    def body(self, trans: Array, local: Array) -> Body:
        """Read (T, 3) translations and (T, 55, 3, 3) local rotations of this skeleton."""
        body = Body.from_local(trans + self.joints[PELVIS], local, *self.proportions)
        body.rotations = body.rotations @ rot.inverse(self._in_our_pose[0])
        return body

    def parameters(self, body: Body) -> tuple[Array, Array]:
        """Return the (T, 3) `trans` and (T, 165) `poses` with which this skeleton stands as the body does."""
        local = Body(body.root, body.rotations @ self._in_our_pose[0]).local()
        return body.root - self.joints[PELVIS], rot.matrix_to_axis_angle(local).reshape(len(body), -1)


def _palm(joints: Array, side: int) -> Array:
    """Return the frame whose axes run from wrist to middle knuckle, and across the knuckles."""
    along = joints[KNUCKLES[side]] - joints[both("wrist")[side]]
    return rot.matrix_from_6d(np.concatenate([along, joints[both("index1")[side]] - joints[both("pinky1")[side]]]))


def _approximate(millimetres: list[tuple[int, int, int]]) -> Skeleton:
    """Give 22 body joints our own face and hands, with the hands sloping as SMPL's do."""
    joints = np.pad(np.array(millimetres) / 1000, [(0, JOINT_COUNT - BODY_JOINT_COUNT), (0, 0)])
    for joint, parent in list(enumerate(PARENTS))[BODY_JOINT_COUNT:]:
        side = {"left": 1, "right": -1}[JOINT_NAMES[joint].split("_")[0]] if joint >= JOINT["left_index1"] else 0
        slope = rot.axis_angle_to_matrix(np.radians([-5 * abs(side), 3 * side, -4 * side]))
        joints[joint] = joints[parent] + slope @ (REST_JOINTS[joint] - REST_JOINTS[parent])
    return Skeleton(joints)


# Where the neutral bodies' joints roughly lie, to the nearest 5 mm. The models themselves are not ours to include.
SMPL_X = _approximate([
    (5, -350, 10), (60, -445, -15), (-60, -455, -10), (0, -240, -15), (115, -825, -25), (-105, -820, -25),
    (10, -110, -20), (75, -1225, -55), (-90, -1230, -45), (0, -55, 5), (120, -1285, 65), (-130, -1285, 75),
    (-15, 110, -25), (45, 30, 0), (-50, 25, -5), (10, 270, -5), (165, 85, -15), (-150, 80, -20),
    (420, 15, -60), (-425, 45, -45), (670, 35, -60), (-670, 40, -60),
])  # fmt: skip
SMPL = _approximate([
    (0, -225, 30), (70, -315, 20), (-70, -315, 25), (-5, -115, 0), (100, -690, 15), (-110, -695, 15),
    (0, 20, 5), (90, -1090, -25), (-90, -1095, -25), (5, 75, 30), (115, -1145, 90), (-115, -1145, 95),
    (0, 290, -15), (80, 195, -5), (-80, 195, -10), (5, 355, 35), (170, 225, -15), (-175, 225, -20),
    (430, 215, -40), (-430, 210, -40), (680, 220, -45), (-685, 220, -45),
])  # fmt: skip
"""SMPL-H has the same body."""
