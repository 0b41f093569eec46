"""What every source of training windows provides."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ...data.dataset import Example
from ...motion import features as ft
from ...motion.arrays import Array
from ...networks.supervision.batching import TEXT_DROPOUT

LENGTHS = (56, 56, 88, 88, 120, 120, 120, 200)
"""Few, since `torch.compile` builds each. The network handles the lengths between."""
_CONSTRAINED_TEXT_DROPOUT = 0.3
"""How often the prompt is left out in tasks whose constraints can stand without a prompt."""


@dataclass
class Window:
    """A stretch of two characters' motion with its conditions, before it is decided what of it is known."""

    features: Array
    """(2, T, 186)."""
    mask: Array
    """(T,) flags, false on padding."""
    text: Array
    """(2, width + 1), zero for no prompt."""
    scene: Example | None = None
    """The scene that it was cut from, which retrieval must not find."""
    clock: Array | None = None
    """The (2, T, 2) cue."""
    music: Array | None = None
    """(T, size) features, if it keeps its music."""


class Source(Protocol):
    """Draws training windows."""

    def length(self, rng: np.random.Generator) -> int:
        """Draw the number of frames of a batch's rows."""

    def draw(self, task: str, length: int, prefix: int, rng: np.random.Generator) -> Window:
        """Draw a window for a task in which the first `prefix` frames will be known."""


def dropout(task: str) -> float:
    """Return how often a task's rows have no condition at all."""
    return _CONSTRAINED_TEXT_DROPOUT if task in ("keys", "ends", "reaction", "path") else TEXT_DROPOUT


def padded(features: Array, start: float, rate: float, frames: int) -> tuple[Array, Array]:
    """Interpolate a (2, frames, 186) window from frame `start`, played at `rate` times its speed, and its mask.

    Past the scene's end it holds the last pose, on the spot.
    """
    wanted = start + rate * np.arange(frames)
    time, mask = np.minimum(wanted, features.shape[1] - 1.001), wanted <= features.shape[1] - 1
    index, share = time.astype(int), (time % 1).astype(np.float32)[:, None]
    source = features[:, index[0] : index[-1] + 2].astype(np.float32)
    window = source[:, index - index[0]] * (1 - share) + source[:, index - index[0] + 1] * share
    window[..., ft.PATH] *= rate * mask[:, None]
    return window, mask
