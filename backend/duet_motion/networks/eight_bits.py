"""Weight matrices stored in 8 bits with a scale for each row, which halves a bundled model. It needs no torch."""

from typing import Any, TypeAlias

import numpy as np

from ..motion.arrays import Array

Values: TypeAlias = Any
"""An array of numpy or a tensor of torch."""
_WEIGHTS, _SCALES = "weights/", "scales/"
_FEWEST_NUMBERS = 10_000
"""Smaller matrices stay as they are."""


def packed(tensors: dict[str, Array]) -> dict[str, Array]:
    """Return a checkpoint's tensors with each layer's large matrix in 8 bits."""
    result = dict(tensors)
    for key, values in tensors.items():
        if key.startswith(_WEIGHTS) and key.endswith("weight") and values.ndim > 1 and values.size >= _FEWEST_NUMBERS:
            scales = np.abs(values.astype(np.float32)).max(tuple(range(1, values.ndim)), keepdims=True).clip(1e-8) / 127
            result[key] = np.round(values / scales).astype(np.int8)
            result[_SCALES + key.removeprefix(_WEIGHTS)] = scales
    return result


def unpacked(tensors: dict[str, Values]) -> dict[str, Values]:
    """Undo `packed`. The arithmetic is never in 8 bits, so both engines and all processors agree."""
    scales = {_WEIGHTS + key.removeprefix(_SCALES): row for key, row in tensors.items() if key.startswith(_SCALES)}
    return {
        key: values * scales[key] if key in scales else values
        for key, values in tensors.items()
        if not key.startswith(_SCALES)
    }
