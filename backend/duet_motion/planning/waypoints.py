"""A smooth, eased path through timed places, and the way to face along it."""

import numpy as np

from ..motion import curves
from ..motion import rotations as rot
from ..motion.arrays import Array, dot, length, smoothstep, unit
from ..motion.features import FPS

_MOVING = 0.2
"""Metres a second from which a path has a direction."""
_TURN_RATE, _FREE_TURN, _TURN_SHARE = 3.0, 0.8, 0.35
"""A turn of more than the second, in radians, is made on the spot first, in at most that share of the first leg."""
_FACING_SECONDS = 0.2


def _tangents(frames: Array, places: Array) -> Array:
    """Return (K, 2) velocities at the places: no faster than either leg, and slower the sharper the corner."""
    legs = np.diff(places, axis=0) / np.diff(frames)[:, None]
    before, after = np.vstack([legs[:1], legs]), np.vstack([legs, legs[-1:]])
    speeds = 2 * length(before) * length(after) / (length(before) + length(after) + 1e-9)
    return (unit(before) + unit(after)) / 2 * speeds[:, None]


def through(frames: Array, places: Array, velocity: Array | None, heading: float, offset: Array) -> tuple[Array, Array]:
    """Return the (F, 2) places and (F,) headings from the first of K frames to the last, through (K, 2) places.

    `velocity`, in metres a frame, and `heading` are those on the first frame, or None and NaN where they are free.
    `offset` holds the (F,) radians from the heading to the course. A heading is NaN where the path never moves.
    """
    every, frames = np.arange(frames[0], frames[-1] + 1), frames.astype(float)
    first = places[1] - places[0]
    turn = float(abs(rot.wrapped(np.arctan2(first[0], -first[1]) - offset[0] - heading)))
    if turn > _FREE_TURN and length(first) * FPS > _MOVING * (frames[1] - frames[0]):
        wait = min(turn / _TURN_RATE * FPS, _TURN_SHARE * (frames[1] - frames[0]))
        carried = places[0] + (0 if velocity is None else velocity * wait / 3)
        frames, places = np.insert(frames, 1, frames[0] + wait), np.insert(places, 1, carried, 0)
    tangents = _tangents(frames, places)
    tangents[0] = tangents[0] if velocity is None else velocity
    leg = np.searchsorted(frames[1:-1], every, "right")
    span = np.diff(frames)[leg, None]
    t = (every - frames[leg])[:, None] / span
    route = places[leg] + (places[leg + 1] - places[leg]) * smoothstep(t)
    route += span * t * (1 - t) * ((1 - t) * tangents[leg] - t * tangents[leg + 1])
    steps = np.gradient(curves.gaussian(route, _FACING_SECONDS * FPS / 2, keep_slope=True), axis=0) * FPS
    moving = dot(steps, steps) > _MOVING**2
    if not moving.any():
        return route, np.full(len(every), np.nan)
    facing = np.arctan2(steps[:, 0], -steps[:, 1]) - offset
    if not np.isnan(heading):
        moving[: max(round(turn / _TURN_RATE * FPS / 2), 1)] = False
        moving[0], facing[0] = True, heading
    facing = np.interp(every, every[moving], np.unwrap(facing[moving]))
    return route, curves.gaussian(facing, _FACING_SECONDS * FPS, keep_slope=True)
