"""Measures of contact on meshes as Blender skins them. None of them uses the solver's hulls."""

from functools import cached_property
from itertools import product

import bpy
import numpy as np
from mathutils.bvhtree import BVHTree

from blender_addon.retarget import skin_samples
from blender_addon.rigs import skin
from blender_addon.rigs.armature import floats, placed
from blender_addon.rigs.rig import Rig
from blender_addon.steps import finished
from duet_motion.motion.arrays import Array, cross, dot, length, unit
from duet_motion.motion.body import UP
from duet_motion.motion.skeleton import ANCESTRY, ARMS, JOINT_COUNT, LEGS

_WAYS = unit(np.array([way for way in product((-1.0, 0.0, 1.0), repeat=3) if any(way)]))
_DEEPEST = 0.3
"""Metres from which rays come at a point, and so the greatest depth that can be told."""
_SKIN = 1e-5
"""Metres by which a ray goes on past a face that it has met."""
_SEAT_DEPTH = 0.15
"""Metres below a seat from which skin counts as sunk into it. Further down, a calf may stand under it."""
_LIMB_SAMPLES = 600
_PALM_COSINE = 0.6
"""A face of the hand belongs to the palm if it faces the palm's way by more than this at rest."""


class Skinned:
    """A character's meshes, without what it holds in its hands, and which joint moves each vertex most."""

    def __init__(self, rig: Rig) -> None:
        self.objects, joints = skin_samples.worn(rig), skin_samples.joints_of_bones(rig)
        rest: list[Array] = []
        triangles, owners = [], []
        for obj in self.objects:
            triangles.append(skin_samples.triangles_of(obj.data) + sum(map(len, rest)))
            rest.append(placed(skin.rest_matrix(obj, rig.object), floats(obj.data.vertices, "co", 3)))
            weights = np.tile(np.eye(JOINT_COUNT)[joints.get(skin.carrier(obj, rig.object), 0)], (len(rest[-1]), 1))
            skinned = finished(skin_samples.weights_of(obj.name, np.arange(len(weights)), joints))
            owners.append((skinned + 1e-6 * weights).argmax(1))
        self.triangles, self.owners = np.concatenate(triangles), np.concatenate(owners)
        self.faces = self.triangles.tolist()
        normals = unit(cross(*np.diff(np.concatenate(rest)[self.triangles], axis=1).swapaxes(0, 1)))
        self.palms = [
            self.triangles[
                ((self.owners[self.triangles] == wrist).sum(1) > 1)
                & (normals @ -rig.fit.corrections[wrist, 1] > _PALM_COSINE)
            ]
            for *_, wrist in ARMS
        ]
        """The triangles of the left and the right palm."""
        limbs = np.flatnonzero(ANCESTRY[self.owners][:, [limb[0] for limb in (*ARMS, *LEGS)]].any(1))
        self.limbs = np.random.default_rng(0).permutation(limbs)[:_LIMB_SAMPLES]


class Posed:
    """Those meshes on the scene's current frame, in its world."""

    def __init__(self, skinned: Skinned) -> None:
        graph, self.skinned = bpy.context.evaluated_depsgraph_get(), skinned
        shown = [obj.evaluated_get(graph) for obj in skinned.objects]
        self.points = np.concatenate(
            [placed(np.array(o.matrix_world), floats(o.data.vertices, "co", 3)) for o in shown]
        )

    @cached_property
    def tree(self) -> BVHTree:
        """The whole skin."""
        return BVHTree.FromPolygons(self.points.tolist(), self.skinned.faces, all_triangles=True)

    def palm(self, side: int) -> tuple[Array, Array, Array]:
        """Return a palm's (F, 3, 3) triangles, its middle, and its normal."""
        corners = self.points[self.skinned.palms[side]]
        areas = cross(*np.diff(corners, axis=1).swapaxes(0, 1))
        return corners, np.average(corners.mean(1), 0, length(areas)), unit(areas.sum(0))

    def _way_out(self, point: Array, way: Array) -> float:
        """Return how far a ray goes before it is outside all shells. They are counted from its far end inward."""
        shells, free, left = 0, 0.0, _DEEPEST
        while left > 0:
            _, normal, _, distance = self.tree.ray_cast((point + left * way).tolist(), (-way).tolist(), left)
            if distance is None:
                break
            left -= distance + _SKIN
            entering = np.dot(normal, way) > 0
            free = left if entering and not shells else free
            shells = max(shells + (1 if entering else -1), 0)
        return free if shells else 0.0

    def depth(self, point: Array) -> float:
        """Return how far a point lies from free air, along the shortest of 26 ways. Air within a fist is free too."""
        least = _DEEPEST
        for way in _WAYS:
            if (least := min(least, self._way_out(point, way))) <= 0:
                return 0.0
        return least


def _gap(corners: Array, tree: BVHTree) -> float:
    return min(tree.find_nearest(point)[3] for point in corners.mean(1).tolist())


def palms(first: Posed, second: Posed, sides: tuple[int, int]) -> tuple[float, float]:
    """Return the gap between two palms' surfaces, and the degrees by which they fail to face each other."""
    (own, _, normal), (other, _, facing) = first.palm(sides[0]), second.palm(sides[1])
    tree = BVHTree.FromPolygons(other.reshape(-1, 3).tolist(), np.arange(3 * len(other)).reshape(-1, 3).tolist())
    return _gap(own, tree), float(np.degrees(np.arccos(np.clip(-normal @ facing, -1, 1))))


def deepest_limb(first: Posed, second: Posed) -> float:
    """Return the greatest depth of a sampled vertex of either one's arms, hands, legs and feet in the other."""
    depths = [0.0]
    for own, other in ((first, second), (second, first)):
        points = own.points[own.skinned.limbs]
        points = points[((points > other.points.min(0)) & (points < other.points.max(0))).all(1)]
        depths += [other.depth(point) for point in points]
    return max(depths)


def palm_on_skin(own: list[Posed], other: list[Posed], side: int, seconds: float, joints: Array) -> tuple[float, float]:
    """Return a palm's widest gap to the partner's skin on frames that far apart, and its mean speed along the skin.

    The speed is against the nearest face that those joints move, and not against a chin or an arm that passes by.
    """
    gap = max(_gap(hand.palm(side)[0], body.tree) for hand, body in zip(own[::3], other[::3], strict=True))
    middles = np.array([hand.palm(side)[1] for hand in own])
    triangles = other[0].skinned.triangles
    triangles = triangles[np.isin(other[0].skinned.owners[triangles], joints).any(1)]
    part = BVHTree.FromPolygons(other[0].points.tolist(), triangles.tolist(), all_triangles=True)
    place, _, face, _ = part.find_nearest(middles[0].tolist())
    corners = np.array([body.points[triangles[face]] for body in other])
    shares = np.linalg.lstsq(np.vstack([corners[0].T, np.ones(3)]), np.append(place, 1), rcond=None)[0]
    along, normal = unit(corners[:, 1] - corners[:, 0]), unit(cross(*np.diff(corners, axis=1).swapaxes(0, 1)))
    offsets = middles - shares @ corners
    track = np.stack([dot(offsets, along), dot(offsets, cross(normal, along))], 1)
    return gap, float(length(np.diff(track, axis=0)).mean() / seconds)


def seated(body: Posed, seat: Array) -> tuple[float, float]:
    """Return how far the lowest skin over a seat is above or below it, and the height of the higher foot's sole.

    The seat is a strip 6 cm deep, from under the middle of one thigh to the other's.
    """
    left, right = (body.points[body.skinned.owners == leg[0]].mean(0) for leg in LEGS)
    across = (left - right) * (0.5, 0.5, 0)
    axes = np.stack([across, cross(unit(across), UP), UP])
    starts = [seat + (x, y, -_SEAT_DEPTH) @ axes for x, y in product(np.linspace(-1, 1, 9), (-0.03, 0, 0.03))]
    hits = [body.tree.ray_cast(start.tolist(), (0, 0, 1))[3] for start in starts]
    feet = [body.points[ANCESTRY[body.skinned.owners, leg[1]], 2].min() for leg in LEGS]
    return abs(min((hit for hit in hits if hit is not None), default=np.inf) - _SEAT_DEPTH), float(max(feet))
