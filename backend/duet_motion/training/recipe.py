"""A training recipe: the TOML file that says what to train, on what, and for how long."""

from dataclasses import dataclass, field
from pathlib import Path

from ..errors import DuetError
from ..files import check_version, read_toml
from ..models.dyadic_mamba import Shape
from ..records import parse
from .losses import Weights

VERSION = 1


@dataclass(frozen=True)
class Schedule:
    """The denoiser's optimisation. The rate warms up, holds, and falls to zero over the last `decay` of the steps."""

    steps: int = 6000
    frames: int = 3840
    """In a batch, for each character."""
    rate: float = 2e-3
    decay: float = 0.35
    ema: float = 0.995
    compile: bool = False
    """`torch.compile` the blocks: a quarter faster on a CPU, after some minutes and given a C++ compiler."""
    save_every: int = 100
    sample_every: int = 1000


@dataclass(frozen=True)
class Text:
    """The text encoder and its fine-tuning."""

    model: str = "sentence-transformers/all-MiniLM-L6-v2"
    """A hub id or a folder."""
    steps: int = 1200
    batch: int = 48
    rate: float = 1.2e-4


@dataclass(frozen=True)
class Recipe:
    """Every field but the version and the name has a default."""

    version: int
    name: str
    description: str = ""
    seed: int = 0
    scenes: int = 2400
    """How many scenes to stage from the capture. With 0, only captioned takes are learnt."""
    sampling_steps: int = 10
    guidance: float = 2.0
    shape: Shape = field(default_factory=Shape)
    loss: Weights = field(default_factory=Weights)
    schedule: Schedule = Schedule()
    text: Text = Text()


def load(path: Path) -> Recipe:
    """Read and check a recipe."""
    content = read_toml(path)
    check_version(content.get("version"), VERSION, str(path))
    recipe = parse(Recipe, content, path.name)
    for section in ("shape", "schedule", "text"):
        for name, value in vars(getattr(recipe, section)).items():
            if not isinstance(value, bool | str) and value <= 0:
                raise DuetError(f"{path.name}.{section}.{name} must be more than 0.")
    if recipe.scenes < 0 or recipe.seed < 0 or recipe.sampling_steps < 1:
        raise DuetError(f"{path.name}: scenes and seed cannot be negative, and sampling_steps is at least 1.")
    if recipe.shape.inner % 64 or recipe.shape.patch not in (2, 4, 8):
        raise DuetError(f"{path.name}.shape needs an inner size that is a multiple of 64, and a patch of 2, 4 or 8.")
    return recipe
