"""The motion and wordings that a model is measured against."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..data import dataset, vocabulary
from ..data.dataset import Example
from ..data.staging import script
from ..data.staging.sources import Sources
from ..files import read_toml
from ..motion import features as ft
from ..motion import paths
from ..motion.take import Take
from ..training.curriculum import DATA

SECONDS = 6.0
FPS = 30.0
_HELD_OUT_SCENES, _TRAINING_SCENES = 260, 2400


@dataclass(frozen=True)
class Prompt:
    """A held-out wording and the right answer."""

    text: str
    action: str
    roles: tuple[str, str]


def held_out_prompts() -> list[Prompt]:
    """Read the wordings of assets/data/held_out_prompts.toml."""
    content, words = read_toml(DATA / "held_out_prompts.toml"), vocabulary.load(DATA / "actions.toml")
    return [
        Prompt(text, action, (words.roles(action)[active], words.roles(action)[1 - active]))
        for active, table in enumerate(("first", "second"))
        for action, texts in content[table].items()
        for text in texts
    ]


def scenes(folders: list[Path], cache: Path, *, held_out: bool) -> list[Example]:
    """Stage training or held-out scenes, without preludes. A run's own scenes.npz is used if it is there."""
    path = cache / ("held-out.npz" if held_out else "scenes.npz")
    if not path.exists():
        sources, words = (
            Sources(script.load(DATA / "scenes"), folders, held_out=held_out),
            vocabulary.load(DATA / "actions.toml"),
        )
        if held_out:
            examples = dataset.staged_examples(sources, words, _HELD_OUT_SCENES, seed=1, prelude_share=0.0)
        else:
            examples = dataset.staged_examples(sources, words, _TRAINING_SCENES, seed=0)
        dataset.save(examples, path)
    return [example for example in dataset.load(path) if not example.label.begin]


def middle(example: Example, seconds: float = SECONDS) -> slice:
    """Return that many seconds of frames around the scene's event."""
    frames, total = round(seconds * ft.FPS), example.features.shape[1]
    centre = sum(example.label.event or (0, total)) // 2
    start = int(np.clip(centre - frames // 2, 0, total - frames))
    return slice(start, start + frames)


def as_take(example: Example, seconds: float = SECONDS, fps: float = FPS) -> Take:
    """Return the `middle` of a scene as a take, by default at the rate at which takes are measured."""
    features = example.features[:, middle(example, seconds)].astype(np.float32)
    return Take.from_bodies(
        ft.decode(features, paths.unanchored(features)), ft.FPS, features[..., ft.CONTACTS]
    ).resampled(fps)
