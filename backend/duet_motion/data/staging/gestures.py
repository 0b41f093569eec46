"""Authored motion laid over capture: bends, shifts, reaching arms and hand shapes."""

from dataclasses import dataclass

import numpy as np

from ...contact.limbs import reach
from ...motion import contacts as ct
from ...motion import curves, fingers
from ...motion import rotations as rot
from ...motion.arrays import Array, dot, length, smoothstep, unit
from ...motion.body import Body
from ...motion.features import FPS, heading_of
from ...motion.skeleton import ARMS, JOINT, KNUCKLES, LEGS, PARENTS, REST_JOINTS, Y_UP_TO_Z_UP
from .script import Actor, Keys, Reach


@dataclass
class Performance:
    """One actor on the scene's clock."""

    part: Actor
    body: Body
    contacts: Array
    """(T, 10)."""
    time: Array
    """(T,) seconds from this actor's mark."""

    def axes(self) -> Array:
        """(T, 3, 3) from (left, up, forward) to the world."""
        return rot.about(2, curves.gaussian(heading_of(self.body), 0.2 * FPS)) @ Y_UP_TO_Z_UP

    def values(self, keys: Keys) -> Array:
        """(T, N) keyed values, with rounded corners."""
        table = np.array(keys)
        return curves.gaussian(np.stack([np.interp(self.time, table[:, 0], column) for column in table.T[1:]], -1), 1.2)

    def window(self, start: float, full: float, fading: float, end: float) -> Array:
        """(T,) a weight that fades in and out."""
        return smoothstep((self.time - start) / (full - start)) * smoothstep((end - self.time) / (end - fading))


def move_trunk(actor: Performance, rng: np.random.Generator) -> None:
    """Apply the part's bends and shifts, a little larger or smaller each time, with the feet held."""
    if not (actor.part.bend or actor.part.shift):
        return
    body, axes = actor.body, actor.axes()
    ankles = [leg[2] for leg in LEGS]
    targets, soles = body.joints(ankles), body.rotations[:, ankles].copy()
    for bend in actor.part.bend:
        angles = np.radians(actor.values(bend.keys)) * rng.uniform(0.8, 1.15) / len(bend.joints)
        for name in bend.joints:
            change = rot.axis_angle_to_matrix(rot.rotate(axes, angles))
            body.turn(JOINT[name], change)
            for leg in LEGS if name == "pelvis" else ():
                body.turn(leg[0], rot.inverse(change))
    for shift in actor.part.shift:
        values = actor.values(shift.keys)
        if shift.part == "pelvis":
            body.root += rot.rotate(axes, values)
        else:
            side = int(shift.part == "right_foot")
            targets[:, side] += rot.rotate(axes, values[:, :3])
            soles[:, side] = soles[:, side] @ rot.about(0, np.radians(values[:, 3]))
    for side, leg in enumerate(LEGS):
        reach(body, leg, targets[:, side])
        body.turn(leg[2], soles[:, side] @ rot.inverse(body.rotations[:, leg[2]]))


def _frame(along: Array, down: Array, sign: int) -> Array:
    """The rotation of an arm bone that points `along`, with its underside toward `down`."""
    return rot.matrix_from_6d(np.concatenate(np.broadcast_arrays(sign * along, -down), -1))


def _solve_arm(
    shoulder: Array, knuckle: Array, elbow_hint: Array, palm: Array, pointing: Array | None, side: int
) -> Array:
    """(T, 3, 3, 3) world rotations of upper arm, forearm and hand."""
    sign = 1 - 2 * side
    upper, lower, hand = length(np.diff(REST_JOINTS[[*ARMS[side], KNUCKLES[side]]], axis=0))
    if pointing is None:
        lower += hand
    span = knuckle - shoulder - (0 if pointing is None else hand * unit(pointing))
    distance, line = length(span).clip(0.13, 0.97 * (upper + lower)), unit(span)
    along = (distance**2 + upper**2 - lower**2) / (2 * distance)
    outward = unit(elbow_hint - line * dot(elbow_hint, line)[:, None])
    first = unit(line * along[:, None] + outward * np.sqrt((upper**2 - along**2).clip(1e-4))[:, None])
    second = unit(line * distance[:, None] - first * upper)
    under = sign * np.cross(first, second)
    forearm = _frame(second, under, sign)
    wrist = _frame(second if pointing is None else pointing, palm, sign)
    roll = np.unwrap(rot.twist(rot.inverse(forearm) @ wrist, np.array([1.0, 0, 0])))
    roll -= 2 * np.pi * np.round(np.median(roll) / (2 * np.pi))
    return np.stack([_frame(first, under, sign), forearm @ rot.about(0, 0.5 * roll.clip(-2, 2)), wrist], 1)


def _reach(actor: Performance, partner: Performance, gesture: Reach, side: int, noise: Array) -> None:
    body, axes = actor.body, actor.axes()
    flip = np.array([-1 if gesture.hand == "both" and side == 0 else 1, 1, 1])
    whose, name = gesture.to.split(".")
    own, other = body.joint(JOINT[name]), partner.body.joint(JOINT[name])
    offset = actor.values(gesture.path) + 0.012 * noise[:3]
    if gesture.shake:
        phase = 2 * np.pi * gesture.shake[0] * (1 + 0.08 * noise[3]) * (actor.time - gesture.time[1])
        offset += np.outer(np.sin(phase), gesture.shake[1:])
    target = {"own": own, "partner": other, "between": (own + other) / 2}[whose] + rot.rotate(axes, offset * flip)
    elbow = np.array(gesture.elbow) * (2 * side - 1, 1, 1)
    pointing = axes @ (flip * gesture.fingers) if gesture.fingers else None
    weight = actor.window(*gesture.time)
    collar = PARENTS[ARMS[side][0]]
    raised = smoothstep((target[:, 2] - body.joint(collar)[:, 2] + 0.2) / 0.7) * weight
    body.turn(collar, rot.axis_angle_to_matrix(axes[:, :, 2] * (0.3 * (1 - 2 * side) * raised)[:, None]))
    wanted = _solve_arm(body.joint(ARMS[side][0]), target, axes @ elbow, axes @ (flip * gesture.palm), pointing, side)
    chain = [collar, *ARMS[side]]
    captured = rot.inverse(body.rotations[:, chain[:-1]]) @ body.rotations[:, chain[1:]]
    authored = rot.inverse(np.concatenate([body.rotations[:, [collar]], wanted[:, :2]], 1)) @ wanted
    for joint, local in zip(ARMS[side], rot.slerp(captured, authored, weight[:, None]).swapaxes(0, 1), strict=True):
        body.turn(joint, body.rotations[:, PARENTS[joint]] @ local @ rot.inverse(body.rotations[:, joint]))
    touching = (actor.time >= gesture.time[1]) & (actor.time <= gesture.time[2])
    if gesture.touch:
        channel = ct.HAND_TO_BODY.start + side if gesture.touch == "body" else ct.HAND_TO_HAND.start + 3 * side
        actor.contacts[touching, channel] = 1


def _sides(gesture: Reach) -> tuple[int, ...]:
    return {"left": (0,), "right": (1,), "both": (0, 1)}[gesture.hand]


def move_arms(actor: Performance, partner: Performance, noise: Array) -> None:
    """Apply the part's reaches. Both actors get the same four random numbers, so that they keep time."""
    for gesture in actor.part.reach:
        for side in _sides(gesture):
            _reach(actor, partner, gesture, side, noise)


def shape_hands(actor: Performance, event: tuple[float, float]) -> None:
    """Fingers: relaxed, opening as the hand rises, gripping in a clasp, or as the part says."""
    heights = actor.body.joints(KNUCKLES)[..., 2] - actor.body.root[:, 2:]
    clasped = actor.contacts[:, ct.HAND_TO_HAND].reshape(-1, 2, 2).max(2)
    layers = [("open", 0.7 * smoothstep((heights - 0.05) / 0.4)), ("grip", clasped)]
    if actor.part.hands:
        layers.append((actor.part.hands, actor.window(event[0] - 0.5, event[0], event[1], event[1] + 0.5)[:, None]))
    for gesture in actor.part.reach:
        layers.append((gesture.shape, np.outer(actor.window(*gesture.time), np.isin((0, 1), _sides(gesture)))))
    shapes = np.tile(fingers.SHAPES["relaxed"], (len(heights), 2, 1))
    for name, weight in layers:
        shapes += (fingers.SHAPES[name] - shapes) * weight[..., None]
    fingers.pose(actor.body, curves.gaussian(shapes, 1.5))
