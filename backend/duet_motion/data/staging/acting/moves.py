"""Keyed motion over capture: the bends, shifts and gestures of a part, whole moves, and the recoil from a blow."""

import numpy as np

from ....motion import curves
from ....motion import rotations as rot
from ....motion.arrays import Array, cross, unit
from ....motion.body import UP
from ....motion.features import FPS
from ....motion.skeleton import ARMS, JOINT, SIDES, both
from .. import posture
from ..actor import Actor, Player
from ..fights import Key, Move
from ..scenes import Keys
from .arms import ArmGoal, pose_arm

_POSTURE = ("bend", "twist", "tilt", "nod", "look", "sink", "hips", "heels")
_STEPS = ("advance", "aside")
_TRUNK_SHARES = {"spine3": 0.15, "spine2": 0.22, "spine1": 0.28, "pelvis": 0.35}
_COUNTERWEIGHT_METRES = 0.13
"""How far the hips go back for each radian that the trunk bends."""
_STEADY_GAZE = 0.75
"""The share of the trunk's twist that the head takes back."""
_ELBOW = (0.55, -1.0, -0.25)
"""The way that a left elbow sticks out unless a key says otherwise."""
_HAND_SPREAD_METRES, _SIZE_SPREAD = 0.012, 0.08
_BEND_SCALES, _RATE_SPREAD = (0.8, 1.15), 0.08
_LIFTED_METRES, _FEET_APART_METRES, _WEIGHT_SHIFT_FRAMES = 0.02, 0.16, 2.0
_MIRROR = np.array([-1.0, 1.0, 1.0])
_RECOIL = {
    "head": (0.36, 0.75, 0.3, 0.9), "chest": (0.42, -0.3, 0.3, 0.1),
    "stomach": (-0.5, -0.15, 0.15, 0.0), "legs": (-0.25, 0.15, 0.2, 0.0),
}  # fmt: skip
"""Radians at full force by which the trunk and the head tip along a blow, and by which each twists with it."""
_TRUNK_SPRING, _HEAD_SPRING, _ARM_SPRING = (7.0, 0.7), (13.0, 0.55), (8.0, 0.5)
"""Each spring's natural frequency in radians a second, and its damping ratio."""
_ARM_RADIANS = 0.45
"""How far the arms are left behind at full force."""


def hermite(times: Array, values: Array, at: Array) -> Array:
    """Interpolate (K, ...) values by cubics that never overshoot (Fritsch and Butland), at rest outside the keys."""
    if len(times) == 1:
        return np.repeat(values, len(at), 0)
    shape = (-1, *[1] * (values.ndim - 1))
    spans = np.diff(times).reshape(shape)
    secants, slopes = np.diff(values, axis=0) / spans, np.zeros(values.shape)
    products, sums = secants[1:] * secants[:-1], secants[1:] + secants[:-1]
    slopes[1:-1] = np.where(products > 0, 2 * products / np.where(products > 0, sums, 1), 0)
    index = (np.searchsorted(times, at, "right") - 1).clip(0, len(times) - 2)
    u = ((at - times[index]).reshape(shape) / spans[index]).clip(0, 1)
    tangents = spans[index] * u * (1 - u) * ((1 - u) * slopes[index] - u * slopes[index + 1])
    return values[index] + (values[index + 1] - values[index]) * u * u * (3 - 2 * u) + tangents


def keyed(keys: Keys, time: Array) -> Array:
    """Return the (T, N) values of keys at those times."""
    table = np.array(keys, float)
    return hermite(table[:, 0], table[:, 1:], time)


def move_trunk(player: Player, rng: np.random.Generator) -> None:
    """Apply a part's bends, a little larger or smaller each time, and its shifts."""
    if not (player.part.bend or player.part.shift):
        return
    body, axes = player.body, player.axes()
    with posture.arms_hanging(body), posture.feet_held(body) as ankles:
        for bend in player.part.bend:
            angles = np.radians(keyed(bend.keys, player.time)) * rng.uniform(*_BEND_SCALES)
            shares = {name: bend.joints.count(name) / len(bend.joints) for name in bend.joints}
            posture.bend(body, shares, rot.rotate(axes, angles))
        shifts = [(each.part.split("_")[0], keyed(each.keys, player.time)) for each in player.part.shift]
        for name, values in shifts:
            moved = body.root if name == "pelvis" else ankles[:, SIDES.index(name)]
            moved += rot.rotate(axes, values[:, :3])
    for name, values in shifts:
        if name != "pelvis":
            body.turn(JOINT[f"{name}_ankle"], rot.axis_angle_to_matrix(axes[..., 0] * np.radians(values[:, 3:])))


def move_arms(player: Player, partner: Player, noise: Array) -> None:
    """Apply a part's gestures. Both players get the same four random numbers, so that they keep time."""
    body, axes = player.body, player.axes()
    for gesture in player.part.reach:
        whose, name = gesture.to.split(".")
        offset = keyed(gesture.path, player.time) + _HAND_SPREAD_METRES * noise[:3]
        weight = player.window(*gesture.time)
        if gesture.shake:
            seconds = (np.arange(len(body)) - player.frames(gesture.time[1:3])[0]) / FPS
            rate = gesture.shake[0] * (1 + _RATE_SPREAD * noise[3])
            offset += np.outer(np.sin(2 * np.pi * rate * seconds), gesture.shake[1:])
        for side in (0, 1) if gesture.hand == "both" else (SIDES.index(gesture.hand),):
            own, other = body.joint(JOINT[name]), partner.body.joint(JOINT[name])
            flip = _MIRROR if gesture.hand == "both" and side == 0 else np.ones(3)
            target = {"own": own, "partner": other, "between": (own + other) / 2}[whose] + rot.rotate(
                axes, offset * flip
            )
            pointing = axes @ (flip * gesture.fingers) if gesture.fingers else None
            elbow = axes @ (np.array(gesture.elbow) * (2 * side - 1, 1, 1))
            pose_arm(body, side, ArmGoal(target, axes @ (flip * gesture.palm), pointing, elbow), weight)
            player.shape_hand(side, gesture.shape, weight)


def _channel(keys: tuple[Key, ...], name: str, rest: Array | float = 0.0) -> Array:
    values = [rest]
    for key in keys:
        given = getattr(key, name)
        values.append(np.array(given) if given is not None else rest if key.free and name not in _STEPS else values[-1])
    return np.array(values[1:], float)


def _hand_keys(keys: tuple[Key, ...], side: int) -> tuple[Array, Array]:
    """Return each key's (9,) knuckle, palm and elbow for one hand, and whether the key holds the hand at all."""
    rows: list[Array | None] = []
    flip = np.tile(_MIRROR, 3) if side else 1
    for key in keys:
        own = getattr(key, SIDES[side])
        if own:
            rows.append(np.concatenate([own, (np.array(_ELBOW) * (_MIRROR if side else 1))])[:9])
        elif key.both:
            rows.append(np.concatenate([key.both, _ELBOW])[:9] * flip)
        else:
            rows.append(None if key.free or not rows else rows[-1])
    held = np.flatnonzero([row is not None for row in rows])
    nearest = [rows[held[abs(held - index).argmin()]] for index in range(len(rows))] if len(held) else []
    return np.array(nearest), np.isin(np.arange(len(rows)), held).astype(float)


def _turn_trunk(actor: Actor, trunk: Array, head: Array) -> None:
    """Spread (T, 3) axis-angles over the spine and over the neck. Call it within `feet_held`."""
    posture.bend(actor.body, {"head": 0.5, "neck": 0.5}, head)
    posture.bend(actor.body, _TRUNK_SHARES, trunk)


def _play(actor: Actor, move: Move, seconds: Array, rng: np.random.Generator) -> None:
    body, axes, times = actor.body, actor.axes(), np.array([key.t for key in move.keys])
    table = np.stack([_channel(move.keys, name) for name in (*_POSTURE, *_STEPS)], 1)
    sizes = 1 + _SIZE_SPREAD * rng.normal(size=table.shape[1]) * [
        name not in ("sink", "hips") for name in (*_POSTURE, *_STEPS)
    ]
    bend, twist, tilt, nod, look, sink, hips, heels, advance, aside = hermite(times, table * sizes, seconds).T
    bend, twist, tilt, nod, look, heels = np.radians([bend, twist, tilt, nod, look, heels])
    left, forward = axes[..., 0], axes[..., 2]
    body.root += np.cumsum(
        np.diff(advance, prepend=0)[:, None] * forward + np.diff(aside, prepend=0)[:, None] * left, 0
    )
    lift = hermite(times, _channel(move.keys, "foot", np.zeros(3)), seconds)
    actor.grounded[lift[:, 1] > _LIFTED_METRES, 1] = 0
    lean = bend[:, None] * left - tilt[:, None] * forward
    toes, roll = body.joints(both("foot")) - body.joints(both("ankle")), rot.axis_angle_to_matrix(heels[:, None] * left)
    with posture.feet_held(body) as ankles:
        _turn_trunk(actor, np.outer(twist, UP), np.outer(look - _STEADY_GAZE * twist, UP))
        _turn_trunk(actor, lean, nod[:, None] * left)
        body.root += (hips - _COUNTERWEIGHT_METRES * bend)[:, None] * forward - np.outer(sink, UP)
        ankles += toes - rot.rotate(roll[:, None], toes)
        # The weight goes onto the left leg, and the lifted foot is measured from beside it.
        one_legged = curves.gaussian((lift[:, 1] > _LIFTED_METRES).astype(float), _WEIGHT_SHIFT_FRAMES)[:, None]
        beside = (ankles[:, 0] - _FEET_APART_METRES * left) * (1, 1, 0)
        body.root[:, :2] += one_legged * ((beside + ankles[:, 0]) / 2 + hips[:, None] * forward - body.root)[:, :2]
        ankles[:, 1, :2] += one_legged * (beside - ankles[:, 1])[:, :2]
        ankles[:, 1] += rot.rotate(axes, lift)
    body.rotations[:, both("ankle")] = roll[:, None] @ body.rotations[:, both("ankle")]
    frame = rot.axis_angle_to_matrix(lean) @ rot.about(2, twist) @ axes
    frame = body.rotations[:, JOINT["spine3"]].copy() if move.on_self else frame
    for side, shape in enumerate(move.hands):
        rows, held = _hand_keys(move.keys, side)
        if held.any():
            rows[:, :3] += _HAND_SPREAD_METRES * rng.normal(size=3)
            knuckle, palm, elbow = rot.rotate(frame, hermite(times, rows, seconds).reshape(-1, 3, 3).swapaxes(0, 1))
            weight, pointing = hermite(times, held, seconds), forward if move.aims else None
            pose_arm(body, side, ArmGoal(body.joint(JOINT["spine3"]) + knuckle, unit(palm), pointing, elbow), weight)
            if shape:
                actor.shape_hand(side, shape, weight)


def play(actor: Actor, move: Move, seconds: Array, rng: np.random.Generator) -> None:
    """Lay a move over an actor in place, a little differently each time. `seconds` is its (T,) clock."""
    if move.either and rng.random() < 0.5:
        image = actor.mirrored()
        _play(image, move, seconds, rng)
        vars(actor).update(vars(image.mirrored()))
    else:
        _play(actor, move, seconds, rng)


def impulse_response(seconds: Array, spring: tuple[float, float]) -> Array:
    """Return exp(-zeta omega t) sin(omega_d t) of a damped spring that is struck at time 0, scaled to a peak of 1."""
    omega, zeta = spring
    phase, damped = omega * seconds.clip(0), np.sqrt(1 - zeta**2)
    return np.exp(-zeta * (phase - np.arccos(zeta) / damped)) * np.sin(damped * phase) / damped


def recoil(actor: Actor, frame: int, zone: str, direction: Array, force: float) -> None:
    """Throw the trunk, head and arms as a blow does that lands on that frame, in a zone of `_RECOIL`."""
    seconds = (np.arange(len(actor)) - frame) / FPS
    along = unit(direction * (1, 1, 0))
    tip, lateral = cross(UP, along), float(along @ actor.axes()[frame, :, 0])
    trunk_tip, head_tip, trunk_twist, head_twist = force * np.array(_RECOIL[zone])
    trunk, head, arms = (impulse_response(seconds, spring) for spring in (_TRUNK_SPRING, _HEAD_SPRING, _ARM_SPRING))
    with posture.feet_held(actor.body):
        head_axis = head_tip * (1 - 0.5 * abs(lateral)) * tip + head_twist * lateral * UP
        _turn_trunk(actor, np.outer(trunk, trunk_tip * tip + trunk_twist * lateral * UP), np.outer(head, head_axis))
        actor.body.root += np.outer(trunk, force * (_COUNTERWEIGHT_METRES * (trunk_tip < 0) * along - 0.04 * UP))
    for side, arm in enumerate(ARMS):
        outward = (1 - 2 * side) * actor.axes()[frame, :, 2]
        actor.body.turn(arm[0], rot.axis_angle_to_matrix(np.outer(arms, force * _ARM_RADIANS * (0.5 * tip + outward))))
