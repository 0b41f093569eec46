"""What a step of the general model minimises, and the statistics that a fresh network starts with."""

import numpy as np
import torch
from torch import Tensor

from ...data.clips import Clip
from ...data.rows.batches import Batch
from ...motion import features as ft
from ...motion.arrays import Array
from ...networks.general.inputs import WORD_SIZE
from ...networks.general.interaction import PAIRED
from ...networks.general.network import General
from .losses import Loss
from .plan import Plan

_LEAST_DEVIATION = 0.1
_CONTACT_DEVIATION, _OFFSET_METRES, _FACING_DEVIATION, _FINGER_RADIANS = 0.35, 0.5, 0.5, 0.35
_WHITENING_FLOOR = 0.3
"""Directions of the word states with less than this share of the mean variance are not blown up further."""


def fresh_network(plan: Plan, clips: list[Clip], states: list[Array]) -> General:
    """An untrained network that holds the mean and deviation of the features, and the whitening of the words."""
    torch.manual_seed(plan.seed)
    network = General(plan.shape)
    frames = np.concatenate([clip.features[:, ::12].reshape(-1, ft.SIZE) for clip in clips]).astype(np.float32)
    frames = np.concatenate([frames, ft.mirrored(frames)])
    deviation = frames.std(0)
    # One scale for a joint's six numbers keeps its errors the same in every direction.
    deviation[ft.ROTATIONS] = np.sqrt(np.square(deviation[ft.ROTATIONS]).reshape(-1, 6).mean(1)).repeat(6)
    deviation[ft.CONTACTS], deviation[ft.HANDS] = _CONTACT_DEVIATION, _FINGER_RADIANS
    deviation[ft.OFFSET], deviation[ft.FACING] = _OFFSET_METRES, _FACING_DEVIATION
    network.mean.copy_(torch.from_numpy(frames.mean(0)))
    network.deviation.copy_(torch.from_numpy(deviation.clip(_LEAST_DEVIATION)))
    words = torch.from_numpy(np.concatenate(states[:: len(states) // 4000 + 1])).float()
    variances, axes = torch.linalg.eigh(words.T.cov())
    network.word_centre.copy_(words.mean(0))
    network.word_whitening.copy_(axes * (variances + _WHITENING_FLOOR * variances.mean()).rsqrt() @ axes.T)
    return network


def terms(
    network: General, loss: Loss, batch: Batch, levels: Array, word_noise: tuple[float, float], half: bool
) -> Tensor:
    """Return the loss's terms at (N,) noise levels, which partners share: x_t = (1 - level) x_0 + level noise."""
    device = network.mean.device
    rows = {name: torch.from_numpy(array).to(device) for name, array in batch.items()}
    alone = not batch["meeting"][0, 0, PAIRED]
    level = torch.from_numpy(levels if alone else levels[::2].repeat(2)).float().to(device)
    x_0, guide = ((rows[name] - network.mean) / network.deviation for name in ("features", "guide"))
    x_t = x_0.lerp(torch.randn_like(x_0), level[:, None, None])
    states = (rows["words"][..., :WORD_SIZE] - network.word_centre) @ network.word_whitening
    states += word_noise[0] * torch.randn_like(states[:, :1]) + word_noise[1] * torch.randn_like(states)
    words = torch.cat([states, rows["words"][..., WORD_SIZE:]], -1)
    with torch.autocast(device.type, torch.bfloat16, enabled=half):
        predicted = network(
            x_t, level, guide.nan_to_num(0.0), rows["hints"], words, rows["spans"], rows["meeting"], alone
        )
    trust = 0.5 / (level.square() + 0.1)
    return (loss(predicted.float(), x_0, network.mean, network.deviation, rows["weights"], alone) * trust).mean(1)
