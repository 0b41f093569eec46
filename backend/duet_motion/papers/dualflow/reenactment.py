"""Make a training run's library fit to distribute: generated takes of the same captions replace the capture."""

from pathlib import Path
from typing import Any

import numpy as np

from ...errors import DuetError
from ...files import replacing
from ...formats.npz import read_arrays
from ...generation.model import Model
from ...generation.pipeline import generate_take
from ...generation.request import Request, Segment
from ...motion.features import FPS
from . import library, retrieval

_GRAIN = 1 / 256
"""The features become multiples of this, so that they compress."""


def reenact(folder: Path, generator: Model) -> None:
    """Rewrite the library in a model's folder, if it has one. Its cues stay, and its captions go."""
    if not (path := folder / library.FILE).exists():
        return
    arrays: dict[str, Any] = read_arrays(path, (*retrieval.TRAINED_ARRAYS, "captions"))
    if "captions" not in arrays:
        if (arrays["exemplars"] % _GRAIN).any():
            raise DuetError(f"The model's {library.FILE} holds capture, and no captions to generate it anew from.")
        return  # It has been bundled before.
    blocks = map(Segment, arrays.pop("captions").tolist(), (arrays["frames"] / FPS).tolist())
    requests = (Request((block,), seed=seed, fps=FPS, cleanup=False) for seed, block in enumerate(blocks))
    exemplars = np.stack([retrieval.exemplar_of(generate_take(request, generator)) for request in requests])
    arrays["exemplars"] = np.round(exemplars / _GRAIN) * _GRAIN
    with replacing(path) as scratch, scratch.open("wb") as file:
        np.savez_compressed(file, **arrays)
