"""Dyadic Mamba: both characters go through the same causal Mamba modules, and meet frame by frame."""

import torch
from torch import Tensor, nn
from torch.nn import functional

from ...networks.denoiser import Denoiser
from ...networks.layers import AdaLN, FeedForward, normalised, partners
from ...networks.shape import Shape
from ...networks.ssm import mamba


class MambaModule(nn.Module):
    """A residual stack of two Mamba layers after AdaLN. It returns what the stack adds."""

    def __init__(self, shape: Shape) -> None:
        super().__init__()
        self.norm = None if shape.conditioning == "prepend" else AdaLN(shape.width)
        self.first, self.second = (mamba.mixer(shape.width, shape.inner, shape.mamba) for _ in range(2))

    def forward(self, tokens: Tensor, condition: Tensor) -> Tensor:
        tokens = self.norm(tokens, condition) if self.norm else normalised(tokens)
        added = self.first(tokens)
        return added + self.second(normalised(tokens + added))


class CooperativeBlock(nn.Module):
    """The self module, the meeting of the two, the cross module and a feed-forward layer."""

    def __init__(self, shape: Shape) -> None:
        super().__init__()
        self.adds = shape.cross == "add"
        self.own, self.cross = MambaModule(shape), MambaModule(shape)
        # The addition variant has a second projection, so that both have as many parameters.
        sizes = [shape.width] * 2 if self.adds else [2 * shape.width]
        self.down = nn.Sequential(*(nn.Linear(size, shape.width, bias=False) for size in sizes))
        self.feed = FeedForward(shape.width, shape.hidden)

    def forward(self, tokens: Tensor, condition: Tensor) -> Tensor:
        tokens = tokens + self.own(tokens, condition)
        met = tokens + partners(tokens) if self.adds else torch.cat([tokens, partners(tokens)], -1)
        tokens = tokens + self.cross(self.down(met), condition)
        return tokens + self.feed(normalised(tokens))


class DyadicMamba(Denoiser):
    """Dyadic Mamba's denoiser. It has no positional encoding, so it takes any length in one pass."""

    def __init__(self, shape: Shape) -> None:
        super().__init__(shape)
        self.blocks.extend(CooperativeBlock(shape) for _ in range(shape.blocks))

    def forward(self, x_t: Tensor, noise_level: Tensor, hints: Tensor, text: Tensor) -> Tensor:
        tokens, condition = self.tokens(x_t, hints), self.condition(noise_level, text)
        prepended = int(self.shape.conditioning != "adaln")
        if prepended:
            tokens = torch.cat([condition[:, None], tokens], 1)
        condition = functional.silu(condition)
        for block in self.blocks:
            tokens = block(tokens, condition)
        return self.unembed(tokens[:, prepended:]).reshape(x_t.shape)
