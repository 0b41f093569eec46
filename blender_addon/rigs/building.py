"""Making armatures."""

from collections.abc import Sequence

import bpy
from mathutils import Matrix

from duet_motion.motion.arrays import Array

from .sampling import scratch_scene


def new_armature(
    name: str, bones: Sequence[str], parents: Sequence[int], rest: Array, lengths: Array
) -> bpy.types.Object:
    """Return an object, in no scene yet, with bones at rigid (N, 4, 4) `rest`. Mode and selection do not change."""
    rig = bpy.data.objects.new(name, bpy.data.armatures.new(name))
    with scratch_scene(bpy.context.scene) as scene:
        scene.collection.objects.link(rig)
        layer = scene.view_layers[0]
        layer.update()
        layer.objects.active = rig
        with bpy.context.temp_override(scene=scene, view_layer=layer, active_object=rig, object=rig):
            bpy.ops.object.mode_set(mode="EDIT")
            made = [rig.data.edit_bones.new(bone) for bone in bones]
            for bone, parent, matrix, size in zip(made, parents, rest, lengths, strict=True):
                bone.tail = (0, size, 0)
                bone.matrix, bone.parent = Matrix(matrix), made[parent] if parent >= 0 else None
            bpy.ops.object.mode_set(mode="OBJECT")
    return rig
