"""What the benchmarks share."""

import time
from collections.abc import Callable
from statistics import median


def timed(work: Callable[[], object], repeats: int) -> float:
    """The median of some runs, in seconds."""
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
    return median(times)


def side_by_side(works: list[Callable[[], object]], rounds: int, repeats: int = 3) -> list[float]:
    """Each one's median. They take turns, so that a change in the machine's speed hits them alike."""
    times = [[timed(work, repeats) for work in works] for _ in range(rounds)]
    return [median(own) for own in zip(*times, strict=True)]
