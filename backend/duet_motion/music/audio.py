"""Read sound files."""

from pathlib import Path

import numpy as np

from ..errors import DuetError
from ..libraries import loading
from ..motion.arrays import Array

RATE = 12800
"""Samples a second."""
MAX_SECONDS = 3600


def _resampled(samples: Array, rate: int) -> Array:
    """Resample to `RATE`. Each new sample is the mean of the old ones that it spans."""
    edges = np.arange(int(len(samples) * RATE / rate) + 1) * rate / RATE
    total = np.interp(edges, np.arange(len(samples) + 1), np.append(0, np.cumsum(samples, dtype=float)))
    return (np.diff(total) * RATE / rate).astype(np.float32)


def samples(path: Path) -> Array:
    """Read a WAV, Ogg, FLAC or MP3 file as one channel at `RATE`."""
    with loading():
        import soundfile

    try:
        with path.open("rb") as file, soundfile.SoundFile(file) as sound:
            rate = sound.samplerate
            if sound.frames > MAX_SECONDS * rate:
                raise DuetError(f"{path} is longer than the limit of {MAX_SECONDS // 60} minutes.")
            blocks = [_resampled(block.mean(1), rate) for block in sound.blocks(60 * rate, dtype="f4", always_2d=True)]
    except OSError as error:
        raise DuetError(f"Cannot read {path}: {error.strerror}.") from error
    except (soundfile.SoundFileError, ValueError) as error:
        raise DuetError(f"{path} is cut off, or not a WAV, Ogg, FLAC or MP3 file.") from error
    return np.nan_to_num(np.concatenate([np.zeros(0, np.float32), *blocks]), posinf=0, neginf=0)


def read(path: Path) -> Array:
    """Return the `samples` of a piece of music."""
    if len(sound := samples(path)) < RATE or not sound.any():
        raise DuetError(f"{path} is silent, or shorter than a second.")
    return sound
