"""Keep one who sits, kneels or lies in that posture through actions that any posture would do for.

The denoiser has seen most gestures only standing, so the words alone do not keep a character down.
"""

from itertools import groupby

import numpy as np

from ...motion import features as ft
from ...motion.arrays import Array, smoothstep
from ...motion.contacts import FEET
from ...motion.skeleton import LEGS, PELVIS, both
from ...planning.plan import Plan
from ..model import Model
from ..sampler import Predictor

_SETTLING_FRAMES, _EASING_FRAMES = 3, 5
_CHANNELS = np.arange(ft.SIZE)
_LOWER_BODY = np.concatenate([
    [ft.HEIGHT],
    _CHANNELS[ft.ROTATIONS].reshape(-1, 6)[[PELVIS, *LEGS[0], *LEGS[1], *both("foot")]].ravel(),
    _CHANNELS[ft.EFFECTORS].reshape(-1, 3)[2:].ravel(),
    _CHANNELS[ft.CONTACTS][FEET],
])  # fmt: skip


def _stretches(plan: Plan, begins: float, posed: Array) -> list[tuple[int, int, Array]]:
    """List each character that is to stay down, the frame whose pose it keeps, and (T, 1) how firmly it does."""
    found, frames = [], np.arange(posed.shape[1])
    for index, track in enumerate(plan.tracks):
        past = int(np.append(posed[index].all(1), False).argmin())
        for stretch in (list(actions) for keeps, actions in groupby(track, lambda action: action.keeps) if keeps):
            start, stop = (round((begins + time) * ft.FPS) for time in (stretch[0].start, stretch[-1].stop))
            stop = len(frames) + _EASING_FRAMES if stretch[-1] is track[-1] else stop
            first = past - 1 if past and start <= past else max(start, 0) + _SETTLING_FRAMES
            if first < min(stop, len(frames)) and not posed[index, first + 1 : stop].any():
                firmness = smoothstep((stop - frames) / _EASING_FRAMES) * (frames > first)
                found.append((index, first, firmness[:, None]))
    return found


def held(predict: Predictor, model: Model, plan: Plan, begins: float, posed: Array) -> Predictor:
    """Return the predictor in which the pelvis and legs of those who stay down do not leave their places.

    `begins` is the second, from the window's first frame, at which the plan does. `posed` flags the user's own keys.
    """
    stretches, at_rest = _stretches(plan, begins, posed), (-model.mean / model.deviation)[ft.PATH]

    def holding(x_t: Array, level: float) -> Array:
        x_0 = predict(x_t, level)
        for index, first, firmness in stretches:
            own = x_0[index]
            own[:, _LOWER_BODY] += firmness * (own[first, _LOWER_BODY] - own[:, _LOWER_BODY])
            own[:, ft.PATH] += firmness * (at_rest - own[:, ft.PATH])
        return x_0

    return holding
