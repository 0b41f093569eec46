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


def soles(body: Body) -> Array:
    """(T, 4, 3) points that lie on the floor under the ankles and balls in the rest pose."""
    ankles, balls = both("ankle"), both("foot")
    joints = [ankles[0], balls[0], ankles[1], balls[1]]
    drop = np.outer(body.sole_y - body.rest[joints, 1], (0, 1, 0))
    return body.joints(joints) + rot.rotate(body.rotations[:, np.repeat(ankles, 2)], drop)


def detect_feet(body: Body, fps: float) -> Array:
    """(T, 4): soles that are low and slow. Fast travel tolerates more slip."""
    points = soles(body) / body.size
    height = points[..., 2]
    if len(body) < 2:
        return (height < 0.03).astype(float)
    speed = length(np.gradient(points[..., :2], axis=0)) * fps
    travel = curves.gaussian(length(np.gradient(body.root[:, :2], axis=0)) * fps / body.size, 0.2 * fps)
    limit = 0.3 + 0.25 * travel[:, None]
    return smoothstep((0.075 - height) / 0.04) * smoothstep(2 * (1.25 - speed / limit))


def knuckle_gaps(own: Body, partner: Body) -> Array:
    """(T, 4) distances between middle knuckles, in the order of `HAND_TO_HAND`."""
    return length(own.joints(KNUCKLES)[:, :, None] - partner.joints(KNUCKLES)[:, None]).reshape(-1, 4)


def detect(bodies: list[Body], fps: float) -> Array:
    """(P, T, 10) contacts for motion that came without them. Hands on the body are not detected."""
    found = np.zeros((len(bodies), len(bodies[0]), CONTACT_COUNT))
    for index, body in enumerate(bodies):
        found[index, :, FEET] = detect_feet(body, fps)
        if len(bodies) == 2:
            found[index, :, HAND_TO_HAND] = smoothstep((0.14 - knuckle_gaps(body, bodies[1 - index])) / 0.06)
    return found


def mirrored(contacts: Array) -> Array:
    """The contacts of mirrored bodies."""
    return contacts[..., [2, 3, 0, 1, 7, 6, 5, 4, 9, 8]]
