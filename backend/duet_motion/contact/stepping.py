"""A foot that is dragged too far to be locked takes a step."""

import numpy as np

from ..motion import rotations as rot
from ..motion.arrays import Array, length, smoothstep
from ..motion.body import UP, Body
from ..motion.contacts import soles
from ..motion.skeleton import LEGS
from .feet import slip_of
from .limbs import reach

_STRIDE = 0.2
"""How far a planted foot may be dragged, where a radian of swivel counts as `_SWIVEL`."""
_SWIVEL = 0.22
_SECONDS = 0.34
_LIFT = 0.05


def _drags(body: Body, planted: Array) -> tuple[Array, Array]:
    """(T - 1, 2, 3) slip and swivel of each foot in each step, and (T - 1, 2) whether it stands."""
    points, drags, standing = soles(body), [], []
    for side in (0, 1):
        pair = slice(2 * side, 2 * side + 2)
        slip, firmness = slip_of(points[:, pair], planted[:, pair])
        forward = points[:, 2 * side + 1] - points[:, 2 * side]
        swivel = rot.wrapped(np.diff(np.arctan2(forward[:, 1], forward[:, 0]))) * planted[1:, pair].min(1)
        drags.append(np.column_stack([slip / body.size, _SWIVEL * swivel]))
        standing.append(firmness > 0.3)
    return np.stack(drags, 1), np.stack(standing, 1)


def take_steps(body: Body, planted: Array, fps: float, freedom: Array, stride: float = _STRIDE) -> Array:
    """Lift such feet in turn, in place, and return (T, 4) factors that release their contacts meanwhile."""
    drags, standing = _drags(body, planted)
    frames = max(round(_SECONDS * fps), 2)
    phase = (np.arange(frames) + 0.5) / frames
    airborne, dragged, busy_until = np.zeros((len(body), 2)), np.zeros((2, 3)), 0
    for frame in range(len(body) - frames - 1):
        dragged = (dragged + drags[frame]) * (standing[frame] & (airborne[frame] == 0))[:, None]
        side, span = int(length(dragged).argmax()), slice(frame, frame + frames)
        if length(dragged[side]) > stride and frame >= busy_until and standing[span].all() and freedom[span].all():
            airborne[span, side], busy_until = np.sin(np.pi * phase), frame + frames
    for leg, share in zip(LEGS, airborne.T, strict=True):
        if share.any():
            reach(body, leg, body.joint(leg[2]) + np.outer(_LIFT * body.size * share**2, UP))
    return np.repeat(1 - smoothstep(airborne / 0.6), 2, 1)
