"""Causal Mamba-1 and Mamba-2 mixers, with the parameter names of `mamba-ssm`."""

import math

import torch
from torch import Tensor, nn
from torch.nn import functional

from . import cpu_training, kernels

_TAPS = 4
_HEAD_WIDTH = 64


def first_steps(count: int, least: float, most: float) -> Tensor:
    """The inverse softplus of log-uniform step sizes."""
    return torch.logspace(math.log10(least), math.log10(most), count).expm1().log()


class CausalConvolution(nn.Conv1d):
    """Depthwise over (batch, L, channels), then SiLU."""

    def __init__(self, channels: int) -> None:
        super().__init__(channels, channels, _TAPS, groups=channels)

    def forward(self, x: Tensor) -> Tensor:
        assert self.bias is not None
        return kernels.run("causal convolution", x, self.weight[:, 0], self.bias)


class Scan(nn.Module):
    """Convolution, projection to the step, B and C, and the scan, over (batch, L, inner).

    Version 1 has a decay for each channel and state. Version 2 has one for each head.
    """

    def __init__(self, inner: int, rank: int, version: int = 1, state: int = 16) -> None:
        super().__init__()
        self.version, self.sizes = version, (rank, state, state)
        self.steps = inner if version == 1 else max(inner // _HEAD_WIDTH, 1)
        self.conv1d, self.x_proj = CausalConvolution(inner), nn.Linear(inner, sum(self.sizes), bias=False)
        self.dt_proj = nn.Linear(rank, self.steps)
        self.dt_proj.bias.data = first_steps(self.steps, *((0.001, 0.1) if version == 1 else (0.03, 0.3)))
        rates = torch.arange(1.0, state + 1).repeat(inner, 1) if version == 1 else torch.linspace(1, 3, self.steps)
        self.A_log, self.D = nn.Parameter(rates.log()), nn.Parameter(torch.ones(inner))

    def forward(self, x: Tensor) -> Tensor:
        x = self.conv1d(x)
        step, write, read = self.x_proj(x).split(self.sizes, -1)
        # Half precision would round away most of what a step's bias, or D, learns.
        with torch.autocast(x.device.type, enabled=False):
            inputs = (functional.softplus(self.dt_proj(step.float())), -self.A_log.exp(), write, read)
        if self.version == 1:
            y = kernels.run("Mamba-1 scan", x, *inputs)
        else:
            y = kernels.run("Mamba-2 scan", x.reshape(*x.shape[:2], self.steps, -1), *inputs).flatten(2)
        return torch.addcmul(y.float(), x.float(), self.D)


class Mamba1(Scan):
    """(batch, L, width) to the same."""

    def __init__(self, width: int, inner: int) -> None:
        super().__init__(inner, math.ceil(width / 16))
        self.in_proj, self.out_proj = nn.Linear(width, 2 * inner, bias=False), nn.Linear(inner, width, bias=False)

    def forward(self, x: Tensor) -> Tensor:
        x, gate = cpu_training.linear(x, self.in_proj.weight).chunk(2, -1)
        return cpu_training.linear(super().forward(x) * functional.silu(gate), self.out_proj.weight)


class Mamba2(nn.Module):
    """(batch, L, width) to the same."""

    def __init__(self, width: int, inner: int, state: int = 32) -> None:
        super().__init__()
        self.inner, self.state, self.heads = inner, state, inner // _HEAD_WIDTH
        self.in_proj = nn.Linear(width, 2 * inner + 2 * state + self.heads, bias=False)
        self.conv1d = CausalConvolution(inner + 2 * state)
        self.dt_bias = nn.Parameter(first_steps(self.heads, 0.03, 0.3))
        self.A_log, self.D = nn.Parameter(torch.linspace(0, 1.2, self.heads)), nn.Parameter(torch.ones(self.heads))
        self.norm = nn.ParameterDict({"weight": torch.ones(inner)})
        self.out_proj = nn.Linear(inner, width, bias=False)

    def forward(self, x: Tensor) -> Tensor:
        projected, rate = cpu_training.linear(x, self.in_proj.weight), -self.A_log.exp()
        # The norm's weight and its scale commute with the projection, where there is less to multiply.
        weight = self.out_proj.weight * self.norm["weight"]
        if cpu_training.has_loops(x, self.state):
            parameters = (self.conv1d.weight[:, 0].T, self.conv1d.bias, self.dt_bias, rate, self.D)
            return cpu_training.linear(cpu_training.Mamba2Core.apply(projected, self.inner, *parameters), weight)
        gate, mixed, step = projected.split((self.inner, self.inner + 2 * self.state, self.heads), -1)
        x, write, read = self.conv1d(mixed).split((self.inner, self.state, self.state), -1)
        x, step = x.reshape(*x.shape[:2], self.heads, _HEAD_WIDTH), functional.softplus(step.float() + self.dt_bias)
        y = kernels.run("Mamba-2 scan", x, step, rate, write, read)
        y = torch.addcmul(y.float(), x.float(), self.D[:, None]).flatten(2) * functional.silu(gate)
        return cpu_training.linear(y, weight) * torch.rsqrt((y * y).mean(-1, keepdim=True).float() + 1e-5)


def mixer(width: int, inner: int, version: int) -> nn.Module:
    """A layer for a residual branch, which starts at zero."""
    layer = Mamba1(width, inner) if version == 1 else Mamba2(width, inner)
    nn.init.zeros_(layer.out_proj.weight)
    return layer
