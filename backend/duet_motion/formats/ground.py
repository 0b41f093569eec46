"""Find which way is up in motion from elsewhere, and where its floor lies. People who move together share both."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..motion import rotations as rot
from ..motion.arrays import Array, unit
from ..motion.body import UP, Body
from ..motion.contacts import soles
from ..motion.skeleton import BODY_JOINT_COUNT, JOINT, KNUCKLES, both

Y_UP = np.array([0.0, 1.0, 0.0])
_ANKLES = list(both("ankle"))
_ABOVE_THE_SOLES = [joint for joint in (*range(BODY_JOINT_COUNT), *KNUCKLES) if joint not in both("foot")]
_SKIN_METRES = 0.04
"""How far from the floor a joint is, when that part of the body lies on it."""
_LEVEL_COSINE, _UPRIGHT_COSINE = 0.9, 0.8
_STANDING_METRES = 0.75
"""The least height of the pelvis over the soles in one who stands."""
_ERROR_METRES = 0.12
"""How far off a capture's floor may be by mistake. A greater height was meant."""
_PLATFORM_METRES = 0.75
"""One who never stands lower than this is on the floor of a world with another origin, as at the hips' height."""
_ONE_LEVEL_METRES = 0.08
_FLOOR_QUANTILE = 0.2
"""The share of the frames on a floor in which a sole may be under it."""
_GLITCH_FRAMES = 2
_EXACT_METRES = 0.01
"""A floor this near to zero is left where it is."""


def lowest(body: Body, up: Array = UP) -> Array:
    """Return the (T,) height of the body's lowest point."""
    return np.minimum((soles(body) @ up).min(1), (body.joints(_ABOVE_THE_SOLES) @ up).min(1) - _SKIN_METRES)


def _upright(body: Body, up: Array = UP) -> Array:
    """Flag the frames in which a foot is level and the head is above the feet."""
    level = (body.rotations[:, _ANKLES][..., 1] @ up).max(1) > _LEVEL_COSINE
    return level & (unit(body.joint(JOINT["head"]) - body.joints(_ANKLES).mean(1)) @ up > _UPRIGHT_COSINE)


def turned_up(bodies: Sequence[Body], axes: Sequence[Array]) -> list[Body]:
    """Turn the axis on which the bodies stand to Z. The first of `axes` is the usual one.

    One who lies along an axis seems to stand on it, and one who stands near the origin seems to lie on a floor there.
    So resting on a floor at zero outweighs seeming to stand, except on the usual axis.
    """

    def evidence(up: Array) -> float:
        lows = [lowest(body, up) for body in bodies]
        resting = sum(np.mean((low > -_SKIN_METRES) & (low < _ONE_LEVEL_METRES)) for low in lows)
        return float(resting + (1.1 if up is axes[0] else 0.9) * sum(_upright(body, up).mean() for body in bodies))

    turn = rot.between(max(axes, key=evidence), UP)
    return [replace(body, root=body.root @ turn.T, rotations=turn @ body.rotations) for body in bodies]


def _bottom(heights: Array) -> float:
    """Return the lowest level at which heights dwell, however much longer they are on a higher one."""
    base = np.sort(heights)[: _GLITCH_FRAMES + 1][-1]
    return float(np.quantile(heights[heights < base + _ONE_LEVEL_METRES], _FLOOR_QUANTILE))


def _level(body: Body) -> tuple[float, bool]:
    """Return the lowest level that a body gets to, and whether it stands there."""
    low, feet = lowest(body), soles(body)[..., 2].min(1)
    standing = _upright(body) & (body.root[:, 2] - feet > _STANDING_METRES * body.size)
    # Capture dips through the floor in rolls and crawls, so the soles of one who stands are the better witness.
    if standing.any() and (level := _bottom(feet[standing])) < _bottom(low) + 2 * _ERROR_METRES:
        return level, True
    usual = float(np.quantile(low, _FLOOR_QUANTILE))
    return usual if usual < _bottom(low) + 2 * _ERROR_METRES else _bottom(low), bool(standing.any())


def on_the_floor(bodies: Sequence[Body]) -> list[Body]:
    """Put the floor at z = 0. Whoever is carried, hangs or stands on something stays that far above it."""
    levels = [_level(body) for body in bodies]
    floor, stood_on = min(levels)
    if at_zero := [level for level, stands in levels if stands and abs(level) < _ERROR_METRES]:
        floor = min(at_zero)
    elif floor > _ERROR_METRES and (floor < _PLATFORM_METRES or not stood_on):
        floor = 0.0
    # Scaling to our leg length leaves each who stands on that floor a little off it, and some capture sinks.
    drops = [level if level < floor + stands * _ERROR_METRES else floor for level, stands in levels]
    return [
        body.moved(shift=-drop * UP) if abs(drop) > _EXACT_METRES else body
        for body, drop in zip(bodies, drops, strict=True)
    ]
