"""Long work as generators, which pause often enough for a modal timer to keep the interface alive."""

from collections.abc import Generator
from typing import TypeVar

Value = TypeVar("Value")
Steps = Generator[None, None, Value]
"""Work that yields at each point where it may pause, and returns a value."""


def finished(steps: Steps[Value]) -> Value:
    """Do all the steps now."""
    while True:
        try:
            next(steps)
        except StopIteration as end:
            return end.value
