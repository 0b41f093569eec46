"""Paths along the floor: placing, steering and keeping a formation. The feet are planted afterwards."""

import numpy as np

from ...motion import curves
from ...motion import features as ft
from ...motion.arrays import Array, length, smoothstep
from ..clips import world_paths

_STRIDE_FRAMES = 0.5 * ft.FPS
"""Smoothing over this many frames takes the sway of single steps out of a path."""
_WALKING_METRES_A_SECOND = 0.35
_MOST_RETIMING = 1.35
MOST_SLIP = 0.45
"""The speed in metres a second that planting the feet can make up for without odd strides."""


def alone(features: Array) -> ft.Paths:
    """Return the path of one character's (T, 186) features from the origin, with a leading axis of 1."""
    return world_paths(features[None])


def together(paths: list[ft.Paths]) -> ft.Paths:
    """Return the paths of several characters as one."""
    return ft.Paths(np.concatenate([each.position for each in paths]), np.concatenate([each.heading for each in paths]))


def of(paths: ft.Paths, character: int) -> ft.Paths:
    """Return one character's path, with a leading axis of 1."""
    return ft.Paths(paths.position[[character]], paths.heading[[character]])


def ahead(forward: float | Array, left: float | Array = 0.0) -> Array:
    """Return a floor vector in the heading frame, where a character faces -Y."""
    return np.stack(np.broadcast_arrays(left, np.negative(forward)), -1)


def azimuth(vectors: Array) -> Array:
    """Return the heading of a character who faces along (..., 2 or 3) vectors."""
    return np.arctan2(vectors[..., 0], -vectors[..., 1])


def placed(path: ft.Paths, frame: int, position: Array, heading: float) -> ft.Paths:
    """Return one character's path moved rigidly, so that at that frame it has that position and heading."""
    turn = heading - path.heading[0, frame]
    return ft.Paths(ft.turned(path.position - path.position[0, frame], turn) + position, path.heading + turn)


def pace(features: Array) -> Array:
    """Return the (T,) speed of (T, 186) features in metres a second, without the sway of single steps."""
    return length(curves.gaussian(features[:, ft.VELOCITY], 0.5 * _STRIDE_FRAMES))


def wandering(frames: int, most: float, rng: np.random.Generator) -> Array:
    """Return a (T,) curvature in radians a metre that changes slowly, and is zero one time in four."""
    knots = rng.uniform(-most, most, 2 + frames // round(3 * ft.FPS)) * (rng.random() > 0.25)
    return np.interp(np.arange(frames), np.linspace(0, frames, len(knots)), knots)


def turn_rate(features: Array, curvature: Array | float) -> Array:
    """Return the (T,) radians a second that bend a path by that curvature, and leave a standing character alone."""
    speed = pace(features)
    return curvature * speed * smoothstep(speed / _WALKING_METRES_A_SECOND - 0.5)


def course(features: Array, curvature: Array | float) -> ft.Paths:
    """Return the smooth path that a forward walker's pace makes along that curvature."""
    smooth = np.zeros(features.shape)
    smooth[:, ft.VELOCITY] = ahead(length(curves.gaussian(features[:, ft.VELOCITY], 1.0)))
    smooth[:, ft.VELOCITY] *= smoothstep(pace(features) / _WALKING_METRES_A_SECOND * 3)[:, None]
    smooth[:, ft.TURN] = turn_rate(features, curvature)
    return alone(smooth)


def steered(features: Array, position: Array, heading: Array) -> tuple[ft.Paths, float]:
    """Return the path of (T, 186) features bent onto a (T, 2) course and (T,) heading, keeping each step's sway.

    With it comes the greatest speed, in metres a second, that the legs must make up for.
    """
    own = alone(features).heading[0]
    own = own + curves.gaussian(heading - own, _STRIDE_FRAMES)
    steps = ft.turned(features[:, ft.VELOCITY].astype(float), own) / ft.FPS
    walked = np.cumsum(steps, 0) - steps
    error = curves.gaussian(position - walked, _STRIDE_FRAMES, keep_slope=True)
    inner = error[len(error) // 10 : len(error) - len(error) // 10]
    return ft.Paths((walked + error)[None], own[None]), float(length(np.diff(inner, axis=0)).max() * ft.FPS)


def in_formation(features: list[Array], offset: Array, turn: float, curvature: Array) -> tuple[ft.Paths, float]:
    """Steer two who travel, so that the second stays at that offset and turn from the first. See `steered`.

    One who walks well behind the other takes the same trail.
    """
    middle = course(features[0], curvature)
    position, heading = middle.position[0], middle.heading[0]
    if abs(offset[1]) > 1 and np.cos(turn) > 0:
        trails = [_along(position, heading, distance) for distance in (0.0, -offset[1])]
        courses = [
            (place + ft.turned(ahead(0, x), way), way) for (place, way), x in zip(trails, (0, offset[0]), strict=True)
        ]
    else:
        courses = [(position + ft.turned(sign * offset / 2, heading), heading) for sign in (-1, 1)]
    first, second = steered(features[0], *courses[0]), steered(features[1], courses[1][0], courses[1][1] + turn)
    return together([first[0], second[0]]), max(first[1], second[1])


def _along(position: Array, heading: Array, distance: float) -> tuple[Array, Array]:
    """The place and heading that lie so many metres further along a course, which runs straight on past its ends."""
    arc = np.append(0, np.cumsum(length(np.diff(position, axis=0)) + 1e-6))
    wanted = arc + distance
    way = np.interp(wanted, arc, heading)
    place = np.stack([np.interp(wanted, arc, axis) for axis in position.T], -1)
    return place + ft.turned(ahead(wanted - wanted.clip(0, arc[-1])), way), way


def reconciled(features: Array) -> Array:
    """Return a pair's (2, T, 186) features with the second's steps mended to match the relation channels.

    Joining clips leaves the two a little at odds.
    """
    first = alone(features[0])
    position = first.position[0] + ft.turned(ft.expand(features[0, :, ft.OFFSET].astype(float)), first.heading[0])
    heading = first.heading[0] + np.unwrap(np.arctan2(*features[0, :, ft.FACING].T[::-1]))
    paths, result = together([first, steered(features[1], position, heading)[0]]), features.astype(np.float32)
    result[:, :-1, ft.VELOCITY] = ft.turned(np.diff(paths.position, axis=1), -paths.heading[:, :-1]) * ft.FPS
    result[:, :-1, ft.TURN] = np.diff(paths.heading, axis=1) * ft.FPS
    result[:, -1, ft.PATH], result[..., ft.RELATION] = result[:, -2, ft.PATH], ft.relation(paths)
    return result


def at_pace(features: Array, wanted: Array) -> Array | None:
    """Return (T, 186) features retimed to a (T,) pace, or None if they run out or would look rushed or slowed."""
    own, goal = (np.cumsum(curves.gaussian(each, 2 * _STRIDE_FRAMES) + 1e-6) for each in (pace(features), wanted))
    times = np.interp(goal - goal[0], own - own[0], np.arange(len(own)))
    rates = np.gradient(times)
    if rates.min() < 1 / _MOST_RETIMING or rates.max() > _MOST_RETIMING:
        return None
    result = curves.sample(features, times).astype(np.float32)
    result[:, ft.PATH] *= rates[:, None]
    result[:, ft.CONTACTS] = result[:, ft.CONTACTS].clip(0, 1)
    return result
