"""Synthesised rhythm tracks on a dance's own beats, for capture that comes without its music."""

import re

import numpy as np

from ...motion import features as ft
from ...motion import paths
from ...motion.arrays import Array
from ...motion.skeleton import BODY_JOINT_COUNT
from ...music import audio, beats
from ...music import features as music
from .. import editing
from ..clips import Annotation, Clip, Phrase
from .dataset import Dataset

DANCE = "dance"
"""The origin of the dances' annotations."""
_DANCED = re.compile(r"\b(danc|salsa|waltz|charleston|march|jumping jack)")
"""The training phrases whose motion is given a rhythm track."""
_MOST_DANCES, _LONGEST_FRAMES, _SHORTEST_FRAMES = 400, 260, 120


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


def dances(datasets: list[Dataset], rng: np.random.Generator) -> list[Clip]:
    """Lay synthesised drums on long dances. One person dances beside a mirror image, so that both keep the beat."""
    found = [
        (each.clip, phrase, text)
        for dataset in datasets
        for each in dataset.excerpts
        for phrase in each.annotation.phrases[:1]
        if phrase.stop - phrase.start >= _SHORTEST_FRAMES
        and (text := next(filter(_DANCED.search, phrase.wordings), ""))
    ]
    made = []
    for index in rng.permutation(len(found))[:_MOST_DANCES]:
        clip, phrase, text = found[index]
        frames = min(phrase.stop - phrase.start - 1, _LONGEST_FRAMES)
        features = editing.retimed(clip.features, rng.integers(phrase.start, phrase.stop - frames), 1, frames)
        if len(features) == 1:
            features = editing.side_by_side(np.concatenate([features, ft.mirrored(features)]), rng)
        annotation = Annotation(tuple(Phrase(0, frames, (text,), character) for character in (0, 1)), DANCE)
        made.append(Clip(clip.name, features.astype(np.float16), [annotation], music=track_for(features, rng)))
    return made
