"""A face turns to what it looks at. The spine helps where the neck is not enough."""

import numpy as np

from ...motion import curves
from ...motion import rotations as rot
from ...motion.arrays import Array, dot, unit
from ..easing import bridged
from ..surface import CHEST, HEAD, NECK
from ..touches import Look, frames_of
from .cast import Character
from .reaching import SPINE, bend

_EASY_YAW, _MOST_YAW, _MOST_TWIST, _MOST_PITCH = np.radians((55, 80, 55, 60))
"""The spine twists beyond the easy yaw of the head on the chest. The others are limits."""
_BEHIND = np.radians((140, 175))
"""Between these yaws a look gives up, so that the head does not whip round when its target passes behind."""
_FADE_SECONDS, _SMOOTHING_SECONDS = 0.5, 0.06


def _eyes(own: Character) -> Array:
    return own.body.joint(HEAD) + own.body.rotations[:, HEAD] @ own.surface.hulls[HEAD].centre


def _sight(look: Look, cast: list[Character]) -> Array:
    """Return the (T, 3) unit directions from the eyes to the target."""
    target = _eyes(cast[1 - look.character]) if look.position is None else np.array(look.position)
    return unit(target - _eyes(cast[look.character]))


def _yaw_and_pitch(own: Character, directions: Array) -> Array:
    """Return the (T, 2) radians to the left and upward of directions as the chest sees them."""
    x, y, z = rot.rotate(rot.inverse(own.body.rotations[:, CHEST]), directions).T.copy()
    return np.column_stack([np.arctan2(x, z), np.arcsin(y.clip(-1, 1))])


def turn_heads(looks: list[Look], cast: list[Character], *, twist: bool) -> None:
    """Meet the looks with the neck and head, and first with a `twist` of the spine."""
    for index, own in enumerate(cast):
        mine = [look for look in looks if look.character == index]
        known, sight = np.zeros(len(own.body), bool), own.body.rotations[:, HEAD, :, 2].copy()
        for look in mine:
            frames = frames_of(look, len(known))
            known[frames], sight[frames] = True, _sight(look, cast)[frames]
        if not (known := known & (own.freedom >= 1)).any():
            continue
        fade, sigma = _FADE_SECONDS * own.fps, _SMOOTHING_SECONDS * own.fps
        yaw = _yaw_and_pitch(own, sight)[:, 0]
        willing = curves.gaussian(((_BEHIND[1] - np.abs(yaw)) / (_BEHIND[1] - _BEHIND[0])).clip(0, 1), 3 * sigma)
        if twist:
            excess = willing * np.sign(yaw) * (np.abs(yaw) - _EASY_YAW).clip(0, _MOST_TWIST)
            turn = curves.gaussian(bridged(excess, known, fade, own.freedom), 2 * sigma) * own.freedom
            bend(own, SPINE, own.body.rotations[:, CHEST, :, 1] * turn[:, None])
        limits = np.array([_MOST_YAW, _MOST_PITCH])
        now = _yaw_and_pitch(own, own.body.rotations[:, HEAD, :, 2])
        wanted = willing[:, None] * (_yaw_and_pitch(own, sight).clip(-limits, limits) - now)
        change = curves.gaussian(bridged(wanted, known, fade, own.freedom), sigma) * own.freedom[:, None]
        local = rot.about(1, now[:, 0] + change[:, 0]) @ rot.about(0, -change[:, 1]) @ rot.about(1, -now[:, 0])
        bend(own, (NECK, HEAD), rot.rotate(own.body.rotations[:, CHEST], rot.matrix_to_axis_angle(local)))


def errors(look: Look, cast: list[Character]) -> Array:
    """Return the (F,) degrees between the face and its target."""
    body = cast[look.character].body
    cosines = dot(_sight(look, cast), body.rotations[:, HEAD, :, 2])[frames_of(look, len(body))]
    return np.degrees(np.arccos(cosines.clip(-1, 1)))
