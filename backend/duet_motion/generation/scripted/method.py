"""The general model's method."""

from typing import TYPE_CHECKING

from ...networks.general.inputs import PATCH
from ..model import Method

if TYPE_CHECKING:
    from ...networks.denoiser import Network
    from ...networks.supervision.losses import Loss
    from ...networks.supervision.objective import Objective


class GeneralMethod(Method):
    """It reads scripts, and its output is filtered only lightly, so that a punch keeps its snap."""

    reads_scripts = True
    smoothing_frames = 0.65

    def shape_faults(self) -> list[str]:
        """Refuse tokens of another length than its inputs are laid out for."""
        return [f"shape.patch must be {PATCH} for this network"] * (self.shape.patch != PATCH)

    def network(self) -> "Network":
        """Build the network that takes rows one at a time."""
        from ...networks.general.network import General

        return General(self.shape)

    def objective(self, network: "Network", loss: "Loss") -> "Objective":
        """Return the module that computes a batch's loss."""
        from ...networks.general.objective import GeneralObjective

        return GeneralObjective(network, loss)

    def inference_network(self) -> "Network":
        """Build the network that takes rows two at a time."""
        from ...networks.general.network import GeneralForPairs

        return GeneralForPairs(self.shape)
