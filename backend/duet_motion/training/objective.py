"""What a step minimises: a batch is noised, denoised and compared, in the way of each kind of network."""

import torch
from torch import Tensor, nn
from torch.nn import functional

from ..motion import features as ft
from ..networks.denoiser import Denoiser
from ..papers.interact2ar import memory
from ..papers.motion_mamba.network import MotionMamba
from .losses import Loss, triplet
from .optimisers import half_precision
from .recipe import Recipe


class Objective(nn.Module):
    """One module around the network, so that a distributed run sees all of a step's graph."""

    def __init__(self, network: Denoiser, recipe: Recipe) -> None:
        super().__init__()
        self.network, self.loss = network, Loss(recipe.loss)

    def _normalised(self, features: Tensor) -> Tensor:
        return (features - self.network.mean) / self.network.deviation

    def _compared(self, predicted: Tensor, x_0: Tensor, trust: Tensor) -> dict[str, Tensor]:
        return self.loss(predicted, x_0, self.network.mean, self.network.deviation, trust)

    @staticmethod
    def _noised(x_0: Tensor, batch: dict[str, Tensor]) -> Tensor:
        signal, spread = batch["shares"][..., None, None, None]
        return signal * x_0 + spread * torch.randn_like(x_0)

    def _in_feature_space(self, batch: dict[str, Tensor], x_0: Tensor, hints: Tensor) -> dict[str, Tensor]:
        level, kind = batch["level"], self.network.shape.kind
        x_t = torch.where(batch["known"][..., ft.PART_OF_CHANNEL], x_0, self._noised(x_0, batch))
        extras = []
        if kind == "dualflow":
            found = batch["retrieved"]
            extras = [batch["music"], self._normalised(found) * found.any(-1, keepdim=True)]
        with half_precision(x_0.device):
            predicted = self.network(x_t, level, hints, batch["text"], *extras)
        if kind == "interact2ar":
            # One remembered frame stays in, so that the seam is judged too.
            seam = torch.where(
                batch["known"][:, :, memory.SIZE - 1, None, ft.PART_OF_CHANNEL],
                x_0[:, :, memory.SIZE - 1, None],
                x_0[:, :, memory.SIZE, None],
            )
            predicted, x_0 = (torch.cat([seam, x[:, :, memory.SIZE :]], 2) for x in (predicted, x_0))
        if kind == "dualflow":
            predicted = torch.where(batch["known"][..., ft.PARTS.index("body")].all(2)[..., None, None], x_0, predicted)
        terms = self._compared(predicted, x_0, 0.5 / (level**2 + 0.1))
        if kind == "dualflow":
            velocity = (predicted - x_t) / level[:, None, None, None]
            terms["triplet"] = self.loss.weights.triplet * triplet(
                velocity.mean(2).flatten(1), batch["text"].flatten(1)
            )
        return terms

    def _autoencoded(self, network: MotionMamba, x_0: Tensor) -> dict[str, Tensor]:
        with half_precision(x_0.device):
            mean, log_variance = network.vae.encode(x_0)
            rebuilt = network.vae(mean + (log_variance / 2).exp() * torch.randn_like(mean))
        divergence = (mean.square() + log_variance.exp() - 1 - log_variance).mean() / 2
        return self._compared(rebuilt, x_0, x_0.new_ones(len(x_0))) | {"kl": self.loss.weights.kl * divergence}

    def _in_latent_space(self, network: MotionMamba, batch: dict[str, Tensor], x_0: Tensor, hints: Tensor) -> Tensor:
        with half_precision(x_0.device):
            with torch.no_grad():
                latent, _ = network.vae.encode(x_0)
            given = x_0 * batch["known"][..., ft.PART_OF_CHANNEL]
            predicted = network(self._noised(latent, batch), batch["level"], hints, batch["text"], given)
        errors = functional.mse_loss(predicted, latent, reduction="none").flatten(1).mean(1)
        return (errors * 0.5 / (batch["level"] ** 2 + 0.1)).mean()

    def forward(self, batch: dict[str, Tensor], autoencoder: bool) -> Tensor:
        """The total loss of a batch from `Batches.draw`."""
        x_0, hints = self._normalised(batch["features"]), torch.cat([batch["known"].float(), batch["goals"]], -1)
        if not isinstance(self.network, MotionMamba):
            terms = self._in_feature_space(batch, x_0, hints)
        else:
            x_0[..., ft.RELATION] = 0
            if not autoencoder:
                return self._in_latent_space(self.network, batch, x_0, hints)
            terms = self._autoencoded(self.network, x_0)
        return torch.stack(list(terms.values())).sum()
