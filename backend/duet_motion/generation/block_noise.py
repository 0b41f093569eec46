"""Draw the noise of one block's windows, so that a long take keeps the manner and energy of its opening."""

import numpy as np

from ..motion import features as ft
from ..motion.arrays import Array

_FRAMES, _GAINS = (200, 320), (1.25, 1.17)
"""The network's output is a little calmer than its data. Going on from that, it would calm down window by window.
So later windows get more noise: the shorter they are, the more."""


class BlockNoise:
    """The noise's mean over time picks a manner, such as boxing on the spot or not, so later windows keep it."""

    def __init__(self) -> None:
        self._manner: Array | None = None

    def draw(self, frames: int, rng: np.random.Generator) -> Array:
        """Draw the next window's (2, frames, 186) noise."""
        noise = rng.standard_normal((2, frames, ft.SIZE), np.float32)
        mean = noise.mean(1, keepdims=True)
        if self._manner is None:
            self._manner = mean * frames**0.5
            return noise
        return float(np.interp(frames, _FRAMES, _GAINS)) * (noise - mean) + self._manner / frames**0.5
