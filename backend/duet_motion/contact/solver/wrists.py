"""How a hand is turned on its forearm: a roll about the forearm, and a bend of the wrist.

At rest a hand points along +X on the left and -X on the right, with its palm toward -Y. That is the middle of the
forearm's roll: with the elbow bent, the thumb is up.
"""

import numpy as np

from ...motion import rotations as rot
from ...motion.arrays import Array, cross, dot, length, unit
from ...motion.body import Body
from ...motion.skeleton import ARMS

PALM = np.array([0.0, -1.0, 0.0])
_X = np.array([1.0, 0.0, 0.0])
_MOST_ROLL, _MOST_BEND = np.radians(125), np.radians(85)
_EASY_ROLL, _EASY_BEND = np.radians(95), np.radians(55)
"""A roll or bend of this size has a strain of 1."""
_FOREARM_SHARE = 0.5
"""How much of the roll the forearm's bone takes, so that the skin twists at both of its ends."""


def pointing(side: int) -> Array:
    """Return the direction of the left (0) or right (1) hand's fingers at rest."""
    return (1 - 2 * side) * _X


def hand_rotation(fingers: Array, palm: Array, side: int) -> Array:
    """Return the rotations of a hand whose palm faces exactly `palm`, and whose fingers are nearest to `fingers`."""
    back, along = np.broadcast_arrays(-unit(palm), (1 - 2 * side) * fingers)
    across = unit(cross(along, back))
    return np.stack([cross(back, across), back, across], -1)


def strain(forearm: Array, neutral: Array, fingers: Array, palm: Array) -> Array:
    """Rate a hand's turn, from unit directions. `neutral` is where the palm would face with no roll."""
    bend = np.arccos(dot(forearm, fingers).clip(-1, 1))
    # The palm's direction once the wrist is straightened by the shortest way.
    straight = (
        palm - (fingers + forearm) * (dot(palm, forearm) / np.maximum(1 + dot(fingers, forearm), 1e-3))[..., None]
    )
    roll = np.arccos(dot(unit(straight), neutral).clip(-1, 1))
    return (bend / _EASY_BEND) ** 4 + (roll / _EASY_ROLL) ** 4 + 0.3 * (bend**2 + (roll / 2) ** 2)


def unrolled_forearm(body: Body, side: int) -> Array:
    """Return the (T, 3, 3) rotations that the forearm would have with no roll."""
    upper, lower = (body.rotations[:, joint] for joint in ARMS[side][:2])
    return rot.between(upper[..., 0], lower[..., 0]) @ upper


def angles(forearm: Array, hand: Array) -> Array:
    """Return (T, 3) radians: the roll about X, then the bend as an axis-angle in the plane of Y and Z."""
    local = rot.inverse(forearm) @ hand
    bend = rot.between(np.broadcast_to(_X, (len(local), 3)), local[..., 0])
    result, rolled = rot.matrix_to_axis_angle(bend), rot.inverse(bend) @ local
    # Copies, since on a view numpy 1.26 rounds by where the result lands in memory.
    result[:, 0] = np.arctan2(rolled[:, 2, 1].copy(), rolled[:, 1, 1].copy())
    return result


def unwrapped(turns: Array) -> Array:
    """Return (T, 3) `angles` whose roll does not jump by a whole turn, and mostly lies within half of one."""
    roll = np.unwrap(turns[:, 0])
    return np.column_stack([roll - 2 * np.pi * np.round(np.median(roll) / (2 * np.pi)), turns[:, 1:]])


def limited(turns: Array) -> Array:
    """Bring (T, 3) `angles` within what a wrist can do."""
    bend = turns[:, 1:] * (_MOST_BEND / np.maximum(length(turns[:, 1:]), _MOST_BEND))[:, None]
    return np.column_stack([turns[:, 0].clip(-_MOST_ROLL, _MOST_ROLL), bend])


def turn_hand(body: Body, side: int, forearm: Array, turns: Array, weight: Array) -> None:
    """Give the hand those `angles` on the unrolled `forearm`, whose bone shares the roll as far as `weight` says."""
    _, elbow, wrist = ARMS[side]
    hand = forearm @ rot.axis_angle_to_matrix(turns * (0, 1, 1)) @ rot.about(0, turns[:, 0])
    body.turn(wrist, hand @ rot.inverse(body.rotations[:, wrist]))
    # The bone rolls about its own line, which is not quite X, so that the wrist stays where it is.
    extra = weight * (_FOREARM_SHARE * turns[:, 0] - unwrapped(angles(forearm, body.rotations[:, elbow]))[:, 0])
    line = (1 - 2 * side) * unit(body.rest[wrist] - body.rest[elbow])
    body.rotations[:, elbow] = body.rotations[:, elbow] @ rot.axis_angle_to_matrix(np.outer(extra, line))
