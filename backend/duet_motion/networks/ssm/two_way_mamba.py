"""A Mamba-2 mixer that scans both ways, written as matrix products so that it is quick on a CPU."""

import torch
from torch import Tensor, nn
from torch.nn import functional

from .mamba import first_steps


def scan(x: Tensor, step: Tensor, rate: Tensor, write: Tensor, read: Tensor) -> Tensor:
    """The sum of a forward and a backward selective scan, h_t = exp(-rate * step_t) h_s + step_t write_t x_t.

    x is (batch, L, heads, width); step (batch, L, 2, heads) and rate (2, heads) hold both directions;
    write and read are (batch, L, state). Cost is quadratic in L, which a window keeps to about 100 tokens.
    """
    step = step.permute(2, 0, 3, 1)
    decay = step * rate[:, None, :, None]
    past, future = decay[0].cumsum(-1), decay[1].cumsum(-1) - decay[1]
    index = torch.arange(x.shape[1], device=x.device)
    lag = index[:, None] - index[None]
    forward = (past[..., None, :] - past[..., None]).clamp(max=0).exp() * step[0][..., None, :] * (lag >= 0)
    backward = (future[..., None] - future[..., None, :]).clamp(max=0).exp() * step[1][..., None, :] * (lag <= 0)
    mixing = (forward + backward) * (read @ write.transpose(1, 2))[:, None]
    return (mixing.to(x.dtype) @ x.transpose(1, 2)).transpose(1, 2)


class TwoWayMamba(nn.Module):
    """(batch, L, width) to the same. Both directions share the projections and a centred convolution."""

    def __init__(self, width: int, inner: int, state: int = 32, head_width: int = 64) -> None:
        super().__init__()
        heads = inner // head_width
        self.sizes = (inner, inner + 2 * state, 2 * heads)
        self.in_proj = nn.Linear(width, sum(self.sizes), bias=False)
        self.taps = nn.Parameter(torch.randn(3, self.sizes[1]) * 0.25 + torch.tensor([0.0, 0.7, 0.0])[:, None])
        self.conv_bias = nn.Parameter(torch.zeros(self.sizes[1]))
        self.dt_bias = nn.Parameter(first_steps(heads, 0.03, 0.3).repeat(2))
        self.A_log = nn.Parameter(torch.linspace(0, 1.2, heads).repeat(2, 1))
        self.D = nn.Parameter(torch.ones(heads, 1))
        self.out_proj = nn.Linear(inner, width, bias=False)

    def forward(self, tokens: Tensor) -> Tensor:
        gate, mixed, step = self.in_proj(tokens).split(self.sizes, -1)
        padded = functional.pad(mixed, (0, 0, 1, 1))
        mixed = self.taps[0] * padded[:, :-2] + self.taps[1] * mixed + self.taps[2] * padded[:, 2:] + self.conv_bias
        state = (self.sizes[1] - self.sizes[0]) // 2
        x, write, read = functional.silu(mixed).to(gate.dtype).split((self.sizes[0], state, state), -1)
        batch, length = tokens.shape[:2]
        x = x.reshape(batch, length, self.D.shape[0], -1)
        step = functional.softplus(step.float() + self.dt_bias).reshape(batch, length, 2, -1)
        y = (scan(x, step, self.A_log.exp(), write, read) + self.D * x).flatten(2) * functional.silu(gate)
        return self.out_proj(y * torch.rsqrt(y.square().mean(-1, keepdim=True) + 1e-5))
