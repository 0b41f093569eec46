"""What a training step minimises: a batch is noised, denoised and compared with the clean motion."""

from typing import Any, TypeAlias

import torch
from torch import Tensor, nn

from ..denoiser import Network
from .losses import Loss
from .precision import half_precision

Tensors: TypeAlias = dict[str, Any]
"""A `batching.Batch` on the device. What decides a branch stays a Python value, so that nothing waits for it."""
Terms = dict[str, Tensor]
"""The weighted parts of a loss, by name."""


def level_weights(level: Tensor) -> Tensor:
    """Weigh each row by 0.5 / (s^2 + 0.1), since less error is due at a lower noise level s."""
    return 0.5 / (level**2 + 0.1)


def noised(x_0: Tensor, shares: Tensor) -> Tensor:
    """Return x_t = a x_0 + b e, for fresh noise e and each row's (2, N) shares a and b."""
    signal, spread = shares.reshape(2, -1, *[1] * (x_0.dim() - 1))
    return signal * x_0 + spread * torch.randn_like(x_0)


class Objective(nn.Module):
    """One module around the network, so that a distributed run sees all of a step's graph. Papers override `terms`."""

    def __init__(self, network: Network, loss: Loss) -> None:
        super().__init__()
        self.network, self.loss = network, loss

    def normalised(self, features: Tensor) -> Tensor:
        """Bring (..., 186) features to the network's scale."""
        return (features - self.network.mean) / self.network.deviation

    def denoise(self, batch: Tensors, x_0: Tensor, *extras: Tensor) -> tuple[Tensor, Tensor]:
        """Noise all but the known parts of x_0. Return that x_t, and the network's prediction of x_0 from it."""
        x_t = torch.where(self.network.by_channel(batch["known"]), x_0, noised(x_0, batch["shares"]))
        with half_precision(x_0.device):
            return x_t, self.network(x_t, batch["level"], self.hints(batch), batch["text"], *extras)

    @staticmethod
    def hints(batch: Tensors) -> Tensor:
        """Return the known parts and the goals, as `Denoiser` takes them."""
        return torch.cat([batch["known"].float(), batch["goals"]], -1)

    def compare_rows(self, predicted: Tensor, x_0: Tensor, weights: Tensor, level: Tensor | None, alone: bool) -> Terms:
        """Return the motion losses, as `Loss` takes its arguments. A row counts by its noise level, if any."""
        levels = x_0.new_zeros(len(x_0)) if level is None else level
        terms = self.loss(predicted.float(), x_0, self.network.mean, self.network.deviation, weights, levels, alone)
        if level is None:
            return {name: term.mean() for name, term in terms.items()}
        if limit := self.loss.weights.geometry_below:
            return {name: (term * (name == "features" or level < limit)).mean() for name, term in terms.items()}
        factor = level_weights(level)
        return {name: (term * factor).mean() for name, term in terms.items()}

    def compare(self, predicted: Tensor, x_0: Tensor, level: Tensor | None, mask: Tensor) -> Terms:
        """Return the motion losses between (batch, P, T, 186) normalised features, on the frames in the mask."""
        people = x_0.shape[1]
        weights = (mask / mask.float().mean(1, keepdim=True)).repeat_interleave(people, 0)[..., None].expand(-1, -1, 2)
        level = None if level is None else level.repeat_interleave(people)
        return self.compare_rows(predicted.flatten(0, 1), x_0.flatten(0, 1), weights, level, people == 1)

    def terms(self, batch: Tensors, x_0: Tensor) -> Terms:
        """Return the loss terms of a batch, whose normalised features are x_0."""
        return self.compare(self.denoise(batch, x_0)[1], x_0, batch["level"], batch["mask"])

    def forward(self, batch: Tensors) -> Terms:
        """Return the loss terms of a batch. Only the network runs in half precision, whatever the launcher asks for."""
        x_0 = self.normalised(batch["features"])
        with torch.autocast("cuda" if x_0.is_cuda else "cpu", enabled=False):
            return self.terms(batch, x_0)
