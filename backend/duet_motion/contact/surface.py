"""The surface of a body, as one convex hull for each of its rigid pieces.

The default body and a user's mesh are described alike, so one solver serves both.
"""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from ..humanoid.figure import figure
from ..motion import rotations as rot
from ..motion.arrays import Array, length, unit
from ..motion.body import Body
from ..motion.skeleton import ARMS, JOINT, JOINT_COUNT, KNUCKLES, LEGS, PARENTS, REST_JOINTS
from .hulls import Hull

PELVIS, WAIST, RIBS, CHEST, NECK, HEAD = (JOINT[n] for n in ("pelvis", "spine1", "spine2", "spine3", "neck", "head"))
TRUNK = (PELVIS, WAIST, RIBS, CHEST)
CORE = (*TRUNK, NECK, HEAD)
PIECES = (*CORE, *(joint for limb in (*ARMS, *LEGS) for joint in limb))
"""The joints that carry a hull."""

_X, _Y, _Z = range(3)
_AXES = (
    dict.fromkeys(PIECES, _Y)
    | {joint: _X for arm in ARMS for joint in arm}
    | {ankle: _Z for *_, ankle in LEGS}
)  # fmt: skip
_CUT_ENDS = {PELVIS: (1,), WAIST: (-1, 1), RIBS: (-1, 1), CHEST: (-1,), NECK: (-1, 1)}
"""The ends, down or up, at which a piece goes on into its neighbour."""
_OPTIONAL = (WAIST, RIBS, NECK)
"""Pieces that their neighbours cover on a rig without such a bone."""
_MERGED = {
    "left_collar": "spine3", "right_collar": "spine3", "left_foot": "left_ankle", "right_foot": "right_ankle",
    "jaw": "head", "left_eye_smplhf": "head", "right_eye_smplhf": "head",
}  # fmt: skip
_MEMBER_WEIGHT = 0.4
"""A vertex belongs to each piece that has this share of its weight, so neighbours overlap a little."""
_PALM_SHARE = 0.66
"""The hollow of the palm lies this share of the way from the wrist to the knuckles."""
_SEAT_BEHIND = 0.03
"""Metres from the hip joints back to the middle of what a body sits on."""
_PERCH_BEHIND, _STEEPEST_THIGH = 0.08, 0.8
"""With sloping thighs a body perches further back: these metres for each squared sine of the slope, up to this sine."""
_FEWEST_VERTICES = 8
_FINGER_FLESH = 0.011
"""Metres from a knuckle's joint to its skin."""


@dataclass(frozen=True)
class Anchor:
    """A point that moves with the skin: the weighted mean of its places on several joints."""

    joints: tuple[int, ...]
    """The first one carries the hull that the point lies on."""
    weights: Array
    """(J,)."""
    offsets: Array
    """(J, 3) from each joint, in its rest frame."""
    normal: Array
    """(3,) out of the skin, in the first joint's rest frame."""
    alignments: Array | None = None
    """(J, 3, 3) from the first joint's rest frame to each one's, where the mesh was not bound in the T pose."""

    def follow(self, body: Body) -> tuple[Array, Array]:
        """Return the (T, 3) places of the point and the (T, 3, 3) rotations of the skin under it."""
        turns = body.rotations[:, list(self.joints)]
        places = body.joints(self.joints) + rot.rotate(turns, self.offsets)
        turns = turns if self.alignments is None else turns @ self.alignments
        return self.weights @ places, rot.matrix_from_6d(self.weights @ rot.matrix_to_6d(turns))


def _piece_weights(weights: Array) -> Array:
    """Return (V, 55) skin weights in which collars, toes and the face count toward the pieces that hold them."""
    merged = weights.copy()
    for name, piece in _MERGED.items():
        merged[:, JOINT[piece]] += merged[:, JOINT[name]]
        merged[:, JOINT[name]] = 0
    return merged


def members(weights: Array) -> dict[int, Array]:
    """Return the indices of each piece's vertices, from (V, 55) skin weights."""
    merged = _piece_weights(weights)
    most = merged.argmax(1)
    return {joint: np.flatnonzero((merged[:, joint] >= _MEMBER_WEIGHT) | (most == joint)) for joint in PIECES}


@cache
def _mannequin_pieces() -> dict[int, Array]:
    mesh = figure()
    return {joint: mesh.surface.points[own] - REST_JOINTS[joint] for joint, own in members(mesh.weights).items()}


def _stretch(joint: int, rest: Array, size: float) -> Array:
    """Return the (3,) factors that fit one of the mannequin's pieces to other proportions."""
    factors = np.full(3, size)
    if children := [child for child in PIECES[1:] if PARENTS[child] == joint and (child in CORE) == (joint in CORE)]:
        bone = length(rest[children[0]] - rest[joint]) / length(REST_JOINTS[children[0]] - REST_JOINTS[joint])
        factors[_AXES[joint]] = bone
    return factors


class Surface:
    """The skin of one character at rest. With no `pieces` it is the mannequin's, fitted to the proportions.

    `pieces` has, for joints of `PIECES`, the (V, 3) offsets of their vertices in the joint's rest frame.
    """

    def __init__(self, rest: Array, size: float, pieces: dict[int, Array] | None = None) -> None:
        self.rest, self.size = rest, size
        own = {joint: points for joint, points in (pieces or {}).items() if len(points) >= _FEWEST_VERTICES}
        self.hulls: dict[int, Hull] = {}
        for joint in PIECES:
            if joint in own or not (own and joint in _OPTIONAL):
                points = own[joint] if joint in own else _mannequin_pieces()[joint] * _stretch(joint, rest, size)
                self.hulls[joint] = Hull.around(points, _AXES[joint], _CUT_ENDS.get(joint, ()))

    def anchor(self, joint: int, offset: Array, normal: Array) -> Anchor:
        """Tie a point of one hull to the skin. The mannequin's trunk bends, so the nearest vertex lends its weights."""
        weights = np.eye(JOINT_COUNT)[joint]
        if joint in TRUNK and self.rest is REST_JOINTS:
            mesh = figure()
            weights = mesh.weights[length(mesh.surface.points - offset - REST_JOINTS[joint]).argmin()]
        joints = [joint, *(int(other) for other in np.flatnonzero(weights) if other != joint)]
        return Anchor(tuple(joints), weights[joints], offset + self.rest[joint] - self.rest[joints], normal)

    def palm(self, side: int) -> Array:
        """Return the (3,) offset from the wrist to the middle of the palm's skin. At rest the palm faces -Y."""
        hull = self.hulls[ARMS[side][2]]
        middle, knuckle = hull.centre.copy(), (self.rest[KNUCKLES[side]] - self.rest[ARMS[side][2]])[_X]
        middle[_X] += np.clip(_PALM_SHARE * knuckle - middle[_X], -hull.half[_X] / 2, hull.half[_X] / 2)
        return hull.cast(middle[None], -np.eye(3)[None, _Y])[0]

    def knuckles(self, side: int) -> Array:
        """Return the (3,) offset from the wrist to the front of a fist."""
        hull, bone = self.hulls[ARMS[side][2]], self.rest[KNUCKLES[side]] - self.rest[ARMS[side][2]]
        front = max(abs(bone[_X]) + _FINGER_FLESH * self.size, abs(hull.centre[_X]) + hull.half[_X])
        return np.array([(1 - 2 * side) * front, hull.centre[_Y] - hull.half[_Y] / 2, hull.centre[_Z]])

    def underside(self, body: Body) -> Array:
        """Return the (T,) heights of what a body sits on: its pelvis, and the tops of its thighs."""
        down = -unit(body.rotations[:, PELVIS, _Z].mean(0))
        lowest = body.root + body.rotations[:, PELVIS] @ self.hulls[PELVIS].farthest(down)
        thigh = self.hulls[LEGS[0][0]]
        return np.minimum(lowest[:, _Z], seat_of(body)[:, _Z] - (thigh.half[_Z] - thigh.centre[_Z]))

    def spheres(self, joints: Collection[int]) -> tuple[Array, Array, Array]:
        """Return the (N,) joints, (N, 3) offsets and (N,) radii of spheres that fill those pieces."""
        own = [(joint, self.hulls[joint].spheres) for joint in joints if joint in self.hulls]
        spheres = np.concatenate([spheres for _, spheres in own])
        return np.concatenate([np.full(len(each), joint) for joint, each in own]), spheres[:, :3], spheres[:, 3]


@cache
def _standard() -> Surface:
    return Surface(REST_JOINTS, 1.0)


@lru_cache(maxsize=8)
def _fitted(rest: bytes, size: float) -> Surface:
    return Surface(np.frombuffer(rest).reshape(-1, 3), size)


def default_surface(body: Body) -> Surface:
    """Return the mannequin's surface on the body's proportions."""
    standard = np.abs(body.rest - REST_JOINTS).max() < 1e-5
    return _standard() if standard else _fitted(body.rest.astype(float).tobytes(), body.size)


def carried(body: Body, joints: Array, offsets: Array) -> Array:
    """Return the (T, N, 3) world positions of (N, 3) offsets that ride on (N,) joints."""
    distinct = np.unique(joints).tolist()
    points = np.empty((len(body), len(joints), 3))
    for joint, place in zip(distinct, body.joints(distinct).swapaxes(0, 1), strict=True):
        own = joints == joint
        points[:, own] = place[:, None] + offsets[own] @ rot.inverse(body.rotations[:, joint])
    return points


class Overlaps(NamedTuple):
    """One row for each sphere, frame and hull that overlap."""

    frames: Array
    spheres: Array
    joints: Array
    """The joint that carries the hull."""
    depths: Array
    normals: Array
    """(M, 3) the way out, in the world."""

    def deepest(self, shape: tuple[int, ...]) -> Array:
        """Return the (T, N) greatest depth of each sphere, which is 0 where it is clear."""
        depths = np.zeros(shape)
        np.maximum.at(depths, (self.frames, self.spheres), self.depths)
        return depths


class Solid:
    """Some pieces of a surface in the poses that a body has now."""

    def __init__(self, body: Body, surface: Surface, joints: Collection[int] = PIECES) -> None:
        self._joints = [joint for joint in joints if joint in surface.hulls]
        self._hulls = [surface.hulls[joint] for joint in self._joints]
        self._turns = body.rotations[:, self._joints]
        centres = np.array([hull.centre for hull in self._hulls])
        self._centres = body.joints(self._joints) + rot.rotate(self._turns, centres)
        self._bounds = np.array([length(hull.half) for hull in self._hulls])

    def overlaps(self, points: Array, radii: Array) -> Overlaps:
        """Find where spheres with (T, N, 3) centres and (N,) radii reach into the hulls."""
        low, high = points.min(1)[:, None], points.max(1)[:, None]
        near = length(self._centres - self._centres.clip(low, high)) < self._bounds + radii.max()
        rows = [(np.zeros(0, int), np.zeros(0, int), np.zeros(0, int), np.zeros(0), np.zeros((0, 3)))]
        for piece in np.flatnonzero(near.any(0)):
            hull, frames = self._hulls[piece], np.flatnonzero(near[:, piece])
            turns = self._turns[frames, piece]
            local = (points[frames] - self._centres[frames, piece, None]) @ turns
            beyond = np.maximum(np.abs(local) - hull.half, 0)
            when, which = np.nonzero(length(beyond) <= radii)
            if len(when):
                distances, normals = hull.distances(local[when, which] + hull.centre)
                depths = radii[which] - distances
                hit = depths > 0
                when, which = when[hit], which[hit]
                joints = np.full(len(when), self._joints[piece])
                rows.append((frames[when], which, joints, depths[hit], rot.rotate(turns[when], normals[hit])))
        return Overlaps(*map(np.concatenate, zip(*rows, strict=True)))


def seat_of(body: Body) -> Array:
    """Return the (T, 3) points, level with the hip joints, that lie over the middle of a seat."""
    hips = [leg[0] for leg in LEGS]
    behind = _SEAT_BEHIND + _PERCH_BEHIND * body.rotations[:, hips, _Z, _Y].mean(1).clip(0, _STEEPEST_THIGH) ** 2
    return body.joints(hips).mean(1) - behind[:, None] * body.size * facing(body, PELVIS)


def facing(body: Body, joint: int) -> Array:
    """Return the (T, 3) level direction in which a joint of the trunk or head faces."""
    return unit(body.rotations[:, joint, :, _Z] * (1, 1, 0))
