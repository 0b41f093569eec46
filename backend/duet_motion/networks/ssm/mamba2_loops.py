"""All of a Mamba-2 layer between its two projections, and its derivative, as loops that Numba compiles.

In PyTorch those are some eighty passes over memory. Here one sequence goes through them a token at a time, in the
cache. A row of `projected` is the gate, x, B, C and the raw step, as in `mamba-ssm`.
"""

import math
from typing import Any, NamedTuple

import numba
import numpy as np

from ...motion.arrays import Array

HEAD_WIDTH, STATES_AT_ONCE = 64, 4
_ZERO, _ONE, _SATURATED, _EPSILON = np.array([0, 1, 20, 1e-5], np.float32)
_SERIES = tuple(np.float32((-1 / 16) ** n / math.factorial(n)) for n in reversed(range(9)))
_OPTIONS: dict[str, Any] = {"fastmath": {"reassoc", "contract", "nsz", "arcp"}, "error_model": "numpy", "cache": True}


class Parameters(NamedTuple):
    """Or their gradients."""

    taps: Array
    """(4, inner + 2 * state)."""
    bias: Array
    step_bias: Array
    rate: Array
    """(heads,), negative."""
    skip: Array


@numba.njit(**_OPTIONS)
def _zeros(size: int) -> Array:
    """Starting on a cache line. Rows unpacked from one array would pass for strided, and not be vectorised."""
    values = np.zeros(size + 16, np.float32)
    start = -(np.int64(values.ctypes.data) // 4) % 16
    return values[start : start + size]


@numba.njit(**_OPTIONS)
def _sigmoid(x: Any) -> Any:
    """Within 1e-6. The library's `exp` would keep the loops from being vectorised."""
    x, root = min(max(x, -_SATURATED), _SATURATED), _ZERO
    for coefficient in _SERIES:
        root = root * x + coefficient
    for _ in range(4):
        root *= root
    return _ONE / (_ONE + root)


@numba.njit(**_OPTIONS)
def _convolve(row: Array, t: int, inner: int, p: Parameters, out: Array, slope: Array) -> None:
    """x, B and C of one token, and the slope of their SiLU."""
    for c in range(len(out)):
        out[c] = p.bias[c]
    for lag in range(min(len(p.taps), t + 1)):
        earlier, tap = row[t - lag, inner:], p.taps[-1 - lag]
        for c in range(len(out)):
            out[c] += earlier[c] * tap[c]
    for c in range(len(out)):
        share = _sigmoid(out[c])
        out[c] *= share
        slope[c] = share + out[c] * (_ONE - share)


@numba.njit(**_OPTIONS)
def _steps(row: Array, p: Parameters) -> Array:
    raw = row[:, -len(p.rate) :] + p.step_bias
    return np.maximum(raw, _ZERO) + np.log1p(np.exp(-np.abs(raw)))


@numba.njit(**_OPTIONS)
def _prepare(x: Array, step: Array, rate: Array, drive: Array, keep: Array) -> None:
    """Each channel's input to the state, and the share of its state that is kept."""
    for head in range(len(step)):
        size, kept = step[head], np.exp(step[head] * rate[head])
        for c in range(HEAD_WIDTH):
            drive[head * HEAD_WIDTH + c], keep[head * HEAD_WIDTH + c] = size * x[head * HEAD_WIDTH + c], kept


@numba.njit(**_OPTIONS)
def _advance(
    state: Array, keep: Array, drive: Array, write: Array, read: Array, probe: Array, out: Array, probed: Array
) -> None:
    """One step of the (state, inner) recurrence. `out` is the state times `read`, and `probed` times `probe`."""
    out[:] = 0
    for n in range(0, len(state), STATES_AT_ONCE):
        s0, s1, s2, s3 = state[n], state[n + 1], state[n + 2], state[n + 3]
        w0, w1, w2, w3 = write[n], write[n + 1], write[n + 2], write[n + 3]
        r0, r1, r2, r3 = read[n], read[n + 1], read[n + 2], read[n + 3]
        p0 = p1 = p2 = p3 = _ZERO
        for c in range(len(out)):
            k, d, q = keep[c], drive[c], probe[c]
            v0, v1, v2, v3 = k * s0[c] + w0 * d, k * s1[c] + w1 * d, k * s2[c] + w2 * d, k * s3[c] + w3 * d
            s0[c], s1[c], s2[c], s3[c] = v0, v1, v2, v3
            out[c] += r0 * v0 + r1 * v1 + r2 * v2 + r3 * v3
            p0, p1, p2, p3 = p0 + q * v0, p1 + q * v1, p2 + q * v2, p3 + q * v3
        probed[n], probed[n + 1], probed[n + 2], probed[n + 3] = p0, p1, p2, p3


@numba.njit(**_OPTIONS)
def _dots(a: Array, b: Array, out: Array) -> Any:
    """Fill in each head's dot product, and return their sum."""
    whole = _ZERO
    for head in range(len(out)):
        total = _ZERO
        for c in range(HEAD_WIDTH):
            total += a[head * HEAD_WIDTH + c] * b[head * HEAD_WIDTH + c]
        out[head], whole = total, whole + total
    return whole


@numba.njit(**_OPTIONS)
def _forward(row: Array, p: Parameters, out: Array, scales: Array) -> None:
    inner, steps = out.shape[1], _steps(row, p)
    size, skip = (len(p.bias) - inner) // 2, np.repeat(p.skip, HEAD_WIDTH)
    mixed, unused, dots = _zeros(len(p.bias)), _zeros(len(p.bias)), _zeros(len(p.rate))
    state, drive, keep = _zeros(size * inner).reshape(size, inner), _zeros(inner), _zeros(inner)
    for t in range(len(row)):
        gate, y = row[t], out[t]
        _convolve(row, t, inner, p, mixed, unused)
        _prepare(mixed, steps[t], p.rate, drive, keep)
        _advance(state, keep, drive, mixed[inner:], mixed[inner + size :], drive, y, unused)
        for c in range(inner):
            y[c] = (y[c] + skip[c] * mixed[c]) * gate[c] * _sigmoid(gate[c])
        scale = scales[t] = _ONE / np.sqrt(_dots(y, y, dots) / np.float32(inner) + _EPSILON)
        for c in range(inner):
            y[c] *= scale


@numba.njit(**_OPTIONS)
def _backward(row: Array, p: Parameters, out: Array, scales: Array, d_out: Array, d_row: Array, d: Parameters) -> None:
    """One sweep forward finds the states again, and the transposed scan goes back."""
    (length, inner), heads, steps = out.shape, len(p.rate), _steps(row, p)
    size, dots, d_skip = (len(p.bias) - inner) // 2, _zeros(heads), _zeros(inner)
    skip, d_total = np.repeat(p.skip, HEAD_WIDTH), np.empty_like(steps)
    shape = (length, len(p.bias))
    mixed, slopes, d_mixed = np.empty(shape, np.float32), np.empty(shape, np.float32), np.empty(shape, np.float32)
    state = _zeros(size * inner).reshape(size, inner)
    drive, keep, later, y = _zeros(inner), _zeros(inner), _zeros(inner), _zeros(inner)
    for t in range(length):
        x, gate, d_gate, d_y, z, d_z, scale = mixed[t], row[t], d_row[t], d_mixed[t], out[t], d_out[t], scales[t]
        along = _dots(z, d_z, dots) / np.float32(inner)
        for c in range(inner):
            d_gated, share = (d_z[c] - along * z[c]) * scale, _sigmoid(gate[c])
            d_y[c], d_gate[c] = d_gated * gate[c] * share, d_gated * share * (_ONE + gate[c] * (_ONE - share))
        _convolve(row, t, inner, p, x, slopes[t])
        _prepare(x, steps[t], p.rate, drive, keep)
        _advance(state, keep, drive, x[inner:], x[inner + size :], d_y, y, d_y[inner + size :])
        for c in range(inner):
            d_gate[c] *= y[c] + skip[c] * x[c]
            d_skip[c] += d_y[c] * x[c]
        _dots(d_y, y, d_total[t])
    for c in range(inner):
        d.skip[c // HEAD_WIDTH] += d_skip[c]

    state[:], d_decay = 0, _zeros(heads)
    for t in range(length - 1, -1, -1):
        x, d_x, slope = mixed[t], d_mixed[t], slopes[t]
        _prepare(x, steps[t], p.rate, drive, keep)
        _advance(state, later, d_x, x[inner + size :], x[inner:], drive, y, d_x[inner:])
        keep, later = later, keep
        _dots(y, x, dots)
        for head in range(heads):
            step, d_step = steps[t, head], dots[head]
            # The running sum of the decays scales each token's output up, and its input down.
            d_decay[head] += d_total[t, head] - step * d_step
            d_raw = d_row[t, head - heads] = (d_step + p.rate[head] * d_decay[head]) * -np.expm1(-step)
            d.rate[head] += step * d_decay[head]
            d.step_bias[head] += d_raw
            skipped = p.skip[head]
            for c in range(HEAD_WIDTH):
                d_x[head * HEAD_WIDTH + c] = d_x[head * HEAD_WIDTH + c] * skipped + step * y[head * HEAD_WIDTH + c]
        source, d_source = row[t, inner:], d_row[t, inner:]
        for c in range(len(x)):
            d_x[c] *= slope[c]
            d.bias[c] += d_x[c]
            d_source[c] = 0
        for lag in range(min(len(p.taps), length - t)):
            d_later, tap, d_tap = d_mixed[t + lag], p.taps[-1 - lag], d.taps[-1 - lag]
            for c in range(len(x)):
                d_source[c] += d_later[c] * tap[c]
                d_tap[c] += d_later[c] * source[c]


@numba.njit(parallel=True, **_OPTIONS)
def forward(projected: Array, out: Array, scales: Array, *parameters: Array) -> None:
    """Fill the (batch, L, inner) normalised output, and the (batch, L) scales that normalised it."""
    # A parallel loop cannot be handed a tuple of arrays.
    taps, bias, step_bias, rate, skip = parameters
    for row in numba.prange(len(projected)):
        _forward(projected[row], Parameters(taps, bias, step_bias, rate, skip), out[row], scales[row])


@numba.njit(parallel=True, **_OPTIONS)
def backward(projected: Array, out: Array, scales: Array, d_out: Array, d_projected: Array, *values: Array) -> None:
    """Fill the gradient of `projected`. `values` are the parameters, then zeros for each row's gradients of them."""
    taps, bias, step_bias, rate, skip, d_taps, d_bias, d_step_bias, d_rate, d_skip = values
    for row in numba.prange(len(projected)):
        p = Parameters(taps, bias, step_bias, rate, skip)
        d = Parameters(d_taps[row], d_bias[row], d_step_bias[row], d_rate[row], d_skip[row])
        _backward(projected[row], p, out[row], scales[row], d_out[row], d_projected[row], d)


def use_threads(count: int) -> None:
    """For this thread's later calls."""
    numba.set_num_threads(min(count, numba.config.NUMBA_NUM_THREADS))  # type: ignore[attr-defined]
