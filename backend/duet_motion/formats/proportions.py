"""Put a body's motion on other proportions, keeping its feet where they stand and its hands on what they touch."""

from collections.abc import Sequence

import numpy as np

from ..contact.limbs import Span, reach
from ..motion import curves
from ..motion.arrays import Array, length, smoothstep
from ..motion.body import Body
from ..motion.skeleton import ARMS, BODY_JOINT_COUNT, HIPS, KNUCKLES, LEGS
from .ground import lowest

_TOUCHING_METRES, _FREE_METRES = 0.2, 0.4
"""A hand keeps its place within the first distance of the floor or another's joint, and its pose beyond the second."""
_EASING_SECONDS = 0.1


def _held(body: Body, side: int, cast: Sequence[Body], fps: float) -> Array:
    """Rate from 0 to 1 how near a hand is, on each frame, to the floor, to its other hand or to a partner."""
    hand = body.joint(KNUCKLES[side])
    gap = np.minimum(hand[:, 2], length(hand - body.joint(KNUCKLES[1 - side])))
    for other in cast:
        if not np.array_equal(other.root, body.root):
            gap = np.minimum(gap, length(other.joints([*range(BODY_JOINT_COUNT), *KNUCKLES]) - hand[:, None]).min(1))
    near = smoothstep((_FREE_METRES - gap / body.size) / (_FREE_METRES - _TOUCHING_METRES))
    return curves.gaussian(near, _EASING_SECONDS * fps)


def retargeted(body: Body, cast: Sequence[Body], fps: float, rest: Array, sole_y: float) -> Body:
    """Give a body that stands on z = 0 other proportions. `cast` is everyone in its take, and shares one scale."""
    if rest is body.rest and all(other.rest is rest for other in cast):
        return body
    new = Body(np.zeros_like(body.root), body.rotations.copy("K"), rest, sole_y)
    shared, own = new.size / np.mean([other.size for other in cast or [body]]), new.size / body.size
    # Height over the floor goes by the shared scale, and height over the body's own lowest point by its own.
    lift = lowest(body).clip(0)
    hips = body.joints(HIPS).mean(1)
    middle = shared * hips
    middle[:, 2] = shared * lift + own * (hips[:, 2] - lift)
    new.root = middle - new.joints(HIPS).mean(1)
    ankles = []
    for *_, joint in LEGS:
        ankle = body.joint(joint)
        sole = ankle[:, 2] - (body.rest[joint, 1] - body.sole_y)
        height = shared * lift + own * (sole - lift) + rest[joint, 1] - sole_y
        ankles.append(np.column_stack([shared * ankle[:, :2], height]))
    short = [length(ankle - Span(new, leg).within_reach(ankle)) for leg, ankle in zip(LEGS, ankles, strict=True)]
    new.root[:, 2] -= curves.envelope(np.max(short, 0), _EASING_SECONDS * fps)
    for side, (leg, arm) in enumerate(zip(LEGS, ARMS, strict=True)):
        reach(new, leg, ankles[side])
        miss = shared * body.joint(KNUCKLES[side]) - new.joint(KNUCKLES[side])
        reach(new, arm, new.joint(arm[2]) + _held(body, side, cast, fps)[:, None] * miss)
    return new
