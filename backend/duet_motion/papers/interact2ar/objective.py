"""Interact2Ar's training objective, which judges the segment and not the memory before it."""

import torch
from torch import Tensor

from ...motion import features as ft
from ...networks.supervision.objective import Objective, level_weights
from . import memory


class SegmentObjective(Objective):
    """One remembered frame stays in front of the segment, so that the seam is judged too."""

    def terms(self, batch: dict[str, Tensor], x_0: Tensor, hints: Tensor, autoencoder: bool) -> dict[str, Tensor]:
        _, predicted = self.denoise(batch, x_0, hints)
        remembered = batch["known"][:, :, memory.SIZE - 1, None, ft.PART_OF_CHANNEL]
        seam = torch.where(remembered, x_0[:, :, memory.SIZE - 1, None], x_0[:, :, memory.SIZE, None])
        predicted, x_0 = (torch.cat([seam, x[:, :, memory.SIZE :]], 2) for x in (predicted, x_0))
        return self.compare(predicted, x_0, level_weights(batch["level"]), batch["mask"][:, memory.SIZE - 1 :])
