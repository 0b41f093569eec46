"""Array type and the vector helpers that numpy lacks."""

from typing import Any, TypeAlias

import numpy as np

Array: TypeAlias = np.ndarray[Any, Any]


def length(vectors: Array) -> Array:
    """Return the Euclidean length over the last axis."""
    return np.sqrt(np.einsum("...i,...i->...", vectors, vectors))


def unit(vectors: Array) -> Array:
    """Scale vectors to length 1 over the last axis. Zero stays zero."""
    return vectors / np.maximum(length(vectors), 1e-12)[..., None]


def dot(a: Array, b: Array) -> Array:
    """Return the dot product over the last axis."""
    return np.einsum("...i,...i->...", a, b)


def cross(a: Array, b: Array) -> Array:
    """Return the cross product over the last axis. On a few hundred vectors, `np.cross` is slowed by its checks."""
    first = a[..., 1] * b[..., 2] - a[..., 2] * b[..., 1]
    product = np.empty((*first.shape, 3), first.dtype)
    product[..., 0] = first
    product[..., 1] = a[..., 2] * b[..., 0] - a[..., 0] * b[..., 2]
    product[..., 2] = a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]
    return product


def smoothstep(x: Array) -> Array:
    """Ramp from 0 to 1 over 0 <= x <= 1 by 6 x^5 - 15 x^4 + 10 x^3, which has no jump in velocity or acceleration."""
    x = np.minimum(np.maximum(x, 0.0), 1.0)
    return x * x * x * (10.0 + x * (6.0 * x - 15.0))
