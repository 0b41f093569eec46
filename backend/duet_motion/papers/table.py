"""Every network, by its kind."""

from ..networks.default import Default
from ..networks.denoiser import Denoiser
from ..networks.shape import Kind, Shape
from .dualflow.network import DualFlow
from .dyadic_mamba.network import DyadicMamba
from .interact2ar.network import Interact2Ar
from .motion_mamba.network import MotionMamba
from .timotion.network import TIMotion

_NETWORKS: dict[Kind, type[Denoiser]] = {
    "default": Default,
    "dyadic-mamba": DyadicMamba,
    "timotion": TIMotion,
    "motion-mamba": MotionMamba,
    "interact2ar": Interact2Ar,
    "dualflow": DualFlow,
}


def build(shape: Shape) -> Denoiser:
    """An untrained network."""
    return _NETWORKS[shape.kind](shape)
