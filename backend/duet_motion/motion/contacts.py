"""The contact channels of a take, (T, 10) a character in [0, 1], and how to read them off motion."""

import numpy as np

from . import curves
from . import rotations as rot
from .arrays import Array, length, smoothstep
from .body import Body
from .skeleton import KNUCKLES, both

CONTACT_COUNT = 10
FEET = slice(0, 4)
"""On the floor: left heel, left ball, right heel, right ball."""
HAND_TO_HAND = slice(4, 8)
"""Own hand on the partner's: left-left, left-right, right-left, right-right."""
HAND_TO_BODY = slice(8, 10)
"""Own left and right hand on the partner's trunk or arm."""
_MIRROR_ORDER = np.concatenate(
    [
        np.roll(np.arange(CONTACT_COUNT)[FEET], 2),
        np.arange(CONTACT_COUNT)[HAND_TO_HAND][::-1],
        np.arange(CONTACT_COUNT)[HAND_TO_BODY][::-1],
    ]
)

_LIFTED_HEIGHT = 0.075
"""Metres from which a sole is off the floor. This and the next figures are for a body of standard size."""
_HEIGHT_RAMP = 0.04
"""Metres below that over which the contact rises to 1."""
_STILL_POSE_HEIGHT = 0.03
"""Metres below which a sole is on the floor in a single frame, which has no speed."""
_SLIP_SPEED = 0.3
"""Metres a second at which the sole of a body on the spot is half planted."""
_SLIP_PER_TRAVEL = 0.25
"""The share of the pelvis's speed that is added to it."""
_TRAVEL_SMOOTHING_SECONDS = 0.2
_APART_GAP = 0.14
"""Metres between knuckles from which two hands do not touch."""
_GAP_RAMP = 0.06
"""Metres below that over which the contact rises to 1."""


def soles(body: Body) -> Array:
    """Return the (T, 4, 3) points that lie on the floor under the ankles and balls in the rest pose."""
    ankles, balls = both("ankle"), both("foot")
    joints = [ankles[0], balls[0], ankles[1], balls[1]]
    drop = np.outer(body.sole_y - body.rest[joints, 1], (0, 1, 0))
    return body.joints(joints) + rot.rotate(body.rotations[:, np.repeat(ankles, 2)], drop)


def detect_feet(body: Body, fps: float) -> Array:
    """Rate from 0 to 1 how planted each of the (T, 4) soles is: low and slow. Fast travel tolerates more slip."""
    points = soles(body) / body.size
    height = points[..., 2]
    if len(body) < 2:
        return (height < _STILL_POSE_HEIGHT).astype(float)
    speed = length(np.gradient(points[..., :2], axis=0)) * fps
    travel = curves.gaussian(
        length(np.gradient(body.root[:, :2], axis=0)) * fps / body.size, _TRAVEL_SMOOTHING_SECONDS * fps
    )
    limit = _SLIP_SPEED + _SLIP_PER_TRAVEL * travel[:, None]
    return smoothstep((_LIFTED_HEIGHT - height) / _HEIGHT_RAMP) * smoothstep(2 * (1.25 - speed / limit))


def knuckle_gaps(own: Body, partner: Body) -> Array:
    """Return the (T, 4) distances between middle knuckles, in the order of `HAND_TO_HAND`."""
    return length(own.joints(KNUCKLES)[:, :, None] - partner.joints(KNUCKLES)[:, None]).reshape(-1, 4)


def detect(bodies: list[Body], fps: float) -> Array:
    """Estimate (P, T, 10) contacts for motion that came without them. Hands on the body are not detected."""
    found = np.zeros((len(bodies), len(bodies[0]), CONTACT_COUNT))
    for index, body in enumerate(bodies):
        found[index, :, FEET] = detect_feet(body, fps)
        if len(bodies) == 2:
            found[index, :, HAND_TO_HAND] = smoothstep((_APART_GAP - knuckle_gaps(body, bodies[1 - index])) / _GAP_RAMP)
    return found


def mirrored(contacts: Array) -> Array:
    """Exchange left and right in (..., 10) contacts."""
    return contacts[..., _MIRROR_ORDER]
