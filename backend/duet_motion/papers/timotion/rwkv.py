"""RWKV-4's time mixing and channel mixing. Both are causal, over (batch, L, width)."""

import torch
from torch import Tensor, nn
from torch.nn import functional

from ...networks.layers import zero_initialised
from ...networks.ssm import kernels

_LARGEST_KEY = 30.0
"""Keeps exp(key) and its sums within single precision."""


def _earlier(x: Tensor) -> Tensor:
    return functional.pad(x, (0, 0, 1, 0))[:, :-1]


def weighted_values(key: Tensor, value: Tensor, decay: Tensor, bonus: Tensor) -> Tensor:
    """Return RWKV's weighted mean of the (batch, L, width) values so far.

    At step t, an earlier step i has the weight exp(key_i - (t - 1 - i) decay), and t itself exp(key_t + bonus).
    """
    weight = key.float().clamp(-_LARGEST_KEY, _LARGEST_KEY).exp()
    both = torch.cat([weight * value, weight], -1)
    ones = torch.ones_like(both)
    past = kernels.run("Mamba-1 scan", both, ones, -decay.repeat(2)[:, None], ones[..., :1], ones[..., :1])
    total, norm = (_earlier(past) + bonus.exp().repeat(2) * both).chunk(2, -1)
    return total / norm


class TimeMixing(nn.Module):
    """RWKV's counterpart of attention."""

    def __init__(self, width: int) -> None:
        super().__init__()
        self.shift = nn.Parameter(torch.linspace(0, 1, width).repeat(3, 1))
        self.decay, self.bonus = nn.Parameter(torch.linspace(-5, 1, width)), nn.Parameter(torch.full((width,), -1.2))
        self.inputs = nn.ModuleList(nn.Linear(width, width, bias=False) for _ in range(3))
        self.out = zero_initialised(width, width)

    def forward(self, x: Tensor) -> Tensor:
        change = _earlier(x) - x
        gate, key, value = (layer(x + share * change) for layer, share in zip(self.inputs, self.shift, strict=True))
        return self.out(gate.sigmoid() * weighted_values(key, value, self.decay.exp(), self.bonus))


class ChannelMixing(nn.Module):
    """RWKV's counterpart of a feed-forward layer."""

    def __init__(self, width: int, hidden: int) -> None:
        super().__init__()
        self.shift = nn.Parameter(torch.linspace(0, 1, width).repeat(2, 1))
        self.gate, self.key = nn.Linear(width, width, bias=False), nn.Linear(width, hidden, bias=False)
        self.value = zero_initialised(hidden, width)

    def forward(self, x: Tensor) -> Tensor:
        change = _earlier(x) - x
        hidden = self.key(x + self.shift[0] * change).relu().square()
        return self.gate(x + self.shift[1] * change).sigmoid() * self.value(hidden)
