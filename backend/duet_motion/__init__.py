"""Text to two-person SMPL-X motion. The names in `__all__` are the public Python API."""

from .api import generate, generate_request, load_take
from .errors import DuetError
from .motion.take import Take

__all__ = ["DuetError", "Take", "generate", "generate_request", "load_take"]
__version__ = "0.1.0"
