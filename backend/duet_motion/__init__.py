"""Text to two-person SMPL-X motion. The names in `__all__` are the public Python API."""

import os

from .api import generate, generate_request, load_take
from .errors import DuetError
from .motion.take import Take

__all__ = ["DuetError", "Take", "generate", "generate_request", "load_take"]
__version__ = "0.1.0"

# Both libraries report to their makers unless told not to before they are imported, and nothing above imports them.
os.environ.update(ORT_DISABLE_TELEMETRY="1", HF_HUB_DISABLE_TELEMETRY="1")
