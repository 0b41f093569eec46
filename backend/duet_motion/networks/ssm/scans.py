"""Causal selective scans and convolution in plain PyTorch, arranged to be quick on a CPU."""

from typing import Any

import torch
from torch import Tensor
from torch.nn import functional

_CHUNK = 64


def causal_convolution(x: Tensor, weight: Tensor, bias: Tensor) -> Tensor:
    """Depthwise over (batch, L, channels) with (channels, taps) weights, then SiLU."""
    taps, length = weight.T.contiguous().to(x.dtype), x.shape[1]
    padded, y = functional.pad(x, (0, 0, int(weight.shape[1]) - 1, 0)), bias.to(x.dtype)
    for index in range(int(weight.shape[1])):
        y = torch.addcmul(y, padded[:, index : index + length], taps[index])
    return functional.silu(y)


class _Recurrence(torch.autograd.Function):
    """Works on one time step at a time, in place, so that the state stays in the cache. Time comes first."""

    @staticmethod
    def forward(context: Any, drive: Tensor, step: Tensor, rate: Tensor, write: Tensor, read: Tensor) -> Tensor:
        keep = any(context.needs_input_grad)
        states = drive.new_empty(len(drive) + 1 if keep else 1, drive.shape[1], *rate.shape)
        decay, y = torch.empty_like(states[0].zero_()), torch.empty_like(drive)
        for t in range(len(drive)):
            torch.mul(step[t, :, None], rate, out=decay).exp_()
            state = torch.mul(states[t * keep], decay, out=states[(t + 1) * keep])
            state.addcmul_(write[t, :, :, None], drive[t, :, None])
            torch.bmm(read[t, :, None], state, out=y[t, :, None])
        context.save_for_backward(drive, step, rate, write, read, states)
        return y

    @staticmethod
    def backward(context: Any, d_y: Tensor) -> tuple[Tensor, ...]:  # type: ignore[override]
        drive, step, rate, write, read, states = context.saved_tensors
        d_drive, d_step, d_write, d_read = map(torch.empty_like, (drive, step, write, read))
        d_state, d_rate, scratch = (torch.zeros_like(states[0]) for _ in range(3))
        d_y = d_y.contiguous()
        for t in reversed(range(len(drive))):
            d_state.addcmul_(read[t, :, :, None], d_y[t, :, None])
            torch.bmm(d_y[t, :, None], states[t + 1].mT, out=d_read[t, :, None])
            torch.bmm(drive[t, :, None], d_state.mT, out=d_write[t, :, None])
            torch.bmm(write[t, :, None], d_state, out=d_drive[t, :, None])
            d_state.mul_(torch.mul(step[t, :, None], rate, out=scratch).exp_())
            d_rate.addcmul_(torch.mul(d_state, states[t], out=scratch), step[t, :, None])
            torch.sum(scratch.mul_(rate), 1, out=d_step[t])
        return d_drive, d_step, d_rate.sum(0), d_write, d_read


def channel_scan(x: Tensor, step: Tensor, rate: Tensor, write: Tensor, read: Tensor) -> Tensor:
    """Mamba-1's scan: h_t = exp(rate step_t) h_s + step_t write_t x_t, and y_t = read_t h_t.

    x and step are (batch, L, channels); rate is (channels, state), negative; write and read are (batch, L, state).
    """
    with torch.autocast(x.device.type, enabled=False):
        parts = (part.transpose(0, 1).float().contiguous() for part in (x * step, step, rate, write, read))
        return _Recurrence.apply(*parts).transpose(0, 1).to(x.dtype)  # type: ignore[no-untyped-call]


def _decays(total: Tensor) -> Tensor:
    """(..., L, L): what is left at t of what came in at s, from the (..., L) running sum of log decays."""
    index = torch.arange(total.shape[-1], device=total.device)
    return (total[..., None] - total[..., None, :]).clamp(max=0).exp() * (index[:, None] >= index[None])


def head_scan(x: Tensor, step: Tensor, rate: Tensor, write: Tensor, read: Tensor) -> Tensor:
    """Mamba-2's scan, with one decay for a whole head, as matrix products within and between chunks.

    x is (batch, L, heads, width); step is (batch, L, heads); rate is (heads,), negative.
    """
    batch, length, heads, width = x.shape
    count = (length + _CHUNK - 1) // _CHUNK
    size = (length + count - 1) // count
    several = torch.jit.is_tracing() or count > 1

    def chunked(part: Tensor) -> Tensor:
        if several:
            part = torch.cat([part, 0 * part[:, : count * size - length]], 1)
        return part.reshape(batch, count, size, *part.shape[2:])

    x, step = chunked(x).transpose(2, 3), chunked(step).transpose(2, 3)
    write, read = chunked(write)[:, :, None], chunked(read)[:, :, None]
    total = (step * rate[:, None]).cumsum(-1)
    y = (_decays(total) * step[..., None, :] * (read @ write.transpose(3, 4))).to(x.dtype) @ x
    if several:
        gained = write.transpose(3, 4) @ (x * ((total[..., -1:] - total).exp() * step)[..., None].to(x.dtype))
        ends = _decays(total[..., -1].transpose(1, 2).cumsum(-1)).to(x.dtype) @ gained.transpose(1, 2).flatten(3)
        starts = torch.cat([0 * ends[:, :, :1], ends[:, :, :-1]], 2).transpose(1, 2).reshape(gained.shape)
        y = y + (read @ starts) * total.exp()[..., None].to(x.dtype)
    return y.transpose(2, 3).reshape(batch, count * size, heads, width)[:, :length]
