"""Authored fingers for capture that has none: a shape for each labelled span, and a relaxed hand that drifts."""

import zlib

import numpy as np

from ...motion import curves, fingers
from ...motion import features as ft
from ..clips import Clip
from . import labels

_EASING_SECONDS = 0.12
_DRIFT_SECONDS = 1.5
_DRIFT = 0.13
"""The spread of a relaxed hand's curl, as a share of it."""


def relax(clip: Clip) -> None:
    """Give the clip relaxed hands that slowly open and close a little, the same on every run. In place."""
    rng = np.random.default_rng(zlib.crc32(clip.name.encode()) + clip.offset)
    knots = np.arange(len(clip)) / (_DRIFT_SECONDS * ft.FPS)
    curl = 1 + _DRIFT * curves.sample(rng.normal(size=(int(knots[-1]) + 2, 2)).clip(-2, 2), knots)
    clip.features[0, :, ft.HANDS] = (curl[..., None] * fingers.SHAPES["relaxed"]).reshape(len(clip), -1)


def shape(clip: Clip, start: int, stop: int, name: str) -> None:
    """Ease into the shape of `Label.hands` over those frames and out again, in place."""
    busier = labels.sides(clip.features[0, start:stop]).get("arm") if name.endswith("*") else None
    share = np.zeros((len(clip), 2, 1))
    share[start:stop, {"left": [0], "right": [1], None: [0, 1]}[busier]] = 1
    share = curves.gaussian(share, _EASING_SECONDS * ft.FPS)
    now = clip.features[0, :, ft.HANDS].reshape(len(clip), 2, -1)
    clip.features[0, :, ft.HANDS] = (now + share * (fingers.SHAPES[name.rstrip("*")] - now)).reshape(len(clip), -1)
