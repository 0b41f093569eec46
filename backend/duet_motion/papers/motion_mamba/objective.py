"""Motion Mamba's two stages of training: first the VAE, then the denoiser in its latent space."""

import torch
from torch import Tensor
from torch.nn import functional

from ...motion import features as ft
from ...networks.supervision.objective import Objective, Tensors, Terms, level_weights, noised
from ...networks.supervision.precision import half_precision
from .network import MotionMamba


class LatentObjective(Objective):
    """One person has no partner, so the relation channels are zero in both stages, as is all padding."""

    network: MotionMamba

    def terms(self, batch: Tensors, x_0: Tensor) -> Terms:
        x_0[..., ft.RELATION] = 0
        x_0 = x_0 * batch["mask"][:, None, :, None]
        if batch["autoencoder"]:
            return self._autoencoder_terms(x_0, batch["mask"])
        return {"latent": self._latent_error(batch, x_0)}

    def _autoencoder_terms(self, x_0: Tensor, mask: Tensor) -> Terms:
        """Return the motion losses of the rebuilt clip, and KL(N(m, v) || N(0, 1)) = (m^2 + v - 1 - log v) / 2."""
        with half_precision(x_0.device):
            mean, log_variance = self.network.vae.encode(x_0)
            rebuilt = self.network.vae(mean + (log_variance / 2).exp() * torch.randn_like(mean))
        divergence = (mean.square() + log_variance.exp() - 1 - log_variance).mean() / 2
        return self.compare(rebuilt, x_0, None, mask) | {"kl": self.loss.weights.kl * divergence}

    def _latent_error(self, batch: Tensors, x_0: Tensor) -> Tensor:
        """Return the squared error of the denoised latent, weighted by noise level as the motion losses are."""
        with half_precision(x_0.device):
            with torch.no_grad():
                latent, _ = self.network.vae.encode(x_0)
            given = x_0 * self.network.by_channel(batch["known"])
            x_t = noised(latent, batch["shares"])
            predicted = self.network(x_t, batch["level"], self.hints(batch), batch["text"], given)
        errors = functional.mse_loss(predicted, latent, reduction="none").flatten(1).mean(1)
        return (errors * level_weights(batch["level"])).mean()
