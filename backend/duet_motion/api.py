"""The Python calls. The engine is imported on first use, so Blender can import this package."""

from pathlib import Path
from typing import Any

from .motion.take import Take


def generate(prompt: str, *, seconds: float = 6.0, seed: int = 0, model: str = "default", fps: float = 30.0) -> Take:
    """Generate what two characters do. Bad input raises `DuetError`."""
    return generate_request(
        {"segments": [{"prompt": prompt, "seconds": seconds}], "seed": seed, "model": model, "fps": fps}
    )


def generate_request(request: dict[str, Any] | str | Path) -> Take:
    """Generate from a request, given as parsed JSON or as the path of a JSON file."""
    from . import models
    from .generation.pipeline import generate_take
    from .generation.request import Request

    checked = Request.load(Path(request)) if isinstance(request, str | Path) else Request.from_dict(request)
    return generate_take(checked, models.load(checked.model))


def load_take(path: str | Path) -> Take:
    """Read a take: our own .npz, an AMASS or Inter-X .npz, or a humanoid .bvh."""
    from .formats import load_take as load

    return load(Path(path))


def _save_take(take: Take, path: Path) -> None:
    from .formats import save_take

    save_take(take, path)


Take.writer = _save_take
