"""Cuts that leave a clip's action: no idle ends, and enough frames to fill a row."""

from dataclasses import replace

import numpy as np

from ...motion import curves
from ...motion import features as ft
from ...motion.arrays import Array, length
from ..clips import Clip

_MOVING_METRES_A_SECOND = 0.12
_IDLE_MARGIN_FRAMES = 10
_SHORT_FRAMES = 32
_CYCLES_FRAMES = 80
_SEAM_METRES = 0.08
_ON_THE_SPOT_METRES = 0.4


def _limbs(features: Array) -> Array:
    return features[:, ft.EFFECTORS].astype(np.float32).reshape(-1, 4, 3)


def active(features: Array) -> tuple[int, int]:
    """The frames of (T, 186) features from just before the first clear movement until just after the last."""
    limbs = length(np.gradient(_limbs(features), axis=0)).max(1) * ft.FPS
    speed = curves.gaussian(limbs + length(features[:, ft.VELOCITY].astype(np.float32)), 3)
    moving = np.flatnonzero(speed > max(_MOVING_METRES_A_SECOND, 0.2 * np.percentile(speed, 90)))
    if not len(moving):
        return 0, len(features)
    return max(int(moving[0]) - _IDLE_MARGIN_FRAMES, 0), min(int(moving[-1]) + _IDLE_MARGIN_FRAMES, len(features))


def lengthened(clip: Clip) -> Clip:
    """A game clip with its gait cycle repeated, or with its ends held if it is too short to play at its own speed."""
    features = clip.features.astype(np.float32)
    limbs, velocity = _limbs(features[0]), features[0, :, ft.VELOCITY]
    stride = length(limbs[-1] - limbs[-2]).max()
    gaps = [length(limbs[0] - each).max() for each in (limbs[-1], 2 * limbs[-1] - limbs[-2])]
    if length(velocity).min() > 0.25 and min(gaps) < _SEAM_METRES + stride / 3:
        cycle = features = features[:, :-1] if gaps[0] < gaps[1] else features
        while features.shape[1] < _CYCLES_FRAMES:
            features = np.hstack([features, cycle])
    elif len(clip) < _SHORT_FRAMES and length(velocity.sum(0)) < _ON_THE_SPOT_METRES * ft.FPS:
        missing = _SHORT_FRAMES - len(clip)
        features = np.pad(features, [(0, 0), (missing // 3, missing - missing // 3), (0, 0)], "edge")
        features[:, : missing // 3, ft.PATH] = features[:, missing // 3 + len(clip) :, ft.PATH] = 0
    return replace(clip, features=features.astype(np.float16))
