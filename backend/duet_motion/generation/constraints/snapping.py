"""Close the gap between what the network made and the constraints, spread over time so that nothing pops."""

import numpy as np

from ...contact.easing import pinning
from ...contact.limbs import reach
from ...motion import curves
from ...motion import rotations as rot
from ...motion.arrays import Array, length, unit
from ...motion.body import Body
from ...motion.features import KEYED_LIMBS, KeyPart
from ...motion.skeleton import ARMS, LEGS
from .character import Constraints

LIMBS = (*ARMS, *LEGS)
"""The three joints of each limb, in the order of `KEYED_LIMBS`."""
_BASE, _TIP = 0, 2
"""Where a limb has its shoulder or hip, and its wrist or ankle."""
_SPREAD_SECONDS = 0.2
"""The time scale over which a correction fades."""
_FADED_SECONDS = 2.5
"""From a key, by when nothing is left of its correction."""
_ARRIVAL_SECONDS = 0.2
"""How long before kept motion the arms are smoothed."""
_COMFORTABLE_REACH = 0.97
"""The share of a limb's length to which it stretches for a key before the body moves."""
_MOST_LIFT = 0.02
"""Metres by which the body may rise for a key. It may crouch, but it does not leave the floor."""


def _spread(residual: Array, exact: Array, fps: float) -> Array:
    """Fit a (T, ...) curve that equals `residual` on the (T,) `exact` frames and fades away from them.

    Elsewhere it minimises x^2 + 3 n^2 v^2 + 2 n^4 a^2 + 0.1 n^6 j^2, for its velocity v, acceleration a and jerk j,
    where n is `_SPREAD_SECONDS` in frames.
    """
    frames = _SPREAD_SECONDS * fps
    terms: list[curves.Term] = [
        (0, 1e6 * frames**4 * exact, residual),
        (0, 1.0, 0.0),
        (1, 3 * frames**2, 0.0),
        (2, 2 * frames**4, 0.0),
        (3, 0.1 * frames**6, 0.0),
    ]
    curve = curves.fit(residual.shape, terms)
    curve[exact] = residual[exact]
    return curve


def _turn_to(current: Array, wanted: Array, exact: Array, fps: float) -> Array:
    """Return (T, ..., 3, 3) rotations that take `current` to `wanted` on the `exact` frames, and fade to none."""
    residual = np.zeros(current.shape[:-1])
    residual[exact] = rot.matrix_to_axis_angle(wanted[exact] @ rot.inverse(current[exact]))
    return rot.axis_angle_to_matrix(_spread(residual, exact, fps))


def _carried_on(wanted: Body, constraints: Constraints) -> tuple[Body, Array]:
    """Return the poses with held motion going on at its own speed for one free frame, and (T,) flags for those."""
    wanted, added = wanted[:], np.zeros(len(wanted), bool)
    for start, stop in curves.runs(constraints.held):
        if stop - start > 1 and stop + 1 < len(wanted) and not constraints.posed[stop : stop + 2].any():
            beyond, added[stop] = wanted[stop - 2 : stop].at(np.array([2.0])), True
            wanted.root[stop], wanted.rotations[stop] = beyond.root[0], beyond.rotations[0]
    return wanted, added


def snap_body(body: Body, wanted: Body, constraints: Constraints) -> None:
    """Meet whole poses and roots, in place, and leave held motion at the speed that it has."""
    fps, keyed = constraints.take.fps, np.flatnonzero(constraints.root_posed)
    if not len(keyed):
        return
    reach_frames = round(_FADED_SECONDS * fps)
    span = slice(max(keyed[0] - reach_frames, 0), keyed[-1] + reach_frames + 1)
    wanted, added = _carried_on(wanted, constraints)
    rooted, whole = (constraints.root_posed | added)[span], (constraints.body_posed | added)[span]
    local, goal = body[span].local(), wanted[span].local()
    if whole.any():
        local[:, 1:] = _turn_to(local[:, 1:], goal[:, 1:], whole, fps) @ local[:, 1:]
    local[:, 0] = _turn_to(local[:, 0], goal[:, 0], rooted, fps) @ local[:, 0]
    snapped = Body.from_local(body.root[span] + _spread(wanted.root[span] - body.root[span], rooted, fps), local)
    body.root[span], body.rotations[span] = snapped.root, snapped.rotations


def ease_arms_in(body: Body, constraints: Constraints) -> None:
    """Round off the arms' arrival at kept motion, in place. They swing late where a contact lasts until then."""
    fps, arrivals = constraints.take.fps, np.diff(constraints.held.astype(int), prepend=1) > 0
    if not arrivals.any() or len(body) < 4:
        return
    near = np.exp(-((curves.distance_to(arrivals) / (_ARRIVAL_SECONDS * fps)) ** 2))
    frames, fixed = 0.3 * _ARRIVAL_SECONDS * fps, (0, pinning(~constraints.posed.any(1)), 0.0)
    for arm in ARMS:
        wrist = body.joint(arm[_TIP])
        less_jerk = (3, frames**6 * near[2:-1], -np.diff(wrist, 3, axis=0))
        less_force = (2, (3 * frames) ** 4 * near[1:-1], -np.diff(wrist, 2, axis=0))
        reach(body, arm, wrist + curves.fit(wrist.shape, [fixed, less_jerk, less_force, (2, 0.1 * frames**4, 0.0)]))


def shortfall(body: Body, wanted: Body, posed: Array) -> Array:
    """Return the (T, 3) shift that lets the limbs reach their keys in comfort, for (T, 6) `posed` flags."""
    shift = np.zeros((len(body), 3))
    for keyed, limb in zip(posed[:, KEYED_LIMBS].T, LIMBS, strict=True):
        span = wanted.joint(limb[_TIP]) - body.joint(limb[_BASE]) - shift
        longest = _COMFORTABLE_REACH * length(np.diff(body.rest[list(limb)], axis=0)).sum()
        shift += unit(span) * ((length(span) - longest).clip(0) * keyed)[:, None]
    return shift


def snap_limbs(body: Body, wanted: Body, constraints: Constraints) -> None:
    """Meet the keys that hold only hands or feet, in place, moving the body where a limb is too short."""
    fps, whole = constraints.take.fps, constraints.body_posed
    partial = constraints.posed & ~whole[:, None]
    if not partial[:, KEYED_LIMBS].any():
        return
    shift = shortfall(body, wanted, partial & ~partial[:, KeyPart.ROOT, None])
    shift[:, 2] = shift[:, 2].clip(max=_MOST_LIFT)
    if shift.any():
        feet = body.joints([leg[_TIP] for leg in LEGS])
        body.root += _spread(shift, constraints.posed.any(1), fps)
        for side, leg in enumerate(LEGS):
            reach(body, leg, feet[:, side] + (body.joint(leg[_TIP]) - feet[:, side]) * (1, 1, 0))
    for keyed, limb in zip(constraints.posed[:, KEYED_LIMBS].T, LIMBS, strict=True):
        if (keyed & ~whole).any():
            position = body.joint(limb[_TIP])
            reach(body, limb, position + _spread(wanted.joint(limb[_TIP]) - position, keyed, fps))
            body.turn(limb[_TIP], _turn_to(body.rotations[:, limb[_TIP]], wanted.rotations[:, limb[_TIP]], keyed, fps))
