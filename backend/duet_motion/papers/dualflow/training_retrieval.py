"""What DualFlow retrieves while it trains: other takes of the training set. The model keeps that library."""

from pathlib import Path
from typing import Any

import numpy as np

from ...files import replacing
from ...motion import features as ft
from ...motion.arrays import Array
from ...networks.shape import Shape
from ...networks.supervision.batching import Batch, Batching, Window
from . import library as lb

_MOST_TAKES = 600
_DROP_CHANCE = 0.2
"""How often each cue's takes are left out, so that the network also works without them."""
_SPARE_TAKES = 4
"""How many more takes are ranked than the network sees, to draw among."""


class RetrievalBatching(Batching):
    """Rows with retrieved takes. A row's text stands for all its text cues, and each cue draws among the best few."""

    def __init__(self, shape: Shape, examples: list[Window]) -> None:
        super().__init__(shape)
        takes = examples[:: len(examples) // _MOST_TAKES + 1]
        self._sources, self._captions = [take.source for take in takes], np.array([take.sentence for take in takes])
        silence = np.zeros((1, shape.music))
        self._arrays = {
            "exemplars": np.stack([lb.exemplar(take.features) for take in takes]).astype(np.float16),
            "frames": np.array([len(take.mask) for take in takes]),
            "meanings": np.stack([take.embeddings for take in takes]).astype(np.float16),
            "heard": np.stack([lb.music_cue(silence if take.music is None else take.music) for take in takes]),
        }
        self.library = lb.Library.of_training_set(**self._arrays)

    def write(self, folder: Path) -> None:
        arrays: dict[str, Any] = self._arrays | {"captions": self._captions}
        with replacing(folder / lb.FILE) as scratch, scratch.open("wb") as file:
            np.savez_compressed(file, **arrays)

    def adapt(self, row: Batch, window: Window, prefix: int, rng: np.random.Generator) -> Batch:
        """Add (2, takes, frames, 186) from other takes, for each cue in turn. A cue that is left out is zero."""
        count, frames = self.shape.retrieved, int(row["mask"].sum())
        queries: dict[str, Array] = dict.fromkeys(lb.TEXT_CUES, row["text"][:, : self.shape.text])
        queries["music"] = lb.music_cue(row["music"][:frames])
        found = np.zeros((2, len(lb.CUES), count, lb.EXEMPLAR_FRAMES, ft.SIZE), np.float32)
        for index, cue in enumerate(lb.CUES):
            if queries[cue].any() and rng.random() > _DROP_CHANCE:
                best = self.library.best(cue, queries[cue], frames, count + _SPARE_TAKES)
                others = best[[self._sources[take] is not window.source for take in best[:, 0]]]
                if len(others):
                    found[:, index] = self.library.picked(others[rng.integers(len(others), size=count)])
        return row | {"retrieved": found.reshape(2, -1, *found.shape[3:])}
