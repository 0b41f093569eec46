"""When a voice speaks, and where its stresses fall."""

from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Self

import numpy as np

from ..motion import curves
from ..motion.arrays import Array
from . import audio

_STEP_RATE = 100
_BELOW_SPEECH, _ABOVE_NOISE, _FAINTEST = 30.0, 8.0, -60.0
"""Decibels. Speech is within the first of the loudest, the second above the background, and above the third."""
_PAUSE_SECONDS, _SHORTEST_SECONDS = 0.3, 0.12
_STRESS_SECONDS = 0.3
"""A stress is the loudest moment within this time on both sides."""


@dataclass(frozen=True)
class Speech:
    """What one character says, as times in seconds."""

    phrases: tuple[tuple[float, float], ...] = ()
    """The stretches between pauses."""
    stresses: tuple[float, ...] = ()

    def retimed(self, origin: float, speed: float = 1.0) -> Self:
        """Return it on a clock that starts at `origin` and runs that many times as fast."""
        phrases = tuple(((start - origin) * speed, (stop - origin) * speed) for start, stop in self.phrases)
        return type(self)(phrases, tuple((time - origin) * speed for time in self.stresses))

    def __add__(self, other: Self) -> Self:
        return type(self)(tuple(sorted(self.phrases + other.phrases)), tuple(sorted(self.stresses + other.stresses)))


def of_sound(samples: Array) -> Speech:
    """Find the speech in one channel at `audio.RATE`. Silence and steady noise have none."""
    size = audio.RATE // _STEP_RATE
    if len(samples) < size:
        return Speech()
    power = samples[: len(samples) // size * size].reshape(-1, size).var(1)
    level = 10 * np.log10(curves.gaussian(power, 0.02 * _STEP_RATE) + 1e-12)
    loud = level > max(np.percentile(level, 98) - _BELOW_SPEECH, np.percentile(level, 3) + _ABOVE_NOISE, _FAINTEST)
    for start, stop in curves.runs(~loud):
        loud[start:stop] = start > 0 and stop < len(loud) and stop - start < _PAUSE_SECONDS * _STEP_RATE
    runs = [(start, stop) for start, stop in curves.runs(loud) if stop - start >= _SHORTEST_SECONDS * _STEP_RATE]
    syllables, reach = curves.gaussian(power, 0.05 * _STEP_RATE), round(_STRESS_SECONDS * _STEP_RATE)
    loudest = np.lib.stride_tricks.sliding_window_view(np.pad(syllables, reach), 2 * reach + 1).argmax(1) == reach
    stresses = [start + each for start, stop in runs for each in np.flatnonzero(loudest[start:stop]).tolist()]
    phrases = tuple((start / _STEP_RATE, stop / _STEP_RATE) for start, stop in runs)
    return Speech(phrases, tuple((each + 0.5) / _STEP_RATE for each in stresses))


@lru_cache(maxsize=64)
def _of_file(path: Path, *_changes: int) -> Speech:
    return of_sound(audio.samples(path))


def read(path: Path) -> Speech:
    """Find the speech in a sound file, which is read again only once it has changed."""
    status = path.stat() if path.exists() else None
    return _of_file(path, *((status.st_mtime_ns, status.st_size) if status else ()))
