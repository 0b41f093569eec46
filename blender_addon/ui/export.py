"""The Export sub-panel, and its part for game clips."""

import bpy

from ..export.presets import PRESETS
from ..settings import cast
from .widgets import Panel


class DUET_PT_export(Panel):
    """Has a button for each engine, a row of motion formats, and a button for the set of starred takes."""

    bl_label = "Export"
    bl_parent_id = "DUET_PT_main"

    def draw(self, context: bpy.types.Context) -> None:
        column = self.layout.column(align=True)
        column.enabled = bool(cast.rigs(context.scene))
        engines, formats = column.row(align=True), column.row(align=True)
        for key, preset in PRESETS.items():
            button = (engines if preset.engine else formats).operator("duet.export", text=preset.label)
            button.preset, button.frames = key, "TAKE"
        starred = sum(take.keep for take in context.scene.duet.takes)
        row = self.layout.row()
        row.enabled = starred > 0
        text = f"Export Starred Takes ({starred})" if starred else "Star Takes to Export a Set"
        row.operator("duet.export", text=text, icon="SOLO_ON").frames = "KEPT"


class DUET_PT_game_clips(Panel):
    """Has each character's idle pose, and the button that mirrors a take."""

    bl_label = "Game Clips"
    bl_parent_id = "DUET_PT_export"
    bl_options = {"DEFAULT_CLOSED"}

    def draw(self, context: bpy.types.Context) -> None:
        for rig in cast.rigs(context.scene):
            column = self.layout.column(align=True)
            column.label(text=f"Idle Pose of {rig.name}", translate=False)
            row = column.row(align=True)
            row.prop(rig.duet_rig, "idle", text="")
            row.operator("duet.set_idle_pose", text="", icon="ARMATURE_DATA").rig = rig.name
        self.layout.operator("duet.mirror_take", icon="MOD_MIRROR")
