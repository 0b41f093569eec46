"""Authored motion laid over capture: bends, shifts, reaching arms and hand shapes."""

from dataclasses import dataclass

import numpy as np

from ...contact.limbs import reach
from ...motion import contacts as ct
from ...motion import curves, fingers
from ...motion import rotations as rot
from ...motion.arrays import Array, smoothstep
from ...motion.body import Body
from ...motion.features import FPS, heading_of
from ...motion.skeleton import JOINT, KNUCKLES, LEGS, Y_UP_TO_Z_UP
from .arms import ArmGoal, pose_arm
from .script import Actor, Keys, Reach

_CORNER_FRAMES = 1.2
_BEND_SCALES = (0.8, 1.15)
_PATH_NOISE_METRES = 0.012
_RATE_NOISE = 0.08


@dataclass
class Performance:
    """One actor on the scene's clock."""

    part: Actor
    body: Body
    contacts: Array
    """(T, 10)."""
    time: Array
    """(T,) seconds from this actor's mark."""
    clock: Array | None = None
    """(T,) true seconds, where `time` is stretched. Shakes keep to these."""

    def axes(self) -> Array:
        """Return (T, 3, 3) rotations from (left, up, forward) to the world."""
        return rot.about(2, curves.gaussian(heading_of(self.body), 0.2 * FPS)) @ Y_UP_TO_Z_UP

    def values(self, keys: Keys) -> Array:
        """Return (T, N) keyed values, with rounded corners."""
        table = np.array(keys)
        return curves.gaussian(
            np.stack([np.interp(self.time, table[:, 0], column) for column in table.T[1:]], -1), _CORNER_FRAMES
        )

    def window(self, start: float, full: float, fading: float, end: float) -> Array:
        """Return a (T,) weight that fades in and out."""
        return smoothstep((self.time - start) / (full - start)) * smoothstep((end - self.time) / (end - fading))


def move_trunk(actor: Performance, rng: np.random.Generator) -> None:
    """Apply the part's bends and shifts, a little larger or smaller each time, with the feet held."""
    if not (actor.part.bend or actor.part.shift):
        return
    body, axes = actor.body, actor.axes()
    ankles = [leg[2] for leg in LEGS]
    targets, soles = body.joints(ankles), body.rotations[:, ankles].copy()
    for bend in actor.part.bend:
        angles = np.radians(actor.values(bend.keys)) * rng.uniform(*_BEND_SCALES) / len(bend.joints)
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


def _reach(actor: Performance, partner: Performance, gesture: Reach, side: int, noise: Array) -> None:
    body, axes = actor.body, actor.axes()
    flip = np.array([-1 if gesture.hand == "both" and side == 0 else 1, 1, 1])
    whose, name = gesture.to.split(".")
    own, other = body.joint(JOINT[name]), partner.body.joint(JOINT[name])
    offset = actor.values(gesture.path) + _PATH_NOISE_METRES * noise[:3]
    if gesture.shake:
        clock = actor.time if actor.clock is None else actor.clock
        phase = 2 * np.pi * gesture.shake[0] * (1 + _RATE_NOISE * noise[3]) * (clock - gesture.time[1])
        offset += np.outer(np.sin(phase), gesture.shake[1:])
    target = {"own": own, "partner": other, "between": (own + other) / 2}[whose] + rot.rotate(axes, offset * flip)
    elbow = np.array(gesture.elbow) * (2 * side - 1, 1, 1)
    pointing = axes @ (flip * gesture.fingers) if gesture.fingers else None
    weight = actor.window(*gesture.time)
    pose_arm(body, side, ArmGoal(target, axes @ (flip * gesture.palm), pointing, axes @ elbow), weight)
    touching = (actor.time >= gesture.time[1]) & (actor.time <= gesture.time[2])
    if gesture.touch:
        channel = ct.HAND_TO_BODY.start + side if gesture.touch == "body" else ct.HAND_TO_HAND.start + 3 * side
        actor.contacts[touching, channel] = 1


def sides(gesture: Reach) -> tuple[int, ...]:
    """Return the hands that a reach moves, where 0 is the left."""
    return {"left": (0,), "right": (1,), "both": (0, 1)}[gesture.hand]


def move_arms(actor: Performance, partner: Performance, noise: Array) -> None:
    """Apply the part's reaches. Both actors get the same four random numbers, so that they keep time."""
    for gesture in actor.part.reach:
        for side in sides(gesture):
            _reach(actor, partner, gesture, side, noise)


def shape_hands(actor: Performance, event: tuple[float, float]) -> None:
    """Pose the fingers: relaxed, opening as the hand rises, gripping in a clasp, or as the part says."""
    heights = actor.body.joints(KNUCKLES)[..., 2] - actor.body.root[:, 2:]
    clasped = actor.contacts[:, ct.HAND_TO_HAND].reshape(-1, 2, 2).max(2)
    layers = [("open", 0.7 * smoothstep((heights - 0.05) / 0.4)), ("grip", clasped)]
    if actor.part.hands:
        layers.append((actor.part.hands, actor.window(event[0] - 0.5, event[0], event[1], event[1] + 0.5)[:, None]))
    for gesture in actor.part.reach:
        layers.append((gesture.shape, np.outer(actor.window(*gesture.time), np.isin((0, 1), sides(gesture)))))
    shapes = np.tile(fingers.SHAPES["relaxed"], (len(heights), 2, 1))
    for name, weight in layers:
        shapes += (fingers.SHAPES[name] - shapes) * weight[..., None]
    fingers.pose(actor.body, curves.gaussian(shapes, 1.5))
