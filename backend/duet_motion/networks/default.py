"""The network of a model folder of version 1: Dyadic Mamba's cooperative block, of two-way Mamba layers."""

import torch
from torch import Tensor, nn
from torch.nn import functional

from .denoiser import Denoiser
from .layers import modulated, partners
from .shape import Shape
from .ssm.two_way_mamba import TwoWayMamba


class Block(nn.Module):
    """The self module, the cross module and a feed-forward layer, each after AdaLN."""

    def __init__(self, shape: Shape) -> None:
        super().__init__()
        self.modulation = nn.Linear(shape.width, 6 * shape.width)
        self.own, self.cross = TwoWayMamba(shape.width, shape.inner), TwoWayMamba(shape.width, shape.inner)
        self.down = nn.Linear(2 * shape.width, shape.width, bias=False)
        self.widen, self.narrow = nn.Linear(shape.width, shape.hidden), nn.Linear(shape.hidden, shape.width)
        for layer in (self.modulation, self.own.out_proj, self.cross.out_proj, self.narrow):
            nn.init.zeros_(layer.weight)

    def forward(self, tokens: Tensor, condition: Tensor) -> Tensor:
        knobs = self.modulation(condition)[:, None].chunk(6, -1)
        tokens = tokens + self.own(modulated(tokens, *knobs[:2]))
        tokens = tokens + self.cross(modulated(self.down(torch.cat([tokens, partners(tokens)], -1)), *knobs[2:4]))
        return tokens + self.narrow(functional.silu(self.widen(modulated(tokens, *knobs[4:]))))


class Default(Denoiser):
    """The kind "default". It has no positional encoding, and no notion of A and B beyond their roles."""

    def __init__(self, shape: Shape) -> None:
        super().__init__(shape)
        self.blocks.extend(Block(shape) for _ in range(shape.blocks))

    def forward(self, x_t: Tensor, noise_level: Tensor, hints: Tensor, text: Tensor) -> Tensor:
        condition = self.condition(noise_level, text)
        tokens, condition = self.tokens(x_t, hints) + condition[:, None], functional.silu(condition)
        for block in self.blocks:
            tokens = block(tokens, condition)
        return self.unembed(tokens).reshape(x_t.shape)
