"""Motion Mamba's autoencoder: transformers with long skip connections between a clip and a few latent tokens."""

import torch
from torch import Tensor, nn

from ...motion import features as ft
from ...networks.denoiser import Unembed, patches
from ...networks.layers import TransformerLayer, counted, nearness, normalised, positions
from ...networks.shape import Shape

_LOG_VARIANCE_OFFSET = -3
"""It starts the latent nearly free of noise."""


def pooled(tokens: Tensor, count: int) -> Tensor:
    """Average (batch, L, width) tokens over `count` equal spans, to (batch, count, width)."""
    return tokens.reshape(tokens.shape[0], count, -1, int(tokens.shape[2])).mean(2)


class SkipTransformer(nn.Module):
    """A transformer over latent and clip tokens. Each later layer also sees its mirror image's output."""

    def __init__(self, shape: Shape) -> None:
        super().__init__()
        layers, width = shape.coder
        self.shape = shape
        self.slots = nn.Parameter(0.5 * torch.randn(shape.latent[0], width))
        self.blocks = nn.ModuleList(TransformerLayer(width, shape.heads, shape.hidden) for _ in range(layers))
        self.skips = nn.ModuleList(nn.Linear(width, width) for _ in range(layers // 2))

    def forward(self, latent: Tensor, clip: Tensor) -> tuple[Tensor, Tensor]:
        times, count = counted(clip), self.shape.latent[0]
        bias = nearness(torch.cat([times.reshape(count, -1).mean(1), times]), self.shape)
        tokens = torch.cat([latent + self.slots, clip + positions(times, self.shape.coder[1])], 1)
        earlier: list[Tensor] = []
        skips = iter(self.skips)
        for index, block in enumerate(self.blocks):
            if index >= len(self.blocks) - len(self.skips):
                tokens = tokens + next(skips)(earlier.pop())
            tokens = block(tokens, bias)
            if index < len(self.skips):
                earlier.append(tokens)
        return tokens[:, :count], tokens[:, count:]


class MotionVAE(nn.Module):
    """The VAE. Each latent token starts from its own span of the clip, and each span from its token."""

    def __init__(self, shape: Shape) -> None:
        super().__init__()
        self.shape, width = shape, shape.coder[1]
        self.embed, self.encoder = nn.Linear(shape.patch * ft.SIZE, width), SkipTransformer(shape)
        self.moments, self.lift = nn.Linear(width, 2 * shape.latent[1]), nn.Linear(shape.latent[1], width)
        self.decoder, self.unembed = SkipTransformer(shape), Unembed(width, shape.patch)

    def encode(self, features: Tensor) -> tuple[Tensor, Tensor]:
        """Encode (batch, 1, frames, 186) as the (batch, 1, tokens, width) mean, of unit scale, and log variance."""
        clip = self.embed(patches(features, self.shape.patch)).float()
        latent, _ = self.encoder(pooled(clip, self.shape.latent[0]), clip)
        mean, log_variance = self.moments(normalised(latent))[:, None].float().chunk(2, -1)
        return normalised(mean), log_variance + _LOG_VARIANCE_OFFSET

    def forward(self, latent: Tensor) -> Tensor:
        """Decode (batch, 1, tokens, width) latents to (batch, 1, frames, 186) normalised features."""
        tokens = self.lift(latent[:, 0]).float()
        span = self.shape.frames // self.shape.patch // self.shape.latent[0]
        _, clip = self.decoder(tokens, torch.stack([tokens] * span, 2).flatten(1, 2))
        return self.unembed(clip)[:, None]
