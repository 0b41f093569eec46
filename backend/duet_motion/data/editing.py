"""Edits of (P, T, 186) features that need no trip through world space."""

import numpy as np

from ..motion import curves
from ..motion import features as ft
from ..motion import rotations as rot
from ..motion.arrays import Array, length, smoothstep
from ..motion.skeleton import Y_UP_TO_Z_UP
from .clips import world_paths

_SPACING_METRES, _NEAREST_METRES = (1.1, 2.4), 0.9
_PLACING_TRIES = 8
_HEADING_FRAMES = 0.15 * ft.FPS


def retimed(features: Array, start: float, rate: float, frames: int) -> Array:
    """That many frames from `start` on, played `rate` times as fast, in single precision."""
    times = start + rate * np.arange(frames)
    first = max(int(start) - 2, 0)
    source = features[:, first : int(times[-1]) + 4].astype(np.float32).swapaxes(0, 1)
    result = curves.sample(source, times - first).swapaxes(0, 1).astype(np.float32)
    result[..., ft.PATH] *= rate
    result[..., ft.CONTACTS] = result[..., ft.CONTACTS].clip(0, 1)
    return result


def joined(first: Array, second: Array, fade: int) -> Array:
    """One after the other, with the step between them spread over `fade` frames on each side."""
    result: Array = np.concatenate([first, second], 1)
    seam = first.shape[1]
    frames = np.arange(result.shape[1])
    share: Array = smoothstep((frames - seam + 0.5 + fade) / (2 * fade)) - (frames >= seam)
    result += share[:, None].astype(np.float32) * (second[:, :1] - first[:, -1:])
    result[..., ft.CONTACTS] = result[..., ft.CONTACTS].clip(0, 1)
    return result


def side_by_side(features: Array, rng: np.random.Generator, facing_chance: float = 0.3) -> Array:
    """Stand two people's own (2, T, 186) motions abreast, or face to face, where their paths stay apart."""
    own = [world_paths(row[None]) for row in features]
    for attempt in range(_PLACING_TRIES):
        apart = rng.uniform(*_SPACING_METRES) * (1 + attempt / 2)
        facing = rng.random() < facing_chance
        yaw = np.pi * facing + rng.normal(0, 0.15)
        start = (rng.normal(0, 0.2), -apart) if facing else (apart * rng.choice([-1, 1]), rng.normal(0, 0.2))
        position = np.stack([own[0].position[0], ft.turned(own[1].position[0], np.array(yaw)) + start])
        if length(position[1] - position[0]).min() > _NEAREST_METRES:
            break
    placed = features.copy()
    placed[..., ft.RELATION] = ft.relation(ft.Paths(position, np.stack([own[0].heading[0], own[1].heading[0] + yaw])))
    return placed


def _turn_heading_frames(features: Array, angles: Array) -> None:
    """Describe the same motion in heading frames that are turned by (P, T) radians, in place."""
    for channels in (ft.ROTATIONS, ft.EFFECTORS):
        vectors = features[..., channels].reshape(*angles.shape, -1, 3)
        vectors[..., :2] = ft.turned(vectors[..., :2], -angles[..., None])
        features[..., channels] = vectors.reshape(*angles.shape, -1)
    features[..., ft.VELOCITY] = ft.turned(features[..., ft.VELOCITY], -angles)
    features[..., ft.OFFSET] = ft.turned(features[..., ft.OFFSET], -angles)
    features[..., ft.FACING] = ft.turned(features[..., ft.FACING], angles[::-1] - angles)
    features[:, :-1, ft.TURN] += np.diff(angles) * ft.FPS


def head_as_keyed(features: Array, keyed: Array) -> None:
    """On the (P, T) keyed frames, take the heading from those frames alone, as generation must. In place."""
    angles, heading = np.zeros(keyed.shape), world_paths(features).heading
    for character in np.flatnonzero(keyed.any(1)):
        frames = np.flatnonzero(keyed[character])
        pelvis = rot.matrix_from_6d(features[character, frames, ft.ROTATIONS][:, :6].astype(float))
        own = angles[character]
        own[frames] = np.unwrap(rot.twist(pelvis @ Y_UP_TO_Z_UP.T, np.array([0.0, 0.0, 1.0])))
        for start, stop in curves.runs(keyed[character]):
            smooth = heading[character, start:stop]
            own[start:stop] = curves.gaussian(smooth + own[start:stop], _HEADING_FRAMES) - smooth
        own[:] = np.interp(np.arange(len(own)), frames, own[frames])
    _turn_heading_frames(features, angles)
