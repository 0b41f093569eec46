"""How windows of motion are put into the form that a network takes. Importing this needs no torch."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...motion.arrays import Array
from ..shape import Shape

Batch = dict[str, Array]
"""Arrays by name. A sentence model's row has "features", "known", "goals" and "text", each with an axis of characters
in front, a (T,) "mask" that is false on padding, and "music" if the network hears any. A batch stacks rows. Training
adds their (batch,) noise "level", the (2, batch) "shares" of signal and noise, and whether the step is the
"autoencoder"'s."""


@dataclass
class Window:
    """A stretch of two characters' motion under one sentence, before it is decided what the network is told."""

    features: Array
    """(2, T, 186)."""
    mask: Array
    """(T,) flags, false on padding."""
    sentence: str
    embeddings: Array
    """(2, width): the sentence as each character gets it."""
    music: Array | None
    """(T, size) features of what plays during it."""
    source: object
    """The clip that it was cut from, which retrieval must not find."""


class Batching:
    """The default form of a batch: whole windows of both characters."""

    def __init__(self, shape: Shape) -> None:
        self.shape = shape

    def size(self, length: int, frames: int) -> tuple[int, int]:
        """Return the window length to use in place of the drawn `length`, and how many rows make about `frames`."""
        return length, frames // length

    def adapt(self, row: Batch, window: Window, prefix: int, rng: np.random.Generator) -> Batch:
        """Turn a window's row, whose first `prefix` frames are known, into the one that the network trains on."""
        return row

    def write(self, folder: Path) -> None:
        """Add to a model folder whatever generation needs of the training set."""
