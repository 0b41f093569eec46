"""Skinned copies, in the rest pose, of the meshes that a rig moves."""

import bpy
from mathutils import Matrix

from duet_motion.motion.arrays import Array

from ..rigs.skin import carrier, rest_matrix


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
    bone = carrier(mesh, rig)
    copy = mesh.copy()
    copy.animation_data_clear()
    copy.constraints.clear()
    copy.hide_viewport = copy.hide_select = False
    bpy.context.scene.collection.objects.link(copy)
    copy.parent, copy.parent_type, copy.matrix_world = None, "OBJECT", mesh.matrix_world
    _apply_modifiers(copy)
    if copy.data.shape_keys:
        copy.data.shape_keys.animation_data_clear()
    place = Matrix(bind @ rest_matrix(mesh, rig))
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
