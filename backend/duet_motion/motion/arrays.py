"""Array type and the vector helpers that numpy lacks."""

from typing import Any, TypeAlias

import numpy as np

Array: TypeAlias = np.ndarray[Any, Any]


def length(vectors: Array) -> Array:
    """Euclidean length over the last axis."""
    return np.sqrt(np.einsum("...i,...i->...", vectors, vectors))


def unit(vectors: Array) -> Array:
    """Vectors scaled to length 1 over the last axis; zero stays zero."""
    return vectors / np.maximum(length(vectors), 1e-12)[..., None]


def dot(a: Array, b: Array) -> Array:
    """Dot product over the last axis."""
    return np.einsum("...i,...i->...", a, b)


def smoothstep(x: Array) -> Array:
    """0 below 0, 1 above 1, and between them a ramp with no jump in velocity or acceleration."""
    x = np.clip(x, 0.0, 1.0)
    return x**3 * (10.0 - 15.0 * x + 6.0 * x**2)
