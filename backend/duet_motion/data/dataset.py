"""Scenes as features with their labels, and the file that caches them."""

import json
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np
from tqdm import tqdm

from ..files import replacing
from ..motion import features as ft
from ..motion.arrays import Array
from ..records import parse
from .staging import script
from .staging.scenes import stage
from .staging.sources import Sources
from .vocabulary import Vocabulary

_PRELUDE_SHARE = 0.42


@dataclass
class Label:
    """What a scene shows, and when."""

    action: str
    roles: tuple[str, str]
    handed: bool = False
    event: tuple[int, int] | None = None
    """The frames that a window must show; without them any window will do."""
    begin: int = 0
    """The frames before this belong to another action."""
    onset: int | None = None
    """The frame at which the action begins, unless it is under way throughout."""
    unseen: bool = False
    """Whether the action itself comes from held-out takes, for both characters."""
    people: int = 2
    """With 1, the same person is in both places."""


@dataclass
class Example:
    """One scene."""

    features: Array
    """(2, T, 186) in half precision."""
    label: Label
    music: Array | None = None
    """(T, size) features of what plays during it."""


def _cast(plan: script.Script, count: int, rng: np.random.Generator) -> Iterator[list[script.Scene]]:
    """About `count` scenes in the script's proportions; three in ten put two solo parts together."""
    total = sum(scene.weight for scene in plan.scene)
    for scene in plan.scene:
        yield from [[scene]] * max(1, round(0.7 * count * scene.weight / total))
    weights = np.array([scene.weight for scene in plan.solo])
    for index in range(round(0.3 * count)):
        first = plan.solo[index % len(plan.solo)]
        yield [
            first,
            first
            if index // len(plan.solo) % 3 == 0
            else plan.solo[rng.choice(len(weights), p=weights / weights.sum())],
        ]


def staged_examples(
    sources: Sources, vocabulary: Vocabulary, count: int, seed: int, prelude_share: float = _PRELUDE_SHARE
) -> list[Example]:
    """Stage about `count` scenes."""
    rng = np.random.default_rng(seed)
    examples = []
    for index, scenes in enumerate(
        tqdm(list(_cast(sources.script, count, rng)), "Staging", unit="scene", mininterval=2)
    ):
        staged = stage(scenes, index * 0.618 % 1 < prelude_share, sources, rng)
        if staged is None:
            continue
        action = "+".join(scene.action for scene in scenes)
        features = ft.encode(staged.bodies, staged.contacts, ft.paths_of(staged.bodies))
        label = Label(
            action, vocabulary.roles(action), vocabulary.is_handed(action), staged.event, staged.begin, staged.onset
        )
        label.unseen = all(sources.is_held_out(name) for scene in scenes for name in scene.cores())
        examples.append(Example(features.astype(np.float16), label))
    return examples


def save(examples: list[Example], path: Path) -> None:
    """Write the cache. It is made from the capture, so it is never committed."""
    with replacing(path) as scratch:
        np.savez(
            scratch,
            features=np.concatenate([example.features for example in examples], 1),
            ends=np.cumsum([example.features.shape[1] for example in examples]),
            labels=json.dumps([asdict(example.label) for example in examples]),
        )


def load(path: Path) -> list[Example]:
    """Read the cache."""
    with np.load(path) as arrays:
        scenes = np.split(arrays["features"], arrays["ends"][:-1], 1)
        labels = [parse(Label, row, path.name) for row in json.loads(str(arrays["labels"]))]
    return [Example(features, label) for features, label in zip(scenes, labels, strict=True)]
