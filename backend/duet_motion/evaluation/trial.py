"""What each part of the evaluation works with: one model, the frozen prompts, and a list of the takes that failed."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from ..api import generate_request
from ..files import read_toml
from ..locations import ASSETS
from ..motion.take import Take
from .geometry import FPS
from .held_out import HeldOut

Figures = dict[str, str]
"""A part's rows of the report."""
ALONE, PAIR = (0,), (0, 1)


@cache
def frozen(name: str) -> dict[str, Any]:
    """Read one of the evaluation's own files of prompts and checks."""
    return read_toml(ASSETS / "data" / "evaluation" / f"{name}.toml")


def tally(verdicts: Iterable[object]) -> str:
    """Say how many of the verdicts are true."""
    flags = list(map(bool, verdicts))
    return f"{sum(flags)} of {len(flags)}" + (f" ({np.mean(flags):.0%})" if flags else "")


@dataclass
class Trial:
    """One part of the evaluation, on one model."""

    model: str
    seeds: int
    """How many takes to make of each prompt."""
    held_out: HeldOut
    music: Path | None = None
    failures: list[tuple[str, Take]] = field(default_factory=list)

    def numbered(self, cases: Sequence[Any]) -> Iterator[tuple[int, Any]]:
        """Yield each case `seeds` times, with a seed of its own. More seeds only add takes."""
        return enumerate(list(cases) * self.seeds)

    def play(self, prompts: str | Sequence[str], seconds: float, cast: Sequence[int] = PAIR, **fields: Any) -> Take:
        """Generate a block of that length for each prompt. `fields` are the request's others."""
        blocks = [prompts] if isinstance(prompts, str) else prompts
        segments = [{"prompt": prompt, "seconds": seconds, "characters": cast} for prompt in blocks]
        return generate_request({"segments": segments, "model": self.model, "fps": FPS} | fields)

    def passes(self, title: str, take: Take, faults: Sequence[str]) -> bool:
        """Keep the take for the report if it has faults."""
        if faults:
            self.failures.append((f"{title}: {'; '.join(faults)}", take))
        return not faults
