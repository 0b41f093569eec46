"""What TIMotion hands the shared code. Its in-betweening, Algorithm 1, is `Sampler.inpaint`."""

from typing import TYPE_CHECKING

from ...generation.model import Method

if TYPE_CHECKING:
    from ...networks.denoiser import Denoiser


class TIMotionMethod(Method):
    """Diffusion of a whole pair at once, which follows key poses without training on them."""

    inpaints_keys = True

    @property
    def exportable(self) -> bool:
        return self.shape.mixer == "transformer" or (self.shape.mixer == "mamba" and self.shape.mamba != 1)

    def network(self) -> "Denoiser":
        from .network import TIMotion

        return TIMotion(self.shape)
