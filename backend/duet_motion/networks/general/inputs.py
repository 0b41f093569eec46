"""What the general denoiser is told about each character and frame. Training and generation both build it here."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...motion import features as ft
from ...motion import paths
from ...motion import rotations as rot
from ...motion.arrays import Array

PATCH = 4
"""Frames in a token."""
WORD_SIZE = 384
"""The width of the phrase encoder's token states."""

KNOWN = slice(0, 9)
"""1 for each of `features.PARTS` that is given on this frame."""
SINCE_KNOWN = slice(9, 18)
UNTIL_KNOWN = slice(18, 27)
"""exp(-seconds / 0.7) to the last and the next frame on which each part is given."""
GOALS = slice(27, 35)
"""See `paths.goals`."""
CLOCK = slice(35, 39)
"""A flag, the share of the phrase that has passed, and tanh(seconds / 1.5) since its start and until its end."""
PROGRESS = CLOCK.start + 1
SPEED = 39
"""4 log(playing speed), where a speed of 1 is as captured."""
ENERGY = slice(40, 42)
"""A flag, and `energy` over the phrase."""
COARSE = 42
"""1 in training for capture at 12 fps, which has lost its snap. Generation leaves it at 0."""
HINT_SIZE = 43

_KNOWN_FADE_SECONDS = 0.7
_CLOCK_SECONDS = 1.5
_USUAL_LIMB_SPEED = 0.5
"""Metres a second."""
_CHANNELS_OF_PART = [np.flatnonzero(part == ft.PART_OF_CHANNEL) for part in range(len(ft.PARTS))]


@dataclass(frozen=True)
class TimedPhrase:
    """A phrase's (W, 384) token states, and the frames that it describes. They may reach beyond the window."""

    words: Array
    start: float
    stop: float
    clocked: bool = True
    """False for something that goes on, with no beginning or end to show."""
    relation: str = ""
    """One of `script.RELATIONS`. A character may have a relation and no words."""


def energy(features: Array) -> float:
    """The log of the wrists' and ankles' root-mean-square speed about the pelvis in (T, 186) features. 0 is usual."""
    steps = np.diff(features[:, ft.EFFECTORS], axis=0) * ft.FPS
    speed = np.sqrt(3 * np.square(steps).mean()) if len(steps) else 0.0
    return float(np.log(speed / _USUAL_LIMB_SPEED + 0.1))


def _neighbours(known: Array) -> tuple[Array, Array]:
    """For (..., T, parts) flags, the last and the next flagged frame, or minus and plus infinity."""
    frames = np.arange(known.shape[-2], dtype=np.float32)[:, None]
    last = np.maximum.accumulate(np.where(known, frames, -np.inf), -2)
    return last, np.flip(np.minimum.accumulate(np.flip(np.where(known, frames, np.inf), -2), -2), -2)


def _steady_travel(anchors: ft.Paths, character: int, frames: Array) -> Array:
    """(T, 3) velocity and turn rate that lead evenly from each anchored frame to the next."""
    every = np.arange(frames[0], frames[-1] + 1)
    position = np.stack([np.interp(every, frames, axis) for axis in anchors.position[character, frames].T], -1)
    heading = np.interp(every, frames, np.unwrap(anchors.heading[character, frames]))
    return (
        np.column_stack([ft.turned(np.diff(position, axis=0), -heading[:-1]), rot.wrapped(np.diff(heading))]) * ft.FPS
    )


def guide(features: Array, known: Array, anchors: ft.Paths, anchored: Array) -> Array:
    """(P, T, 186) known features, interpolated linearly between keys and held beyond them. NaN where there are none.

    The network adds a share of this to its output, so it meets a key exactly and learns only the departure from it.
    """
    result = np.full(features.shape, np.nan, np.float32)
    frames = np.arange(features.shape[1])
    for character, flags in enumerate(known):
        for part in np.flatnonzero(flags.any(0)):
            keys = np.flatnonzero(flags[:, part])
            values = features[character, keys][:, _CHANNELS_OF_PART[part]]
            place = np.interp(frames, keys, np.arange(len(keys)))
            before = place.astype(int)
            after, share = np.minimum(before + 1, len(keys) - 1), (place - before)[:, None]
            result[character][:, _CHANNELS_OF_PART[part]] = values[before] * (1 - share) + values[after] * share
        if len(keys := np.flatnonzero(anchored[character])) > 1:
            result[character, keys[0] : keys[-1], : ft.TURN + 1] = _steady_travel(anchors, character, keys)
    return result


def hints(known: Array, anchors: ft.Paths, anchored: Array, phrases: Sequence[Sequence[TimedPhrase]]) -> Array:
    """(P, T, 43) from (P, T, 9) known parts, (P, T) anchored frames and each one's phrases. Style stays 0."""
    result = np.zeros((*anchored.shape, HINT_SIZE), np.float32)
    frames = np.arange(anchored.shape[1], dtype=np.float32)
    last, following = _neighbours(known)
    result[..., KNOWN] = known
    result[..., SINCE_KNOWN] = np.exp((last - frames[:, None]) / (_KNOWN_FADE_SECONDS * ft.FPS))
    result[..., UNTIL_KNOWN] = np.exp((frames[:, None] - following) / (_KNOWN_FADE_SECONDS * ft.FPS))
    result[..., GOALS] = paths.goals(anchors, anchored)
    for row, own in zip(result, phrases, strict=True):
        for phrase in own:
            during = (frames >= phrase.start) & (frames < phrase.stop) & (phrase.clocked and len(phrase.words) > 0)
            since, until = frames[during] - phrase.start, phrase.stop - frames[during]
            edges = np.tanh(np.stack([since, until]) / (_CLOCK_SECONDS * ft.FPS))
            row[during, CLOCK] = np.column_stack([np.ones(len(since)), since / (since + until), *edges])
    return result


def words(phrases: Sequence[Sequence[TimedPhrase]], frames: int) -> tuple[Array, Array]:
    """Each character's words and when they apply, padded to one count W.

    The first array is (P, W, 385): a token state, then the word's place in its phrase from 0 to 1. The second is
    (P, frames / 4, W): the share of each token that a word's phrase covers, divided by the phrase's word count.
    """
    count = max(1, *(sum(len(phrase.words) for phrase in own) for own in phrases))
    states = np.zeros((len(phrases), count, WORD_SIZE + 1), np.float32)
    spans = np.zeros((len(phrases), frames // PATCH, count), np.float32)
    edges = np.arange(frames // PATCH) * PATCH
    for character, own in enumerate(phrases):
        first = 0
        for phrase in own:
            if not (size := len(phrase.words)):
                continue
            states[character, first : first + size] = np.column_stack([phrase.words, (np.arange(size) + 0.5) / size])
            covered = (np.minimum(phrase.stop, edges + PATCH) - np.maximum(phrase.start, edges)).clip(0) / PATCH
            spans[character, :, first : first + size] = covered[:, None] / size
            first += size
    return states, spans
