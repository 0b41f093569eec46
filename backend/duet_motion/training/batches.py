"""Training batches: windows of scenes, varied at random, with something of each given as known."""

import numpy as np

from ..data.dataset import Example
from ..motion import features as ft
from ..motion import paths
from ..motion.arrays import Array
from ..motion.features import KeyPart, Part
from ..music import features as music
from ..networks import cue
from ..networks.supervision.batching import TEXT_DROPOUT, Batch, RowOrigin, Texts, kept_conditions
from .recipe import Recipe

_LENGTHS = (56, 56, 88, 88, 120, 120, 120, 200)
"""Few, since `torch.compile` builds each. The network handles the lengths between."""
_TASK_CHANCES = {
    "plain": 0.27,
    "placed": 0.17,
    "continued": 0.2,
    "keys": 0.16,
    "ends": 0.07,
    "reaction": 0.08,
    "path": 0.05,
}
_PRELUDE_CHANCES = dict.fromkeys(_TASK_CHANCES, 0.35) | {"plain": 0, "placed": 0.8, "continued": 0.6}
"""How often each task's window opens on the end of another action."""
_LONGEST_PREFIX = 20
"""The most frames that are known at either end of a window."""
_FADE_FRAMES = 9
"""How long a prelude takes to fade into the scene's own action."""
_KEY_SPACINGS = (8, 70)
"""The range of the mean number of frames between keys."""
_MUSIC_SHARE = 0.35
"""Of the rows for a network that hears music."""
_BOTH_KEYED_CHANCE = 0.65
_SAME_FRAMES_CHANCE = 0.7
"""How often a character's keys fall on the frames that the two share."""
_WHOLE_POSE_CHANCE = 0.75
_PART_CHANCE = 0.3
"""How often a key that is no whole pose holds each part."""
_TEMPO_CHANCES = [0.1, 0.8, 0.1]
"""Of slow, usual and fast."""
_SCENE_FRAMES = 210
"""The most frames of a scene that a window may cover, which limits the rate of a long one."""
_CONSTRAINED_TEXT_DROPOUT = 0.3
"""How often the prompt is left out in tasks whose constraints can stand without a prompt."""


def _retimed(features: Array, start: float, rate: float, frames: int) -> Array:
    """Interpolate a (2, frames, 186) window from frame `start`, played at `rate` times its speed.

    Past the scene's end it holds the last pose, on the spot.
    """
    wanted = start + rate * np.arange(frames)
    time = np.minimum(wanted, features.shape[1] - 1.001)
    index, share = time.astype(int), (time % 1).astype(np.float32)[:, None]
    source = features[:, index[0] : index[-1] + 2].astype(np.float32)
    window = source[:, index - index[0]] * (1 - share) + source[:, index - index[0] + 1] * share
    window[..., ft.PATH] *= rate * (wanted <= features.shape[1] - 1)[:, None]
    return window


def _travelled(features: Array) -> ft.Paths:
    """Integrate each character's own velocities from the origin, with no regard to the partner."""
    turn = features[..., ft.TURN] / ft.FPS
    heading = np.cumsum(turn, 1) - turn
    steps = ft.turned(features[..., ft.VELOCITY], heading) / ft.FPS
    return ft.Paths(np.cumsum(steps, 1) - steps, heading)


class Batches:
    """A source of batches from scenes, in the form that the recipe's network takes."""

    def __init__(self, examples: list[Example], texts: Texts, recipe: Recipe) -> None:
        self._direct = [example for example in examples if not example.label.begin]
        self._with_prelude = [example for example in examples if example.label.begin]
        self._danced = [example for example in examples if example.music is not None]
        self._texts, self._recipe = texts, recipe
        self._batching, self._music_size = recipe.method.batching(self._direct, texts), recipe.method.music_size
        self._chances = np.array([_TASK_CHANCES[task] for task in recipe.tasks])

    def draw(self, rng: np.random.Generator) -> Batch:
        """Draw one batch, of windows that are all as long."""
        process = self._recipe.process
        length, count = self._batching.size(int(rng.choice(_LENGTHS)), self._recipe.schedule.frames)
        rows = [self._row(length, rng) for _ in range(max(count, 2))]
        level = process.draw(len(rows), rng).astype(np.float32)
        batch = {name: np.stack([row[name] for row in rows]) for name in rows[0]}
        return batch | {"level": level, "shares": np.stack(process.shares(level))}

    def _window(self, task: str, span: float, prefix: float, rng: np.random.Generator) -> tuple[Example, float]:
        """Pick a scene and the frame to start from, for a window that covers `span` of its frames."""
        wants_prelude = rng.random() < _PRELUDE_CHANCES[task]
        for _ in range(3 if wants_prelude and self._with_prelude else 0):
            example = self._with_prelude[rng.integers(len(self._with_prelude))]
            event = example.label.event
            # With no past to see, begin once the other action has faded.
            start = max(example.label.begin - prefix, 0) if prefix else example.label.begin + _FADE_FRAMES
            if start + span >= (example.label.onset or 0) + (30 if event else 20) or task in ("keys", "ends"):
                return example, start
        example = self._direct[rng.integers(len(self._direct))]
        last = max(example.features.shape[1] - 1 - span, 0)
        if not example.label.event or (task == "keys" and rng.random() < 0.3):
            return example, rng.uniform(0, last)
        first, final = example.label.event
        slack = span - (final - first)
        if task == "continued" and rng.random() < 0.3:
            return example, float(np.clip(rng.uniform(first - prefix, final - prefix - 10), 0, last))
        return example, float(np.clip(first - slack * rng.beta(3, 3), 0, last))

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
        tempo = int(rng.choice([-1, 0, 1], p=_TEMPO_CHANCES))
        tempo = min(tempo, 0) if length > 150 else tempo
        rate = min(cue.RATES[tempo] * rng.uniform(0.94, 1.06), _SCENE_FRAMES / length)
        continues = task in ("continued", "ends") or (task in ("keys", "reaction", "path") and rng.random() < 0.25)
        prefix = int(rng.choice([2, 6, 12, _LONGEST_PREFIX, _LONGEST_PREFIX])) if continues else 0
        example, start = self._window(task, rate * length, rate * prefix, rng)
        danced = bool(self._music_size and self._danced) and rng.random() < _MUSIC_SHARE
        if danced:
            # Music and dance are retimed together, so only the music tells the tempo.
            example, rate, tempo = self._danced[rng.integers(len(self._danced))], rng.uniform(0.8, 1.2), 0
            start = rng.uniform(0, max(example.features.shape[1] - 1 - rate * length, 0))
        features = _retimed(example.features, start, rate, length)
        mask = start + rate * np.arange(length) <= example.features.shape[1] - 1
        prefix = min(prefix, int(mask.sum()) // 2)

        constrained = task in ("keys", "ends", "reaction", "path")
        prompted, hears = kept_conditions(_CONSTRAINED_TEXT_DROPOUT if constrained else TEXT_DROPOUT, danced, rng)
        if rng.random() < (0.5 if not example.label.handed else 0 if prompted else 0.25):
            features = ft.mirrored(features)
        wordings = self._texts[example.label.roles]
        text = prompted * np.column_stack([wordings[rng.integers(len(wordings))], [tempo, tempo]])

        posed, anchored = np.zeros((2, length, len(KeyPart)), bool), np.zeros((2, length), bool)
        posed[:, :prefix] = anchored[:, :prefix] = True
        anchored[:, 0] |= task == "placed" or (task != "plain" and (example.label.begin > 0 or rng.random() < 0.5))
        character = rng.integers(example.label.people)
        if task == "keys":
            self._add_keys(length, posed, anchored, rng)
        elif task == "ends":
            suffix = rng.integers(2, _LONGEST_PREFIX)
            posed[:, -suffix:] = anchored[:, -suffix:] = True
        elif task == "reaction":
            posed[character] = anchored[character] = True
        elif task == "path":
            anchored[character if rng.random() < 0.7 else slice(None), :: rng.integers(10, length // 2)] = True
        known = paths.known_parts(posed, anchored)
        known[:, :prefix, Part.CONTACTS] = rng.random() < 0.5
        onset = cue.UNDER_WAY if example.label.onset is None else example.label.onset / ft.FPS
        cued = self._recipe.cue and prompted and rng.random() < (0.2 if task in ("keys", "ends", "reaction") else 0.95)
        clock = cue.channels((start + rate * np.arange(length)) / ft.FPS, onset if cued else None)
        goals = np.concatenate([paths.goals(_travelled(features), anchored), clock], -1)
        row = {"features": features, "known": known, "goals": goals, "text": text.astype(np.float32), "mask": mask}
        if self._music_size:
            heard = example.music if hears else None
            heard = np.zeros((2, self._music_size)) if heard is None else heard
            row["music"] = music.excerpt(heard, start + rate * np.arange(length))
        return self._batching.adapt(row, RowOrigin(example, prefix, int(character), prompted), rng)
