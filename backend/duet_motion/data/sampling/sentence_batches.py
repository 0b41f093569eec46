"""Batches for the networks that embed a prompt whole: windows of motion, with something of each given as known."""

from dataclasses import dataclass

import numpy as np

from ...language.prompts import casting_flags
from ...motion import paths
from ...motion.arrays import Array
from ...motion.features import Part
from ...networks.cue import CUE_SIZE
from ...networks.supervision.batching import Batch, Batching
from ..clips import world_paths
from .keys import CONTEXT_FRAMES, Direction
from .sentence_rows import SentenceSampler

_TASK_CHANCES = {
    "plain": 0.27, "placed": 0.17, "continued": 0.2, "keys": 0.16, "ends": 0.07, "reaction": 0.08, "path": 0.05,
}  # fmt: skip
_CONSTRAINED = ("keys", "ends", "reaction", "path")
_DROPOUT, _CONSTRAINED_DROPOUT = 0.1, 0.3
"""How often all conditions are left out, for guidance, and how often where constraints can stand without a prompt."""
_SINGLE_DROPOUT = 0.2
"""How often the text alone is left out of a row that has music, and how often the music alone."""
_BOTH_DIRECTED = 0.5


def _kept_conditions(task: str, has_music: bool, rng: np.random.Generator) -> tuple[bool, bool]:
    """Draw whether a row keeps its text, and whether its music."""
    draw = rng.random() - (_CONSTRAINED_DROPOUT if task in _CONSTRAINED else _DROPOUT)
    if draw < 0 or not has_music:
        return draw >= 0, False
    return draw >= _SINGLE_DROPOUT, not _SINGLE_DROPOUT <= draw < 2 * _SINGLE_DROPOUT


def _directions(task: str, frames: int, prefix: int, rng: np.random.Generator) -> tuple[Array, Array]:
    """Draw what a task gives of the two characters: (2, T, 6) posed parts and (2, T) anchored frames."""
    directions, lead = [Direction.none(frames) for _ in range(2)], rng.integers(2)
    placed, both = task == "placed" or (task != "plain" and rng.random() < 0.5), rng.random() < _BOTH_DIRECTED
    for character, direction in enumerate(directions):
        direction.keep(slice(None if task == "reaction" and character == lead else prefix))
        direction.anchored[0] |= placed
        if task == "ends":
            direction.add_future(rng)
        elif task in ("keys", "path") and (both or character == lead):
            (direction.add_keys if task == "keys" else direction.add_waypoints)(rng)
    return np.stack([each.posed for each in directions]), np.stack([each.anchored for each in directions])


@dataclass(frozen=True)
class SentenceBatches:
    """Draws batches of about that many frames of each character, in the form that `batching` gives them."""

    sampler: SentenceSampler
    batching: Batching
    tasks: tuple[str, ...]
    frames: int

    def draw(self, rng: np.random.Generator) -> Batch:
        """Draw one batch, of windows that are all as long."""
        length, count = self.batching.size(self.sampler.length(rng), self.frames)
        by_length = self.sampler.faithful and self.batching.size(1, 1)[0] == 1
        rows = [self._row(length, by_length, rng) for _ in range(max(count, 2))]
        return {name: np.stack([row[name] for row in rows]) for name in rows[0]}

    def _row(self, length: int, by_length: bool, rng: np.random.Generator) -> Batch:
        """Draw a task, a window and what is known of it."""
        chances = np.array([_TASK_CHANCES[task] for task in self.tasks])
        task = str(rng.choice(self.tasks, p=chances / chances.sum()))
        continues = task in ("continued", "ends") or (task in _CONSTRAINED and rng.random() < 0.25)
        prefix = int(rng.choice(CONTEXT_FRAMES)) if continues else 0
        window = self.sampler.draw(length, rng, prefix, paired=task == "reaction", any_take=not by_length)
        prefix = min(prefix, int(window.mask.sum()) // 2)
        posed, anchored = _directions(task, length, prefix, rng)
        known = paths.known_parts(posed, anchored)
        known[:, :prefix, Part.CONTACTS] = rng.random() < 0.5
        prompted, hears = _kept_conditions(task, window.music is not None, rng)
        text = np.column_stack([window.embeddings, casting_flags(self.sampler.casting)])
        row = {
            "features": window.features,
            "known": known,
            "goals": np.pad(paths.goals(world_paths(window.features), anchored), [(0, 0), (0, 0), (0, CUE_SIZE)]),
            "mask": window.mask,
            "text": (text * (prompted and bool(window.sentence))).astype(np.float32),
        }
        if size := self.batching.shape.music:
            row["music"] = window.music if hears and window.music is not None else np.zeros((length, size), np.float32)
        return self.batching.adapt(row, window, prefix, rng)
