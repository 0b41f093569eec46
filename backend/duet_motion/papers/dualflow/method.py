"""What DualFlow hands the shared code: music and retrieved takes as inputs, and reactions to a given actor."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ...generation.model import ExtraInputs, Method, Model
from ...generation.request import Request
from ...generation.sampler import DenoiserInputs, Progress
from ...motion import features as ft
from ...motion.arrays import Array
from ...motion.features import Part
from ...networks.supervision.batching import Batching, Window

if TYPE_CHECKING:
    from ...networks.denoiser import Denoiser, Network
    from ...networks.supervision.losses import Loss
    from ...networks.supervision.objective import Objective


class DualFlowMethod(Method):
    """Rectified flow of a pair, or of a reactor to an actor whose whole motion is known."""

    @property
    def music_size(self) -> int:
        return self.shape.music

    def shape_faults(self) -> list[str]:
        return [] if self.shape.music else ["dualflow needs shape.music"]

    def network(self) -> "Denoiser":
        from .network import DualFlow

        return DualFlow(self.shape)

    def extra_inputs(self, model: Model, request: Request, warnings: list[str]) -> ExtraInputs:
        from .conditioning import MusicAndRetrieval

        return MusicAndRetrieval(model, request, warnings).inputs

    def sample(
        self, model: Model, inputs: DenoiserInputs, noise: Array, rng: np.random.Generator, progress: Progress
    ) -> Array:
        features = super().sample(model, inputs, noise, rng, progress)
        # An actor's branch is masked, so only the reactor has said how the two stand.
        for actor in np.flatnonzero(inputs.known[..., Part.BODY].all(1)):
            features[actor, :, ft.RELATION] = ft.partners_relation(features[1 - actor])
        return features

    def batching(self, examples: Callable[[], list[Window]]) -> Batching:
        from .training_retrieval import RetrievalBatching

        return RetrievalBatching(self.shape, examples())

    def objective(self, network: "Network", loss: "Loss") -> "Objective":
        from .objective import ContrastiveFlowObjective

        return ContrastiveFlowObjective(network, loss)

    def replace_capture(self, folder: Path, generator: Model) -> None:
        from .reenactment import reenact

        reenact(folder, generator)
