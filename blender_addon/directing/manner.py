"""How a prompt is played: its speed, energy and spacing, as a request's segment has them."""

from dataclasses import dataclass
from typing import Any

from duet_motion.generation.request import SPACINGS

DECIMALS = 4
"""Blender stores single precision, and a stored request should read 1.2 where the panel does."""


@dataclass(frozen=True)
class Manner:
    """Holds what `settings.properties.Prompted` stores, free of Blender's data."""

    speed: float = 1.0
    energy: float = 1.0
    spacing: float = 0.0
    """In the scene's metres. At 0 the model chooses."""

    @classmethod
    def of(cls, owner: Any) -> "Manner":
        """Read a block, or the scene's settings."""
        return cls(owner.speed, owner.energy, owner.spacing)

    def fields(self, metres: float) -> dict[str, Any]:
        """Return the fields of a segment, for a cast at whose size one metre of the take is that many `metres`."""
        spacing = min(max(self.spacing / metres, SPACINGS[0]), SPACINGS[1])
        numbers = {"speed": self.speed, "energy": self.energy} | ({"spacing": spacing} if self.spacing else {})
        return {name: round(value, DECIMALS) for name, value in numbers.items()}
