"""A rig's own meshes as a surface for the contact solver.

Hulls round the skin keep the bodies apart. What touches is then laid on the mesh itself, with a BVH tree.
"""

from functools import cached_property

import numpy as np
from mathutils.bvhtree import BVHTree

from duet_motion.contact.surface import PELVIS, Anchor, Surface, members, seat_of
from duet_motion.motion import rotations as rot
from duet_motion.motion.arrays import Array, cross, length, unit
from duet_motion.motion.body import Body
from duet_motion.motion.skeleton import ARMS, LEGS, MIRRORED

from ..rigs.rig import Rig
from ..steps import Steps
from . import skin_samples

_FLIP = np.array([-1.0, 1.0, 1.0])
_RAY_LIFT, _RAY_DEPTH = 0.01, 0.08
"""Metres above a hull at which a ray starts, and below it within which it must meet the mesh."""
_FOOTPRINT = 0.02 * np.array([(0, 0), (1, 0), (-1, 0), (0, 1), (0, -1)])
"""Where rays come down round a point, in metres: about the patch of skin that a palm lies on."""
_SEAT_RADIUS, _SITTING_WEIGHT = 0.04, 0.5
"""The skin that sits is within these metres of the line under the hips, with this weight on pelvis and thighs."""
_SEAT_VERTICES = 4
"""A coarse mesh sits on at least so many vertices, however far off they are."""
_UPRIGHT_THIGH = 0.95
"""A thigh is upright if the cosine between it and the vertical is greater."""
_LEAST_AGREEMENT = 0.8
"""The mesh's normal counts in place of the hull's only if the cosine between them is greater."""


class SkinSurface(Surface):
    """Works in the take's world, in which `scale` scene units make a metre."""

    def __init__(self, rig: Rig, scale: float, skin: skin_samples.Skin) -> None:
        rest, size = _proportions(rig, scale)
        order = MIRRORED if rig.mirrored else np.arange(len(rest))
        self._skin, self._weights, self._origins = skin, skin.weights[:, order], rig.fit.origins[order]
        self._to_rest = rig.fit.corrections[order] * (rig.scale / scale) * (_FLIP[:, None] if rig.mirrored else 1)
        self._to_rest *= rig.growth[order, None, None]
        """(55, 3, 3) from the armature's axes and units to each joint's rest frame."""
        self._order, self._metres = order, rig.scale / scale
        own = members(self._weights)
        pieces = {
            joint: (skin.points[rows] - self._origins[joint]) @ self._to_rest[joint].T for joint, rows in own.items()
        }
        halves = {int(MIRRORED[joint]): pieces[joint][skin.halved[rows]] * _FLIP for joint, rows in own.items()}
        super().__init__(rest, size, {joint: np.concatenate([pieces[joint], halves[joint]]) for joint in pieces})
        self._palms: dict[int, Array] = {}

    @cached_property
    def _tree(self) -> BVHTree:
        # Tuples of numbers cost the garbage collector far less than the lists of `tolist` do.
        vertices, faces = (
            list(zip(*rows.T.tolist(), strict=True)) for rows in (self._skin.vertices, self._skin.triangles)
        )
        return BVHTree.FromPolygons(vertices, faces, all_triangles=True)

    def _depths(self, joint: int, offsets: Array, normal: Array) -> Array:
        """Return how far under (N, 3) points of a hull the mesh lies, or NaN where it is not found."""
        back = np.linalg.inv(self._to_rest[joint])
        way, lift = -back @ normal, _RAY_LIFT * self.size
        starts = (offsets + lift * normal) @ back.T + self._origins[joint]
        farthest = float((lift + _RAY_DEPTH * self.size) * length(way))
        hits = [self._tree.ray_cast(start, unit(way).tolist(), farthest)[3] for start in starts.tolist()]
        return np.array(hits, float) / length(way) - lift

    def _on_mesh(self, joint: int, offset: Array, normal: Array) -> tuple[Array, Array]:
        """Lower a point of a hull onto the mesh, and return it with the mesh's slope there."""
        first = unit(cross(normal, np.eye(3)[np.abs(normal).argmin()]))
        tangents = np.stack([first, cross(normal, first)])
        depths = self._depths(joint, offset + self.size * _FOOTPRINT @ tangents, normal)
        if np.isnan(depths[0]):
            return offset, normal
        slopes = (depths[1::2] - depths[2::2]) / (2 * self.size * _FOOTPRINT.max())
        tilted = unit(normal + np.nan_to_num(slopes) @ tangents)
        return offset - depths[0] * normal, tilted if tilted @ normal > _LEAST_AGREEMENT else normal

    def anchor(self, joint: int, offset: Array, normal: Array) -> Anchor:
        """Tie a point of one hull to the mesh under it, with the weights that the skin has there."""
        offset, normal = self._on_mesh(joint, offset, normal)
        point = np.linalg.solve(self._to_rest[joint], offset) + self._origins[joint]
        place, _, face, _ = self._tree.find_nearest(point.tolist())
        corners = self._skin.vertices[self._skin.triangles[face]] - np.array(place)
        areas = length(cross(np.roll(corners, 1, 0), np.roll(corners, 2, 0)))
        shares = areas[:, None] * self._skin.corner_weights(face)[:, self._order]
        weights = shares.sum(0)
        if not weights.any() or length(point - np.array(place)) * self._metres > _RAY_LIFT * self.size:
            return super().anchor(joint, offset, normal)
        joints = [joint, *(int(other) for other in np.flatnonzero(weights) if other != joint)]
        # A face is flat between its skinned corners, so each joint carries the mean of the corners that it moves.
        points = point + shares[:, joints].T @ corners / np.maximum(weights[joints], 1e-12)[:, None]
        offsets = np.einsum("jab,jb->ja", self._to_rest[joints], points - self._origins[joints])
        alignments = self._to_rest[joints] @ np.linalg.inv(self._to_rest[joint])
        return Anchor(tuple(joints), weights[joints] / weights.sum(), offsets, normal, alignments)

    def underside(self, body: Body) -> Array:
        """Return the (T,) heights of the lowest skin under the hips, which is skinned on the middle frame alone."""
        middle, rough = len(body) // 2, super().underside(body)
        pose, hips = body[middle : middle + 1], [PELVIS, *(leg[0] for leg in LEGS)]
        near = np.flatnonzero((self._weights[:, hips].sum(1) > _SITTING_WEIGHT) & self._skin.at_vertex)
        joints = np.flatnonzero(self._weights[near].any(0))
        moves = pose.rotations[0, joints] @ self._to_rest[joints]
        places = pose.joints(joints.tolist())[0] + rot.rotate(
            moves, self._skin.points[near, None] - self._origins[joints]
        )
        points = np.einsum("nj,nja->na", self._weights[near][:, joints], places)
        way = points - seat_of(pose)
        hip = np.diff(pose.joints(hips[1:])[0, :, :2], axis=0)[0] / 2
        way[:, :2] -= np.outer((way[:, :2] @ hip / max(hip @ hip, 1e-9)).clip(-1, 1), hip)
        below, apart = way[:, 2] < 0, length(way[:, :2])
        under = below & (apart <= np.sort(apart[below])[:_SEAT_VERTICES].max(initial=_SEAT_RADIUS * self.size))
        # Standing, the thighs lie under the hips, and say nothing of how the body will sit.
        if not under.any() or pose.rotations[0, hips[1:], 2, 1].max() > _UPRIGHT_THIGH:
            return rough
        return rough + points[under, 2].min() - rough[middle]

    def palm(self, side: int) -> Array:
        """Return the (3,) offset from the wrist to the middle of the palm on the mesh."""
        if side not in self._palms:
            self._palms[side] = self._on_mesh(ARMS[side][2], super().palm(side), np.array([0.0, -1.0, 0.0]))[0]
        return self._palms[side]


def _proportions(rig: Rig, scale: float) -> tuple[Array, float]:
    """Return the rig's rest joints in the take's world, and its size there."""
    return rig.proportions()[0] / scale, rig.size / scale


def surface_of(rig: Rig, scale: float) -> Steps[Surface]:
    """Return the surface of the rig's meshes, or the default body's if it has none."""
    skin = yield from skin_samples.read(rig)
    yield
    return Surface(*_proportions(rig, scale)) if skin is None else SkinSurface(rig, scale, skin)
