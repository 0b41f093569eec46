"""The `mamba-ssm` and `causal-conv1d` kernels where they work, and `scans` where they do not.

A kernel may import and then fail, so each is called once and its answer compared with ours.
"""

from collections.abc import Callable
from functools import cache
from importlib import import_module

import torch
from torch import Tensor

from . import scans

Operation = Callable[..., Tensor]


def _channel_scan(x: Tensor, step: Tensor, rate: Tensor, write: Tensor, read: Tensor) -> Tensor:
    kernel = import_module("mamba_ssm.ops.selective_scan_interface").selective_scan_fn
    x, step, write, read = (part.transpose(1, 2).to(x.dtype).contiguous() for part in (x, step, write, read))
    return kernel(x, step, rate.float(), write, read).transpose(1, 2)


def _head_scan(x: Tensor, step: Tensor, rate: Tensor, write: Tensor, read: Tensor) -> Tensor:
    kernel = import_module("mamba_ssm.ops.triton.ssd_combined").mamba_chunk_scan_combined
    return kernel(x.contiguous(), step, rate.float(), write[:, :, None], read[:, :, None], chunk_size=64)


def _convolution(x: Tensor, weight: Tensor, bias: Tensor) -> Tensor:
    kernel = import_module("causal_conv1d").causal_conv1d_fn
    return kernel(x.transpose(1, 2).contiguous(), weight, bias, activation="silu").transpose(1, 2)


_OPERATIONS: dict[str, tuple[Operation, Operation, tuple[tuple[int, ...], ...]]] = {
    "Mamba-1 scan": (_channel_scan, scans.channel_scan, ((2, 8, 64), (2, 8, 64), (64, 16), (2, 8, 16), (2, 8, 16))),
    "Mamba-2 scan": (_head_scan, scans.head_scan, ((2, 8, 2, 64), (2, 8, 2), (2,), (2, 8, 32), (2, 8, 32))),
    "causal convolution": (_convolution, scans.causal_convolution, ((2, 8, 64), (64, 4), (64,))),
}
NAMES = tuple(_OPERATIONS)


@cache
def fault(name: str, device: torch.device) -> str:
    """Why that kernel cannot be used on the device, or nothing if it can."""
    kernel, plain, shapes = _OPERATIONS[name]
    draws = torch.Generator().manual_seed(0)
    inputs = [torch.rand(shape, generator=draws).to(device) for shape in shapes]
    inputs[2] = -inputs[2]
    try:
        with torch.autocast(device.type, enabled=False):
            agrees = torch.allclose(kernel(*inputs), plain(*inputs), rtol=2e-2, atol=2e-2)
    except Exception as error:  # a broken build can raise anything
        return f"{type(error).__name__}: {error}"
    return "" if agrees else "it gives wrong results"


def run(name: str, *inputs: Tensor) -> Tensor:
    """The operation, by its kernel if the inputs are on a GPU where that works."""
    kernel, plain, _ = _OPERATIONS[name]
    return (kernel if inputs[0].is_cuda and not fault(name, inputs[0].device) else plain)(*inputs)
