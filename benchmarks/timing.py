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
