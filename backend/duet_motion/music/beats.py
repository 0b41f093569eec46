"""Find the beats of a sound and of a motion, in seconds."""

import numpy as np

from ..motion import curves
from ..motion.arrays import Array, length
from ..motion.skeleton import BODY_JOINT_COUNT
from .audio import RATE

STEP_RATE = 100
"""Rows a second in a spectrum."""
BANDS = 24
_WINDOW = 512
"""Samples in each Fourier transform."""
_PERIODS = (0.3, 0.95)
"""The shortest and the longest beat, in seconds."""
_USUAL_PERIOD = 0.5
"""Seconds. A beat is the less likely, the more octaves it lies from this."""
_ROWS_AT_ONCE = 4096
_SPEED_SMOOTHING_SECONDS = 0.04
_SPEED_BASELINE_SECONDS = 0.25
"""A dance slows down where its speed falls below its mean over about this time."""
_DANCE_TIGHTNESS = 12
"""Dancers keep time more loosely than music does."""


def spectrum(samples: Array) -> Array:
    """Return (T, `BANDS`) compressed magnitudes in bands from 25 Hz up, the same whatever the sound's loudness."""
    padded = np.pad(samples / (samples.std() + 1e-9), _WINDOW // 2)
    windows = np.lib.stride_tricks.sliding_window_view(padded, _WINDOW)[:: RATE // STEP_RATE]
    edges = (np.geomspace(8, _WINDOW // 2 + 7, BANDS + 1) - 7).round().astype(int)
    bands = [
        np.add.reduceat(
            np.abs(np.fft.rfft(windows[start : start + _ROWS_AT_ONCE] * np.hanning(_WINDOW))), edges[:-1], 1
        )
        for start in range(0, len(windows), _ROWS_AT_ONCE)
    ]
    return np.log1p(np.concatenate(bands) / np.diff(edges))


def onsets(bands: Array) -> Array:
    """Return the (T,) spectral flux: how sharply the spectrum rises, scaled to unit deviation."""
    rise = curves.gaussian(np.diff(bands, axis=0, prepend=bands[:1]).clip(0).mean(1), 1)
    return rise / (rise.std() + 1e-9)


def _period(strength: Array) -> int:
    """Return the beat's length in rows, as the lag at which the curve best repeats, once and twice over."""
    lags = np.arange(*(round(period * STEP_RATE) for period in _PERIODS))
    padded = np.append(strength, np.zeros(2 * lags[-1]))
    echoes = np.array(
        [strength @ (padded[lag:][: len(strength)] + padded[2 * lag :][: len(strength)] / 2) for lag in lags]
    )
    return int(lags[np.argmax(echoes * np.exp(-(np.log2(lags / STEP_RATE / _USUAL_PERIOD) ** 2) / 2))])


def track(strength: Array, tightness: float = 100.0) -> Array:
    """Return the times of the strongest run of nearly even beats in a curve at `STEP_RATE`.

    Dynamic programming maximises the sum over beats of strength - tightness log(gap / period)^2.
    """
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
    """Return the beat times of one channel at `audio.RATE`."""
    return track(onsets(spectrum(samples)))


def _speed(joints: Array, fps: float) -> Array:
    """Return the mean joint speed at `STEP_RATE`."""
    speed = curves.gaussian(
        length(np.diff(joints[:, :, :BODY_JOINT_COUNT], axis=1)).mean((0, 2)), _SPEED_SMOOTHING_SECONDS * fps
    )
    return curves.sample(speed, np.arange(int(len(speed) * STEP_RATE / fps)) * fps / STEP_RATE - 0.5)


def of_motion(joints: Array, fps: float) -> Array:
    """Return the time of every local minimum of the mean speed of (P, T, J, 3) joints."""
    change = np.diff(_speed(joints, fps))
    return (1 + np.flatnonzero((change[:-1] < 0) & (change[1:] >= 0))) / STEP_RATE


def of_dance(joints: Array, fps: float) -> Array:
    """Return the times of a nearly even pulse through the moments at which (P, T, J, 3) joints slow down."""
    speed = _speed(joints, fps)
    return track(curves.gaussian(speed, _SPEED_BASELINE_SECONDS * STEP_RATE) - speed, tightness=_DANCE_TIGHTNESS)
