"""Batches for the general model. All rows of one are retimed to the same length, so none is padded."""

from dataclasses import dataclass

import numpy as np

from ...motion import features as ft
from ...motion import paths
from ...motion.arrays import Array, length
from ...networks.general import inputs, interaction
from ...networks.general.inputs import PATCH, TimedPhrase
from ...networks.general.interaction import Interaction
from ...networks.supervision.batching import Batch
from .. import editing
from ..clips import world_paths
from . import guesses
from .dataset import Dataset, chosen
from .keys import Direction
from .rows import MOST_RETIMING, SHORTEST_FRAMES, Encoder, Row, RowSampler

_LONGEST_FRAMES = 320
_CHANCES = {
    "double": 0.22, "held": 0.02, "keys": 0.34, "waypoints": 0.3, "past": 0.25, "future": 0.07,
    "placed": 0.3, "reaction": 0.12, "partner_keyed": 0.65, "wordless": 0.08, "wordless_with_keys": 0.5,
    "timed_touches": 0.4, "untimed_touches": 0.5, "touch_left_out": 0.2, "looks": 0.5, "spacing": 0.15,
}  # fmt: skip
"""How often a row gets each treatment."""


def _happens(name: str, rng: np.random.Generator) -> bool:
    return bool(rng.random() < _CHANCES[name])


def _directions(count: int, frames: int, keyed: bool, rng: np.random.Generator) -> tuple[Array, Array]:
    """Draw what is given of each character: (P, T, 6) posed parts and (P, T) anchored frames."""
    directions = [Direction.none(frames) for _ in range(count)]
    past, future, placed = (_happens(name, rng) for name in ("past", "future", "placed"))
    lead, key_seed = rng.integers(count), rng.integers(2**32)
    for character, direction in enumerate(directions):
        if keyed and (character == lead or _happens("partner_keyed", rng)):
            # Animators mostly key both characters on the same frames.
            direction.add_keys(np.random.default_rng(key_seed) if _happens("partner_keyed", rng) else rng)
        elif _happens("waypoints", rng):
            direction.add_waypoints(rng)
        if past:
            direction.add_past(rng)
        if future:
            direction.add_future(rng)
        direction.anchored[0] |= placed and count == 2
    if count == 2 and _happens("reaction", rng):
        directions[lead].keep(slice(None))
    return np.stack([each.posed for each in directions]), np.stack([each.anchored for each in directions])


def _interaction(row: Row, wordless: bool, rng: np.random.Generator) -> Interaction:
    """Draw which of a row's touches and looks the network is told of, and whether of their times."""
    touches = [touch for touch in row.touches if not _happens("touch_left_out", rng)]
    timed = _happens("timed_touches", rng) or (wordless and _happens("untimed_touches", rng))
    worded = not timed and not wordless and _happens("untimed_touches", rng)
    spaced = len(row.features) == 2 and _happens("spacing", rng)
    return Interaction(
        tuple(touches if timed else ()),
        guesses.as_read(touches, row.phrases, rng) if worded else (),
        tuple(row.looks if _happens("looks", rng) else ()),
        float(np.median(length(ft.expand(row.features[0, :, ft.OFFSET])))) if spaced else None,
    )


def _directed(row: Row, rng: np.random.Generator) -> tuple[Batch, list[list[TimedPhrase]]]:
    """Direct a row at random. Return its arrays, with (P,) in front, and the phrases that stay."""
    (count, frames), held = row.features.shape[:2], _happens("held", rng)
    if held:
        row = row.held(int(rng.integers(frames)))
    features, keyed = row.features, held or _happens("keys", rng)
    posed, anchored = _directions(count, frames, keyed, rng)
    editing.head_as_keyed(features, posed[..., ft.KeyPart.ROOT])
    known, route = paths.known_parts(posed, anchored), world_paths(features)
    known[..., ft.Part.RELATION] &= count == 2
    wordless = _happens("wordless_with_keys" if keyed else "wordless", rng)
    phrases = [[] if wordless else own for own in row.phrases]
    if wordless:
        row.style[..., inputs.ENERGY] = 0
    arrays = {
        "features": features,
        "guide": inputs.guide(features, known, route, anchored),
        "hints": inputs.hints(known, route, anchored, phrases) + row.style,
        "meeting": interaction.channels(_interaction(row, wordless, rng), phrases, frames),
        "weights": np.repeat(row.weights[None], count, 0),
    }
    return arrays, phrases


@dataclass(frozen=True)
class PhraseBatches:
    """Draws batches of about that many frames of each of two characters, each batch from one dataset.

    Partners are rows next to each other.
    """

    datasets: list[Dataset]
    encode: Encoder
    frames: int
    strangers: float = 0.0
    """The share of one-person batches whose rows are staged two by two."""

    def draw(self, rng: np.random.Generator) -> Batch:
        """Return arrays by the names of `General.forward`'s arguments, with the clean `features` and loss `weights`."""
        sampler = RowSampler(chosen(self.datasets, rng), self.encode)
        parts = 1 + _happens("double", rng)
        frames = sum(sampler.dataset.any_length(rng) for _ in range(parts)) * MOST_RETIMING ** rng.uniform(-0.5, 0.5)
        frames = round(np.clip(frames, SHORTEST_FRAMES * parts, _LONGEST_FRAMES) / PATCH) * PATCH
        rows = []
        phrases: list[list[TimedPhrase]] = []
        play = sampler.double if parts == 2 else sampler.single
        staged = self.strangers and sampler.dataset.characters == 1 and rng.random() < self.strangers
        while len(phrases) < max(round(2 * self.frames / frames), 2):
            row, own = _directed(sampler.strangers(frames, parts == 2, rng) if staged else play(frames, rng), rng)
            rows.append(row)
            phrases += own
        batch = {name: np.concatenate([row[name] for row in rows]).astype(np.float32) for name in rows[0]}
        batch["words"], batch["spans"] = inputs.words(phrases, frames)
        return batch | {"alone": np.array(sampler.dataset.characters == 1 and not staged)}
