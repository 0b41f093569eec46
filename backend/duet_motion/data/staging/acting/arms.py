"""Authored arms: posing one for a goal, and laying a palm on a surface in the way that strains least."""

from dataclasses import dataclass

import numpy as np

from ....contact.limbs import two_bones
from ....contact.surface import CORE, Solid, default_surface
from ....motion import curves
from ....motion import rotations as rot
from ....motion.arrays import Array, cross, length, smoothstep, unit
from ....motion.body import Body
from ....motion.features import FPS
from ....motion.skeleton import ARMS, JOINT, KNUCKLES, PARENTS, REST_JOINTS
from ..actor import Actor
from ..scenes import Range, Vector

_UPPER_ARM, _FOREARM, _HAND = length(np.diff(REST_JOINTS[[*ARMS[0], KNUCKLES[0]]], axis=0))
"""Metres from shoulder to elbow, to wrist and to the middle knuckle."""
_FOLDED_METRES = 0.13
_STRAIGHTEST = 0.97
_FOREARM_ROLL = 0.5
"""The share of the hand's roll that the forearm takes."""
_SHRUG_RADIANS = 0.3
"""How far the collar rises when the hand is overhead."""
_ALONG_ARM = np.array([1.0, 0.0, 0.0])
_PALM_METRES = 0.018
"""From the hand's bones to the skin of the palm."""
PALM_TO_KNUCKLE_METRES = 0.03
_HOVER_METRES = 0.1
"""A hand comes down on a surface from this far off."""
_SWING_METRES = 0.17
_ELBOWS = np.array([[0.15, -1, -0.3], [0.6, -1, -0.2], [1, -0.6, -0.1], [1, 0, 0], [0.5, -0.4, -1], [0.4, -1, 0.5]])
"""The ways that a left elbow may stick out."""
_ELBOW_COSTS = np.array([0.1, 0.0, 0.3, 1.0, 0.3, 0.3])
_TRIED_PER_ELBOW = 8
_SPINS = np.radians(np.arange(0, 360, 20))
_ROLLS = np.radians([-75, -40, 0, 40, 75])
"""How far round a limb the hand may take hold."""
_EASY_FLEXION, _EASY_DEVIATION, _EASY_ROLL = np.radians([55, 25, 80])
_ARM_RADIUS_METRES = 0.04
_EASY_DEPTH_METRES = 0.02
_LONGEST_METRES = 0.96 * (_UPPER_ARM + _FOREARM)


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


def _rotations(shoulder: Array, goal: ArmGoal, side: int) -> tuple[Array, Array, Array]:
    """Return (T, 3, 3) world rotations of the upper arm, of the forearm with no roll, and of the hand."""
    sign, lower = 1 - 2 * side, _FOREARM + _HAND * (goal.fingers is None)
    span = goal.knuckle - shoulder - (0 if goal.fingers is None else _HAND * unit(goal.fingers))
    distance = length(span).clip(_FOLDED_METRES, _STRAIGHTEST * (_UPPER_ARM + lower))
    first, second = two_bones(unit(span), distance, goal.elbow, _UPPER_ARM, lower)
    under = sign * cross(first, second)
    hand = _frame(second if goal.fingers is None else goal.fingers, goal.palm, sign)
    return _frame(first, under, sign), _frame(second, under, sign), hand


def pose_arm(body: Body, side: int, goal: ArmGoal, weight: Array) -> None:
    """Blend an arm from its own pose to the goal by a (T,) weight, joint by joint and in place."""
    arm, collar = ARMS[side], PARENTS[ARMS[side][0]]
    raised = smoothstep((goal.knuckle[:, 2] - body.joint(collar)[:, 2] + 0.2) / 0.7) * weight
    forward = body.rotations[:, JOINT["spine3"], :, 2]
    body.turn(collar, rot.axis_angle_to_matrix(forward * (_SHRUG_RADIANS * (1 - 2 * side) * raised)[:, None]))
    upper, forearm, hand = _rotations(body.joint(arm[0]), goal, side)
    roll = np.unwrap(rot.twist(rot.inverse(forearm) @ hand, _ALONG_ARM))
    roll -= 2 * np.pi * np.round(np.average(roll, weights=weight + 1e-9) / (2 * np.pi))
    wanted = np.stack([upper, forearm @ rot.about(0, _FOREARM_ROLL * roll.clip(-2, 2)), hand], 1)
    chain = [collar, *arm]
    captured = rot.inverse(body.rotations[:, chain[:-1]]) @ body.rotations[:, chain[1:]]
    authored = rot.inverse(np.concatenate([body.rotations[:, [collar]], wanted[:, :2]], 1)) @ wanted
    for joint, local in zip(arm, rot.slerp(captured, authored, weight[:, None]).swapaxes(0, 1), strict=True):
        body.turn(joint, body.rotations[:, PARENTS[joint]] @ local @ rot.inverse(body.rotations[:, joint]))


@dataclass
class Spot:
    """A place on a surface over time."""

    point: Array
    """(T, 3). On a limb it lies on the axis."""
    frame: Array
    """(T, 3, 3) rotations of what the surface belongs to."""
    normal: Array
    """(3,) in that frame."""
    radius: float = 0.0
    axis: Array | None = None
    """(3,) the way that a limb or rail runs, in that frame."""

    def outward(self) -> Array:
        """Return the (T, 3) normals in the world."""
        return self.frame @ self.normal

    def skin(self) -> Array:
        """Return the (T, 3) places on the surface."""
        return self.point + self.radius * self.outward()


@dataclass
class Reach:
    """One hand's way to a spot and back."""

    side: int
    spot: Spot
    frames: tuple[int, int]
    """When it is there. These may lie outside the motion."""
    ease: Range
    grips: bool = False
    fingers: Array | None = None
    """(3,) roughly the way that it should point, in the spot's frame."""
    elbow: Vector | None = None
    via: Vector = (0.0, 0.0, 0.0)
    swing: bool = False
    """Whether it draws back and arrives at speed, instead of slowing to the surface."""
    lift: Array | float = 0.0
    """(T,) metres off the surface, as in a pat."""
    slide: Array | float = 0.0
    """(T,) metres along the fingers, as in a rub."""


def progress(count: int, frames: tuple[int, int], ease: Range) -> Array:
    """Return (T,) values that rise evenly from 0 to 1 before those frames, and fall after them."""
    frame = np.arange(count)
    return 1 - np.maximum((frames[0] - frame) / ease[0], (frame - frames[1] + 1) / ease[1]).clip(0, FPS) / FPS


def held_frames(count: int, frames: tuple[int, int]) -> Array:
    """Return for each of T frames the nearest one within that range."""
    return np.arange(count).clip(frames[0], frames[1] - 1).clip(0, count - 1)


def _strain(body: Body, side: int, goal: ArmGoal) -> tuple[Array, Array]:
    """Return how hard each of K goals is for the wrist or to reach, and (K, 3, 3) points along the arm."""
    shoulder, sign = body.joint(ARMS[side][0]), 1 - 2 * side
    upper, forearm, hand = _rotations(shoulder, goal, side)
    along = sign * (rot.inverse(hand) @ forearm)[..., 0]
    flexion, deviation = np.arctan2(along[:, 1], sign * along[:, 0]), np.arcsin(along[:, 2].clip(-1, 1))
    roll = rot.twist(rot.inverse(forearm) @ hand, _ALONG_ARM)
    cost = (flexion / _EASY_FLEXION) ** 2 + (deviation / _EASY_DEVIATION) ** 2 + (roll / _EASY_ROLL) ** 4
    elbow = shoulder + sign * _UPPER_ARM * upper[..., 0]
    wrist = goal.knuckle - sign * _HAND * hand[..., 0]
    cost += ((length(wrist - shoulder) - _LONGEST_METRES).clip(0) / _EASY_DEPTH_METRES) ** 2
    return cost, np.stack([elbow, (elbow + wrist) / 2, (shoulder + 3 * elbow) / 4], 1)


def _depth(points: Array, body: Body, others: list[Body]) -> Array:
    """Return how deep in its own trunk or in another body each of K arms lies, from (K, N, 3) points along it."""
    flat, radii = points.reshape(1, -1, 3), np.full(points[..., 0].size, _ARM_RADIUS_METRES)
    solids = [Solid(body, default_surface(body), CORE), *(Solid(each, default_surface(each)) for each in others)]
    depths = np.array([solid.overlaps(flat, radii).deepest(flat.shape[:2]) for solid in solids])
    return depths.reshape(-1, *points.shape[:2]).max(2).sum(0)


def _easiest(body: Body, others: list[Body], reach: Reach, frame: int, heading: Array) -> tuple[Array, Array, Array]:
    """Return the normal and the fingers' way in the spot's frame, and the elbow's way in the actor's."""
    spot, flip = reach.spot, (1 - 2 * reach.side, 1, 1)
    rolls = np.zeros((1, 3)) if spot.axis is None else np.outer(_ROLLS, spot.axis)
    elbows = _ELBOWS * flip if reach.elbow is None else np.array([reach.elbow]) * (-flip[0], 1, 1)
    roll, spin, elbow = (each.ravel() for each in np.indices((len(rolls), len(_SPINS), len(elbows))))
    normal = (rot.axis_angle_to_matrix(rolls) @ spot.normal)[roll]
    seed = np.array([0.1, 1, 0.2]) if reach.fingers is None else reach.fingers
    tangent = unit(cross(cross(normal, seed), normal))
    fingers = rot.rotate(rot.axis_angle_to_matrix(normal * _SPINS[spin, None]), tangent)
    knuckle = (spot.radius + _PALM_METRES) * normal + PALM_TO_KNUCKLE_METRES * fingers
    turn, now = spot.frame[frame].T, slice(frame, frame + 1)
    goal = ArmGoal(spot.point[frame] + knuckle @ turn, -normal @ turn, fingers @ turn, elbows[elbow] @ heading.T)
    cost, points = _strain(body[now], reach.side, goal)
    cost += _ELBOW_COSTS[elbow] + 0.4 * length(rolls)[roll] ** 2
    if reach.fingers is not None:
        cost += 30 * (1 - np.cos(_SPINS[spin]))
    if reach.grips and spot.axis is not None:
        cost += 5 * (fingers @ spot.axis) ** 2
    # Each elbow's easiest few are tried against the bodies.
    tried = np.argsort(cost.reshape(-1, len(elbows)), 0)[:_TRIED_PER_ELBOW] * len(elbows) + np.arange(len(elbows))
    depth = _depth(points[tried.ravel()], body[now], [each[now] for each in others])
    best = tried.ravel()[(cost[tried.ravel()] + (depth / _EASY_DEPTH_METRES) ** 2).argmin()]
    return normal[best], fingers[best], elbows[elbow[best]]


def lay_hand(actor: Actor, others: list[Body], reach: Reach) -> Array:
    """Move the arm in place, keeping it clear of its own body and of the `others`. Return its (T,) weight."""
    body, spot, heading, held = actor.body, reach.spot, actor.axes(), held_frames(len(actor), reach.frames)
    middle = int(held[0] + held[-1]) // 2
    normal, fingers, elbow = _easiest(body, others, reach, middle, heading[middle])
    normal, fingers = spot.frame @ normal, spot.frame @ fingers
    knuckle = spot.point + np.reshape(spot.radius + _PALM_METRES + reach.lift, (-1, 1)) * normal
    knuckle += np.reshape(PALM_TO_KNUCKLE_METRES + reach.slide, (-1, 1)) * fingers
    # Before and after the touch, the goal travels with the actor, who may still be walking.
    chest, carried = body.joint(JOINT["spine3"]), heading @ rot.inverse(heading[held])
    change = chest + rot.rotate(carried, (knuckle - chest)[held]) - knuckle
    knuckle += curves.gaussian(change, 0.7)
    normal, fingers = rot.rotate(carried, normal[held]), rot.rotate(carried, fingers[held])
    share = progress(len(body), reach.frames, reach.ease)
    detour = _HOVER_METRES * normal + heading @ (np.array(reach.via) * (2 * reach.side - 1, 1, 1))
    knuckle += smoothstep((1 - share) / 0.6)[:, None] * detour
    weight = smoothstep(share / 0.92)
    if reach.swing:
        back = unit((chest - knuckle) * (1, 1, 0)) + normal
        arriving = np.arange(len(body)) < reach.frames[0]
        knuckle += (
            (arriving * np.sin(np.pi / 2 * ((1 - share) / 0.22).clip(0, 1)))[:, None] * _SWING_METRES * unit(back)
        )
        weight = smoothstep(share / np.where(arriving, 0.75, 0.92))
    pose_arm(body, reach.side, ArmGoal(knuckle, -normal, fingers, heading @ elbow), weight)
    return weight
