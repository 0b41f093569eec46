"""The two ways in which motion is mixed with noise.

A noise level s runs from 0 to 1, and s / (1 - s) is the ratio of noise to signal. Rectified flow mixes
x_t = (1 - s) x_0 + s noise. Diffusion scales the same mix to unit variance, so one Euler step serves as DDIM too.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from ..motion.arrays import Array

_COSINE_OFFSET = 0.008
_LOW_LEVELS = (0.1, 0.6)


def _shifted(levels: Array, shift: float) -> Array:
    return shift * levels / (1 + (shift - 1) * levels)


def _cosine(times: Array) -> Array:
    signal = np.cos((times + _COSINE_OFFSET) / (1 + _COSINE_OFFSET) * np.pi / 2)
    signal = (signal / np.cos(_COSINE_OFFSET / (1 + _COSINE_OFFSET) * np.pi / 2)).clip(0, 1)
    return np.sqrt(1 - signal**2) / (signal + np.sqrt(1 - signal**2))


@dataclass(frozen=True)
class Process:
    """A noise process and its schedule.

    A shift multiplies the ratio of noise to signal. Frames repeat each other so much that what happens is settled near
    pure noise, and a short run must spend its steps there. The papers have a shift of 1.
    """

    kind: Literal["flow", "cosine"] = "flow"
    training_shift: float = 5.5
    sampling_shift: float = 10.0
    guided_above: float = 0.7
    """Below this level guidance would only exaggerate, at twice the cost."""
    low_share: float = 0.0
    """The share of a flow's training levels that are drawn evenly from the low ones, where a sample gets its detail."""
    levels: int = 1000
    """How many noise levels training draws from, unless they are logit-normal."""
    ancestral: bool = False
    """Interact2Ar: sample as DDPM does, with fresh noise at each step."""

    def walk(self, steps: int) -> Array:
        """Return the (steps + 1,) noise levels that sampling passes, from 1 to 0."""
        even = np.linspace(1, 0, steps + 1)
        return _shifted(even if self.kind == "flow" else _cosine(even), self.sampling_shift)

    def renewals(self, steps: int) -> Array:
        """Return each step's eta, the share of its noise that is fresh: sqrt(1 - (r' / r)^2) for ratios r of noise."""
        levels = self.walk(steps)
        ratio = levels[1:] * (1 - levels[:-1]) / (levels[:-1] * (1 - levels[1:]))
        return self.ancestral * np.sqrt(1 - ratio**2)

    def draw(self, count: int, rng: np.random.Generator, uniform: bool = False) -> Array:
        """Draw that many noise levels to train at. A flow's are logit-normal, unless they are to be `uniform`."""
        if self.kind == "flow" and not uniform:
            levels = _shifted(1 / (1 + np.exp(1.5 * rng.standard_normal(count))), self.training_shift)
            return np.where(rng.random(count) < self.low_share, rng.uniform(*_LOW_LEVELS, count), levels)
        times = rng.integers(1, self.levels + 1, count) / self.levels
        return _shifted(times if self.kind == "flow" else _cosine(times), self.training_shift)

    def shares(self, level: Array) -> tuple[Array, Array]:
        """Return a and b in x_t = a x_0 + b noise, at a noise level."""
        scale = 1 if self.kind == "flow" else np.hypot(1 - level, level)
        return (1 - level) / scale, level / scale
