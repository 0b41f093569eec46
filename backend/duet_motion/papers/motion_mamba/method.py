"""What Motion Mamba hands the shared code: latent sampling, and training rows of one person."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from ...generation.model import Method, Model
from ...generation.sampler import DenoiserInputs, Progress
from ...motion import features as ft
from ...motion.arrays import Array
from ...motion.features import Part
from ...motion.paths import GOAL_SIZE
from ...networks.supervision.batching import Batch, Batching, Window

if TYPE_CHECKING:
    from ...networks.denoiser import Denoiser, Network
    from ...networks.supervision.losses import Loss
    from ...networks.supervision.objective import Objective

_SHORTEST_CLIP, _LONGEST_CLIP = 60, 200
"""In the network's frames."""


class _OnePersonBatching(Batching):
    """Rows of one clip's length that hold one character of a window. A batch has twice as many, to make up."""

    def size(self, length: int, frames: int) -> tuple[int, int]:
        return self.shape.frames, 2 * frames // self.shape.frames

    def adapt(self, row: Batch, window: Window, prefix: int, rng: np.random.Generator) -> Batch:
        row["known"][..., Part.RELATION] = False
        character = rng.integers(2)
        return {name: array if name == "mask" else array[character, None] for name, array in row.items()}


class MotionMambaMethod(Method):
    """Diffusion of one person's clip, in the latent space of a VAE."""

    characters = 1
    autoencoder = "vae"

    @property
    def exportable(self) -> bool:
        return self.shape.mamba != 1

    @property
    def clip_frames(self) -> int:
        return self.shape.frames

    def shape_faults(self) -> list[str]:
        frames, (tokens, _) = self.shape.frames, self.shape.latent
        if frames % (self.shape.patch * tokens) == 0 and _SHORTEST_CLIP <= frames <= _LONGEST_CLIP:
            return []
        limits = f"{_SHORTEST_CLIP} to {_LONGEST_CLIP}"
        return [f"shape.frames must be {limits}, and a multiple of the patch times the latent tokens"]

    def network(self) -> "Denoiser":
        from .network import MotionMamba

        return MotionMamba(self.shape)

    def sample(
        self, model: Model, inputs: DenoiserInputs, noise: Array, rng: np.random.Generator, progress: Progress
    ) -> Array:
        """Solve for the first character's (1, tokens, width) latent, and decode it to (1, T, 186) features."""
        inputs, sampler = model.normalised(inputs), model.sampler
        known = sampler.readable(inputs.known)[:1] & (np.arange(len(Part)) != Part.RELATION)
        goals = inputs.goals[:1].copy()
        goals[..., :GOAL_SIZE] *= known[..., Part.PATH, None]
        given = inputs.features[:1] * known[..., ft.PART_OF_CHANNEL]
        predict = sampler.guided(DenoiserInputs(inputs.text[:1], given, known, goals), given)
        size = (1, *self.shape.latent)
        latent = sampler.solve(predict, noise.ravel()[: np.prod(size)].reshape(size), progress)
        return model.denormalised(model.decode(latent[None].astype(np.float32))[0])

    def batching(self, examples: Callable[[], list[Window]]) -> Batching:
        return _OnePersonBatching(self.shape)

    def objective(self, network: "Network", loss: "Loss") -> "Objective":
        from .objective import LatentObjective

        return LatentObjective(network, loss)
