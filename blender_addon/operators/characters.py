"""Mannequins to pose or place before anything is generated, and the characters' voices."""

from pathlib import Path

import bpy
from bpy.props import EnumProperty, StringProperty
from mathutils import Vector

from .. import compat
from ..redraw import redraw
from ..settings import cast, properties
from .reporting import reporting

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


class DUET_OT_add_voice(bpy.types.Operator):
    """Put a sound file on the timeline at the current frame, as what this character says"""

    bl_idname = "duet.add_voice"
    bl_label = "Add Voice"
    bl_options = {"UNDO"}

    filepath: StringProperty(subtype="FILE_PATH", options={"SKIP_SAVE"})
    filter_glob: StringProperty(default="*.wav;*.ogg;*.flac;*.mp3", options={"HIDDEN"})
    character: EnumProperty(name="Character", items=(("A", "A", ""), ("B", "B", "")), options={"SKIP_SAVE"})

    def invoke(self, context: bpy.types.Context, _event: bpy.types.Event) -> set[str]:
        context.window_manager.fileselect_add(self)
        return {"RUNNING_MODAL"}

    @reporting
    def execute(self, context: bpy.types.Context) -> set[str]:
        from duet_motion import DuetError
        from duet_motion.files import is_file

        scene = context.scene
        if not is_file(Path(bpy.path.abspath(self.filepath))):
            raise DuetError(f'There is no sound file "{self.filepath}".')
        strip = compat.add_sound_strip(scene, self.filepath, scene.frame_current)
        setattr(scene.duet, cast.VOICES[self.character], strip.name)
        properties.fix_start(scene)
        redraw()
        return {"FINISHED"}


OPERATORS = (DUET_OT_add_mannequins, DUET_OT_add_voice)
