"""What Dyadic Mamba hands the shared code. It is sampled and trained in the usual way."""

from typing import TYPE_CHECKING

from ...generation.model import Method

if TYPE_CHECKING:
    from ...networks.denoiser import Denoiser


class DyadicMambaMethod(Method):
    """Diffusion of a whole pair at once, at any length."""

    @property
    def exportable(self) -> bool:
        return self.shape.mamba != 1

    def network(self) -> "Denoiser":
        from .network import DyadicMamba

        return DyadicMamba(self.shape)
