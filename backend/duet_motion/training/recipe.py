"""A training recipe: the TOML file that says what to train, on what, and for how long."""

import math
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

from ..errors import DuetError
from ..files import check_version, read_toml
from ..generation.catalog import TASKS
from ..generation.model import Method
from ..language.prompts import Casting
from ..networks.noise import Process
from ..networks.shape import Shape
from ..networks.supervision.losses import Weights
from ..papers.table import method_for
from ..records import parse, suggestion

VERSION = 1
_MAY_BE_ZERO = ("music", "look_ahead", "autoencoder", "weight_decay", "outer_decay", "guided_above", "workers")


@dataclass(frozen=True)
class Schedule:
    """The denoiser's optimisation. The rate warms up, holds, and falls to zero over the last `decay` of the steps."""

    steps: int = 6000
    frames: int = 3840
    """In each process's batch, for each character."""
    rate: float = 2e-3
    decay: float = 0.35
    curve: Literal["linear", "cosine"] = "linear"
    warm_up: int = 60
    optimiser: Literal["muon", "adamw"] = "muon"
    weight_decay: float = 0.02
    """Of the blocks' matrices."""
    outer_decay: float = 0.0
    """Of the other matrices, such as the embeddings and AdaLN's. Without it, they grow until a long run diverges."""
    ema: float = 0.995
    autoencoder: int = 0
    """Motion Mamba: how many of the first steps train the VAE. Each stage has its own warm-up and decay."""
    compile: bool = False
    """`torch.compile` the blocks: a quarter faster on a CPU, after some minutes and given a C++ compiler."""
    save_every: int = 100
    sample_every: int = 1000
    workers: int | None = None
    """Processes that draw batches ahead. By default a GPU under Linux gets up to four, and anything else none."""

    def stage(self, step: int) -> tuple[int, int]:
        """Return how far that step is into its stage, and the stage's length."""
        return (
            (step, self.autoencoder)
            if step < self.autoencoder
            else (step - self.autoencoder, self.steps - self.autoencoder)
        )

    def rate_at(self, step: int) -> float:
        """Return the learning rate at a step."""
        done, total = self.stage(step)
        left = min((total - done) / (self.decay * total), 1)
        return self.rate * min(
            (done + 1) / self.warm_up, left if self.curve == "linear" else math.sin(left * math.pi / 2) ** 2
        )


@dataclass(frozen=True)
class Text:
    """The text encoder and its fine-tuning."""

    model: str = "sentence-transformers/all-MiniLM-L6-v2"
    """A hub id or a folder. "default" takes the action model's trained encoder, and so its roles."""
    frozen: bool = False
    """Embed each caption whole, as the papers do, and train no reader of roles."""
    casting: Casting = "partner"
    """With a frozen model: how A is told from B."""
    built_in: bool = False
    """Export a frozen BERT into the model's folder, so that the built-in engine can run the model."""
    steps: int = 1200
    batch: int = 48
    rate: float = 1.2e-4


@dataclass(frozen=True)
class Recipe:
    """What to train. Every field but the version and the name has a default."""

    version: int
    name: str
    description: str = ""
    seed: int = 0
    scenes: int = 2400
    """How many scenes to stage from the capture. With 0, only captioned takes are learnt."""
    replay: int = 0
    """How many of the action model's own takes to mix in, so that fine-tuning does not forget."""
    shares: dict[str, float] = field(default_factory=dict)
    """If given, the general model's clips take the place of scenes and takes: each origin of words by its share."""
    prompts: tuple[str, ...] = ()
    """With `shares`: the examples that the panel lists."""
    faithful: bool = False
    """Leave out this project's own tricks, which docs/papers.md lists."""
    sampling_steps: int = 10
    guidance: float = 2.0
    tasks: tuple[str, ...] = TASKS
    cue: bool = True
    window: float = 10.0
    shape: Shape = field(default_factory=Shape)
    process: Process = field(default_factory=Process)
    loss: Weights = field(default_factory=Weights)
    schedule: Schedule = Schedule()
    text: Text = Text()

    @property
    def method(self) -> Method:
        """The parts that this recipe's kind of network brings."""
        return method_for(self.shape)


def _faults(recipe: Recipe, method: Method) -> dict[str, bool]:
    """Map the message of each of a recipe's possible faults to whether it has that fault."""
    shape = recipe.shape
    sizes = {
        f"{section}.{name} must be more than 0": min(value if isinstance(value, tuple) else [value]) < 0
        or (name not in _MAY_BE_ZERO and 0 in (value if isinstance(value, tuple) else [value]))
        for section in ("shape", "process", "schedule", "text")
        for name, value in vars(getattr(recipe, section)).items()
        if not isinstance(value, bool | str | None)
    }
    if any(sizes.values()):
        return sizes
    return {
        **{f'"{task}" is no task. {suggestion(task, TASKS)}'.rstrip("."): task not in TASKS for task in recipe.tasks},
        'tasks must hold "plain" and "continued"': not {"plain", "continued"} <= set(recipe.tasks),
        "scenes, replay and seed cannot be negative": min(recipe.scenes, recipe.replay, recipe.seed) < 0,
        "sampling_steps is at least 1, and window at least 6": recipe.sampling_steps < 1 or recipe.window < 6,
        "shares, faithful, text.casting and text.built_in need text.frozen = true": not recipe.text.frozen
        and bool(recipe.shares or recipe.faithful or recipe.text.built_in or recipe.text.casting != "partner"),
        'shares need cue = false, faithful = false, and text.casting "flag" or "none"': bool(recipe.shares)
        and (recipe.cue or recipe.faithful or recipe.text.casting == "partner"),
        "every share must be more than 0": any(share <= 0 for share in recipe.shares.values()),
        "faithful needs cue = false": recipe.faithful and recipe.cue,
        "shape.inner must be a multiple of 64": shape.inner % 64 > 0,
        "shape.patch must be 1, 2, 4 or 8": shape.patch not in (1, 2, 4, 8),
        "shape.width must be a multiple of twice the heads, and of the groups": shape.width % (2 * shape.heads) > 0
        or shape.width % shape.groups > 0,
        "shape.frames must be a multiple of the patch": shape.frames % shape.patch > 0,
        **dict.fromkeys(method.shape_faults(), True),
        "schedule.autoencoder is for a network with a VAE, which needs it to be less than the steps": bool(
            method.autoencoder
        )
        != (0 < recipe.schedule.autoencoder < recipe.schedule.steps),
    }


def load(path: Path) -> Recipe:
    """Read and check a recipe."""
    content = read_toml(path)
    check_version(content.get("version"), VERSION, str(path))
    recipe = parse(Recipe, content, path.name)
    if faults := [fault for fault, found in _faults(recipe, method_for(recipe.shape, path.name)).items() if found]:
        raise DuetError(f"{path.name}: {faults[0]}.")
    return recipe
