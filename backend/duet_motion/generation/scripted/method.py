"""The general model's method."""

from typing import TYPE_CHECKING

from ..model import Method

if TYPE_CHECKING:
    from ...networks.denoiser import Network


class GeneralMethod(Method):
    """It reads scripts, and its output is filtered only lightly, so that a punch keeps its snap."""

    reads_scripts = True
    smoothing_frames = 0.65

    def shape_faults(self) -> list[str]:
        """Refuse it in a recipe, since it has a training loop of its own."""
        return [f'"{self.shape.kind}" cannot be trained from a recipe']

    def inference_network(self) -> "Network":
        """Build the network that takes rows two at a time."""
        from ...networks.general.network import GeneralForPairs

        return GeneralForPairs(self.shape)
