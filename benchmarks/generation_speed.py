"""Text to cleaned take, warm: time against length, memory, and the ratios to eager PyTorch and to InterGen's shape.

python -m benchmarks.generation_speed
"""

import os
from collections.abc import Callable
from copy import copy

import psutil

from duet_motion import models
from duet_motion.generation.model import Model
from duet_motion.generation.pipeline import stream
from duet_motion.generation.request import Request, Segment
from duet_motion.motion.arrays import Array

from .timing import side_by_side, timed


def run(model: Model, seconds: float) -> int:
    """Generate without keeping the take, as the worker does. Returns the most memory in use, in bytes."""
    pieces = stream(Request((Segment("they dance salsa", seconds),)), model)
    return max(psutil.Process().memory_info().rss for _ in pieces)


def network_alone(model: Model) -> Callable[[], object]:
    """The denoiser's calls in a take of 10 s."""
    calls: list[tuple[Array, ...]] = []
    recording = copy(model)

    def record(*inputs: Array) -> Array:
        calls.append(inputs)
        return model.denoise(*inputs)

    recording.denoise = record
    run(recording, 10)
    return lambda: [model.denoise(*inputs) for inputs in calls]


def main() -> None:
    """PyTorch is imported only after the memory is measured."""
    built_in = models.load("default")
    run(built_in, 10)
    tens, long = side_by_side([lambda: [run(built_in, 10) for _ in range(10)], lambda: run(built_in, 100)], 5, 1)
    short = tens / 10
    print(f"10 s: {short:.2f} s\n100 s: {long:.2f} s, {long / short:.1f} times as long")
    print(f"10 minutes: at most {run(built_in, 600) / 2**20:.0f} MB")
    os.environ.update(DUET_ENGINE="torch", DUET_DEVICE="cpu")
    quick, eager = side_by_side([network_alone(built_in), network_alone(models.load("default"))], 25)
    print(f"The denoiser: {quick:.2f} s built in, {eager:.2f} s in eager PyTorch, {eager / quick:.1f} times as long")

    from .intergen import STEPS, InterGen

    baseline = InterGen()
    slow = STEPS * timed(lambda: baseline.guided_step(10), 3)
    print(f"InterGen's shape, {STEPS} times one guided step: {slow:.0f} s, {slow / short:.0f} times as long")


if __name__ == "__main__":
    main()
