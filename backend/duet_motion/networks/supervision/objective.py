"""What a training step minimises: a batch is noised, denoised and compared with the clean motion."""

import torch
from torch import Tensor, nn

from ...motion import features as ft
from ..denoiser import Denoiser
from .losses import Loss
from .precision import half_precision

LEVEL_SCALE, LEVEL_FLOOR = 0.5, 0.1


def level_weights(level: Tensor) -> Tensor:
    """Weigh each row by `LEVEL_SCALE` / (s^2 + `LEVEL_FLOOR`), since less error is due at a lower noise level s."""
    return LEVEL_SCALE / (level**2 + LEVEL_FLOOR)


def noised(x_0: Tensor, batch: dict[str, Tensor]) -> Tensor:
    """Return x_t = a x_0 + b e, for fresh noise e and the batch's shares a and b."""
    signal, spread = batch["shares"][..., None, None, None]
    return signal * x_0 + spread * torch.randn_like(x_0)


class Objective(nn.Module):
    """One module around the network, so that a distributed run sees all of a step's graph. Papers override `terms`."""

    def __init__(self, network: Denoiser, loss: Loss) -> None:
        super().__init__()
        self.network, self.loss = network, loss

    def normalised(self, features: Tensor) -> Tensor:
        """Bring (..., 186) features to the network's scale."""
        return (features - self.network.mean) / self.network.deviation

    def denoise(self, batch: dict[str, Tensor], x_0: Tensor, hints: Tensor, *extras: Tensor) -> tuple[Tensor, Tensor]:
        """Noise all but the known parts of x_0. Return that x_t, and the network's prediction of x_0 from it."""
        x_t = torch.where(batch["known"][..., ft.PART_OF_CHANNEL], x_0, noised(x_0, batch))
        with half_precision(x_0.device):
            return x_t, self.network(x_t, batch["level"], hints, batch["text"], *extras)

    def compare(self, predicted: Tensor, x_0: Tensor, row_weights: Tensor, mask: Tensor) -> dict[str, Tensor]:
        """Return the motion losses between (batch, P, T, 186) normalised features, on the frames in the mask."""
        return self.loss(predicted, x_0, self.network.mean, self.network.deviation, row_weights, mask)

    def terms(self, batch: dict[str, Tensor], x_0: Tensor, hints: Tensor, autoencoder: bool) -> dict[str, Tensor]:
        """Return the weighted loss terms by name. `autoencoder` says that this step trains the network's VAE."""
        _, predicted = self.denoise(batch, x_0, hints)
        return self.compare(predicted, x_0, level_weights(batch["level"]), batch["mask"])

    def forward(self, batch: dict[str, Tensor], autoencoder: bool) -> Tensor:
        """Return the total loss of a batch. Only the network runs in half precision, whatever the launcher asks for."""
        x_0, hints = self.normalised(batch["features"]), torch.cat([batch["known"].float(), batch["goals"]], -1)
        with torch.autocast(x_0.device.type, enabled=False):
            return torch.stack(list(self.terms(batch, x_0, hints, autoencoder).values())).sum()
