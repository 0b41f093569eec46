"""A command that runs in another Python, and where that Python finds the backend."""

from dataclasses import dataclass, field
from pathlib import Path

import duet_motion

BACKEND_PACKAGES = str(Path(duet_motion.__file__).parents[1])
"""The bundled wheels lie beside the backend, in a folder that a bare Python does not know."""


@dataclass(frozen=True)
class Step:
    """One command of a set-up, under the name that the progress bar shows."""

    name: str
    command: list[str]
    progress: float
    """The share of the whole set-up that is over when this step ends."""
    variables: dict[str, str] = field(default_factory=dict)
    """What is added to its environment."""
