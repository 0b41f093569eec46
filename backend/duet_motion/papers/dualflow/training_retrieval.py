"""What DualFlow retrieves while it trains: other scenes of the training set, by the scores used in generation."""

from collections.abc import Sequence

import numpy as np

from ...motion import features as ft
from ...motion.arrays import Array
from ...music import features as music
from ...networks.shape import Shape
from ...networks.supervision.batching import Batch, Batching, RowOrigin, Scene, Texts
from . import library as lb

_MOST_TAKES = 600
_DROP_CHANCE = 0.2
"""How often each cue's takes are left out, so that the network also works without them."""
_SPARE_TAKES = 4
"""How many more takes are ranked than the network sees, to draw among."""
_SILENT_FRAMES = 40
"""Any length will do that is longer than the beat pattern's lags."""


def _pattern(heard: Array | None) -> Array:
    """Return the (1, lags) music cue of (T, size) music features. It is zero unless they are our own kind."""
    usable = heard is not None and heard.shape[1] == music.SIZE
    return lb.beat_pattern(heard[:, music.PULSE] if usable and heard is not None else np.zeros(_SILENT_FRAMES))[None]


class RetrievalBatching(Batching):
    """Rows with retrieved takes. A scene's roles stand for all its text cues, and each cue draws among the best few."""

    def __init__(self, shape: Shape, scenes: Sequence[Scene], texts: Texts) -> None:
        super().__init__(shape)
        self._takes = scenes[:: len(scenes) // _MOST_TAKES + 1]
        centre = np.mean([wordings[0] for wordings in texts.values()], (0, 1))
        self._meanings = {roles: wordings[0] - centre for roles, wordings in texts.items()}
        shown = [take.features[:, slice(*take.label.event or (None,))] for take in self._takes]
        cues = {
            "text": np.stack([self._meanings[take.label.roles] for take in self._takes]),
            "music": np.stack([_pattern(take.music) for take in self._takes]),
        }
        lengths = np.array([take.features.shape[1] for take in self._takes])
        self._library = lb.Library(np.stack([lb.exemplar(features) for features in shown]), lengths, cues)
        self._best: dict[tuple[str, str], Array] = {}

    def adapt(self, row: Batch, origin: RowOrigin, rng: np.random.Generator) -> Batch:
        return row | {"retrieved": origin.prompted * self._retrieve(origin.scene, row["music"], rng)}

    def _retrieve(self, scene: Scene, heard: Array, rng: np.random.Generator) -> Array:
        """Draw (2, takes, frames, 186) from other scenes, for each cue in turn. A cue that is left out is zero."""
        roles, frames, count = scene.label.roles, scene.features.shape[1], self.shape.retrieved
        if roles not in self._best:
            self._best[roles] = self._library.best("text", self._meanings[roles], frames, count + _SPARE_TAKES)
        ranked = [self._best[roles]] * len(lb.TEXT_CUES)
        if (pattern := _pattern(heard)).any():
            ranked.append(self._library.best("music", pattern, frames, count + _SPARE_TAKES))
        found = np.zeros((2, len(lb.CUES), count, lb.EXEMPLAR_FRAMES, ft.SIZE), np.float32)
        for index, best in enumerate(ranked):
            others = best[[self._takes[take] is not scene for take in best[:, 0]]]
            if len(others) and rng.random() > _DROP_CHANCE:
                found[:, index] = self._library.picked(others[rng.integers(len(others), size=count)])
        return found.reshape(2, -1, *found.shape[3:])
