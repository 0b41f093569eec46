"""Edits of (P, T, 186) features that need no trip through world space."""

import numpy as np

from ...motion import curves
from ...motion import features as ft
from ...motion import rotations as rot
from ...motion.arrays import Array, smoothstep
from ...motion.skeleton import Y_UP_TO_Z_UP
from ..clips import world_paths

_PATH = slice(0, ft.TURN + 1)
_HEADING_FRAMES = 0.15 * ft.FPS


def retimed(features: Array, start: float, rate: float, frames: int) -> Array:
    """That many frames from `start` on, played `rate` times as fast, in single precision."""
    times = start + rate * np.arange(frames)
    first = max(int(start) - 2, 0)
    source = features[:, first : int(times[-1]) + 4].astype(np.float32).swapaxes(0, 1)
    result = curves.sample(source, times - first).swapaxes(0, 1).astype(np.float32)
    result[..., _PATH] *= rate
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
