"""A hand or foot whose motion is kept cannot go to the partner, so the partner comes to it."""

from collections.abc import Sequence

import numpy as np

from ...motion.arrays import Array, length
from ..easing import bridged
from ..touches import Touch, frames_of
from . import spots
from .cast import LIMBS, Character
from .reaching import move_pelvis

_STEP_SECONDS, _SWAY_SECONDS = 0.8, 0.45
"""How long before and after a touch the partner is on its way."""
_LONGEST_STEP, _WIDEST_SWAY = 0.5, 0.12
_RISES = (-0.12, 0.015)
"""Metres by which the pelvis may sink and rise in one sway."""
_SWAYS = 2
"""The spot that is met changes as the body moves."""


def _ways(touches: Sequence[Touch], cast: list[Character], index: int, most: float) -> tuple[Array, Array]:
    """Return the (T, 3) ways, of at most that many level metres, to the other's kept limbs, and (T,) which count."""
    count = len(cast[index].body)
    ways, weights = np.zeros((count, 3)), np.zeros(count)
    for touch in touches:
        frames = frames_of(touch, count)
        kept = touch.partner == index and not cast[touch.character].freedom[frames].any()
        if kept and touch.effector in LIMBS and not touch.is_clasp and cast[index].freedom[frames].all():
            ways[frames] -= spots.goal(touch, cast).gaps(cast)
            weights[frames] += 1
    ways /= weights.clip(1)[:, None] * cast[index].surface.size
    ways[:, :2] *= (most / length(ways[:, :2]).clip(most))[:, None]
    ways[:, 2] = ways[:, 2].clip(*_RISES)
    return ways * cast[index].surface.size, weights > 0


def step_in(touches: Sequence[Touch], cast: list[Character]) -> None:
    """Slide whoever is touched along the floor to the limb. The feet are mended afterwards."""
    for index, own in enumerate(cast):
        ways, known = _ways(touches, cast, index, _LONGEST_STEP)
        own.body.root += bridged(ways * (1, 1, 0), known, _STEP_SECONDS * own.fps, own.roaming)


def sway_in(touches: Sequence[Touch], cast: list[Character]) -> None:
    """Close the rest with the pelvis, over feet that stay."""
    for index, own in _SWAYS * list(enumerate(cast)):
        ways, known = _ways(touches, cast, index, _WIDEST_SWAY)
        if known.any():
            move_pelvis(own, bridged(ways, known, _SWAY_SECONDS * own.fps, own.freedom))
