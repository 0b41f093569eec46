"""Batches for the general model. All rows of one are retimed to the same length, so none is padded."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ...motion import features as ft
from ...motion import paths
from ...motion.arrays import Array
from ...networks.general import inputs
from ...networks.general.inputs import PATCH, TimedPhrase
from .. import wording
from . import editing
from .keys import ROOT, Direction
from .pool import Excerpt, Pool

Batch = dict[str, Array]

_MOST_RETIMING = 1.18
_SHORTEST_FRAMES = 24
_LONGEST_FRAMES = 320
_SEAM_FRAMES = 6
"""On each side of a join the motion is a blend, so it is left out of the loss."""
_FILLED_FINGERS_WEIGHT = 0.25
_CHANCES = {
    "joined": 0.22, "held": 0.02, "lead_in": 0.25, "keys": 0.36, "waypoints": 0.08, "past": 0.25, "future": 0.07,
    "silent": 0.08, "silent_with_keys": 0.5, "unclocked": 0.2, "energy": 0.25,
}  # fmt: skip
"""How often a row gets each treatment."""


@dataclass
class _Motion:
    """The motion of a row before it is directed."""

    features: Array
    """(P, T, 186)."""
    phrases: list[list[TimedPhrase]]
    style: Array
    """(P, T, 43) hints, of which only the speed, energy and coarseness are filled."""
    weights: Array
    """(T, 2): how much the body and the fingers count in the loss."""


def _happens(name: str, rng: np.random.Generator) -> bool:
    return bool(rng.random() < _CHANCES[name])


class Batches:
    """Draws batches from a pool. `encode` gives a phrase's (W, 384) token states."""

    def __init__(self, pool: Pool, encode: Callable[[str], Array], tokens: int) -> None:
        self.pool, self._encode, self._tokens = pool, encode, tokens

    def _played(self, excerpt: Excerpt, frames: int, mirror: bool, rng: np.random.Generator) -> _Motion:
        """The excerpt over that many frames: retimed a little, and cropped or given its surroundings if need be."""
        clip, start, stop = excerpt.clip, excerpt.annotation.start, excerpt.annotation.stop
        rate = float(np.clip((stop - start - 1) / frames, 1 / _MOST_RETIMING, _MOST_RETIMING))
        if stop - start > frames * _MOST_RETIMING:
            rate = _MOST_RETIMING ** rng.triangular(-1, 0, 1)
        rate = min(rate, (len(clip) - 1) / frames)
        first = float(
            np.clip(start + rng.random() * (stop - start - 1 - rate * frames), 0, len(clip) - 1 - rate * frames)
        )
        features = editing.retimed(clip.features, max(first, 0), rate, frames)
        style = np.zeros((*features.shape[:2], inputs.HINT_SIZE), np.float32)
        style[..., inputs.SPEED], style[..., inputs.COARSE] = 4 * np.log(rate), clip.coarse
        phrases: list[list[TimedPhrase]] = [[] for _ in features]
        clocked, energetic = not _happens("unclocked", rng), _happens("energy", rng)
        for phrase in excerpt.annotation.phrases:
            begin, end = ((frame - first) / rate for frame in (phrase.start, phrase.stop))
            during = slice(max(round(begin), 0), max(round(end), 0))
            if end > 1 and begin < frames - 1:
                text = phrase.wordings[rng.integers(len(phrase.wordings))]
                words = self._encode(wording.mirrored(text) if mirror else text)
                phrases[phrase.character].append(TimedPhrase(words, begin, end, clocked))
                if energetic:
                    style[phrase.character, during, inputs.ENERGY] = (
                        1,
                        inputs.energy(features[phrase.character, during]),
                    )
        weights = np.tile([1, 1 if clip.fingers else _FILLED_FINGERS_WEIGHT], (frames, 1))
        return _Motion(features, phrases, style, weights)

    def _single(self, frames: int, mirror: bool, rng: np.random.Generator, after: Array | None = None) -> _Motion:
        shortest = frames / _MOST_RETIMING
        excerpt = self.pool.draw(shortest, frames * _MOST_RETIMING, rng, after)
        if _happens("lead_in", rng):
            shorter = self.pool.draw(shortest * 0.7, frames, rng, after)
            excerpt = shorter if len(shorter.clip) > frames else excerpt
        return self._played(excerpt, frames, mirror, rng)

    def _joined(self, frames: int, mirror: bool, rng: np.random.Generator) -> _Motion:
        """Excerpts one after another, which teaches the way from any state into a phrase."""
        seam = int(rng.integers(_SHORTEST_FRAMES, min(frames - _SHORTEST_FRAMES, frames * 0.7) + 1))
        seam = max(seam, frames - int(self.pool.frames.max()))
        first = self._single(seam, mirror, rng)
        second = self._single(frames - seam, mirror, rng, first.features[0, -1])
        weights = np.concatenate([first.weights, second.weights])
        weights[seam - _SEAM_FRAMES : seam + _SEAM_FRAMES] = 0
        phrases = [
            [replace(phrase, stop=min(phrase.stop, seam)) for phrase in early]
            + [replace(phrase, start=max(phrase.start, 0) + seam, stop=phrase.stop + seam) for phrase in late]
            for early, late in zip(first.phrases, second.phrases, strict=True)
        ]
        features = editing.joined(first.features, second.features, _SEAM_FRAMES)
        return _Motion(features, phrases, np.concatenate([first.style, second.style], 1), weights)

    @staticmethod
    def _held(motion: _Motion, rng: np.random.Generator) -> _Motion:
        """One pose throughout, which is what equal keys ask for and what no capture shows."""
        frames = motion.features.shape[1]
        features = editing.retimed(motion.features, rng.integers(frames), 0, frames)
        return _Motion(features, [[] for _ in features], 0 * motion.style, np.ones((frames, 2)))

    def _row(self, motion: _Motion, mirror: bool, rng: np.random.Generator) -> tuple[Batch, list[list[TimedPhrase]]]:
        frames, held = motion.features.shape[1], _happens("held", rng)
        motion, keyed = self._held(motion, rng) if held else motion, held or _happens("keys", rng)
        features = ft.mirrored(motion.features) if mirror else motion.features
        directions = [Direction.none(frames) for _ in features]
        past, future = _happens("past", rng), _happens("future", rng)
        for direction in directions:
            if keyed:
                direction.add_keys(rng)
            elif _happens("waypoints", rng):
                direction.add_waypoints(rng)
            if past:
                direction.add_past(rng)
            if future:
                direction.add_future(rng)
        posed, anchored = (np.stack([getattr(each, name) for each in directions]) for name in ("posed", "anchored"))
        editing.head_as_keyed(features, posed[..., ROOT])
        known, route = paths.known_parts(posed, anchored), editing.travelled(features)
        known[..., ft.PARTS.index("relation")] &= len(features) > 1
        silent = _happens("silent_with_keys" if keyed else "silent", rng)
        phrases = [[] if silent else own for own in motion.phrases]
        if silent:
            motion.style[..., inputs.ENERGY] = 0
        row = {
            "features": features,
            "guide": inputs.guide(features, known, route, anchored),
            "hints": inputs.hints(known, route, anchored, phrases) + motion.style,
            "weights": np.repeat(motion.weights[None], len(features), 0),
        }
        return row, phrases

    def draw(self, rng: np.random.Generator) -> Batch:
        """Arrays by the names of `General.forward`'s arguments, with the clean `features` and the loss's `weights`."""
        joined = _happens("joined", rng)
        frames = sum(self.pool.any_length(rng) for _ in range(1 + joined)) * _MOST_RETIMING ** rng.uniform(-0.5, 0.5)
        frames = round(np.clip(frames, _SHORTEST_FRAMES * (1 + joined), _LONGEST_FRAMES) / PATCH) * PATCH
        rows, phrases = [], []
        while len(phrases) < max(round(self._tokens * PATCH / frames), 2):
            mirror = bool(rng.integers(2))
            row, own = self._row((self._joined if joined else self._single)(frames, mirror, rng), mirror, rng)
            rows.append(row)
            phrases += own
        batch = {name: np.concatenate([row[name] for row in rows]).astype(np.float32) for name in rows[0]}
        batch["words"], batch["spans"] = inputs.words(phrases, frames)
        return batch
