"""The meshes that a rig moves, and what they say about a body that its bones do not."""

from dataclasses import replace

import bpy
import numpy as np

from duet_motion.humanoid.tree import Bones, Tree
from duet_motion.motion.arrays import Array
from duet_motion.motion.skeleton import SIDES

from .armature import placed

_SAMPLES = 5000
_PALM_SHARE = 0.85
"""On an arm of one piece, the wrist is this far along its skin."""


def _skinned(mesh: bpy.types.Object, rig: bpy.types.Object) -> bool:
    by_parent = mesh.parent == rig and mesh.parent_type == "ARMATURE"
    return by_parent or any(modifier.type == "ARMATURE" and modifier.object == rig for modifier in mesh.modifiers)


def carrier(mesh: bpy.types.Object, rig: bpy.types.Object) -> str:
    """Return the bone that a mesh without skin hangs from, as a helmet or a sword does, or else ""."""
    if _skinned(mesh, rig):
        return ""
    while mesh.parent not in (None, rig):
        mesh = mesh.parent
    return mesh.parent_bone if mesh.parent and mesh.parent_type == "BONE" and mesh.parent_bone in rig.pose.bones else ""


def moved_by(rig: bpy.types.Object) -> list[bpy.types.Object]:
    """Return the meshes that the rig skins or carries, less those that are disabled in renders."""
    shown = [obj for obj in bpy.data.objects if obj.type == "MESH" and not obj.hide_render]
    return [mesh for mesh in shown if (_skinned(mesh, rig) or carrier(mesh, rig)) and mesh.users_scene]


def rest_matrix(mesh: bpy.types.Object, rig: bpy.types.Object) -> Array:
    """Return the (4, 4) transform from a mesh's own space to the armature's, in the rest pose."""
    place = rig.matrix_world.inverted_safe() @ mesh.matrix_world
    if bone := carrier(mesh, rig):
        place = rig.data.bones[bone].matrix_local @ rig.pose.bones[bone].matrix.inverted_safe() @ place
    return np.array(place)


def _points_of(rig: bpy.types.Object, bone: str) -> Array:
    """Return (N, 3) samples of the vertices that follow one bone, in the armature's space."""
    points = [np.zeros((0, 3))]
    for mesh in moved_by(rig):
        if group := mesh.vertex_groups.get(bone):
            vertices = mesh.data.vertices
            some = (vertices[index] for index in range(0, len(vertices), len(vertices) // _SAMPLES + 1))
            own = [v.co for v in some if any(g.group == group.index and g.weight > 0.5 for g in v.groups)]
            points.append(placed(rest_matrix(mesh, rig), np.array(own).reshape(-1, 3)))
    return np.concatenate(points)


def with_skinned_tips(rig: bpy.types.Object, tree: Tree, bones: Bones) -> Tree:
    """Return the tree with each handless arm ending where its skin does, which an imported tail does not say."""
    tails = tree.tails.copy()
    for side in SIDES:
        if f"{side}_wrist" not in bones:
            bone = bones.get(f"{side}_elbow", bones[f"{side}_shoulder"])
            if len(points := _points_of(rig, tree.names[bone])):
                tails[bone] = tree.heads[bone] + _PALM_SHARE * (points.min(0) + points.max(0) - 2 * tree.heads[bone])
    return replace(tree, tails=tails)


def lowest_sole(rig: bpy.types.Object, tree: Tree, bones: Bones) -> list[Array]:
    """Return the (3,) point of the feet's skin that is lowest along `tree.up`, in a list that is empty without skin."""
    feet = [bones[joint] for side in SIDES for part in ("ankle", "foot") if (joint := f"{side}_{part}") in bones]
    points = np.concatenate([np.zeros((0, 3)), *(_points_of(rig, tree.names[bone]) for bone in feet)])
    return [points[(points @ tree.up).argmin()]] if len(points) else []
