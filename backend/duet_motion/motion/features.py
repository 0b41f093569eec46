"""What the networks see of one character in one frame: 186 numbers, free of world position and heading.

The heading frame has its origin on the floor under the pelvis and turns with the smoothed heading.
Rotations are each joint's own in that frame, not its parent's, so that errors do not add up along a limb.
"""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from . import contacts as contact_channels
from . import curves, fingers
from . import rotations as rot
from .arrays import Array, length
from .body import Body
from .skeleton import BODY_JOINT_COUNT, JOINT, JOINT_COUNT, MIRRORED, both

FPS = 20.0

VELOCITY = slice(0, 2)
"""Metres a second to the next frame."""
TURN = 2
"""Radians a second to the next frame."""
PATH = slice(VELOCITY.start, TURN + 1)
HEIGHT = 3
"""Metres of the pelvis above the floor."""
OFFSET = slice(4, 6)
"""The partner's position, shortened by `compress`. Zero for a character alone."""
FACING = slice(6, 8)
"""Cosine and sine of the partner's heading less its own."""
RELATION = slice(OFFSET.start, FACING.stop)
ROTATIONS = slice(8, 140)
"""The first two columns of each of the 22 body joints' rotations."""
EFFECTORS = slice(140, 152)
"""Positions of the wrists and ankles, through which a key can hold a hand or foot alone."""
HANDS = slice(152, 176)
CONTACTS = slice(176, 186)
SIZE = 186

EFFECTOR_JOINTS = (*both("wrist"), *both("ankle"))


class Part(IntEnum):
    """The groups of channels that can be given to the network as known, in the order of its flags."""

    PATH = 0
    RELATION = 1
    ROOT = 2
    BODY = 3
    LEFT_HAND = 4
    RIGHT_HAND = 5
    LEFT_FOOT = 6
    RIGHT_FOOT = 7
    CONTACTS = 8


class KeyPart(IntEnum):
    """What of a pose a key can hold, in the order of its flags. They are `Part.ROOT` to `Part.RIGHT_FOOT`."""

    ROOT = 0
    BODY = 1
    LEFT_HAND = 2
    RIGHT_HAND = 3
    LEFT_FOOT = 4
    RIGHT_FOOT = 5


KEYED_LIMBS = slice(KeyPart.LEFT_HAND, KeyPart.RIGHT_FOOT + 1)
"""The hands and feet among the flags for `KeyPart`, in the order of `EFFECTOR_JOINTS`."""
PARTS = tuple(part.name.lower() for part in Part)


def _part_of_channel() -> Array:
    parts = np.full(SIZE, Part.BODY.value)
    parts[PATH], parts[RELATION], parts[CONTACTS] = Part.PATH, Part.RELATION, Part.CONTACTS
    rotations, effectors = parts[ROTATIONS].reshape(-1, 6), parts[EFFECTORS].reshape(-1, 3)
    parts[HEIGHT] = rotations[JOINT["pelvis"]] = Part.ROOT
    for index, joint in enumerate(EFFECTOR_JOINTS):
        effectors[index] = rotations[joint] = Part.LEFT_HAND + index
    return parts


def _mirror_table() -> tuple[Array, Array]:
    order, signs = np.arange(SIZE), np.ones(SIZE)
    signs[[VELOCITY.start, TURN, OFFSET.start, FACING.stop - 1]] = -1
    order[ROTATIONS] = order[ROTATIONS].reshape(-1, 6)[MIRRORED[:BODY_JOINT_COUNT]].ravel()
    signs[ROTATIONS] = np.tile([1, -1, -1, -1, 1, 1], BODY_JOINT_COUNT)
    opposites = [EFFECTOR_JOINTS.index(MIRRORED[joint]) for joint in EFFECTOR_JOINTS]
    order[EFFECTORS] = order[EFFECTORS].reshape(-1, 3)[opposites].ravel()
    signs[EFFECTORS] = np.tile([-1, 1, 1], len(EFFECTOR_JOINTS))
    order[HANDS] = np.roll(order[HANDS], fingers.SIZE)
    order[CONTACTS] = contact_channels.mirrored(order[CONTACTS])
    return order, signs.astype(np.float32)


PART_OF_CHANNEL = _part_of_channel()
_MIRROR_ORDER, _MIRROR_SIGNS = _mirror_table()
_HEADING_SMOOTHING_SECONDS = 0.15
_NEAR = 1.5
"""Metres up to which `compress` leaves an offset nearly as it is."""


@dataclass
class Paths:
    """Where the heading frames of P characters lie in the world."""

    position: Array
    """(P, T, 2)."""
    heading: Array
    """(P, T)."""


def turned(vectors: Array, angles: Array) -> Array:
    """Turn (..., 2) floor vectors anticlockwise by angles in radians."""
    x, y, cos, sin = vectors[..., 0], vectors[..., 1], np.cos(angles), np.sin(angles)
    return np.stack([cos * x - sin * y, sin * x + cos * y], -1)


def compress(offsets: Array) -> Array:
    """Shorten (..., 2) offsets from length r to n asinh(r / n), for n = `_NEAR`: far off, precision matters little."""
    reach = length(offsets)[..., None] / _NEAR + 1e-9
    return offsets * np.arcsinh(reach) / reach


def expand(offsets: Array) -> Array:
    """Undo `compress`."""
    reach = length(offsets)[..., None] / _NEAR + 1e-9
    return offsets * np.sinh(np.minimum(reach, 5)) / reach


def partners_relation(features: Array) -> Array:
    """Return the (..., 4) `RELATION` channels that the partner of (..., 186) features must have."""
    facing = features[..., FACING] * (1, -1)
    return np.concatenate([-turned(features[..., OFFSET], np.arctan2(facing[..., 1], facing[..., 0])), facing], -1)


def mirrored(features: Array) -> Array:
    """Return the features of the mirror image."""
    return features[..., _MIRROR_ORDER] * _MIRROR_SIGNS


def heading_of(body: Body) -> Array:
    """Return the (T,) heading without the sway of the hips, for motion at `FPS`."""
    return curves.gaussian(body.heading(), _HEADING_SMOOTHING_SECONDS * FPS)


def paths_of(bodies: list[Body]) -> Paths:
    """Return the heading frames of unbroken motion at `FPS`."""
    return Paths(np.stack([body.root[:, :2] for body in bodies]), np.stack([heading_of(body) for body in bodies]))


def relation(paths: Paths) -> Array:
    """Return the (2, T, 4) `RELATION` channels of a pair on those paths."""
    angle = paths.heading[::-1] - paths.heading
    offset = compress(turned(paths.position[::-1] - paths.position, -paths.heading))
    return np.concatenate([offset, np.stack([np.cos(angle), np.sin(angle)], -1)], -1)


def encode(bodies: list[Body], contacts: Array, paths: Paths) -> Array:
    """Compute (P, T, 186) features from one or two bodies at `FPS` and their (P, T, 10) contacts."""
    count, frames = paths.heading.shape
    features = np.zeros((count, frames, SIZE), np.float32)
    if frames > 1:
        features[:, :-1, VELOCITY] = turned(np.diff(paths.position, axis=1), -paths.heading[:, :-1]) * FPS
        features[:, :-1, TURN] = rot.wrapped(np.diff(paths.heading, axis=1)) * FPS
        features[:, -1] = features[:, -2]
    if count == 2:
        features[..., RELATION] = relation(paths)
    for row, body, position, heading in zip(features, bodies, paths.position, paths.heading, strict=True):
        unturn = rot.about(2, -heading)[:, None]
        row[:, HEIGHT] = body.root[:, 2]
        row[:, ROTATIONS] = rot.matrix_to_6d(unturn @ body.rotations[:, :BODY_JOINT_COUNT]).reshape(frames, -1)
        origin = np.pad(position, [(0, 0), (0, 1)])[:, None]
        row[:, EFFECTORS] = rot.rotate(unturn, body.joints(EFFECTOR_JOINTS) - origin).reshape(frames, -1)
        row[:, HANDS] = fingers.read(body).reshape(frames, -1)
    features[..., CONTACTS] = contacts
    return features


def decode(features: Array, paths: Paths) -> list[Body]:
    """Build bodies from (P, T, 186) features, laid along the given paths."""
    bodies = []
    for row, position, heading in zip(features.astype(float), paths.position, paths.heading, strict=True):
        rotations = np.empty((len(row), JOINT_COUNT, 3, 3))
        local = rot.matrix_from_6d(row[:, ROTATIONS].reshape(len(row), -1, 6))
        rotations[:, :BODY_JOINT_COUNT] = rot.about(2, heading)[:, None] @ local
        rotations[:, BODY_JOINT_COUNT:] = rotations[:, [JOINT["head"]]]
        bodies.append(Body(np.column_stack([position, row[:, HEIGHT]]), rotations))
        fingers.pose(bodies[-1], row[:, HANDS].reshape(len(row), 2, -1))
    return bodies
