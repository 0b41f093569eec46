"""Synthesised rhythm tracks on a dance's own beats, for capture that comes without its music."""

import numpy as np

from ..motion import features as ft
from ..motion import paths
from ..motion.arrays import Array
from ..motion.skeleton import BODY_JOINT_COUNT
from ..music import audio, beats
from ..music import features as music


def _drum(rng: np.random.Generator) -> Array:
    """Synthesise a drum beat: a falling tone mixed with noise, dying away."""
    time = np.arange(audio.RATE // 4) / audio.RATE
    tone = np.sin(2 * np.pi * np.exp(rng.uniform(np.log(50), np.log(900))) * time * (1 - time))
    noise = rng.beta(0.6, 0.9)
    return ((1 - noise) * tone + 0.5 * noise * rng.standard_normal(len(time))) * np.exp(
        -time / rng.uniform(0.015, 0.08)
    )


def synthesised(times: Array, seconds: float, rng: np.random.Generator) -> Array:
    """Synthesise samples at `audio.RATE`: two drums in turn on the beats, a softer one between, and a drone."""
    time = np.arange(int(seconds * audio.RATE)) / audio.RATE
    samples = rng.uniform(0, 0.15) * np.sin(2 * np.pi * rng.uniform(110, 660) * time)
    samples += rng.uniform(0.002, 0.03) * rng.standard_normal(len(time))
    between = (times[1:] + times[:-1]) / 2
    for moments, loudness in ((times[::2], 1), (times[1::2], rng.uniform(0.6, 1)), (between, rng.uniform(0, 0.4))):
        drum = loudness * _drum(rng)
        for start in (moments * audio.RATE).astype(int):
            samples[start : start + len(drum)] += drum[: max(len(samples) - start, 0)]
    return samples


def track_for(features: Array, rng: np.random.Generator) -> Array:
    """Return the (T, `music.SIZE`) features of a synthesised track that fits a pair's (2, T, 186) motion."""
    bodies = ft.decode(features, paths.unanchored(features))
    times = beats.of_dance(np.stack([body.joints(range(BODY_JOINT_COUNT)) for body in bodies]), ft.FPS)
    return music.of_sound(synthesised(times, features.shape[1] / ft.FPS, rng), times)
