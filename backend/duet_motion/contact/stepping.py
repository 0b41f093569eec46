"""A foot that is dragged too far to be locked takes a step."""

import numpy as np

from ..motion import rotations as rot
from ..motion.arrays import Array, dot, length, smoothstep, unit
from ..motion.body import UP, Body
from ..motion.contacts import soles
from ..motion.skeleton import LEGS
from .feet import slip_of
from .limbs import reach

_STRIDE, _SHUFFLE = 0.2, 0.08
"""The metres that a planted foot may be dragged before it steps: by the body's own travel, and by added travel."""
_SWIVEL = 0.22
"""The metres of dragging that a radian of swivel counts as."""
_SECONDS, _LIFT = 0.34, 0.05
"""How long a step takes, and the metres by which its foot rises."""
_STANDING = 0.3
"""A foot that is planted more firmly than this stands."""


def needs_steps(slid: Array, size: float) -> bool:
    """Say whether (T, 3) added travel varies by more than the legs can take up."""
    return bool(length(np.ptp(slid, axis=0)) > 2 * _SHUFFLE * size)


def shorten_strides(body: Body, shares: Array) -> None:
    """Keep those (T,) shares of how far each foot is before or behind the pelvis, in place."""
    if shares.min() < 1:
        ahead = unit(body.rotations[:, 0, :, 2] * (1, 1, 0))
        for leg in LEGS:
            ankle = body.joint(leg[2])
            reach(body, leg, ankle - ahead * ((1 - shares) * dot(ankle - body.root, ahead))[:, None])


def _drags(body: Body, planted: Array) -> tuple[Array, Array]:
    """Return the (T - 1, 2, 3) slip and swivel of each foot in each step, and (T - 1, 2) whether it stands."""
    points, drags, standing = soles(body), [], []
    for side in (0, 1):
        pair = slice(2 * side, 2 * side + 2)
        slip, firmness = slip_of(points[:, pair], planted[:, pair])
        forward = points[:, 2 * side + 1] - points[:, 2 * side]
        swivel = rot.wrapped(np.diff(np.arctan2(forward[:, 1], forward[:, 0]))) * planted[1:, pair].min(1)
        drags.append(np.column_stack([slip / body.size, _SWIVEL * swivel]))
        standing.append(firmness > _STANDING)
    return np.stack(drags, 1), np.stack(standing, 1)


def take_steps(body: Body, planted: Array, fps: float, freedom: Array, slid: Array) -> Array:
    """Lift such feet in turn, in place, and return (T, 4) factors that release their contacts meanwhile.

    `slid` is the (T, 3) part of the body's travel that was added to it, which the feet follow sooner.
    """
    drags, standing = _drags(body, planted)
    drags[..., :2] += (_STRIDE / _SHUFFLE - 1) * np.diff(slid[:, None, :2], axis=0) / body.size
    frames = max(round(_SECONDS * fps), 2)
    phase = (np.arange(frames) + 0.5) / frames
    airborne, dragged, busy_until = np.zeros((len(body), 2)), np.zeros((2, 3)), 0
    for frame in range(len(body) - frames - 1):
        dragged = (dragged + drags[frame]) * (standing[frame] & (airborne[frame] == 0))[:, None]
        side, span = int(length(dragged).argmax()), slice(frame, frame + frames)
        if length(dragged[side]) > _STRIDE and frame >= busy_until and standing[span].all() and freedom[span].all():
            airborne[span, side], busy_until = np.sin(np.pi * phase), frame + frames
    for leg, share in zip(LEGS, airborne.T, strict=True):
        if share.any():
            reach(body, leg, body.joint(leg[2]) + np.outer(_LIFT * body.size * share**2, UP))
    return np.repeat(1 - smoothstep(airborne / 0.6), 2, 1)
