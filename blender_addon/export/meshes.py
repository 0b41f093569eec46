"""The meshes that a rig moves, and skinned copies of them in its rest pose."""

import bpy
import numpy as np
from mathutils import Matrix

from duet_motion.motion.arrays import Array


def _skinned(mesh: bpy.types.Object, rig: bpy.types.Object) -> bool:
    by_parent = mesh.parent == rig and mesh.parent_type == "ARMATURE"
    return by_parent or any(modifier.type == "ARMATURE" and modifier.object == rig for modifier in mesh.modifiers)


def carrier(mesh: bpy.types.Object, rig: bpy.types.Object) -> str:
    """The bone that a mesh without skin hangs from, as a helmet or a sword does, or else ""."""
    if _skinned(mesh, rig):
        return ""
    while mesh.parent not in (None, rig):
        mesh = mesh.parent
    return mesh.parent_bone if mesh.parent and mesh.parent_type == "BONE" and mesh.parent_bone in rig.pose.bones else ""


def moved_by(rig: bpy.types.Object, scene: bpy.types.Scene) -> list[bpy.types.Object]:
    """Those that are not disabled in renders."""
    shown = [obj for obj in scene.objects if obj.type == "MESH" and not obj.hide_render]
    return [mesh for mesh in shown if _skinned(mesh, rig) or carrier(mesh, rig)]


def _apply_modifiers(copy: bpy.types.Object) -> None:
    """Shape keys survive only where there is no modifier to apply."""
    for modifier in [m for m in copy.modifiers if m.type == "ARMATURE" or not m.show_viewport]:
        copy.modifiers.remove(modifier)
    if not copy.modifiers:
        copy.data = copy.data.copy()
        return
    graph = bpy.context.evaluated_depsgraph_get()
    copy.data = bpy.data.meshes.new_from_object(
        copy.evaluated_get(graph), preserve_all_data_layers=True, depsgraph=graph
    )
    copy.modifiers.clear()


def skinned_copy(
    mesh: bpy.types.Object, rig: bpy.types.Object, new_rig: bpy.types.Object, bind: Array
) -> bpy.types.Object:
    """Add a copy to the current scene. `bind` goes from the space of `rig` to that of `new_rig`."""
    place = rig.matrix_world.inverted() @ mesh.matrix_world
    if bone := carrier(mesh, rig):
        place = rig.data.bones[bone].matrix_local @ rig.pose.bones[bone].matrix.inverted_safe() @ place
    copy = mesh.copy()
    copy.animation_data_clear()
    copy.constraints.clear()
    copy.hide_viewport = copy.hide_select = False
    bpy.context.scene.collection.objects.link(copy)
    copy.parent, copy.parent_type, copy.matrix_world = None, "OBJECT", mesh.matrix_world
    _apply_modifiers(copy)
    if copy.data.shape_keys:
        copy.data.shape_keys.animation_data_clear()
    place = Matrix(bind @ np.array(place))
    copy.data.transform(place, shape_keys=True)
    if place.is_negative:
        copy.data.flip_normals()
    copy.delta_location, copy.delta_rotation_euler, copy.delta_scale = (0, 0, 0), (0, 0, 0), (1, 1, 1)
    copy.parent, copy.matrix_parent_inverse, copy.matrix_basis = new_rig, Matrix(), Matrix()
    if bone:
        copy.vertex_groups.clear()
        copy.vertex_groups.new(name=bone).add(range(len(copy.data.vertices)), 1.0, "REPLACE")
    copy.modifiers.new("Armature", "ARMATURE").object = new_rig
    return copy
