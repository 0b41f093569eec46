"""What a step of the general model minimises."""

import torch
from torch import Tensor

from ..supervision.objective import Objective, Tensors, Terms, noised
from ..supervision.precision import half_precision
from .inputs import WORD_SIZE
from .network import General

WORD_NOISE = (0.2, 0.35)
"""Deviations of the training noise on the whitened word states: shared by a row's words, and each word's own."""


class GeneralObjective(Objective):
    """Rows are characters. Partners lie next to each other, and share their noise level."""

    network: General

    def terms(self, batch: Tensors, x_0: Tensor) -> Terms:
        level, shares, alone = batch["level"], batch["shares"], batch["alone"]
        if not alone:
            level, shares = (each[..., ::2].repeat_interleave(2, -1) for each in (level, shares))
        x_t, guide = noised(x_0, shares), self.normalised(batch["guide"]).nan_to_num(0.0)
        states = (batch["words"][..., :WORD_SIZE] - self.network.word_centre) @ self.network.word_whitening
        if self.network.training:
            states += WORD_NOISE[0] * torch.randn_like(states[:, :1]) + WORD_NOISE[1] * torch.randn_like(states)
        words = torch.cat([states, batch["words"][..., WORD_SIZE:]], -1)
        with half_precision(x_0.device):
            predicted = self.network(x_t, level, guide, batch["hints"], words, batch["spans"], batch["meeting"], alone)
        return self.compare_rows(predicted, x_0, batch["weights"], level, alone)
