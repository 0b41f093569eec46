"""Hold the denoiser's predictions to the plan: who is down stays down, and a turn goes as far as was planned.

It has seen most gestures only standing, so the words alone do not keep a character down. And anchors do not tell it
which way round a spin goes.
"""

from collections.abc import Iterator
from itertools import groupby

import numpy as np

from ...motion import features as ft
from ...motion.arrays import Array, smoothstep
from ...motion.contacts import FEET
from ...motion.skeleton import LEGS, PELVIS, both
from ...planning.plan import Plan
from ..model import Model
from ..sampler import Predictor

_SETTLING_FRAMES, _EASING_FRAMES = {False: 3, True: 24}, 5
"""The first is by whether an idle follows the way down, in which the body still settles."""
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
            first = past - 1 if past and start <= past else max(start, 0) + _SETTLING_FRAMES[stretch[0].idle]
            if first < min(stop, len(frames)) and not posed[index, first + 1 : stop].any():
                firmness = smoothstep((stop - frames) / _EASING_FRAMES) * (frames > first)
                found.append((index, first, firmness[:, None]))
    return found


def _turns(plan: Plan, begins: float, posed: Array) -> Iterator[tuple[int, slice, float]]:
    """Yield the character, the frames and the radians of each turn on the spot that lies wholly in the window."""
    for index, track in enumerate(plan.tracks):
        for action in (each for each in track if each.traits.travel == "stay" and not each.traits.lasting):
            start, stop = (round((begins + time) * ft.FPS) for time in (action.start, action.stop))
            turns = action.traits.turn and not (plan.directed or action.role.relation or action.looks)
            if turns and 0 <= start < stop - 1 < posed.shape[1] and not posed[index, start + 1 : stop].any():
                yield index, slice(start, stop), action.radians


def held(predict: Predictor, model: Model, plan: Plan, begins: float, posed: Array) -> Predictor:
    """Return the predictor that keeps to the plan's postures and turns.

    `begins` is the second, from the window's first frame, at which the plan does. `posed` flags the user's own keys.
    """
    stretches, at_rest = _stretches(plan, begins, posed), (-model.mean / model.deviation)[ft.PATH]

    turns, mean, deviation = list(_turns(plan, begins, posed)), model.mean[ft.TURN], model.deviation[ft.TURN]

    def holding(x_t: Array, level: float) -> Array:
        x_0 = predict(x_t, level)
        for index, first, firmness in stretches:
            own = x_0[index]
            own[:, _LOWER_BODY] += firmness * (own[first, _LOWER_BODY] - own[:, _LOWER_BODY])
            own[:, ft.PATH] += firmness * (at_rest - own[:, ft.PATH])
        for index, frames, radians in turns:
            rates = x_0[index, frames, ft.TURN] * deviation + mean
            shares = (rates * np.sign(radians)).clip(0) + np.sin(np.linspace(0, np.pi, len(rates) + 2)[1:-1])
            x_0[index, frames, ft.TURN] = (radians * ft.FPS * shares / shares.sum() - mean) / deviation
        return x_0

    return holding
