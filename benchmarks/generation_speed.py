"""Text to cleaned take, warm: time against length, memory, and the built-in engine against eager PyTorch.

    python benchmarks/generation_speed.py
"""

import time
from collections.abc import Callable
from dataclasses import replace
from statistics import median

import psutil

from duet_motion.generation import catalog, engine
from duet_motion.generation.pipeline import stream
from duet_motion.generation.request import Request, Segment
from duet_motion.motion.arrays import Array


def run(model: engine.Model, seconds: float) -> int:
    """Generate without keeping the take, as the worker does. Returns the most memory in use, in bytes."""
    pieces = stream(Request((Segment("they dance salsa", seconds),)), model=model)
    return max(psutil.Process().memory_info().rss for _ in pieces)


def timed(work: Callable[[], object], repeats: int) -> float:
    """The median of some runs, in seconds."""
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
    return median(times)


def on_torch(model: engine.Model) -> engine.Model:
    """The same weights in eager PyTorch."""
    import torch

    from duet_motion.training.checkpoint import load_denoiser

    network = load_denoiser(catalog.folder_of("default") / "weights.safetensors").requires_grad_(False)

    def denoise(*inputs: Array) -> Array:
        return network(*map(torch.from_numpy, inputs)).numpy()

    return replace(model, denoise=denoise)


if __name__ == "__main__":
    built_in = engine.load("default")
    run(built_in, 10)
    short, long = timed(lambda: run(built_in, 10), 7), timed(lambda: run(built_in, 100), 3)
    print(f"10 s: {short:.2f} s\n100 s: {long:.2f} s, {long / short:.1f} times as long")
    print(f"10 minutes: at most {run(built_in, 600) / 2**20:.0f} MB")
    eager = on_torch(built_in)
    slow = timed(lambda: run(eager, 10), 7)
    print(f"10 s with the denoiser in eager PyTorch: {slow:.2f} s, {slow / short:.1f} times as long")
