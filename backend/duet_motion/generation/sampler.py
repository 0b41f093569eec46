"""Rectified-flow sampling, x_t = (1 - s) x_0 + s noise, with classifier-free guidance."""

from collections.abc import Callable
from itertools import pairwise

import numpy as np

from ..motion import features as ft
from ..motion.arrays import Array
from ..motion.cue import CUE_SIZE
from .engine import Model

_SHIFT = 10.0
"""Crowds the steps toward pure noise, as training does."""


def sample(
    model: Model, text: Array, features: Array, known: Array, goals: Array, noise: Array, tick: Callable[[float], None]
) -> Array:
    """(2, T, 186) features that go with the (2, T, 9) `known` parts of the given ones.

    `goals` ends with the cue, which the unguided prediction goes without, as it does in training.
    """
    even = np.linspace(1, 0, model.manifest.steps + 1)
    levels = _SHIFT * even / (1 + (_SHIFT - 1) * even)
    texts = np.stack([text, 0 * text] if text.any() else [text])
    hints = np.repeat(np.concatenate([known, goals], -1)[None].astype(np.float32), len(texts), 0)
    hints[1:, ..., -CUE_SIZE:] = 0
    given, mask = (features - model.mean) / model.deviation, known[..., ft.PART_OF_CHANNEL]
    x_t = noise
    for step, (level, following) in enumerate(pairwise(levels)):
        tick(step / model.manifest.steps)
        # Guidance settles what happens. Late in the walk it would only exaggerate, at twice the cost.
        count = len(texts) if level > 0.7 else 1
        inputs = np.repeat(np.where(mask, given, x_t)[None].astype(np.float32), count, 0)
        outputs = model.denoise(inputs, np.full(count, level, np.float32), hints[:count], texts[:count])
        x_0 = outputs[-1] + model.manifest.guidance * (outputs[0] - outputs[-1])
        x_t = (1 - following) * x_0 + following / level * (x_t - (1 - level) * x_0)
    return x_t * model.deviation + model.mean
