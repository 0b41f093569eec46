"""Time a walk along a way: turn toward it, set off, slow down on steps, stop, and turn to the last heading."""

import numpy as np

from ..motion import curves
from ..motion import rotations as rot
from ..motion.arrays import Array, length, smoothstep
from ..motion.features import FPS

_SHUFFLE_METRES = 0.35
"""A shorter way is gone without facing it."""
_SLOPES, _STAIR_STRIDE = (0.15, 0.42), 0.46
"""Between these slopes a stride shortens to this share, at which a step covers a tread."""
_RAMP_SECONDS, _TURN_RATE, _FREE_TURN, _FACING_SECONDS = 0.55, 2.8, 0.7, 0.17


def strides(way: Array) -> Array:
    """Return the (K,) shares of their usual length that strides have along (K, 3) points."""
    steps = np.gradient(way, axis=0)
    slopes = curves.envelope(np.abs(steps[:, 2]) / (length(steps[:, :2]) + 1e-3), 2)
    return np.interp(slopes, _SLOPES, (1, _STAIR_STRIDE))


def _seconds_along(way: Array, speed: float) -> Array:
    return np.append(0, (length(np.diff(way[:, :2], axis=0)) / strides(way)[1:] / speed).cumsum())


def _courses(way: Array) -> Array:
    steps = np.gradient(way[:, :2], axis=0)
    return np.unwrap(np.arctan2(steps[:, 0], -steps[:, 1]))


def _is_short(way: Array) -> bool:
    return bool(length(np.diff(way[:, :2], axis=0)).sum() < _SHUFFLE_METRES)


def _parts(way: Array, speed: float, headings: tuple[float, float]) -> Array:
    """Return the seconds of the first turn, of the walk, and of the last turn."""
    if _is_short(way):
        return np.array([0, 2 * _RAMP_SECONDS + abs(rot.wrapped(np.diff(headings))[0]) / _TURN_RATE, 0])
    first, last = (np.abs(rot.wrapped(_courses(way)[[0, -1]] - headings)) - _FREE_TURN).clip(0) / _TURN_RATE
    return np.array([first, _seconds_along(way, speed)[-1] + _RAMP_SECONDS, last + _RAMP_SECONDS / 2])


def seconds(way: Array, speed: float, headings: tuple[float, float]) -> float:
    """Return how long a (K, 3) way takes at that speed, from one heading to another."""
    return round(float(_parts(way, speed, headings).sum()), 2)


def timed(way: Array, speed: float, headings: tuple[float, float], moving: float, frames: int) -> Array:
    """Return the (F, 4) places, levels and headings after each frame, for one who is `moving` that fast at first.

    With no speed it is no walk, and the body only eases over.
    """
    times, whole = np.arange(frames + 1) / FPS, frames / FPS
    if not speed or _is_short(way):
        shares = smoothstep(0.1 + 0.9 * times[1:] / whole)
        turned = headings[0] + shares * rot.wrapped(np.diff(headings))
        return np.column_stack([way[0] + np.outer(shares, way[-1] - way[0]), turned])
    parts, along = _parts(way, speed, headings), _seconds_along(way, speed)
    sets_off, stops, _ = (parts * whole / parts.sum()).cumsum()
    rates = ((times - sets_off) / _RAMP_SECONDS + moving / speed * (not parts[0])).clip(0, 1)
    rates = rates * ((stops - times) / _RAMP_SECONDS).clip(0, 1) + 1e-9
    gone = rates.cumsum() / rates.sum() * along[-1]
    points = np.column_stack([np.interp(gone, along, axis) for axis in way.T])
    facing, known = np.interp(gone, along, _courses(way)), (sets_off + 0.3 < times) & (times < stops - 0.3)
    facing[[0, -1]], known[[0, -1]] = headings, True
    facing = np.interp(times, times[known], np.unwrap(facing[known]))
    return np.column_stack([points, curves.gaussian(facing, _FACING_SECONDS * FPS, keep_slope=True)])[1:]
