"""How windows of training scenes are put into the form that a network takes. Importing this needs no torch."""

from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

import numpy as np

from ...motion.arrays import Array
from ..shape import Shape

Batch = dict[str, Array]
"""Arrays by name. A row has "features", "known", "goals" (with the cue) and "text", each with an axis of characters in
front, a (T,) "mask" that is false on padding, and "music" if the network hears any. A batch stacks rows, and adds
their (batch,) noise "level" and the (2, batch) "shares" of signal and noise."""
Texts = dict[tuple[str, str], Array]
"""For each pair of roles, the (wordings, 2, width) embeddings that may stand for it."""
TEXT_DROPOUT = 0.1
"""How often all conditions are left out, for classifier-free guidance."""
_SINGLE_DROPOUT = 0.2
"""How often the text alone is left out of a row that has music, and how often the music alone."""


def kept_conditions(dropout: float, has_music: bool, rng: np.random.Generator) -> tuple[bool, bool]:
    """Draw whether a row keeps its text, and whether its music. With the chance `dropout` it keeps neither."""
    draw = rng.random() - dropout
    if draw < 0 or not has_music:
        return draw >= 0, False
    return draw >= _SINGLE_DROPOUT, not _SINGLE_DROPOUT <= draw < 2 * _SINGLE_DROPOUT


class SceneLabel(Protocol):
    """What batching reads of a `data.dataset.Label`."""

    roles: tuple[str, str]
    event: tuple[int, int] | None


class Scene(Protocol):
    """What batching reads of a `data.dataset.Example`."""

    features: Array
    music: Array | None

    @property
    def label(self) -> SceneLabel: ...


@dataclass(frozen=True)
class RowOrigin:
    """How a training row was drawn."""

    scene: Scene | None
    prefix: int
    """How many of its opening frames are known."""
    character: int
    """A character picked at random, who is also the actor if the task is a reaction."""


class Batching:
    """The default form of a batch: whole windows of both characters."""

    def __init__(self, shape: Shape) -> None:
        self.shape = shape

    def size(self, length: int, frames: int) -> tuple[int, int]:
        """Return the window length to use in place of the drawn `length`, and how many rows make about `frames`."""
        return length, frames // length

    def adapt(self, row: Batch, origin: RowOrigin, rng: np.random.Generator) -> Batch:
        """Turn one window of both characters into the row that the network trains on."""
        return row

    def write(self, folder: Path) -> None:
        """Add to a model folder whatever generation needs of the training set."""
