"""Measure how close two bodies are, and how deep one lies in the other."""

from collections.abc import Collection

import numpy as np

from ..motion.arrays import Array, dot, length
from ..motion.body import Body
from .surface import NECK, PELVIS, PIECES, Solid, default_surface

_TRUNK_SAMPLES = 17


def trunk_gap(first: Body, second: Body) -> Array:
    """Return the (T, 3) shortest vector from the first's pelvis-to-neck line to the second's."""
    own, other = (body.joints([PELVIS, NECK]) for body in (first, second))
    probes = own[:, :1] + np.linspace(0, 1, _TRUNK_SAMPLES)[:, None] * (own[:, 1:] - own[:, :1])
    start, span = other[:, :1], other[:, 1:] - other[:, :1]
    along = (dot(probes - start, span) / np.maximum(dot(span, span), 1e-12)).clip(0, 1)
    gaps = start + span * along[..., None] - probes
    return gaps[np.arange(len(gaps)), length(gaps).argmin(1)]


def depths(points: Array, body: Body, pieces: Collection[int] = PIECES) -> Array:
    """Return the (T,) depth of the deepest of (T, N, 3) points in some pieces of the default body, or 0."""
    overlaps = Solid(body, default_surface(body), pieces).overlaps(points, np.zeros(points.shape[1]))
    return overlaps.deepest(points.shape[:2]).max(1)
