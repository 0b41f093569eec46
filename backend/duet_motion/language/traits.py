"""Read a phrase's traits with a small network on the frozen encoder's states. It needs no torch."""

from pathlib import Path

import numpy as np

from ..formats.npz import read_arrays
from ..motion.arrays import Array
from .script import POSTURES, TRAVELS, USES, Traits

WEIGHTS = "traits.npz"
CHOICES: dict[str, tuple] = {
    "lasting": (False, True),
    "paired": (False, True),
    "speech": ("", "talks", "listens"),
    "needs": POSTURES,
    "leaves": POSTURES,
    "travel": TRAVELS,
    "use": USES,
    "turn": (0.0, 45.0, -45.0, 90.0, -90.0, 180.0, -180.0, 360.0, -360.0),
}
AMOUNTS = {"seconds": (0.8, 6.0), "speed": (0.0, 6.0)}
"""The least and the most of each. The network gives log(1 + amount), after the scores of the choices."""
LONGEST_GESTURE_SECONDS = 3.2
"""A longer span of a clip holds its gesture several times."""
ARRAYS = ("word", "word_bias", "phrase", "phrase_bias", "out", "out_bias", "known")
_SURE_TRAVEL = 0.6
"""A path is laid only where its way is this likely. Else the denoiser chooses."""


class TraitReader:
    """The network of a folder, with the embeddings of a sample of the phrases that the denoiser has learnt."""

    def __init__(self, folder: Path) -> None:
        self._arrays = {name: each.astype(np.float32) for name, each in read_arrays(folder / WEIGHTS, ARRAYS).items()}

    def _layer(self, name: str, inputs: Array) -> Array:
        return inputs @ self._arrays[name] + self._arrays[f"{name}_bias"]

    def __call__(self, states: Array) -> Traits:
        """Return the traits of a phrase's (W, 384) states."""
        words = self._layer("word", states).clip(0)
        outputs = self._layer("out", self._layer("phrase", np.append(words.mean(0), words.max(0))).clip(0))
        *scores, amounts = np.split(outputs, np.cumsum(list(map(len, CHOICES.values()))))
        odds = {name: np.exp(each - each.max()) for name, each in zip(CHOICES, scores, strict=True)}
        found = {name: CHOICES[name][each.argmax()] for name, each in odds.items()}
        if 1 / odds["travel"].sum() < _SURE_TRAVEL:
            found["travel"] = ""
        for (name, limits), amount in zip(AMOUNTS.items(), np.expm1(amounts), strict=True):
            found[name] = round(float(np.clip(amount, *limits)), 2)
        if not (found["lasting"] or found["paired"] or found["leaves"]):
            found["seconds"] = min(found["seconds"], LONGEST_GESTURE_SECONDS)
        return Traits(**found)

    def familiarity(self, states: Array) -> float:
        """Return the greatest cosine between a phrase and those that the denoiser has learnt."""
        mean = states.mean(0)
        return float((self._arrays["known"] @ mean).max() / np.linalg.norm(mean) / np.iinfo(np.int8).max)
