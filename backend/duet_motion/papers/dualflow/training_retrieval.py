"""What DualFlow retrieves while it trains: other scenes of the training set, by the scores used in generation."""

import numpy as np

from ...data.dataset import Example
from ...motion import features as ft
from ...motion.arrays import Array
from ...music import features as music
from ...networks.shape import Shape
from . import library as lb

_MOST_TAKES = 600
_DROPPED = 0.2
_SPARE = 4


def _pattern(heard: Array | None) -> Array:
    usable = heard is not None and heard.shape[1] == music.SIZE
    return lb.beat_pattern(heard[:, music.PULSE] if usable and heard is not None else np.zeros(40))[None]


class Retrieved:
    """A scene's roles stand for all three of its text cues, and each cue draws among the best few."""

    def __init__(self, examples: list[Example], texts: dict[tuple[str, str], Array], shape: Shape) -> None:
        self._takes, self._count = examples[:: len(examples) // _MOST_TAKES + 1], shape.retrieved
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

    def draw(self, example: Example, heard: Array, rng: np.random.Generator) -> Array:
        """(2, takes, frames, 186) for each cue in turn. A cue that is left out is zero."""
        roles, frames, count = example.label.roles, example.features.shape[1], self._count
        if roles not in self._best:
            self._best[roles] = self._library.best("text", self._meanings[roles], frames, count + _SPARE)
        ranked = [self._best[roles]] * 3
        if (pattern := _pattern(heard)).any():
            ranked.append(self._library.best("music", pattern, frames, count + _SPARE))
        found = np.zeros((2, len(lb.CUES), count, lb.EXEMPLAR_FRAMES, ft.SIZE), np.float32)
        for index, best in enumerate(ranked):
            others = best[[self._takes[take] is not example for take in best[:, 0]]]
            if len(others) and rng.random() > _DROPPED:
                found[:, index] = self._library.picked(others[rng.integers(len(others), size=count)])
        return found.reshape(2, -1, *found.shape[3:])
