"""Synthesised sound with known beats."""

import numpy as np

from duet_motion.music import audio


def clicks(period, rate=audio.RATE, seconds=8):
    time = np.arange(seconds * rate) / rate
    return np.sin(2000 * time) * np.exp(-((time - 0.2) % period) / 0.03)
