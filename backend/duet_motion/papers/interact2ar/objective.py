"""Interact2Ar's training objective, which judges the segment and not the memory before it."""

import torch
from torch import Tensor

from ...networks.supervision.objective import Objective, Tensors, Terms
from . import memory


class SegmentObjective(Objective):
    """One remembered frame stays in front of the segment, so that the seam is judged too."""

    def terms(self, batch: Tensors, x_0: Tensor) -> Terms:
        _, predicted = self.denoise(batch, x_0)
        remembered = self.network.by_channel(batch["known"][:, :, memory.SIZE - 1, None])
        seam = torch.where(remembered, x_0[:, :, memory.SIZE - 1, None], x_0[:, :, memory.SIZE, None])
        predicted, x_0 = (torch.cat([seam, x[:, :, memory.SIZE :]], 2) for x in (predicted, x_0))
        return self.compare(predicted, x_0, batch["level"], batch["mask"][:, memory.SIZE - 1 :])
