"""Planted feet stay put, and nothing sinks into the floor."""

import numpy as np

from ..motion import curves
from ..motion import rotations as rot
from ..motion.arrays import Array, length, smoothstep
from ..motion.body import UP, Body
from ..motion.contacts import soles
from ..motion.skeleton import ARMS, KNUCKLES, LEGS, both
from .easing import FIRM, eased, pinning
from .limbs import Limb, Span, reach

_TOE_LENGTH = 0.07
_WALKING_SPEED, _EASY_DROP = 0.25, 0.03
"""Metres a second, and the metres by which a stride may lower the pelvis."""
_FOLDED = 0.22
"""From hip to ankle in the deepest squat."""


def slip_of(points: Array, planted: Array) -> tuple[Array, Array]:
    """Each step's travel of the point that one foot stands on, and how firmly it stands."""
    heel, ball = np.minimum(planted[1:], planted[:-1]).T
    shares = np.stack([heel * (1 - ball), ball], -1) + 1e-6
    steps = np.diff(points[..., :2], axis=0)
    return (steps * shares[..., None]).sum(1) / shares.sum(1, keepdims=True), np.maximum(heel, ball)


def settle(body: Body, planted: Array, fps: float, freedom: Array) -> None:
    """Raise or lower the whole body onto the floor. `planted` is (T, 4)."""
    height = (soles(body)[..., 2] + 0.1 * (1 - planted)).min(1)
    terms: list[curves.Term] = [
        (0, planted.max(1) ** 3, -height),
        (0, 0.01 * pinning(freedom), 0.0),
        (2, (0.2 * fps) ** 4, 0.0),
    ]
    body.root[:, 2] += curves.fit((len(body),), terms)


def follow_feet(body: Body, planted: Array, fps: float, freedom: Array) -> None:
    """Move the whole body at the pace of its own steps, so that the legs have little left to mend."""
    points = soles(body)
    slips = [slip_of(points[:, pair], planted[:, pair]) for pair in (slice(0, 2), slice(2, 4))]
    terms = [(1, (0.5 * fps) ** 2 * firmness**3, -slip) for slip, firmness in slips]
    body.root[:, :2] += curves.fit((len(body), 2), [*terms, (0, pinning(freedom), 0.0), (2, (0.3 * fps) ** 4, 0.0)])


def lift_hands(body: Body, fps: float, freedom: Array) -> None:
    """Raise hands whose fingers are under the floor."""
    for arm, knuckle in zip(ARMS, KNUCKLES, strict=True):
        hand = body.joints([arm[2], *range(knuckle - 3, knuckle + 12)])
        depth = (0.015 * body.size - hand[..., 2].min(1)).clip(0)
        if depth.any():
            reach(body, arm, hand[:, 0] + np.outer(curves.envelope(depth, 0.08 * fps) * freedom, UP))


def _steady_foot(body: Body, ankle: int, flat: Array, fps: float, freedom: Array) -> None:
    tilt = rot.matrix_to_axis_angle(rot.between(body.rotations[:, ankle, :, 1], UP))
    flat = flat * smoothstep((0.8 - length(tilt)) / 0.3)
    body.turn(ankle, rot.axis_angle_to_matrix(eased(tilt, 0.4 * flat, 0.06 * fps, freedom)))
    forward = body.rotations[:, ankle, :, 2]
    # Copies, since on a view numpy 1.26 rounds by where the result lands in memory.
    swivel = rot.wrapped(np.diff(np.arctan2(forward[:, 1].copy(), forward[:, 0].copy())))
    hold = (1, (0.7 * fps) ** 2 * np.minimum(flat[1:], flat[:-1]) ** 3, -swivel)
    body.turn(
        ankle, rot.about(2, curves.fit((len(body),), [hold, (0, pinning(freedom), 0.0), (2, (0.1 * fps) ** 4, 0.0)]))
    )


def steady_feet(body: Body, planted: Array, fps: float, freedom: Array) -> None:
    """Level the feet that stand on heel and ball, and stop them from swivelling."""
    for leg, flat in zip(LEGS, planted.reshape(-1, 2, 2).min(2).T, strict=True):
        _steady_foot(body, leg[2], flat, fps, freedom)


def _foot_offset(points: Array, planted: Array, fps: float, freedom: Array) -> Array:
    """(T, 3) shift of one foot that keeps it still and on the floor while it is planted."""
    slip, firmness = slip_of(points, planted)
    hold = (1, FIRM * (0.1 * fps) ** 2 * firmness**4, -slip)
    # Between held frames that disagree with the lock, a slow slide is better than a jump.
    smooth = (2, (0.15 * fps) ** 4 * (1 + 80 * (1 - freedom[1:-1])), 0.0)
    sideways = curves.fit((len(points), 2), [hold, (0, pinning(freedom), 0.0), smooth])
    height = points[..., 2].min(1)
    rise = eased(-height, 0.6 * planted.max(1), 0.07 * fps, freedom)
    rise += curves.envelope((-height - rise - 0.004).clip(0), 0.05 * fps) * freedom
    return np.column_stack([sideways, rise])


def _bend_toes(body: Body, fps: float, freedom: Array) -> None:
    """Lay the toes along the floor when the heel comes up."""
    heights = soles(body)[:, 1::2, 2].T
    for toe, height in zip(both("foot"), heights, strict=True):
        pitch = np.arcsin((-body.rotations[:, toe, 2, 2]).clip(-1, 1))
        excess = (pitch - np.arcsin((height / (_TOE_LENGTH * body.size)).clip(0, 1))).clip(0, 0.9)
        body.rotations[:, toe] = body.rotations[:, toe] @ rot.about(0, -curves.gaussian(excess, 0.03 * fps) * freedom)


def _shortfall(body: Body, leg: Limb, target: Array) -> Array:
    """Return the (T,) metres by which the pelvis would have to drop for an ankle to reach its targets."""
    now = Span(body, leg)
    span = now.base - target
    return span[:, 2] - np.sqrt(((0.6 * now.longest + 0.4 * now.length) ** 2 - length(span[:, :2]) ** 2).clip(0))


def _target(body: Body, side: int, planted: Array, fps: float, freedom: Array) -> Array:
    pair = slice(2 * side, 2 * side + 2)
    return body.joint(LEGS[side][2]) + _foot_offset(soles(body)[:, pair], planted[:, pair], fps, freedom)


def within_stride(body: Body, planted: Array, fps: float, freedom: Array) -> Array:
    """Return (T, 4) factors that release a walker's foot where it would pull the pelvis down."""
    speed = curves.gaussian(length(np.gradient(body.root[:, :2], axis=0)), 0.2 * fps) * fps / body.size
    walking = smoothstep(speed / _WALKING_SPEED - 1) * freedom
    if not walking.any():
        return np.ones_like(planted)
    short = [_shortfall(body, leg, _target(body, side, planted, fps, freedom)) for side, leg in enumerate(LEGS)]
    return np.repeat(1 - walking * smoothstep(np.array(short) / (_EASY_DROP * body.size) - 1), 2, 0).T


def plant_feet(body: Body, planted: Array, fps: float, freedom: Array) -> None:
    """Lock the feet by bending the legs, moving the pelvis where a leg would be too short or too long."""
    targets, drop, rise = [], np.zeros(len(body)), np.zeros(len(body))
    for side, leg in enumerate(LEGS):
        pair = slice(2 * side, 2 * side + 2)
        target = _target(body, side, planted, fps, freedom)
        span: Array = body.joint(leg[0]) - target
        drop = np.maximum(drop, _shortfall(body, leg, target).clip(0, 0.12 * body.size) * planted[:, pair].max(1))
        lowest = np.sqrt(((_FOLDED * body.size) ** 2 - length(span[:, :2]) ** 2).clip(0))
        rise = np.maximum(rise, (lowest - span[:, 2]).clip(0, lowest) * planted[:, pair].max(1))
        targets.append(target)
    body.root[:, 2] += (curves.envelope(rise, 0.1 * fps) - curves.envelope(drop, 0.1 * fps)) * freedom
    for leg, target in zip(LEGS, targets, strict=True):
        now = Span(body, leg)
        reach(body, leg, now.short_of_straight(now.clear_of_base(target)))
    _bend_toes(body, fps, freedom)
