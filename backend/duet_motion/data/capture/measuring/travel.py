"""Where someone goes: directions, curves, circles, zigzags, turns on the spot, counted steps and stops."""

import numpy as np

from ....motion import curves
from ....motion import features as ft
from ....motion.arrays import length
from .signals import Event, Signals, count_facts, side_facts, stretches, way_facts

_MOVING_METRES_A_SECOND = 0.2
_TURNING_RADIANS_A_SECOND = 0.35
_LEG_FRAMES = 16
"""The shortest stretch of travel that gets a phrase."""
_STOP_FRAMES = 10
_STRIDE_METRES = 0.36
"""Feet this far apart have made a step."""
_BEARINGS = (("forward", 0, 22), ("diagonal", 32, 60), ("sideways", 68, 112), ("back_diagonal", 120, 148),
             ("backward", 156, 181))  # fmt: skip
"""Degrees between the heading and the travel."""
_CURVES = (("veer", 28, 62), ("corner", 66, 125), ("back_again", 145, 225), ("circle", 270, np.inf))
_TURNS = (("slight_turn", 35, 62), ("turn", 66, 125), ("turn_around", 145, 225), ("spin", 300, np.inf))
"""Degrees turned while travelling, and on the spot."""


def gait(body: Signals, start: int, stop: int) -> str | None:
    """A key of the gaits in measured.toml, if those frames show an ordinary walk or run."""
    during = slice(start, stop)
    speed, lift = body.speed[during].mean(), np.percentile(body.pair("ankle")[during, :, 2].max(1), 90)
    hands = (body.pair("wrist") - body.pair("shoulder"))[during, :, 2].mean(0).max()
    if body.height[during].mean() < 0.8 or body.upright[during].mean() < 0.9:
        return None
    if speed > 2.1 or (speed > 1.2 and hands > -0.33 and body.planted[during].all(1).mean() < 0.03 and lift > 0.25):
        return "jog" if speed < 2.8 else "run" if speed < 4.3 else "sprint"
    return None if hands > -0.33 else "slow" if speed < 0.7 else "walk" if speed < 1.45 else "brisk"


def _turns(body: Signals) -> list[Event]:
    found = []
    rate = curves.gaussian(body.turn, 0.15 * ft.FPS)
    for sign in (1, -1):
        for start, stop in stretches(sign * rate > _TURNING_RADIANS_A_SECOND, 10, 8):
            degrees, speed = np.degrees(sign * body.turned(start, stop)), body.speed[start:stop]
            ahead = -body.velocity[start:stop, 1]
            feet = np.diff(body.pair("ankle")[[start, stop - 1], :, :2], axis=1)[:, 0]
            # A twist of the hips alone leaves the feet crosswise to the heading.
            stepped = (feet[:, 0] < -0.4 * length(feet)).all() and not body.planted[start:stop].all()
            on_spot = speed.mean() < 0.36 and stepped
            travelling = ahead.mean() > max(0.36, 0.75 * speed.mean())
            kinds = _TURNS if on_spot else _CURVES if travelling else ()
            found += [
                Event(start, stop, kind, side_facts(sign > 0)) for kind, low, high in kinds if low < degrees < high
            ]
    return sorted(found, key=lambda event: event.start)


def _zigzags(turns: list[Event]) -> list[Event]:
    """Three or more bends in quick succession, each to the other side."""
    groups: list[list[Event]] = []
    for turn in turns:
        last = groups[-1][-1] if groups else None
        if turn.kind not in ("veer", "corner"):
            groups.append([turn])
        elif last and last.kind in ("veer", "corner") and last.facts != turn.facts and turn.start - last.stop < 25:
            groups[-1].append(turn)
        else:
            groups.append([turn])
    return [Event(group[0].start, group[-1].stop, "zigzag") for group in groups if len(group) > 2]


def steps(body: Signals) -> list[Event]:
    """A few steps in one direction, from standing to standing."""
    apart, found = length(np.diff(body.pair("ankle")[..., :2], axis=1)[:, 0]), []
    for start, stop in stretches(body.speed > _MOVING_METRES_A_SECOND / 2, 12):
        moved = body.moved(start, stop)
        straight = length(moved) > max(0.3, 0.9 * body.speed[start:stop].sum() / ft.FPS)
        closed = start > 0 and stop < len(body) and max(apart[start], apart[stop]) < _STRIDE_METRES
        if straight and closed and abs(body.turned(start, stop)) < 0.5 and gait(body, start, stop):
            count, sure = (len(stretches(apart[start:stop] > _STRIDE_METRES + more, 1)) for more in (0, 0.05))
            if count == sure > 0 and count_facts(count) and way_facts(moved) and body.height[start:stop].max() < 1.02:
                found.append(Event(start - 4, stop + 4, "steps", count_facts(count) | way_facts(moved)))
    return found


def events(body: Signals) -> list[Event]:
    """Turns and zigzags first, then stops, then the straight stretches between them."""
    afoot = (body.height > 0.6) & (body.upright > 0.4)
    turns = [turn for turn in _turns(body) if afoot[turn.start : turn.stop].all()]
    found = _zigzags(turns) + turns
    moving = (body.speed > _MOVING_METRES_A_SECOND) & afoot
    for start, stop in stretches(moving, 2 * _LEG_FRAMES):
        after = slice(stop + 4, stop + _STOP_FRAMES + 4)
        halted = stop + _STOP_FRAMES < len(body) and body.speed[after].max() < 0.13 and body.upright[after].min() > 0.9
        if halted and body.speed[start:stop].max() > 0.6 and abs(body.turned(stop - _STOP_FRAMES, after.stop)) < 0.4:
            found.append(Event(stop - _STOP_FRAMES, stop + _STOP_FRAMES, "stop"))
    bearing = np.degrees(np.arctan2(body.velocity[:, 0], -body.velocity[:, 1]))
    straight = moving & (np.abs(curves.gaussian(body.turn, 0.3 * ft.FPS)) < 1.3 * _TURNING_RADIANS_A_SECOND)
    for kind, low, high in _BEARINGS:
        for start, stop in stretches(straight & (np.abs(bearing) >= low) & (np.abs(bearing) < high), _LEG_FRAMES, 4):
            if length(body.moved(start, stop)) > 0.55 and abs(body.turned(start, stop)) < 0.8:
                found.append(Event(start, stop, kind, side_facts(bearing[start:stop].mean() > 0)))
    return found
