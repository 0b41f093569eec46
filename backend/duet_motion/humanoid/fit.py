"""How a mapped skeleton's rest pose differs from our T: its facing, proportions and limb angles."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..motion import rotations as rot
from ..motion.arrays import Array, length, unit
from ..motion.body import Body
from ..motion.skeleton import (
    ARMS,
    HIPS,
    JOINT,
    JOINT_COUNT,
    JOINT_NAMES,
    KNUCKLES,
    LEGS,
    PARENTS,
    PELVIS,
    REST_JOINTS,
    SIDES,
    SOLE_Y,
)
from .tree import Bones, Tree

_Y = np.array([0.0, 1.0, 0.0])
_HIPS = list(HIPS)
_LEFT_HIP = JOINT["left_hip"]
_HIP_HEIGHT = REST_JOINTS[_LEFT_HIP, 1] - SOLE_Y
_SPINE = [JOINT[name] for name in ("pelvis", "spine1", "spine2", "spine3", "neck", "head")]
_PALM_TWIST = np.radians(30)
"""A palm turned further than this at rest has the forearm turned with it."""
_UP_COSINE = 0.85
"""An axis is taken for up if the line from feet to head has at least this cosine with it."""
_TAIL_COSINE = 0.7
"""A bone's tail counts if the bone has at least this cosine with its limb."""
_KNUCKLE_SINE = 0.3
"""The row of knuckles shows the palm's turn if it has at least this sine with the hand."""
_ANKLE_HEIGHT = 0.09
"""Above the floor, as a share of the leg from hip to ankle."""
_DEEPEST_FLOOR = 0.4
"""How far under the lowest joint a hinted floor may lie, as a share of the leg."""
_HIGHEST_FLOOR = 0.02
"""How far above it."""
_FOOT_LENGTH = 0.13
"""Metres forward from ankle to ball at standard size, for a skeleton with no toe bone."""
_BALL_DROP = 0.7
"""How far that ball lies below the ankle, as a share of the ankle's height."""
_ARM_LENGTH = 0.52
"""Metres from shoulder to wrist at standard size."""


@dataclass(frozen=True)
class Fit:
    """A foreign skeleton fitted to ours.

    A point x of the skeleton at rest that rides on joint j is at `position[j] + rotation[j] @ corrections[j] @ (x -
    origins[j])` when a `Body` with this `rest` moves.
    """

    bones: Array
    """(55,) each joint's bone, or -1."""
    origins: Array
    """(55, 3) each joint's place in the skeleton's own space, estimated where it has no bone."""
    corrections: Array
    """(55, 3, 3) from the skeleton's own rest pose to our T."""
    rest: Array
    """(55, 3) the skeleton in our T, in its own units."""
    sole_y: float
    ground: Array
    """The point on the floor under the pelvis, in the skeleton's own space."""

    @property
    def size(self) -> float:
        """Hip height as a multiple of the standard skeleton's."""
        return float((self.rest[_LEFT_HIP, 1] - self.sole_y) / _HIP_HEIGHT)

    @property
    def reach(self) -> float:
        """The span from the centre line to the knuckles, as a multiple of the standard skeleton's."""
        return float(np.ptp(self.rest[list(KNUCKLES), 0]) / np.ptp(REST_JOINTS[list(KNUCKLES), 0]))

    def rotations(self, turns: Array) -> Array:
        """Return our joints' (T, 55, 3, 3) rotations, from those that turn `bones` away from their rest."""
        rotations = turns @ rot.inverse(self.corrections)
        self.stiffen(rotations)
        known = [place for place, joint in enumerate(_SPINE) if self.bones[joint] >= 0]
        for place, joint in enumerate(_SPINE):
            if place not in known:
                before, after = max(k for k in known if k < place), min(k for k in known if k > place)
                if _SPINE[after] <= JOINT["spine3"] or joint > JOINT["spine3"]:
                    share = (place - before) / (after - before)
                    rotations[:, joint] = rot.slerp(rotations[:, _SPINE[before]], rotations[:, _SPINE[after]], share)
        return rotations

    def stiffen(self, rotations: Array, but: Sequence[int] = ()) -> None:
        """Turn each joint that has no bone as its parent turns, in place."""
        for joint in np.flatnonzero(self.bones < 0):
            if joint not in but:
                rotations[:, joint] = rotations[:, PARENTS[joint]]


def refitted(body: Body, rest: Array, sole_y: float) -> Body:
    """Put the same pose on other proportions: over the same spot, with the hips at the same share of their height."""
    fitted = Body(np.zeros_like(body.root), body.rotations.copy("K"), rest, sole_y)
    fitted.root = body.joints(_HIPS).mean(1) * (1, 1, fitted.size / body.size) - fitted.joints(_HIPS).mean(1)
    return fitted


def _frame(first: Array, second: Array) -> Array:
    return rot.matrix_from_6d(np.concatenate([first, second]))


def _facing(tree: Tree, bones: Bones) -> Array:
    """Return the rotation from the skeleton's axes to Y up and facing +Z. Up snaps to a near axis or `tree.up`."""
    ups = np.array([*np.eye(3), *-np.eye(3), tree.up])
    feet = [next(bones[f"{s}_{p}"] for p in ("ankle", "knee", "hip") if f"{s}_{p}" in bones) for s in SIDES]
    up = unit(tree.heads[bones["head"]] - tree.heads[feet].mean(0))
    nearest = ups[(ups @ up).argmax()]
    up = nearest if nearest @ up > _UP_COSINE else up
    left = sum(tree.heads[bones[f"left_{p}"]] - tree.heads[bones[f"right_{p}"]] for p in ("hip", "shoulder"))
    return _frame(_Y, np.eye(3)[0]) @ _frame(up, np.asarray(left)).T


class _Fitting:
    """The state of a fit, in our axes and on the skeleton's own rest pose."""

    def __init__(self, tree: Tree, bones: Array, facing: Array, floors: Sequence[Array]) -> None:
        self.bones, self.has = bones, bones >= 0
        self.points, self.tails = tree.heads[bones] @ facing.T, tree.tails[bones] @ facing.T
        self.swings = np.tile(np.eye(3), (JOINT_COUNT, 1, 1))
        self.floor = self._floor([float(facing[1] @ point) for point in floors])
        self.size = (self.points[_LEFT_HIP, 1] - self.floor) / _HIP_HEIGHT

    def _floor(self, hints: list[float]) -> float:
        """Return the floor's level: the first hint that is plausible, or else a guess from the leg."""
        hip, _, ankle = LEGS[0]
        top = self.points[hip, 1]
        last = next(joint for joint in (JOINT["left_foot"], *LEGS[0][::-1]) if self.has[joint])
        lowest, tail = self.points[last, 1], self.tails[last, 1]
        if self.has[ankle]:
            leg = top - self.points[ankle, 1]
            guess = min(lowest, self.points[ankle, 1] - _ANKLE_HEIGHT * leg)
            least = lowest - _DEEPEST_FLOOR * leg
            most = lowest + _HIGHEST_FLOOR * leg
        else:
            trunk = abs(self.points[JOINT["head"], 1] - top)
            guess = tail if tail < lowest - 0.2 * trunk else min(2 * lowest - top, top - trunk)
            least, most = top - 4 * trunk, lowest - 0.1 * trunk
        return min(next((hint for hint in hints if least <= hint <= most), guess), top - 1e-6)

    def _aim(self, joint: int, direction: Array, wanted: Array, start: int | None = None) -> None:
        """Swing a bone the shortest way, after the swing of its parent or of `start`."""
        above = self.swings[PARENTS[joint] if start is None else start]
        self.swings[joint] = rot.between(above @ direction, wanted) @ above if direction.any() else above

    def _place(self, joint: int, size: float) -> None:
        """Put a joint without a bone where ours is."""
        parent = PARENTS[joint]
        self.points[joint] = (
            self.points[parent] + size * (REST_JOINTS[joint] - REST_JOINTS[parent]) @ self.swings[parent]
        )

    def _straighten(self, limb: tuple[int, int, int]) -> None:
        if not self.has[limb[1]]:
            self.points[limb[1]] = self.points[[limb[0], limb[2]]].mean(0)
        for joint, child in (limb[:2], limb[1:]):
            self._aim(joint, self.points[child] - self.points[joint], REST_JOINTS[child] - REST_JOINTS[joint])

    def trunk(self) -> None:
        self.points[PELVIS] = self.points[_HIPS].mean(0) + self.size * (
            REST_JOINTS[PELVIS] - REST_JOINTS[_HIPS].mean(0)
        )
        known = [joint for joint in _SPINE if self.has[joint]]
        for joint in set(_SPINE) - set(known):
            levels = REST_JOINTS[known, 1]
            self.points[joint] = [np.interp(REST_JOINTS[joint, 1], levels, axis) for axis in self.points[known].T]
        for joint in range(JOINT["jaw"], JOINT["left_index1"]):
            self._place(joint, self.size)

    def leg(self, side: int, feet_follow_legs: bool) -> None:
        hip, knee, ankle = LEGS[side]
        ball = JOINT[f"{SIDES[side]}_foot"]
        if not self.has[ankle]:
            self.points[ankle] = self.points[knee if self.has[knee] else hip] * (1, 0, 1) + self.floor * _Y
        self._straighten(LEGS[side])
        if feet_follow_legs:
            x, y, _ = self.points[ankle] - self.points[hip]
            self.swings[ankle] = rot.about(2, -np.arctan2(x, -y))
        height = self.points[ankle, 1] - self.floor
        if self.has[ball]:
            x, _, z = self.swings[ankle] @ (self.points[ball] - self.points[ankle])
            if z > max(0.02 * self.size, abs(x)):
                self.swings[ankle] = rot.about(1, -np.arctan2(x, z)) @ self.swings[ankle]
        else:
            ahead = _FOOT_LENGTH * self.size * self.has[ankle]
            self.points[ball] = self.points[ankle] + np.array([0, -_BALL_DROP * height, ahead]) @ self.swings[ankle]
        self.swings[ball] = self.swings[ankle]

    def _tip(self, joint: int, outward: Array) -> Array | None:
        """Return the vector from a bone's head to its tail, if that goes the way that the limb does."""
        span = self.tails[joint] - self.points[joint]
        return span if unit(span) @ unit(outward) > _TAIL_COSINE else None

    def arm(self, side: int) -> None:
        shoulder, elbow, wrist = ARMS[side]
        if not self.has[PARENTS[shoulder]]:
            self.points[PARENTS[shoulder]] = self.points[shoulder]
        if not self.has[wrist]:
            last = elbow if self.has[elbow] else shoulder
            outward = np.array([1 - 2 * side, 0, 0]) * 0.55 * self.size
            upper = self.points[elbow] - self.points[shoulder] if self.has[elbow] else outward
            span = self._tip(last, upper if self.has[elbow] else outward - 0.5 * self.size * _Y)
            self.points[wrist] = self.points[last] + (upper if span is None else span)
        self._straighten(ARMS[side])
        self._palm(side)
        size = (
            length(np.diff(self.points[list(ARMS[side])], axis=0)).sum()
            / _ARM_LENGTH
            * (1 if self.has[wrist] else 0.01)
        )
        first = JOINT[f"{SIDES[side]}_index1"]
        for phalanx in range(3):
            joints = np.arange(first + phalanx, first + 15, 3)
            self.swings[joints] = self.swings[PARENTS[joints]]
            for joint in joints[~self.has[joints]]:
                self._place(joint, size)
            if phalanx < 2 and len(aimed := joints[self.has[joints] & self.has[joints + 1]]):
                spans = rot.rotate(self.swings[aimed], self.points[aimed + 1] - self.points[aimed])
                self.swings[aimed] = (
                    rot.between(spans, REST_JOINTS[aimed + 1] - REST_JOINTS[aimed]) @ self.swings[aimed]
                )

    def _palm(self, side: int) -> None:
        shoulder, elbow, wrist = ARMS[side]
        index, middle, ring, pinky = (JOINT[f"{SIDES[side]}_{f}1"] for f in ("index", "middle", "ring", "pinky"))
        forearm, wanted = self.points[wrist] - self.points[elbow], REST_JOINTS[middle] - REST_JOINTS[wrist]
        span = self.points[middle] - self.points[wrist] if self.has[middle] else self._tip(wrist, forearm)
        self.swings[wrist] = self.swings[elbow]
        if span is not None and self.has[wrist]:
            self._aim(wrist, span, wanted, shoulder)
        outer = pinky if self.has[pinky] else ring
        if self.has[[index, middle, outer]].all():
            across = self.swings[wrist] @ (self.points[index] - self.points[outer])
            if length(np.cross(unit(across), unit(wanted))) > _KNUCKLE_SINE:
                turn = _frame(wanted, REST_JOINTS[index] - REST_JOINTS[outer]) @ _frame(wanted, across).T
                self.swings[wrist] = turn @ self.swings[wrist]
                axis = unit(REST_JOINTS[wrist] - REST_JOINTS[elbow])
                angle = rot.twist(turn, axis)
                excess = angle - np.clip(angle, -_PALM_TWIST, _PALM_TWIST)
                self.swings[elbow] = rot.axis_angle_to_matrix(excess * axis) @ self.swings[elbow]


def fit_rest(tree: Tree, bones: Bones, *, floors: Sequence[Array] = (), feet_follow_legs: bool = False) -> Fit:
    """Fit a skeleton that `mapping.check` accepts.

    `floors` are points that may lie on the floor, best first. The
    trunk keeps its own posture, and the feet count as flat unless they lean with spread legs.
    """
    indices = np.array([bones.get(name, -1) for name in JOINT_NAMES])
    facing = _facing(tree, bones)
    fitting = _Fitting(tree, indices, facing, floors)
    fitting.trunk()
    for side in range(2):
        fitting.leg(side, feet_follow_legs)
        fitting.arm(side)
    points, swings = fitting.points, fitting.swings
    rest = np.zeros((JOINT_COUNT, 3))
    for joint in range(1, JOINT_COUNT):
        rest[joint] = rest[PARENTS[joint]] + swings[PARENTS[joint]] @ (points[joint] - points[PARENTS[joint]])
    ankles = [ankle for _, _, ankle in LEGS]
    sole_y = float((rest[ankles, 1] - points[ankles, 1]).mean() + fitting.floor)
    ground = (points[_HIPS].mean(0) * (1, 0, 1) + fitting.floor * _Y) @ facing
    return Fit(indices, points @ facing, swings @ facing, rest, sole_y, ground)
