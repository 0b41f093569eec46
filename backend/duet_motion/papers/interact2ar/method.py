"""What Interact2Ar hands the shared code: autoregressive sampling, and training rows of one segment."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from ...generation.model import Method, Model
from ...generation.sampler import DenoiserInputs, Progress, known_prefix
from ...motion import features as ft
from ...motion.arrays import Array
from ...motion.features import Part
from ...networks.supervision.batching import Batch, Batching, Window
from . import memory

if TYPE_CHECKING:
    from ...networks.denoiser import Denoiser, Network
    from ...networks.supervision.losses import Loss
    from ...networks.supervision.objective import Objective

_WINDOW_FRAMES = 152
"""The length of the training window from which one segment and its memory are cut."""
_ANY_SEGMENT_CHANCE = 0.85
"""How often a training row starts anywhere in its window. Otherwise it starts right after the known prefix."""
_LEAST_JUDGED_FRAMES = 8
"""A segment may run past the end of its clip, if it holds this many of the clip's frames."""


def _cut(row: Batch, start: int, frames: int) -> Batch:
    """Return the row of the memory and the segment that begins at `start`."""
    parts = memory.segment(row["features"], row["known"], row["goals"], start, frames)
    mask = np.append(np.ones(memory.SIZE, bool), start + np.arange(frames) < row["mask"].sum())
    return row | dict(zip(("features", "known", "goals", "mask"), (*parts, mask), strict=True))


class _SegmentBatching(Batching):
    """Rows that hold the first segment after the known prefix, or a later one with all before it known."""

    def size(self, length: int, frames: int) -> tuple[int, int]:
        return _WINDOW_FRAMES, frames // (self.shape.frames + memory.SIZE)

    def adapt(self, row: Batch, window: Window, prefix: int, rng: np.random.Generator) -> Batch:
        starts = max(row["mask"].sum() - prefix - _LEAST_JUDGED_FRAMES, 0) + 1
        start = prefix + int(rng.integers(starts)) * (rng.random() < _ANY_SEGMENT_CHANCE)
        row["known"][:, :start] |= start > prefix
        return _cut(row, start, self.shape.frames)


class Interact2ArMethod(Method):
    """Diffusion of one short segment after another, each from a memory of those before."""

    context_seconds = (memory.RECENT + memory.DISTANT) / ft.FPS

    def shape_faults(self) -> list[str]:
        return ["shape.shared_memory needs a patch of 1"] * (self.shape.shared_memory and self.shape.patch > 1)

    def network(self) -> "Denoiser":
        from .network import Interact2Ar

        return Interact2Ar(self.shape)

    def sample(
        self, model: Model, inputs: DenoiserInputs, noise: Array, rng: np.random.Generator, progress: Progress
    ) -> Array:
        """Fill the frames after the known prefix, one segment at a time."""
        inputs, sampler, size = model.normalised(inputs), model.sampler, self.shape.frames
        features, known = inputs.features.copy(), inputs.known.copy()
        first, total, process = known_prefix(known), noise.shape[1], model.manifest.process
        # The memory needs no noise, and the last segment may run past the window's end.
        noise = np.concatenate([np.zeros_like(noise[:, : memory.SIZE]), noise, noise[:, : -size - 1 : -1]], 1)

        def solve_segment(start: int) -> Array:
            given, flags, goals = memory.segment(features, known, inputs.goals, start, size)
            predict = sampler.guided(DenoiserInputs(inputs.text, given, flags, goals))
            shown = flags[..., ft.PART_OF_CHANNEL]
            return sampler.solve(
                lambda x_t, level: predict(np.where(shown, given, x_t), level),
                noise[:, start : start + memory.SIZE + size],
                lambda share: progress(min((start + share * size - first) / (total - first), 1)),
                (lambda _: rng.standard_normal(given.shape, np.float32)) if process.ancestral else None,
                process.renewals(model.manifest.steps),
            )

        for start in range(first, total, size):
            features[:, start : start + size] = solve_segment(start)[:, memory.SIZE : memory.SIZE + total - start]
            if start == first and first:
                # The prefix's last step leads into the first segment, so it was never known.
                features[:, first - 1, ft.PATH] = features[:, first, ft.PATH]
            known[:, start : start + size], known[:, :start, Part.PATH] = True, True
        return model.denormalised(features)

    def batching(self, examples: Callable[[], list[Window]]) -> Batching:
        return _SegmentBatching(self.shape)

    def objective(self, network: "Network", loss: "Loss") -> "Objective":
        from .objective import SegmentObjective

        return SegmentObjective(network, loss)
