"""The settings of a run of the general model."""

from dataclasses import dataclass, field
from pathlib import Path

from ...files import read_toml
from ...networks.noise import Process
from ...networks.shape import Shape
from ...records import parse


@dataclass(frozen=True)
class Plan:
    """A run is measured in hours of training, since a step's cost depends on the rows that it draws."""

    hours: float
    shares: dict[str, float]
    """How often each origin of annotation is drawn."""
    shape: Shape = field(default_factory=lambda: Shape("general", blocks=6))
    process: Process = field(default_factory=Process)
    strangers: float = 0.0
    """How often one-person motion is staged two by two."""
    singled: tuple[str, ...] = ()
    """Origins of pairs whose characters are also learnt one at a time, with that share again."""
    gist_steps: int = 0
    """Of fitting the phrases' gist before the first step, if the network has none yet."""
    seed: int = 0
    tokens: int = 640
    """In a batch, whose rows are equally long."""
    batches: int = 3
    """In a step."""
    rate: float = 2e-3
    warm_up: int = 60
    """Steps."""
    decay_hours: float = 0.0
    """The rate falls to zero over this last stretch."""
    weight_decay: float = 0.08
    ema: float = 0.996
    word_noise: tuple[float, float] = (0.2, 0.35)
    """Deviations of the noise on the whitened word states: shared by a row's words, and each word's own."""
    compile: bool = True

    def rate_at(self, step: int, hours: float) -> float:
        """The learning rate after that many steps and hours."""
        left = (self.hours - hours) / self.decay_hours if self.decay_hours else 1.0
        return self.rate * max(min((step + 1) / self.warm_up, left, 1), 0)


def load(path: Path) -> Plan:
    """Read a plan from TOML."""
    return parse(Plan, read_toml(path), path.name)
