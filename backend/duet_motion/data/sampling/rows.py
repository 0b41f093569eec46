"""The general model's rows: excerpts played over a set number of frames, with what the network may be told of them."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Self, TypeVar

import numpy as np

from ...contact.touches import Look, Touch
from ...motion import features as ft
from ...motion.arrays import Array
from ...networks.general import inputs
from ...networks.general.inputs import TimedPhrase
from .. import editing, wording
from ..clips import Phrase
from . import handedness
from .dataset import Dataset, Excerpt

Encoder = Callable[[str], Array]
"""A function from a phrase to its (W, 384) token states."""
Timed = TypeVar("Timed", Touch, Look)

MOST_RETIMING = 1.18
"""How many times faster or slower than captured an excerpt may be played."""
SHORTEST_FRAMES = 24
_SEAM_FRAMES = 6
"""On each side of a join the motion is a blend, so it is left out of the loss."""
_FILLED_FINGERS_WEIGHT = 0.25
_LEAD_IN, _UNCLOCKED, _ENERGY_GIVEN, _RESPONSE_WORDED, _RELATION_GIVEN = 0.25, 0.2, 0.25, 0.35, 0.7
"""The share of excerpts that get each treatment."""
_FACING_CHANCE = 0.65
_TURNS = {"": 0.6, "waits": 0.14, "then rests": 0.08, "goes second": 0.08, "twice": 0.1}
"""How one of two who are staged together may fill the row, and how often."""


def _moved(item: Timed, first: float, rate: float) -> Timed:
    """Return a touch or look in frames that count from `first` and pass `rate` times as fast."""
    start, stop = (round((frame - first) / rate) for frame in item.frames)
    return replace(item, frames=(start, max(stop, start + 1)))


@dataclass
class Row:
    """The motion of a training row, before it is decided what the network is told."""

    features: Array
    """(P, T, 186)."""
    phrases: list[list[TimedPhrase]]
    style: Array
    """(P, T, 43) hints, of which only the speed, energy and coarseness are filled."""
    weights: Array
    """(T, 2): how much the body and the fingers count in the loss."""
    touches: list[Touch] = field(default_factory=list)
    looks: list[Look] = field(default_factory=list)

    def held(self, frame: int) -> Self:
        """Return one of its poses throughout, which is what equal keys ask for and what no capture shows."""
        frames = self.features.shape[1]
        features = editing.retimed(self.features, frame, 0, frames)
        return type(self)(features, [[] for _ in features], 0 * self.style, np.ones((frames, 2)))

    def followed_by(self, other: Self) -> Self:
        """Return the two one after the other, which teaches the way from any state into a phrase."""
        seam = self.features.shape[1]
        weights = np.concatenate([self.weights, other.weights])
        weights[seam - _SEAM_FRAMES : seam + _SEAM_FRAMES] = 0
        phrases = [
            [replace(phrase, stop=min(phrase.stop, seam)) for phrase in early]
            + [replace(phrase, start=max(phrase.start, 0) + seam, stop=phrase.stop + seam) for phrase in late]
            for early, late in zip(self.phrases, other.phrases, strict=True)
        ]

        def joined(early: list[Timed], late: list[Timed]) -> list[Timed]:
            return [replace(each, frames=(each.frames[0], min(each.frames[1], seam))) for each in early] + [
                replace(each, frames=(max(each.frames[0], 0) + seam, each.frames[1] + seam)) for each in late
            ]

        features = editing.joined(self.features, other.features, _SEAM_FRAMES)
        style = np.concatenate([self.style, other.style], 1)
        return type(self)(
            features, phrases, style, weights, joined(self.touches, other.touches), joined(self.looks, other.looks)
        )

    def beside(self, other: Self, rng: np.random.Generator) -> Self:
        """Return two rows of one person each as a pair, placed so that they keep clear of each other."""
        features = editing.side_by_side(np.concatenate([self.features, other.features]), rng, _FACING_CHANCE)
        style, weights = np.concatenate([self.style, other.style]), np.minimum(self.weights, other.weights)
        return type(self)(features, self.phrases + other.phrases, style, weights)


def timing(excerpt: Excerpt, frames: int, rng: np.random.Generator) -> tuple[float, float]:
    """Choose the first frame and the rate: retimed a little, and cropped or given its surroundings if need be."""
    start, span, last = (
        excerpt.annotation.start,
        excerpt.annotation.stop - excerpt.annotation.start - 1,
        len(excerpt.clip) - 1,
    )
    rate = max(span / frames, 1 / MOST_RETIMING)
    if rate > MOST_RETIMING:
        rate = MOST_RETIMING ** rng.triangular(-1, 0, 1)
    rate = min(rate, last / frames)
    return max(min(start + rng.random() * (span - rate * frames), last - rate * frames), 0), rate


@dataclass(frozen=True)
class RowSampler:
    """Plays the excerpts of a dataset, each mirrored about half of the time."""

    dataset: Dataset
    encode: Encoder

    def _words(self, phrase: Phrase, mirror: bool, responses: bool, rng: np.random.Generator) -> Array:
        if not phrase.wordings or (phrase.response and not responses):
            return np.zeros((0, inputs.WORD_SIZE), np.float32)
        text = phrase.wordings[rng.integers(len(phrase.wordings))]
        return self.encode(wording.mirrored(text) if mirror else text)

    def play(self, excerpt: Excerpt, frames: int, mirror: bool, rng: np.random.Generator) -> Row:
        """Play one excerpt over that many frames."""
        clip, mirror = excerpt.clip, mirror and not excerpt.clip.handed
        first, rate = timing(excerpt, frames, rng)
        features = editing.retimed(clip.features, first, rate, frames)
        style = np.zeros((*features.shape[:2], inputs.HINT_SIZE), np.float32)
        style[..., inputs.SPEED], style[..., inputs.COARSE] = 4 * np.log(rate), clip.coarse
        phrases: list[list[TimedPhrase]] = [[] for _ in features]
        unclocked, energetic, responses, related = rng.random(4) < (
            _UNCLOCKED,
            _ENERGY_GIVEN,
            _RESPONSE_WORDED,
            _RELATION_GIVEN,
        )
        for phrase in excerpt.annotation.phrases:
            start, stop = ((frame - first) / rate for frame in (phrase.start, phrase.stop))
            if stop > 1 and start < frames - 1:
                words = self._words(phrase, mirror, responses, rng)
                clocked, relation = not (unclocked or phrase.idle), phrase.relation if related else ""
                phrases[phrase.character].append(TimedPhrase(words, start, stop, clocked, relation))
                during = phrase.character, slice(max(round(start), 0), round(stop))
                style[during][:, inputs.ENERGY] = (1, inputs.energy(features[during])) if energetic else 0

        def shown(items: list[Timed]) -> list[Timed]:
            moved = (_moved(item.mirrored() if mirror else item, first, rate) for item in items)
            return [item for item in moved if item.frames[1] > 0 and item.frames[0] < frames]

        weights = np.tile([1, 1 if clip.fingers else _FILLED_FINGERS_WEIGHT], (frames, 1))
        features = ft.mirrored(features) if mirror else features
        return Row(features, phrases, style, weights, shown(clip.touches), shown(clip.looks))

    def single(self, frames: int, rng: np.random.Generator, after: Array | None = None) -> Row:
        """Play an excerpt of about that length, or a shorter one with what surrounds it. See `Dataset.draw`."""
        mirror, shortest = bool(rng.integers(2)), frames / MOST_RETIMING
        after = ft.mirrored(after) if mirror and after is not None else after
        excerpt = self.dataset.draw(shortest, frames * MOST_RETIMING, rng, after)
        if rng.random() < _LEAD_IN:
            shorter = self.dataset.draw(shortest * 0.7, frames, rng, after)
            excerpt = shorter if len(shorter.clip) > frames else excerpt
        if (
            after is None or self.dataset.characters == 1
        ):  # A pair that was turned round would change places at the seam.
            mirror = handedness.mirrored(excerpt, mirror, rng)
        return self.play(excerpt, frames, mirror, rng)

    def double(self, frames: int, rng: np.random.Generator) -> Row:
        """Play two excerpts one after the other, over that many frames in all."""
        seam = int(rng.integers(SHORTEST_FRAMES, min(frames - SHORTEST_FRAMES, int(frames * 0.7)) + 1))
        seam = max(seam, frames - int(self.dataset.frames.max()))
        first = self.single(seam, rng)
        return first.followed_by(self.single(frames - seam, rng, first.features[0, -1]))

    def _rest(self, frames: int, rng: np.random.Generator, after: Array | None = None) -> Row:
        """Play one who has no phrase, and so does nothing. A dataset with no such motion gives any, with its phrase."""
        if (excerpt := self.dataset.resting(round(frames / MOST_RETIMING), rng, after)) is None:
            return self.single(frames, rng, after)
        played = self.play(excerpt, frames, after is None and bool(rng.integers(2)), rng)
        played.style[..., inputs.ENERGY] = 0
        return replace(
            played, phrases=[[TimedPhrase(np.zeros((0, inputs.WORD_SIZE), np.float32), 0, frames, True, "")]]
        )

    def _turn(self, frames: int, doubled: bool, rng: np.random.Generator) -> Row:
        turn, half = rng.choice(list(_TURNS), p=list(_TURNS.values())), frames // 2
        if turn == "waits":
            return self._rest(frames, rng)
        if turn == "then rests" and half >= SHORTEST_FRAMES:
            first = self.single(half, rng)
            return first.followed_by(self._rest(frames - half, rng, first.features[0, -1]))
        if turn == "goes second" and half >= SHORTEST_FRAMES:
            first = self._rest(half, rng)
            return first.followed_by(self.single(frames - half, rng, first.features[0, -1]))
        twice = (doubled or turn == "twice") and half > SHORTEST_FRAMES
        return self.double(frames, rng) if twice else self.single(frames, rng)

    def strangers(self, frames: int, doubled: bool, rng: np.random.Generator) -> Row:
        """Stage any two of a dataset of one person together, so that a phrase means in company what it means alone."""
        return self._turn(frames, doubled, rng).beside(self._turn(frames, doubled, rng), rng)
