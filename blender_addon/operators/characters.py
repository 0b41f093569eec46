"""Mannequins to pose or place before anything is generated."""

import bpy
from mathutils import Vector

from ..settings import cast

_ROW_METRES = 1.5
"""Each further character stands this much further behind the 3D cursor."""


class DUET_OT_add_mannequins(bpy.types.Operator):
    """Fill the empty pickers with mannequins near the 3D cursor. With none empty, add one more for blocks to name"""

    bl_idname = "duet.add_mannequins"
    bl_label = "Add Mannequins"
    bl_options = {"UNDO"}

    def execute(self, context: bpy.types.Context) -> set[str]:
        from ..rigs.mannequin import cast_mannequin, create_mannequin, placing

        scene = context.scene
        view, cursor = placing.View.of(scene), scene.cursor.location
        if new := {letter: cast_mannequin(scene, letter) for letter in cast.vacant(scene)}:
            placing.stand(scene, new, view, cursor, staged=False)
            view.frame(scene, cast.performers(scene))
        else:
            count = sum(other.type == "ARMATURE" for other in scene.objects)
            rig = create_mannequin(f"Duet {chr(ord('A') + min(count, 25))}", count)
            behind = -_ROW_METRES * (count - 1) / scene.unit_settings.scale_length * view.toward
            placing.stand_aside(scene, rig, view, cursor + Vector((*behind, 0)))
        return {"FINISHED"}


OPERATORS = (DUET_OT_add_mannequins,)
