"""The one table that names the papers."""

from typing import TYPE_CHECKING

from ..errors import DuetError
from ..generation.model import Method
from ..generation.scripted.method import GeneralMethod
from ..networks.shape import Shape
from ..records import suggestion
from .dualflow.method import DualFlowMethod
from .dyadic_mamba.method import DyadicMambaMethod
from .interact2ar.method import Interact2ArMethod
from .motion_mamba.method import MotionMambaMethod
from .timotion.method import TIMotionMethod

if TYPE_CHECKING:
    from ..networks.denoiser import Network

METHODS: dict[str, type[Method]] = {
    "default": Method,
    "general": GeneralMethod,
    "dyadic-mamba": DyadicMambaMethod,
    "timotion": TIMotionMethod,
    "motion-mamba": MotionMambaMethod,
    "interact2ar": Interact2ArMethod,
    "dualflow": DualFlowMethod,
}
"""The method for each `shape.kind` that a recipe, a checkpoint or a model folder may name."""


def method_for(shape: Shape, source: str = "") -> Method:
    """Return the method of a shape's kind. `source` names the shape's file, for the error if the kind is unknown."""
    if shape.kind not in METHODS:
        field = f"{source}.shape.kind" if source else "shape.kind"
        raise DuetError(f"{field} cannot be {shape.kind!r:.60}. {suggestion(shape.kind, METHODS)}")
    return METHODS[shape.kind](shape)


def build_network(shape: Shape) -> "Network":
    """Build an untrained network of any kind."""
    return method_for(shape).network()
