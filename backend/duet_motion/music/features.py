"""What a network hears in each of its frames: our own spectral and beat features, or Jukebox's."""

from functools import lru_cache
from pathlib import Path

import numpy as np

from ..errors import DuetError
from ..motion import curves
from ..motion.arrays import Array
from ..motion.features import FPS
from . import audio, beats

SIZE = 9
"""A flag, the beat's pulse, the cosine and sine of its phase, the onset strength, and four bands."""
PULSE = 1
PRECOMPUTED_FPS = 30.0
_PULSE_SECONDS = 0.07
"""The half width of the pulse around each beat."""
_SPECTRUM_SCALE = 0.3
"""The deviation of the onset strength and the bands, beside the pulse's height of 2."""


def of_beats(times: Array, frames: int) -> Array:
    """Return (frames, 3) for beats at those times: the pulse, and the cosine and sine of the beat's phase."""
    now = np.arange(frames) / FPS
    period = np.median(np.diff(times)) if len(times) > 1 else 1.0
    times = np.concatenate([[times[0] - 1000 * period], times, [times[-1] + 1000 * period]])
    phase = np.interp(now, times, np.concatenate([[-1000], np.arange(len(times) - 2), [len(times) + 997]]))
    pulse = np.exp(-(((phase - phase.round()) * period / _PULSE_SECONDS) ** 2))
    return np.column_stack([2 * pulse, np.cos(2 * np.pi * phase), np.sin(2 * np.pi * phase)])


def of_sound(samples: Array, times: Array | None = None) -> Array:
    """Compute (T, `SIZE`) features of one channel at `audio.RATE`. The beats are tracked unless `times` gives them."""
    spectrum, stride = beats.spectrum(samples), round(beats.STEP_RATE / FPS)
    strength, bands = beats.onsets(spectrum), spectrum.reshape(len(spectrum), 4, -1).mean(2)
    heard = curves.gaussian(np.column_stack([strength, bands]), stride / 2)[::stride]
    heard = _SPECTRUM_SCALE * ((heard - heard.mean(0)) / (heard.std(0) + 1e-3)).clip(-3, 3)
    pulse = of_beats(beats.track(strength) if times is None else times, len(heard))
    return np.column_stack([np.ones(len(heard)), pulse, heard]).astype(np.float32)


def _precomputed(path: Path, size: int) -> Array:
    try:
        values = np.load(path, mmap_mode="r", allow_pickle=False)
    except (OSError, ValueError, EOFError) as error:
        raise DuetError(f"{path} is cut off, or not a .npy array of numbers.") from error
    if not isinstance(values, np.ndarray) or values.dtype.kind != "f" or values.ndim != 2 or values.shape[1] != size:
        raise DuetError(
            f"This model takes music features of shape (frames, {size}), which {path} does not hold. "
            "Jukebox features need a model that was trained on them; otherwise give the sound file."
        )
    if not 2 <= len(values) <= audio.MAX_SECONDS * PRECOMPUTED_FPS or not np.isfinite(values).all():
        raise DuetError(f"{path} must hold finite numbers, for up to {audio.MAX_SECONDS // 60} minutes.")
    return np.array(values[np.arange(0, len(values), PRECOMPUTED_FPS / FPS).astype(int)], np.float32)


@lru_cache(maxsize=2)
def _load(path: Path, size: int, _changed: float) -> Array:
    if path.suffix.lower() == ".npy":
        return _precomputed(path, size)
    if size != SIZE:
        raise DuetError(f"This model takes precomputed music features: a .npy file of shape (frames, {size}).")
    return of_sound(audio.read(path))


def load(path: Path, size: int) -> Array:
    """Read (T, size) features at the network's rate, from a sound file or a .npy file at `PRECOMPUTED_FPS`."""
    try:
        return _load(path, size, path.stat().st_mtime)
    except (OSError, ValueError) as error:
        raise DuetError(f"Cannot read {path}: {getattr(error, 'strerror', error)}.") from error


def excerpt(features: Array, frames: Array) -> Array:
    """Interpolate the features at fractional frames, with silence outside the music."""
    inside = (frames > -1) & (frames < len(features))
    return (curves.sample(features, frames.clip(0, len(features) - 1)) * inside[:, None]).astype(np.float32)
