"""The interface between a window and what a model has made of its prompt."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ..motion.arrays import Array
from ..motion.body import Body
from ..motion.touches import Look, Touch
from ..planning.staging import PlannedBlock
from .constraints.conditioning import Conditioning
from .model import Model
from .sampler import Progress

Draw = Callable[[Conditioning], Array]
"""A function that samples a window's (P, T, 186) features around its constraints, always from the same noise."""


@dataclass
class WindowSettings:
    """Where a window lies in its block, and how to make it. Times count from the window's first frame.

    They are the network's seconds, which pass faster than the request's by the block's speed.
    """

    model: Model
    characters: int
    """How many characters are wanted."""
    fps: float
    """How many of the request's frames pass in such a second."""
    block: tuple[float, float]
    """When the block begins and ends."""
    seconds: float
    """By when, in the window, the action should be over."""
    fresh: bool
    """Whether the action begins in this window."""
    cleanup: bool
    progress: Progress
    extras: Callable[[int], tuple[Array, ...]]
    """The network's further inputs, for a window of that many of its frames."""
    touches: Sequence[Touch] = ()
    looks: Sequence[Look] = ()
    """The request's own, in its frames from the window's first, for the characters as the window numbers them."""
    named_touches: Sequence[Touch] = ()
    named_looks: Sequence[Look] = ()
    """Those that the script names, likewise. Such a touch happens at some time within its frames."""
    planned: PlannedBlock | None = None
    """The block's plan, if the model has a reader."""
    coupled: bool = True
    """Whether the two are sampled as a pair. One who has nothing to do with an action only disturbs it."""
    reactor: int | None = None
    """Who is to answer the blows and offered hands in the other's kept motion."""
    reactor_has_phrase: bool = False
    energy: float = 1.0
    spacing: float | None = None
    step_clear: Callable[[list[Body], Array], None] | None = None
    """Slides the bodies out of the scenery, as far as their (P, T) freedom to roam lets it."""


class Reading(Protocol):
    """What a model has made of a prompt."""

    @property
    def warnings(self) -> list[str]:
        """What the user should know about how it was read."""

    def sampler(
        self, settings: WindowSettings, conditioning: Conditioning, noise: Array, rng: np.random.Generator
    ) -> Draw:
        """Settle the timing of the prompt within a window, and return what samples that window."""
