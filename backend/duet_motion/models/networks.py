"""Every network, by its kind."""

from .default import Default
from .denoiser import Denoiser
from .dualflow import DualFlow
from .dyadic_mamba import DyadicMamba
from .interact2ar import Interact2Ar
from .motion_mamba import MotionMamba
from .shape import Kind, Shape
from .timotion import TIMotion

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
