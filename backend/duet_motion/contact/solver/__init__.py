"""The contact solver: it closes touches surface on surface, turns looks, and keeps two bodies apart."""

from .cast import Miss
from .stages import solve

__all__ = ["Miss", "solve"]
