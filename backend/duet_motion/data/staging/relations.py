"""Whether a relation is true of two paths. Every relation in the training data has passed this test."""

import numpy as np

from ...motion import curves
from ...motion import features as ft
from ...motion import rotations as rot
from ...motion.arrays import Array, dot, length, unit
from .routes import azimuth

_LEAST_TRAVEL_METRES = 0.4
_STRAIGHTNESS = 0.7
"""The share of its travel that must bring a character nearer, or take it further."""
_LEAST_SWEEP = np.radians(200)
_ALIGNED = np.radians(35)
_BESIDE_METRES = 2.2
_BEHIND_METRES = 5.0
_MOSTLY = 0.88


def _within(angles: Array, limit: float = _ALIGNED) -> Array:
    return abs(rot.wrapped(angles)) < limit


def holds(relation: str, paths: ft.Paths, character: int, start: int = 0, stop: int | None = None) -> bool:
    """Tell whether a character has that relation to its partner over those frames. Having none is always true."""
    if not relation:
        return True
    order = [character, 1 - character]
    (own, other), (heading, partners) = paths.position[order, start:stop], paths.heading[order, start:stop]
    way, steps = other - own, np.diff(curves.gaussian(own, 0.2 * ft.FPS, keep_slope=True), axis=0)
    distance, bearing = length(way), np.unwrap(azimuth(way))
    if relation in ("toward", "away"):
        gained = dot(steps, unit(way[1:])).sum() * (1 if relation == "toward" else -1)
        return bool(gained > max(_LEAST_TRAVEL_METRES, _STRAIGHTNESS * length(steps).sum()))
    if relation == "around":
        circling = length(steps).sum() > 2 * length(other[-1] - other[0]) and distance.max() < 3 * distance.min()
        return bool(circling and abs(bearing[-1] - bearing[0]) > _LEAST_SWEEP)
    if relation == "facing":
        true = _within(bearing - heading)
    elif relation == "behind":
        true = _within(bearing - partners, 1.3 * _ALIGNED) & _within(bearing - heading, 1.3 * _ALIGNED)
        true &= distance < _BEHIND_METRES
    else:
        true = _within(heading - partners) & (abs(np.cos(bearing - heading)) < 0.6) & (distance < _BESIDE_METRES)
    return bool(true.mean() >= _MOSTLY)


def first_true(candidates: tuple[str, ...], paths: ft.Paths, character: int, start: int, stop: int) -> str:
    """Return the first of those relations that holds, or none. A character who is alone has none."""
    if len(paths.heading) < 2 or stop - start < 2:
        return ""
    return next((relation for relation in candidates if holds(relation, paths, character, start, stop)), "")
