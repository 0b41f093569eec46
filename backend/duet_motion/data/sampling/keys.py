"""Random direction for a training row: the keys, kept frames and waypoints that a user might give."""

from dataclasses import dataclass

import numpy as np

from ...motion.arrays import Array
from ...motion.features import KeyPart

CONTEXT_FRAMES = (2, 6, 12, 20, 20)
_KEY_SPACING_FRAMES = (5, 70)
_WAYPOINT_SPACING_FRAMES = (9, 60)
_UNEVEN = 0.45
"""By what share the gaps between keys may differ from their mean."""
_WHOLE_KEYS = 0.78
_LIMB_IN_PARTIAL_KEY = 0.3


@dataclass
class Direction:
    """What is given of one character over T frames."""

    posed: Array
    """(T, 6) flags for each `KeyPart`."""
    anchored: Array
    """(T,) flags for frames whose position and heading are given."""

    @classmethod
    def none(cls, frames: int) -> "Direction":
        """Nothing is given."""
        return cls(np.zeros((frames, len(KeyPart)), bool), np.zeros(frames, bool))

    def keep(self, frames: slice | Array) -> None:
        """Give those frames whole."""
        self.posed[frames] = self.anchored[frames] = True

    def add_past(self, rng: np.random.Generator) -> None:
        """Keep the first frames, as when a window follows another."""
        self.keep(slice(min(rng.choice(CONTEXT_FRAMES), len(self.anchored) // 3)))

    def add_future(self, rng: np.random.Generator) -> None:
        """Keep the last frames, as when a range is generated again or a loop closes."""
        self.keep(slice(-min(rng.choice(CONTEXT_FRAMES), len(self.anchored) // 3), None))

    def add_keys(self, rng: np.random.Generator) -> None:
        """Give single frames at any density: all whole, all partial, or mixed."""
        frames, whole = self._scattered(_KEY_SPACING_FRAMES, rng), rng.random() < _WHOLE_KEYS
        self.keep(frames if whole else frames[rng.random(len(frames)) < rng.choice([0, 0.4])])
        if not whole:
            parts = rng.random(len(KeyPart)) < _LIMB_IN_PARTIAL_KEY
            parts[rng.integers(KeyPart.BODY + 1, len(parts))], parts[KeyPart.BODY] = True, False
            self.posed[frames] |= parts
            self.anchored[frames] = True

    def add_waypoints(self, rng: np.random.Generator) -> None:
        """Give places to pass through, from the first frame on."""
        self.anchored[[0, *self._scattered(_WAYPOINT_SPACING_FRAMES, rng)]] = True

    def _scattered(self, spacings: tuple[int, int], rng: np.random.Generator) -> Array:
        """Frames whose mean gap is log-uniform in that range, often with the first and the last."""
        count = len(self.anchored)
        spacing = np.exp(rng.uniform(*np.log(spacings)))
        gaps = spacing * (1 + rng.choice([0, _UNEVEN, _UNEVEN]) * rng.uniform(-1, 1, count))
        frames = (np.cumsum(gaps) - gaps[0] * rng.choice([1, rng.random()])).astype(int)
        last = [count - 1 - rng.integers(4)] if rng.random() < 0.5 or frames[0] >= count else []
        return np.unique([*frames[frames < count], *last])
