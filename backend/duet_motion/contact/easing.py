"""Turn a correction that is wanted on some frames into one that fades in and out."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..motion import banded, curves
from ..motion.arrays import Array, length, smoothstep, unit

FIRM = 1e4
"""The weight of a frame on which a correction must be met, where a free frame has 1."""
_EXACT = 1e9
"""The weight of a frame on which no error at all should be left."""
_WANTED = 300.0
"""The weight with which `eased` follows what is wanted."""
_RELEASE_SECONDS = 0.5
"""How long after a held frame a body is wholly free again."""
_TENSION = 20.0
"""How strongly `bridged` resists overshoot, as the weight of velocity against acceleration over one fade."""


def freedom_around(held: Array, fps: float) -> Array:
    """Turn (P, T) flags into weights that are 0 on held frames and rise to 1 away from them."""
    return smoothstep(np.stack([curves.distance_to(flags) for flags in held]) / (_RELEASE_SECONDS * fps))


def shares(freedom: Array) -> Array:
    """Return the (2, T) shares in which a correction between two characters is divided."""
    return freedom / np.maximum(freedom.sum(0), 1)


def pinning(freedom: Array) -> Array:
    """Return weights that hold a correction at zero on the frames whose freedom is zero."""
    return 1 + _EXACT * (freedom <= 0)


def eased(wanted: Array, weight: Array, frames: float, freedom: Array) -> Array:
    """Return a smooth curve that is `wanted` where `weight` is 1 and dies away over a few times `frames`."""
    terms: list[curves.Term] = [
        (0, _WANTED * weight**3 * freedom**2, wanted),
        (0, pinning(freedom), 0.0),
        (1, 2 * frames**2, 0.0),
        (2, frames**4, 0.0),
    ]
    return curves.fit(np.shape(wanted), terms)


def bridged(wanted: Array, known: Array, fade: float, freedom: Array) -> Array:
    """Return the smoothest curve that is exactly `wanted` on the `known` frames.

    It is zero on held frames, and further than `fade` frames from a known one.
    """
    known = known & (freedom > 0)
    if not known.any():
        return np.zeros_like(wanted)
    fade = max(fade, 1.0)
    fixed = known | (freedom <= 0) | (curves.distance_to(known) > fade)
    values = wanted * known.reshape(-1, *[1] * (wanted.ndim - 1))
    curve = curves.fit(wanted.shape, [(0, _EXACT * fixed, values), (1, _TENSION / fade**2, 0.0), (2, 1.0, 0.0)])
    curve[fixed] = values[fixed]
    return curve


def swelling(needed: Array, frames: float, freedom: Array) -> Array:
    """Return smooth (T, N) vectors that are at least about as long as those `needed`, and rise over `frames`."""
    amount = length(needed)
    # Each frame's need is a smooth bump in time, and the curve runs over the tops of them all.
    reach = int(frames) + 1
    bump = smoothstep(1 - np.abs(np.arange(-reach, reach + 1)) / reach)
    tops = (sliding_window_view(np.pad(amount, reach), len(bump)) * bump).max(1)
    direction = unit(curves.gaussian(needed * amount[:, None], frames / 2))
    return curves.gaussian(direction * tops[:, None], frames / 8) * freedom[:, None]


def smoothest_step(frames: Array, slopes: Array, wanted: Array, stiffness: Array, drag: Array, bending: float) -> Array:
    """Return the (T, D) amounts x that best meet M linear wishes, each of which holds on one of `frames`.

    It minimises sum_m (slopes[m] . x[frames[m]] - wanted[m])^2 + stiffness x^2 + drag (x')^2 + bending (x'')^2,
    where `stiffness` is (T, D) and `drag` is (T - 1, D).
    """
    count, size = stiffness.shape
    bands, right = np.zeros((2 * size + 1, count, size)), np.zeros((count, size))
    for i in range(size):
        right[:, i] = np.bincount(frames, slopes[:, i] * wanted, count)
        for j in range(i, size):
            bands[j - i, :, i] = np.bincount(frames, slopes[:, i] * slopes[:, j], count)
    bands[0] += stiffness
    for stencil, weight in (((-1, 1), drag), ((1, -2, 1), bending)):
        rows = count - len(stencil) + 1
        for i, tap in enumerate(stencil):
            for j in range(i, len(stencil)):
                bands[(j - i) * size, i : i + rows] += weight * tap * stencil[j]
    return banded.solve(bands.reshape(len(bands), -1), right.reshape(-1, 1)).reshape(count, size)
