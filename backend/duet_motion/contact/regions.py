"""Where on a surface each part that a touch can name lies."""

from dataclasses import dataclass
from functools import lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np

from ..motion.arrays import Array, length, unit
from ..motion.skeleton import JOINT
from .surface import TRUNK, Surface
from .touches import other_side

_X, _Y, _Z = np.eye(3)


class _Patch(NamedTuple):
    """Rays fan out from the line between two joints, and meet the skin. Angles are in degrees."""

    start: str
    end: str
    shares: tuple[float, ...]
    """Where the rays begin along the line. The middle one is the most usual."""
    angles: tuple[int, ...]
    """The turns of the rays about the line, from the front toward the left, or upward on an arm."""
    rises: tuple[int, ...] = (0,)
    """The tilts of the rays along the line."""


_ALL_ROUND = tuple(range(0, 360, 30))
_PATCHES = {
    "head": _Patch("head", "head", (0,), tuple(range(0, 360, 45)), (15, 50, 80)),
    "face": _Patch("head", "head", (0,), (-60, -30, 0, 30, 60), (-30, -15, 0)),
    "neck": _Patch("neck", "head", (0.45,), _ALL_ROUND),
    "chest": _Patch("spine2", "neck", (0.25, 0.45, 0.6), (-36, -18, 0, 18, 36)),
    "stomach": _Patch("pelvis", "spine2", (0.3, 0.55, 0.8), (-40, -20, 0, 20, 40)),
    "back": _Patch("spine1", "neck", (0.0, 0.25, 0.5, 0.75), (115, 130, 150, 180, 210, 230, 245)),
    "left_shoulder": _Patch("left_shoulder", "left_elbow", (0.0,), (0, 45, 90, 135, 180), (-50, -25, 0)),
    "left_arm": _Patch("left_shoulder", "left_elbow", (0.35, 0.55, 0.75), _ALL_ROUND),
    "left_forearm": _Patch("left_elbow", "left_wrist", (0.35, 0.6, 0.8), _ALL_ROUND),
    "left_hand": _Patch("left_wrist", "left_wrist", (0,), (90, 270)),
    "left_hip": _Patch("pelvis", "spine1", (0.0, 0.5, 1.0), (55, 75, 90, 105, 125)),
    "left_thigh": _Patch("left_hip", "left_knee", (0.35, 0.55, 0.8), _ALL_ROUND),
    "left_shin": _Patch("left_knee", "left_ankle", (0.25, 0.5, 0.8), _ALL_ROUND),
    "left_foot": _Patch("left_ankle", "left_ankle", (0,), tuple(range(0, 360, 90)), (-80, 20, 70)),
}
_ON_ARMS = ("left_shoulder", "left_elbow", "left_wrist")


@dataclass(frozen=True)
class Region:
    """N spots of one part's skin."""

    joints: Array
    """(N,) the joint whose hull each spot lies on."""
    offsets: Array
    normals: Array
    """(N, 3) each, in that joint's rest frame."""
    axis: Array | None
    """(3,) the direction of a limb, across which fingers close. The trunk and head have none."""


def _rays(patch: _Patch, mirrored: bool) -> tuple[Array, Array]:
    shares, angles, rises = np.array(list(product(patch.shares, patch.angles, patch.rises)), float).T
    along, beside = (_X, _Y) if patch.start in _ON_ARMS else (_Y, _X)
    angles, rises = np.radians(angles)[:, None], np.radians(rises)[:, None]
    directions = np.cos(rises) * (np.cos(angles) * _Z + np.sin(angles) * beside) + np.sin(rises) * along
    return shares, directions * (-1 if mirrored else 1, 1, 1)


@lru_cache(maxsize=128)
def region(surface: Surface, part: str) -> Region:
    """Return the spots of one of `touches.PARTS`."""
    mirrored = part not in _PATCHES
    patch = _PATCHES[other_side(part) if mirrored else part]
    start, end = (JOINT[other_side(name) if mirrored else name] for name in patch[:2])
    shares, directions = _rays(patch, mirrored)
    rest = surface.rest
    origins = rest[start] + shares[:, None] * (rest[end] - rest[start])
    pieces = [joint for joint in (TRUNK if start in TRUNK else (start,)) if joint in surface.hulls] or [end]
    boxes = np.array([(rest[joint] + surface.hulls[joint].centre, surface.hulls[joint].half) for joint in pieces])
    outside = np.abs(origins[:, None] - boxes[:, 0])[..., 1] / boxes[:, 1, 1]
    joints = np.array(pieces)[outside.argmin(1)]
    offsets, normals = np.zeros_like(origins), np.zeros_like(origins)
    for joint in set(joints.tolist()):
        hull, own = surface.hulls[joint], joints == joint
        # A bone may run outside its flesh, so each ray starts level with its origin on the hull's own middle line.
        line = np.abs(unit(rest[end] - rest[start])).round()
        inside = hull.centre + line * (origins[own] - rest[joint] - hull.centre).clip(-0.8 * hull.half, 0.8 * hull.half)
        offsets[own] = hull.cast(inside, directions[own])
        normals[own] = hull.smooth_normals(offsets[own])
    is_limb = start not in TRUNK and len(patch.shares) > 1 and length(rest[end] - rest[start]) > 0
    return Region(joints, offsets, normals, unit(rest[end] - rest[start]) if is_limb else None)
