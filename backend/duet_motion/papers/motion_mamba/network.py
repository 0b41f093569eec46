"""Motion Mamba: a U-shaped denoiser of one person's latent tokens, from Mamba scans along time and along channels."""

import math

import torch
from torch import Tensor, nn
from torch.nn import functional

from ...networks.denoiser import Denoiser
from ...networks.layers import TransformerLayer, counted, normalised, positions, zero_initialised
from ...networks.shape import Shape
from ...networks.ssm.mamba import Scan
from .autoencoder import MotionVAE, pooled


class HierarchicalTemporal(nn.Module):
    """Several scans along time, each with its own memory matrix, summed and projected."""

    def __init__(self, shape: Shape, scans: int) -> None:
        super().__init__()
        self.gated = shape.gated
        self.in_proj = nn.Linear(shape.width, (1 + shape.gated) * shape.inner)
        self.out_proj = zero_initialised(shape.inner, shape.width)
        self.scans = nn.ModuleList(Scan(shape.inner, math.ceil(shape.width / 16), shape.mamba) for _ in range(scans))

    def forward(self, tokens: Tensor) -> Tensor:
        x, *gate = self.in_proj(normalised(tokens)).chunk(1 + self.gated, -1)
        summed = sum(scan(x) for scan in self.scans)
        return self.out_proj(summed * functional.silu(gate[0]) if self.gated else summed)


class BidirectionalSpatial(nn.Module):
    """A block in which time and channels change places, and the channels are scanned both ways."""

    def __init__(self, shape: Shape) -> None:
        super().__init__()
        tokens = shape.latent[0]
        inner = max(2 * tokens, 16)
        self.in_proj, self.out_proj = nn.Linear(tokens, 2 * inner), zero_initialised(inner, tokens)
        self.onward, self.backward = (Scan(inner, math.ceil(tokens / 16), shape.mamba) for _ in range(2))

    def forward(self, tokens: Tensor) -> Tensor:
        x, gate = self.in_proj(normalised(tokens).transpose(1, 2)).chunk(2, -1)
        both = self.onward(x) + self.backward(x.flip(1)).flip(1)
        return self.out_proj(both * functional.silu(gate)).transpose(1, 2)


class Block(nn.Module):
    """One level of the U, on either side."""

    def __init__(self, shape: Shape, scans: int) -> None:
        super().__init__()
        self.temporal, self.spatial = HierarchicalTemporal(shape, scans), BidirectionalSpatial(shape)

    def forward(self, tokens: Tensor) -> Tensor:
        tokens = tokens + self.temporal(tokens)
        return tokens + self.spatial(tokens)


class MotionMamba(Denoiser):
    """Motion Mamba's denoiser. x_t is (batch, 1, tokens, width) in the latent space of `vae`.

    `given` holds the known features, and zero elsewhere.
    """

    def __init__(self, shape: Shape) -> None:
        super().__init__(shape)
        self.vae = MotionVAE(shape)
        self.embed_latent = nn.Linear(shape.latent[1], shape.width)
        self.unembed = zero_initialised(shape.width, shape.latent[1])
        scans = range(2 * shape.blocks - 1, 0, -2)
        self.blocks.extend(Block(shape, count) for count in (*scans, *reversed(scans)))
        self.attention_blocks = nn.ModuleList([TransformerLayer(shape.width, shape.heads, shape.hidden)])
        self.skips = nn.ModuleList(zero_initialised(shape.width, shape.width) for _ in scans)

    def example(self, frames: int = 0, batch: int = 3) -> dict[str, Tensor]:
        """Make random inputs for one clip, which always has the shape's length."""
        inputs = {name: x[:, :1] if x.dim() > 1 else x for name, x in super().example(self.shape.frames, batch).items()}
        return inputs | {"x_t": torch.randn(batch, 1, *self.shape.latent), "given": inputs["x_t"]}

    def forward(self, x_t: Tensor, noise_level: Tensor, hints: Tensor, text: Tensor, given: Tensor) -> Tensor:
        condition, levels = self.condition(noise_level, text)[:, None], self.shape.blocks
        tokens = self.embed_latent(x_t[:, 0]) + pooled(self.tokens(given, hints), self.shape.latent[0]) + condition
        tokens, earlier = tokens + positions(counted(tokens), self.shape.width), []
        for block in self.blocks[:levels]:
            tokens = block(tokens)
            earlier.append(tokens)
        tokens = self.attention_blocks[0](torch.cat([condition, tokens], 1))[:, 1:]
        for block, skip in zip(self.blocks[levels:], self.skips, strict=True):
            tokens = block(tokens + skip(earlier.pop()))
        return self.unembed(normalised(tokens)).float()[:, None]
