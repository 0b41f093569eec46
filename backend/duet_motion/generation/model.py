"""A loaded model, and the interface through which each kind of network brings its own parts.

Blender imports this module, so it and every `Method` import torch only inside the functions that need it.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ..language.script import Script, Traits
from ..motion.arrays import Array
from ..networks.shape import Shape
from ..networks.supervision.batching import Batching, Window
from .catalog import Manifest
from .request import Request
from .sampler import DenoiserInputs, Progress, Sampler

if TYPE_CHECKING:
    from ..networks.denoiser import Network
    from ..networks.supervision.losses import Loss
    from ..networks.supervision.objective import Objective

ExtraInputs = Callable[[str, int, int], tuple[Array, ...]]
"""A function that gives `DenoiserInputs.extras` from a window's prompt, its first frame in the request, and its
length in the network's frames."""


class Method:
    """All that depends on the kind of network: how it is built, conditioned, sampled and trained.

    This class serves a network that embeds a prompt whole. Each paper overrides what it does differently, and
    `papers.table` maps `Shape.kind` to the class.
    """

    characters = 2
    """How many characters the network animates at once."""
    context_seconds = 1.0
    """How much of what came before a window sees."""
    inpaints_keys = False
    """Whether it follows key poses by inpainting alone, without having been trained on them."""
    reads_scripts = False
    """Whether prompts reach the network as scripts, through `Model.read` and `Model.encode`, and not as roles."""
    smoothing_frames = 0.9
    """Jitter faster than about this many of the network's frames is filtered out of its output."""
    autoencoder = ""
    """The name of the network's submodule that decodes its samples, if it works in a latent space."""

    def __init__(self, shape: Shape) -> None:
        self.shape = shape

    @property
    def exportable(self) -> bool:
        """Whether the network has an ONNX form. Scans that go step by step have none, and need the torch engine."""
        return True

    @property
    def clip_frames(self) -> int | None:
        """The only length that the network generates, in its own frames, or None if it takes any."""
        return None

    @property
    def music_size(self) -> int:
        """How many music features the network takes in a frame, or 0 if it takes no music."""
        return 0

    def shape_faults(self) -> list[str]:
        """Say what this kind of network cannot accept in its shape, in words for the author of a recipe."""
        return []

    def network(self) -> "Network":
        """Build the network, untrained."""
        from ..networks.default import Default

        return Default(self.shape)

    def inference_network(self) -> "Network":
        """Build the network that the engines run, untrained."""
        return self.network()

    def extra_inputs(self, model: "Model", request: Request, warnings: list[str]) -> ExtraInputs:
        """Prepare the network's further inputs for one request, and add what the user should know to `warnings`."""
        return lambda *_: ()

    def sample(
        self, model: "Model", inputs: DenoiserInputs, noise: Array, rng: np.random.Generator, progress: Progress
    ) -> Array:
        """Turn (2, T, 186) noise into (`characters`, T, 186) features. Features in and out are not normalised."""
        return model.denormalised(model.sampler.inpaint(model.normalised(inputs), noise, rng, progress))

    def batching(self, examples: Callable[[], list[Window]]) -> Batching:
        """Return what puts training windows into the network's form. `examples` gives some that stand for them all."""
        return Batching(self.shape)

    def objective(self, network: "Network", loss: "Loss") -> "Objective":
        """Return the module that computes a training batch's loss."""
        from ..networks.supervision.objective import Objective

        return Objective(network, loss)

    def replace_capture(self, folder: Path, generator: "Model") -> None:
        """Put the generator's takes in place of any training motion that a model's folder holds. Most hold none."""


@dataclass(eq=False)
class Model:
    """A model folder in memory, whichever engine runs its networks."""

    manifest: Manifest
    method: Method
    mean: Array
    """(186,) the mean of each feature in the training data."""
    deviation: Array
    """(186,) the scale of each feature in the training data."""
    roles: Array = field(default_factory=lambda: np.zeros((0, 0)))
    """(R, width) the sentence embedding of each role, if the manifest has actions."""
    folder: Path | None = None
    denoise: Callable[..., Array] = field(init=False)
    """The denoiser on numpy arrays: see `networks.denoiser.Denoiser`."""
    decode: Callable[[Array], Array] = field(init=False)
    """The decoder from latent tokens to features, if the method has an autoencoder."""
    score: Callable[[str], list[Array]] = field(init=False)
    """From a prompt to (2, R) role logits, (2, 3) logits of side and tempo, and the logit of its being known."""
    embed: Callable[[list[str]], Array] = field(init=False)
    """From N sentences to (N, width) unit vectors, if the model has a text model or a reader."""
    read: Callable[[str], Script] = field(init=False)
    """The reader, if the method reads scripts."""
    describe: Callable[[str], Traits] = field(init=False)
    encode: Callable[[str], Array] = field(init=False)
    """From a phrase to its (W, 384) whitened token states, if the method reads scripts."""
    notices: list[str] = field(default_factory=list)
    """Fall-backs that the user has not yet been told of."""

    @property
    def sampler(self) -> Sampler:
        """The sampler around this model's denoiser."""
        return Sampler(self.denoise, self.manifest)

    def normalised(self, inputs: DenoiserInputs) -> DenoiserInputs:
        """Bring the known features to the network's scale: (x - mean) / deviation."""
        return replace(inputs, features=(inputs.features - self.mean) / self.deviation)

    def denormalised(self, x_0: Array) -> Array:
        """Bring (..., 186) features back from the network's scale."""
        return x_0 * self.deviation + self.mean


def runs_built_in(manifest: Manifest, method: Method) -> bool:
    """Tell whether the built-in engine can run a model, which needs an ONNX form of its denoiser and text encoder."""
    return method.exportable and (manifest.has_encoder or not manifest.text_model)
