"""Read a rig's meshes at rest: their triangles, and the skin weights of a sample of points on them."""

from dataclasses import dataclass

import bpy
import numpy as np

from duet_motion.motion.arrays import Array, cross, length
from duet_motion.motion.skeleton import ARMS, JOINT_COUNT

from ..rigs import rigify, skin
from ..rigs.armature import floats, placed
from ..rigs.rig import Rig
from ..steps import Steps, finished

_MOST_VERTICES, _AREA_SAMPLES = 6000, 2000
"""How many of a character's vertices are read, and how many points between them fill in large faces."""
_VERTICES_A_STEP = 5000


@dataclass(frozen=True)
class Skin:
    """All of a rig's meshes as one, in the armature's space."""

    vertices: Array
    """(V, 3)."""
    triangles: Array
    """(F, 3) indices into `vertices`."""
    points: Array
    """(N, 3) a sample of the surface."""
    weights: Array
    """(N, 55) the share of each joint in each point's motion."""
    halved: Array
    """(N,) flags for the points of meshes whose other half comes from a Mirror modifier."""
    at_vertex: Array
    """(N,) flags for the points that are vertices. Only those move exactly as their weights say."""
    meshes: list[tuple[str, str, int]]
    """Each mesh's name, the bone that it hangs from if it has no weights, and its first index in `vertices`."""
    joints: dict[str, int]
    """The joint that moves each bone."""

    def corner_weights(self, face: int) -> Array:
        """Return the (3, 55) weights of a triangle's corners, which are 0 if its mesh has gone."""
        corners = self.triangles[face]
        name, bone, first = next(mesh for mesh in reversed(self.meshes) if mesh[2] <= corners[0])
        if bone:
            return np.eye(JOINT_COUNT)[[self.joints[bone]] * 3]
        weights = finished(weights_of(name, corners - first, self.joints))
        return weights / np.maximum(weights.sum(1, keepdims=True), 1e-9)


def joints_of_bones(rig: Rig) -> dict[str, int]:
    """Map each bone's name to the joint that moves it: its own, or that of the nearest mapped bone above."""
    joints = {int(bone): joint for joint, bone in enumerate(rig.fit.bones) if bone >= 0}
    found = {}
    for name in rig.tree.names:
        bone = rigify.original(rig.armature, name)
        above = [joints[other] for other in rig.tree.path(bone) if other in joints]
        # A bone outside the mapped tree, such as a foot under an IK handle, goes with the joint that is nearest.
        found[name] = above[-1] if above else int(length(rig.fit.origins - rig.tree.heads[bone]).argmin())
    return found


def worn(rig: Rig) -> list[bpy.types.Object]:
    """Return the meshes that the rig moves, without those that it holds in its hands."""
    joints, obj = joints_of_bones(rig), rig.object
    held = {joint for _, elbow, wrist in ARMS for joint in (elbow, wrist)}
    return [mesh for mesh in skin.moved_by(obj) if joints.get(skin.carrier(mesh, obj)) not in held]


def triangles_of(mesh: bpy.types.Mesh) -> Array:
    """Return the (F, 3) vertex indices of a mesh's triangles."""
    mesh.calc_loop_triangles()
    corners = np.empty(3 * len(mesh.loop_triangles), np.int32)
    mesh.loop_triangles.foreach_get("vertices", corners)
    return corners.reshape(-1, 3)


def weights_of(name: str, indices: Array, joints: dict[str, int]) -> Steps[Array]:
    """Return the (N, 55) weights of some vertices of the named object. Blender gives them only one at a time."""
    weights = np.zeros((len(indices), JOINT_COUNT))
    for first in range(0, len(indices), _VERTICES_A_STEP):
        # The user may delete or edit the mesh between two steps.
        obj = bpy.data.objects.get(name)
        if obj is None or obj.type != "MESH" or len(vertices := obj.data.vertices) <= indices.max():
            break
        columns = {group.index: joints[group.name] for group in obj.vertex_groups if group.name in joints}
        entries = [
            (row, columns[entry.group], entry.weight)
            for row, index in enumerate(indices[first : first + _VERTICES_A_STEP].tolist(), first)
            for entry in vertices[index].groups
            if entry.group in columns
        ]
        rows, joint, weight = np.array(entries).reshape(-1, 3).T
        np.add.at(weights, (rows.astype(int), joint.astype(int)), weight)
        yield
    return weights


def read(rig: Rig) -> Steps[Skin | None]:
    """Read the rig's `worn` meshes. A rig without faces has none."""
    joints, obj = joints_of_bones(rig), rig.object
    meshes = worn(rig)
    shapes = [
        (placed(skin.rest_matrix(mesh, obj), floats(mesh.data.vertices, "co", 3)), triangles_of(mesh.data))
        for mesh in meshes
    ]
    areas = [length(cross(*np.diff(vertices[faces], axis=1).swapaxes(0, 1))) for vertices, faces in shapes]
    total = sum(area.sum() for area in areas)
    if not 0 < total < np.inf:
        return None
    stride = sum(len(vertices) for vertices, _ in shapes) // _MOST_VERTICES + 1
    rng, samples = np.random.default_rng(0), []
    sources = [(m.name, skin.carrier(m, obj), any(each.type == "MIRROR" for each in m.modifiers)) for m in meshes]
    for (name, bone, halved), (vertices, faces), area in zip(sources, shapes, areas, strict=True):
        if not area.sum():
            continue
        chosen = faces[rng.choice(len(faces), int(_AREA_SAMPLES * area.sum() / total), p=area / area.sum())]
        lone = rng.permutation(np.unique(faces))[::stride]
        corners = np.concatenate([chosen, np.repeat(lone[:, None], 3, 1)])
        shares = rng.dirichlet(np.ones(3), len(corners))[:, None]
        if bone:
            weights = np.tile(np.eye(JOINT_COUNT)[joints[bone]], (len(corners), 1))
        else:
            needed, where = np.unique(corners, return_inverse=True)
            weights = (shares @ (yield from weights_of(name, needed, joints))[where.reshape(-1, 3)])[:, 0]
        moved = weights.sum(1) > 0
        points, weights = (shares @ vertices[corners])[moved, 0], weights[moved]
        at_vertex = np.flatnonzero(moved) >= len(chosen)
        samples.append((points, weights / weights.sum(1, keepdims=True), np.full(len(points), halved), at_vertex))
    starts = np.cumsum([0, *(len(vertices) for vertices, _ in shapes[:-1])])
    triangles = np.concatenate([faces + start for (_, faces), start in zip(shapes, starts, strict=True)])
    points, weights, halved_points, at_vertex = map(np.concatenate, zip(*samples, strict=True))
    if not len(points):
        return None
    placed_meshes = [(name, bone, int(start)) for (name, bone, _), start in zip(sources, starts, strict=True)]
    vertices = np.concatenate([vertices for vertices, _ in shapes])
    return Skin(vertices, triangles, points, weights, halved_points, at_vertex, placed_meshes, joints)
