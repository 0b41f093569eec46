"""Two bodies do not pass through each other."""

import numpy as np

from ..motion import curves
from ..motion.arrays import Array, dot, length, unit
from ..motion.body import Body
from ..motion.skeleton import JOINT

_NEAREST = 0.23
"""Between the lines of two trunks of standard size, as in a tight hug."""


def nearest_on_segment(start: Array, end: Array, point: Array) -> Array:
    """The point of each segment that is nearest to `point`."""
    span = end - start
    return start + span * (dot(point - start, span) / np.maximum(dot(span, span), 1e-12)).clip(0, 1)[..., None]


def trunk_gap(first: Body, second: Body) -> Array:
    """(T, 3) shortest vector from the first's pelvis-to-neck line to the second's."""
    own, other = (body.joints([0, JOINT["neck"]]) for body in (first, second))
    probes = own[:, :1] + np.linspace(0, 1, 17)[:, None] * (own[:, 1:] - own[:, :1])
    gaps = nearest_on_segment(other[:, :1], other[:, 1:], probes) - probes
    return gaps[np.arange(len(gaps)), length(gaps).argmin(1)]


def shares(freedom: Array) -> Array:
    """(2, T): how a correction between two characters is divided."""
    return freedom / np.maximum(freedom.sum(0), 1)


def separate(bodies: list[Body], fps: float, freedom: Array) -> None:
    """Push the two apart along the floor where their trunks overlap."""
    nearest = _NEAREST * (bodies[0].size + bodies[1].size) / 2
    for _ in range(3):
        gap = trunk_gap(*bodies)
        depth = (nearest - length(gap)).clip(0)
        if depth.max() < 0.005:
            return
        # Two who walk through each other are sent to one side: the gap itself turns about halfway.
        direction = unit(curves.gaussian(unit(gap[:, :2]) * (depth[:, None] + 1e-4), 0.25 * fps))
        push = curves.gaussian(direction * curves.envelope(depth, 0.15 * fps)[:, None], 0.08 * fps)
        for body, share, sign in zip(bodies, shares(freedom), (-1, 1), strict=True):
            body.root[:, :2] += sign * push * share[:, None]
