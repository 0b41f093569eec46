"""The network comes near what is given. These close the rest, spread so that nothing pops."""

import numpy as np

from ...contact.easing import pinning
from ...contact.limbs import reach
from ...motion import curves
from ...motion import rotations as rot
from ...motion.arrays import Array, length, unit
from ...motion.body import Body
from ...motion.skeleton import ARMS, LEGS
from .character import Givens

LIMBS = (*ARMS, *LEGS)
"""In the order of the hands and feet among `KEY_PARTS`."""
_SPREAD_SECONDS = 0.2
_FADED_SECONDS = 2.5
"""From a key, by when nothing is left of its correction."""
_ARRIVAL_SECONDS = 0.2


def _spread(residual: Array, exact: Array, fps: float) -> Array:
    """A curve through `residual` on the `exact` frames, with little jerk, that fades away from them."""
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
    residual = np.zeros(current.shape[:-1])
    residual[exact] = rot.matrix_to_axis_angle(wanted[exact] @ rot.inverse(current[exact]))
    return rot.axis_angle_to_matrix(_spread(residual, exact, fps))


def snap_body(body: Body, wanted: Body, givens: Givens) -> None:
    """Meet whole poses and roots, in place."""
    fps, keyed = givens.take.fps, np.flatnonzero(givens.posed[:, 0])
    if not len(keyed):
        return
    reach_frames = round(_FADED_SECONDS * fps)
    span = slice(max(keyed[0] - reach_frames, 0), keyed[-1] + reach_frames + 1)
    rooted, whole = givens.posed[span, 0], givens.posed[span, 1]
    local, goal = body[span].local(), wanted[span].local()
    if whole.any():
        local[:, 1:] = _turn_to(local[:, 1:], goal[:, 1:], whole, fps) @ local[:, 1:]
    local[:, 0] = _turn_to(local[:, 0], goal[:, 0], rooted, fps) @ local[:, 0]
    snapped = Body.from_local(body.root[span] + _spread(wanted.root[span] - body.root[span], rooted, fps), local)
    body.root[span], body.rotations[span] = snapped.root, snapped.rotations


def ease_arms_in(body: Body, givens: Givens) -> None:
    """Round off the arms' arrival at kept motion, in place. They swing late where a contact lasts until then."""
    fps, arrivals = givens.take.fps, np.diff(givens.held.astype(int), prepend=1) > 0
    if not arrivals.any() or len(body) < 4:
        return
    near = np.exp(-((curves.distance_to(arrivals) / (_ARRIVAL_SECONDS * fps)) ** 2))
    frames, fixed = 0.3 * _ARRIVAL_SECONDS * fps, (0, pinning(~givens.posed.any(1)), 0.0)
    for arm in ARMS:
        wrist = body.joint(arm[2])
        less_jerk = (3, frames**6 * near[2:-1], -np.diff(wrist, 3, axis=0))
        reach(body, arm, wrist + curves.fit(wrist.shape, [fixed, less_jerk, (2, 0.1 * frames**4, 0.0)]))


def shortfall(body: Body, wanted: Body, posed: Array) -> Array:
    """(T, 3): how far the body must move for its limbs to reach their keys in comfort."""
    shift = np.zeros((len(body), 3))
    for keyed, limb in zip(posed[:, 2:].T, LIMBS, strict=True):
        span = wanted.joint(limb[2]) - body.joint(limb[0]) - shift
        longest = 0.97 * length(np.diff(body.rest[list(limb)], axis=0)).sum()
        shift += unit(span) * ((length(span) - longest).clip(0) * keyed)[:, None]
    return shift


def snap_limbs(body: Body, wanted: Body, givens: Givens) -> None:
    """Meet the keys that hold only hands or feet, in place, moving the body where a limb is too short."""
    fps, whole = givens.take.fps, givens.posed[:, 1]
    partial = givens.posed & ~whole[:, None]
    if not partial[:, 2:].any():
        return
    shift = shortfall(body, wanted, partial & ~partial[:, :1])
    # The body may crouch for a key, but it does not leave the floor.
    shift[:, 2] = shift[:, 2].clip(max=0.02)
    if shift.any():
        feet = body.joints([leg[2] for leg in LEGS])
        body.root += _spread(shift, givens.posed.any(1), fps)
        for side, leg in enumerate(LEGS):
            reach(body, leg, feet[:, side] + (body.joint(leg[2]) - feet[:, side]) * (1, 1, 0))
    for keyed, limb in zip(givens.posed[:, 2:].T, LIMBS, strict=True):
        if (keyed & ~whole).any():
            end = body.joint(limb[2])
            reach(body, limb, end + _spread(wanted.joint(limb[2]) - end, keyed, fps))
            body.turn(limb[2], _turn_to(body.rotations[:, limb[2]], wanted.rotations[:, limb[2]], keyed, fps))
