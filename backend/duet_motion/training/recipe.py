"""A training recipe: the TOML file that says what to train, on what, and for how long."""

import math
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Literal

from .. import migrations
from ..errors import DuetError
from ..files import check_version, read_toml
from ..generation.catalog import TASKS
from ..generation.model import Method
from ..language import word_states
from ..language.prompts import Casting
from ..networks.noise import Process
from ..networks.shape import Shape
from ..networks.supervision.losses import Weights
from ..papers.table import method_for
from ..records import parse, suggestion

VERSION = 2
USUAL_SHAPE = Shape("general", blocks=6)
"""The default model's. A recipe that has this shape, or none, takes that of the weights that it starts from."""
_MAY_BE_ZERO = (
    "music", "look_ahead", "dropout", "autoencoder", "weight_decay", "outer_decay", "guided_above", "low_share",
    "workers", "embedding_steps", "rewording_steps",
)  # fmt: skip


@dataclass(frozen=True)
class Schedule:
    """The denoiser's optimisation. The rate warms up, holds, and falls to zero over the last `decay` of the steps."""

    steps: int = 6000
    frames: int = 3840
    """In each process's batch, for each of two characters."""
    batches: int = 1
    """In a step. Their rows may differ in length."""
    rate: float = 2e-3
    decay: float = 0.35
    curve: Literal["linear", "cosine"] = "linear"
    warm_up: int = 60
    optimiser: Literal["muon", "adamw"] = "muon"
    weight_decay: float = 0.02
    """Of the blocks' matrices."""
    outer_decay: float = 0.0
    """Of the other matrices, such as the embeddings and AdaLN's. Without it, they grow until a long run diverges."""
    clip: float = 1.0
    """The most that the gradients' norm may be."""
    ema: float = 0.995
    autoencoder: int = 0
    """Motion Mamba: how many of the first steps train the VAE. Each stage has its own warm-up and decay."""
    compile: bool = False
    """`torch.compile` the blocks: a quarter faster on a CPU, after some minutes and given a compiler."""
    save_every: int = 100
    sample_every: int = 1000
    workers: int | None = None
    """Processes that draw batches ahead. By default a GPU under Linux gets up to eight, and anything else none."""

    def stage(self, step: int) -> tuple[int, int]:
        """Return how far that step is into its stage, and the stage's length."""
        return (
            (step, self.autoencoder)
            if step < self.autoencoder
            else (step - self.autoencoder, self.steps - self.autoencoder)
        )

    def rate_at(self, step: int, warm_from: int = 0) -> float:
        """Return the learning rate at a step. It warms up again from the step `warm_from`."""
        done, total = self.stage(step)
        left = min((total - done) / (self.decay * total), 1)
        warmth = (min(done, step - warm_from) + 1) / self.warm_up
        return self.rate * min(warmth, left if self.curve == "linear" else math.sin(left * math.pi / 2) ** 2)


@dataclass(frozen=True)
class Text:
    """The frozen text model, and what the general model learns on top of it."""

    model: str = word_states.MODEL
    """A hub id or a folder."""
    casting: Casting = "flag"
    """For a network that embeds a prompt whole: how A is told from B."""
    built_in: bool | None = None
    """Export that network's text model for the built-in engine. By default a BERT is, and CLIP cannot be."""
    embedding_steps: int = 0
    """Of fitting the general model's phrase embedding before the first step, if the network has none yet."""
    rewording_steps: int = 0
    """Of teaching that embedding reworded phrases, after the last step."""


@dataclass(frozen=True)
class Recipe:
    """What to train. Every field but the version and the name has a default."""

    version: int
    name: str
    description: str = ""
    seed: int = 0
    pretraining: str = ""
    """A recipe beside this one, which is trained first if there are no weights to start from."""
    shares: dict[str, float] = field(default_factory=dict)
    """How often each origin of annotation is drawn. Without any, only captioned takes are learnt."""
    staging: float = 1.0
    """How many times the usual number of pairs to stage, if the data folders hold none."""
    replay: int = 0
    """How many generated takes to mix in, so that fine-tuning does not forget."""
    strangers: float = 0.0
    """For the general model: how often one-person motion is staged two by two."""
    singled: tuple[str, ...] = ()
    """Origins of pairs whose characters are also learnt one at a time, with that share again."""
    prompts: tuple[str, ...] = ()
    """The examples that the panel lists."""
    faithful: bool = False
    """Leave out this project's own tricks, which docs/papers.md lists."""
    sampling_steps: int = 10
    guidance: float = 2.0
    tasks: tuple[str, ...] = TASKS
    window: float = 10.0
    shape: Shape = USUAL_SHAPE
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
        "replay and seed cannot be negative": min(recipe.replay, recipe.seed) < 0,
        "sampling_steps is at least 1, and window at least 6": recipe.sampling_steps < 1 or recipe.window < 6,
        "staging and every share must be more than 0": min([recipe.staging, *recipe.shares.values()]) <= 0,
        "schedule.ema and shape.dropout must be less than 1": max(recipe.schedule.ema, shape.dropout) >= 1,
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
    content = read_toml(path := migrations.recipe_path(path))
    check_version(content.get("version"), VERSION, str(path))
    content = migrations.recipe(content)
    if isinstance(content.get("shape"), dict):
        content["shape"].setdefault("kind", USUAL_SHAPE.kind)
    recipe = parse(Recipe, content, path.name)
    if faults := [fault for fault, found in _faults(recipe, method_for(recipe.shape, path.name)).items() if found]:
        raise DuetError(f"{path.name}: {faults[0]}.")
    return replace(recipe, pretraining=str(path.parent / recipe.pretraining)) if recipe.pretraining else recipe
