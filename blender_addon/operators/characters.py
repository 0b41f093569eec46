"""Mannequins to pose or place before anything is generated."""

import math

import bpy

from ..settings import cast

_PLACES = {"A": (-0.8, 90), "B": (0.8, -90)}
"""Metres along X from the 3D cursor, and degrees of turn: face to face."""


class DUET_OT_add_mannequins(bpy.types.Operator):
    """Fill the empty pickers with mannequins at the 3D cursor. With both filled, add one more for blocks to name"""

    bl_idname = "duet.add_mannequins"
    bl_label = "Add Mannequins"
    bl_options = {"UNDO"}

    def execute(self, context: bpy.types.Context) -> set[str]:
        from ..rigs.mannequin import cast_mannequin, create_mannequin

        scene = context.scene
        metre, (x, y, _) = 1 / scene.unit_settings.scale_length, scene.cursor.location
        vacant = cast.vacant(scene)
        for letter in vacant:
            rig, (along, turn) = cast_mannequin(scene, letter), _PLACES[letter]
            rig.location, rig.rotation_euler.z = (x + along * metre, y, 0), math.radians(turn)
        if not vacant:
            count = sum(other.type == "ARMATURE" for other in scene.objects)
            rig = create_mannequin(f"Duet {chr(ord('A') + min(count, 25))}", count)
            rig.location = x, y + 1.5 * (count - 1) * metre, 0
        return {"FINISHED"}


OPERATORS = (DUET_OT_add_mannequins,)
