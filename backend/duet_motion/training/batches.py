"""Training batches: windows of motion, with something of each given as known."""

import numpy as np

from ..data.dataset import Example
from ..motion import features as ft
from ..motion import paths
from ..motion.arrays import Array
from ..motion.features import KeyPart, Part
from ..networks import cue
from ..networks.supervision.batching import Batch, RowOrigin, Texts
from .recipe import Recipe
from .windows.scenes import SceneWindows
from .windows.source import Source
from .windows.whole import WholeTakes

_TASK_CHANCES = {
    "plain": 0.27,
    "placed": 0.17,
    "continued": 0.2,
    "keys": 0.16,
    "ends": 0.07,
    "reaction": 0.08,
    "path": 0.05,
}
_LONGEST_PREFIX = 20
"""The most frames that are known at either end of a window."""
_KEY_SPACINGS = (8, 70)
"""The range of the mean number of frames between keys."""
_BOTH_KEYED_CHANCE = 0.65
_SAME_FRAMES_CHANCE = 0.7
"""How often a character's keys fall on the frames that the two share."""
_WHOLE_POSE_CHANCE = 0.75
_PART_CHANCE = 0.3
"""How often a key that is no whole pose holds each part."""


def _travelled(features: Array) -> ft.Paths:
    """Integrate each character's own velocities from the origin, with no regard to the partner."""
    turn = features[..., ft.TURN] / ft.FPS
    heading = np.cumsum(turn, 1) - turn
    steps = ft.turned(features[..., ft.VELOCITY], heading) / ft.FPS
    return ft.Paths(np.cumsum(steps, 1) - steps, heading)


class Batches:
    """A source of batches from scenes, in the form that the recipe's network takes."""

    def __init__(self, examples: list[Example], texts: Texts, recipe: Recipe, source: Source | None = None) -> None:
        """Without a `source`, the windows are cut from the examples."""
        self._recipe, self._music_size = recipe, recipe.method.music_size
        self.batching = recipe.method.batching([example for example in examples if not example.label.begin], texts)
        if source is None and recipe.faithful:
            source = WholeTakes(examples, texts, recipe, any_length=self.batching.size(1, 1)[0] == 1)
        self._source = source or SceneWindows(examples, texts, recipe)
        self._chances = np.array([_TASK_CHANCES[task] for task in recipe.tasks])

    def draw(self, rng: np.random.Generator) -> Batch:
        """Draw one batch, of windows that are all as long."""
        process = self._recipe.process
        length, count = self.batching.size(self._source.length(rng), self._recipe.schedule.frames)
        rows = [self._row(length, rng) for _ in range(max(count, 2))]
        level = process.draw(len(rows), rng, uniform=self._recipe.faithful).astype(np.float32)
        batch = {name: np.stack([row[name] for row in rows]) for name in rows[0]}
        return batch | {"level": level, "shares": np.stack(process.shares(level))}

    def _add_keys(self, length: int, posed: Array, anchored: Array, rng: np.random.Generator) -> None:
        """Flag random key frames, in place, in the (2, T, 6) `posed` and (2, T) `anchored`."""

        def frames() -> Array:
            spacing = np.exp(rng.uniform(*np.log(_KEY_SPACINGS)))
            chosen = np.cumsum(spacing * rng.uniform(0.6, 1.4, 24)).astype(int) - int(spacing * rng.uniform(0, 1))
            return np.append(
                chosen[(chosen >= 0) & (chosen < length)], [end for end in (0, length - 1) if rng.random() < 0.5]
            ).astype(int)

        shared = frames()
        for character in (0, 1) if rng.random() < _BOTH_KEYED_CHANCE else (rng.integers(2),):
            chosen = shared if rng.random() < _SAME_FRAMES_CHANCE else frames()
            parts = (
                np.ones(len(KeyPart), bool)
                if rng.random() < _WHOLE_POSE_CHANCE
                else (rng.random(len(KeyPart)) < _PART_CHANCE) & (np.arange(len(KeyPart)) != KeyPart.BODY)
            )
            posed[character, chosen] = parts
            anchored[character, chosen] = parts[KeyPart.ROOT]

    def _row(self, length: int, rng: np.random.Generator) -> Batch:
        """Draw a task, a window, a prompt and what is known, as one row of a batch."""
        task = str(rng.choice(self._recipe.tasks, p=self._chances / self._chances.sum()))
        continues = task in ("continued", "ends") or (task in ("keys", "reaction", "path") and rng.random() < 0.25)
        prefix = int(rng.choice([2, 6, 12, _LONGEST_PREFIX, _LONGEST_PREFIX])) if continues else 0
        window = self._source.draw(task, length, prefix, rng)
        prefix, label = min(prefix, int(window.mask.sum()) // 2), window.scene and window.scene.label
        posed, anchored = np.zeros((2, length, len(KeyPart)), bool), np.zeros((2, length), bool)
        posed[:, :prefix] = anchored[:, :prefix] = True
        anchored[:, 0] |= task == "placed" or (task != "plain" and (bool(label and label.begin) or rng.random() < 0.5))
        character = rng.integers(label.people if label else 2)
        if task == "keys":
            self._add_keys(length, posed, anchored, rng)
        elif task == "ends":
            suffix = rng.integers(2, _LONGEST_PREFIX)
            posed[:, -suffix:] = anchored[:, -suffix:] = True
        elif task == "reaction":
            posed[character] = anchored[character] = True
        elif task == "path":
            anchored[character if rng.random() < 0.7 else slice(None), :: rng.integers(10, max(length // 2, 11))] = True
        known = paths.known_parts(posed, anchored)
        known[:, :prefix, Part.CONTACTS] = rng.random() < 0.5
        clock = cue.channels(np.zeros(length), None) if window.clock is None else window.clock
        goals = np.concatenate([paths.goals(_travelled(window.features), anchored), clock], -1)
        row = {"features": window.features, "known": known, "goals": goals, "mask": window.mask}
        row["text"] = window.text.astype(np.float32)
        if self._music_size:
            row["music"] = np.zeros((length, self._music_size), np.float32) if window.music is None else window.music
        return self.batching.adapt(row, RowOrigin(window.scene, prefix, int(character)), rng)
