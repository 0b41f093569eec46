"""The Export sub-panel."""

import bpy

from ..export.presets import PRESETS
from ..settings import cast


class DUET_PT_export(bpy.types.Panel):
    """A button for each engine, and a row of motion formats."""

    bl_label = "Export"
    bl_parent_id = "DUET_PT_main"
    bl_space_type = "VIEW_3D"
    bl_region_type = "UI"
    bl_order = 60

    def draw(self, context: bpy.types.Context) -> None:
        column = self.layout.column(align=True)
        column.enabled = bool(cast.rigs(context.scene))
        engines, formats = column.row(align=True), column.row(align=True)
        engines.scale_y = 1.3
        for key, preset in PRESETS.items():
            (engines if preset.engine else formats).operator("duet.export", text=preset.label).preset = key
        self.layout.operator("duet.import_take", text="Import Motion", icon="IMPORT")
