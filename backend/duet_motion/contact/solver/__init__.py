"""The contact solver: it closes touches surface on surface, turns looks, and keeps two bodies apart."""

from .cast import Character, Miss
from .stages import Solver, solve

__all__ = ["Character", "Miss", "Solver", "solve"]
