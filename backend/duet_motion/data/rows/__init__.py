"""Clips to training rows: retimed, joined, and with keys and phrases drawn at random."""

from .. import editing

__all__ = ["editing"]
