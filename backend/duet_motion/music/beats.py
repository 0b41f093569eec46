"""Beats of a sound and of a motion, in seconds."""

import numpy as np

from ..motion import curves
from ..motion.arrays import Array, length
from ..motion.skeleton import BODY_JOINT_COUNT
from .audio import RATE

STEP_RATE = 100
"""Rows a second in a spectrum."""
BANDS = 24
_WINDOW = 512
_PERIODS = (0.3, 0.95)
_USUAL_PERIOD = 0.5


def spectrum(samples: Array) -> Array:
    """(T, `BANDS`) compressed magnitudes in bands from 25 Hz up, the same whatever the sound's loudness."""
    padded = np.pad(samples / (samples.std() + 1e-9), _WINDOW // 2)
    windows = np.lib.stride_tricks.sliding_window_view(padded, _WINDOW)[:: RATE // STEP_RATE]
    edges = (np.geomspace(8, _WINDOW // 2 + 7, BANDS + 1) - 7).round().astype(int)
    bands = [
        np.add.reduceat(np.abs(np.fft.rfft(windows[start : start + 4096] * np.hanning(_WINDOW))), edges[:-1], 1)
        for start in range(0, len(windows), 4096)
    ]
    return np.log1p(np.concatenate(bands) / np.diff(edges))


def onsets(bands: Array) -> Array:
    """(T,) how sharply the spectrum rises, at unit deviation."""
    rise = curves.gaussian(np.diff(bands, axis=0, prepend=bands[:1]).clip(0).mean(1), 1)
    return rise / (rise.std() + 1e-9)


def _period(strength: Array) -> int:
    lags = np.arange(*(round(period * STEP_RATE) for period in _PERIODS))
    padded = np.append(strength, np.zeros(2 * lags[-1]))
    echoes = np.array(
        [strength @ (padded[lag:][: len(strength)] + padded[2 * lag :][: len(strength)] / 2) for lag in lags]
    )
    return int(lags[np.argmax(echoes * np.exp(-(np.log2(lags / STEP_RATE / _USUAL_PERIOD) ** 2) / 2))])


def track(strength: Array, tightness: float = 100.0) -> Array:
    """The strongest run of nearly even beats in a curve at `STEP_RATE`, by dynamic programming."""
    strength = (strength - strength.mean()) / (strength.std() + 1e-9)
    period = _period(strength)
    gaps = np.arange(2 * period, period // 2, -1)
    penalty = tightness * np.log(gaps / period) ** 2
    scores, before = np.zeros(gaps[0] + len(strength)), np.zeros(len(strength), int)
    for now, value in enumerate(strength):
        options = scores[now : now + len(gaps)] - penalty
        best = options.argmax()
        scores[gaps[0] + now], before[now] = value + options[best], now - gaps[best]
    last = min(period, len(strength))
    beats = [len(strength) - last + scores[-last:].argmax()]
    while before[beats[-1]] >= 0:
        beats.append(before[beats[-1]])
    return np.array(beats[::-1]) / STEP_RATE


def of_sound(samples: Array) -> Array:
    """From one channel at `audio.RATE`."""
    return track(onsets(spectrum(samples)))


def _speed(joints: Array, fps: float) -> Array:
    """The mean joint speed at `STEP_RATE`."""
    speed = curves.gaussian(length(np.diff(joints[:, :, :BODY_JOINT_COUNT], axis=1)).mean((0, 2)), 0.04 * fps)
    return curves.sample(speed, np.arange(int(len(speed) * STEP_RATE / fps)) * fps / STEP_RATE - 0.5)


def of_motion(joints: Array, fps: float) -> Array:
    """Every local minimum of the mean speed of (P, T, J, 3) joints."""
    change = np.diff(_speed(joints, fps))
    return (1 + np.flatnonzero((change[:-1] < 0) & (change[1:] >= 0))) / STEP_RATE


def of_dance(joints: Array, fps: float) -> Array:
    """A nearly even pulse through the moments at which (P, T, J, 3) joints slow down."""
    speed = _speed(joints, fps)
    return track(curves.gaussian(speed, 0.25 * STEP_RATE) - speed, tightness=12)
