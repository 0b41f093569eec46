"""An authored arm: from where the hand should be and how it should be turned, to the arm's three rotations."""

from dataclasses import dataclass

import numpy as np

from ...motion import rotations as rot
from ...motion.arrays import Array, cross, dot, length, smoothstep, unit
from ...motion.body import Body
from ...motion.skeleton import ARMS, JOINT, KNUCKLES, PARENTS, REST_JOINTS

UPPER_ARM, FOREARM, HAND = length(np.diff(REST_JOINTS[[*ARMS[0], KNUCKLES[0]]], axis=0))
"""Metres from shoulder to elbow, to wrist and to the middle knuckle."""
_FOLDED_METRES = 0.13
_STRAIGHTEST = 0.97
_FOREARM_ROLL = 0.5
"""The share of the hand's roll that the forearm takes."""
_SHRUG_RADIANS = 0.3
"""How far the collar rises when the hand is overhead."""
ALONG_ARM = np.array([1.0, 0.0, 0.0])


@dataclass
class ArmGoal:
    """(T, 3) world vectors for one arm."""

    knuckle: Array
    palm: Array
    """The way that the palm faces."""
    fingers: Array | None
    """The way that the hand points. By default it continues the forearm."""
    elbow: Array
    """The way that the elbow should stick out."""


def _frame(along: Array, down: Array, sign: int) -> Array:
    """Return the rotation of an arm bone that points `along`, with its underside toward `down`."""
    return rot.matrix_from_6d(np.concatenate(np.broadcast_arrays(sign * along, -down), -1))


def solve(shoulder: Array, goal: ArmGoal, side: int) -> tuple[Array, Array, Array]:
    """Return (T, 3, 3) world rotations of the upper arm, of the forearm with no roll, and of the hand."""
    sign, lower = 1 - 2 * side, FOREARM + HAND * (goal.fingers is None)
    span = goal.knuckle - shoulder - (0 if goal.fingers is None else HAND * unit(goal.fingers))
    distance, line = length(span).clip(_FOLDED_METRES, _STRAIGHTEST * (UPPER_ARM + lower)), unit(span)
    along = (distance**2 + UPPER_ARM**2 - lower**2) / (2 * distance)
    outward = unit(goal.elbow - line * dot(goal.elbow, line)[:, None])
    first = unit(line * along[:, None] + outward * np.sqrt((UPPER_ARM**2 - along**2).clip(1e-4))[:, None])
    second = unit(line * distance[:, None] - first * UPPER_ARM)
    under = sign * cross(first, second)
    hand = _frame(second if goal.fingers is None else goal.fingers, goal.palm, sign)
    return _frame(first, under, sign), _frame(second, under, sign), hand


def pose_arm(body: Body, side: int, goal: ArmGoal, weight: Array) -> None:
    """Blend an arm from its own pose to the goal by a (T,) weight, joint by joint and in place."""
    arm, collar = ARMS[side], PARENTS[ARMS[side][0]]
    raised = smoothstep((goal.knuckle[:, 2] - body.joint(collar)[:, 2] + 0.2) / 0.7) * weight
    forward = body.rotations[:, JOINT["spine3"], :, 2]
    body.turn(collar, rot.axis_angle_to_matrix(forward * (_SHRUG_RADIANS * (1 - 2 * side) * raised)[:, None]))
    upper, forearm, hand = solve(body.joint(arm[0]), goal, side)
    roll = np.unwrap(rot.twist(rot.inverse(forearm) @ hand, ALONG_ARM))
    roll -= 2 * np.pi * np.round(np.average(roll, weights=weight + 1e-9) / (2 * np.pi))
    wanted = np.stack([upper, forearm @ rot.about(0, _FOREARM_ROLL * roll.clip(-2, 2)), hand], 1)
    chain = [collar, *arm]
    captured = rot.inverse(body.rotations[:, chain[:-1]]) @ body.rotations[:, chain[1:]]
    authored = rot.inverse(np.concatenate([body.rotations[:, [collar]], wanted[:, :2]], 1)) @ wanted
    for joint, local in zip(arm, rot.slerp(captured, authored, weight[:, None]).swapaxes(0, 1), strict=True):
        body.turn(joint, body.rotations[:, PARENTS[joint]] @ local @ rot.inverse(body.rotations[:, joint]))
