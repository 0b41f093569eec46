"""Quicker forms of a Mamba layer's steps, for eager training on a CPU in single precision.

In bfloat16, where the processor has it, plain PyTorch is as quick at the lengths that training uses.
"""

from functools import cache
from importlib import import_module
from typing import Any

import torch
from torch import Tensor
from torch.nn import functional


def _suits(x: Tensor) -> bool:
    traced = torch.jit.is_tracing() or torch.compiler.is_compiling()
    single = x.dtype == torch.float32 and not torch.is_autocast_enabled("cpu")
    return not traced and single and x.is_cpu and torch.is_grad_enabled()


def linear(x: Tensor, weight: Tensor) -> Tensor:
    """Over (batch, L, width). A convolution goes to oneDNN, which on an AMD processor is twice as quick as MKL."""
    if not _suits(x):
        return functional.linear(x, weight)
    return functional.conv2d(x[:, None].permute(0, 3, 1, 2), weight[..., None, None]).permute(0, 2, 3, 1).squeeze(1)


@cache
def _loops() -> Any:
    try:
        return import_module(".mamba2_loops", __package__)
    except (ImportError, RuntimeError):  # The latter where Numba has nowhere to keep what it compiles.
        return None


def has_loops(x: Tensor, state: int) -> bool:
    """Whether `Mamba2Core` should be used on `x`."""
    return _suits(x) and _loops() is not None and state % _loops().STATES_AT_ONCE == 0


def _run(loop: str, *tensors: Tensor) -> None:
    threads = torch.get_num_threads()
    _loops().use_threads(threads)
    torch.set_num_threads(threads)  # Where the two share one OpenMP, starting Numba's threads changes the count.
    getattr(_loops(), loop)(*(tensor.detach().contiguous().numpy() for tensor in tensors))


class Mamba2Core(torch.autograd.Function):
    """From the projected tokens and `mamba2_loops.Parameters` to the gated and normalised output of the scan."""

    @staticmethod
    def forward(context: Any, projected: Tensor, inner: int, *parameters: Tensor) -> Tensor:
        out, scales = projected.new_empty(*projected.shape[:2], inner), projected.new_empty(projected.shape[:2])
        _run("forward", projected, out, scales, *parameters)
        context.save_for_backward(projected, out, scales, *parameters)
        return out

    @staticmethod
    def backward(context: Any, d_out: Tensor) -> tuple[Tensor | None, ...]:  # type: ignore[override]
        projected, out, scales, *parameters = context.saved_tensors
        d_projected = projected.new_empty(projected.shape)
        sums = [projected.new_zeros(len(projected), *parameter.shape) for parameter in parameters]
        _run("backward", projected, out, scales, d_out, d_projected, *parameters, *sums)
        return d_projected, None, *(rows.sum(0) for rows in sums)
