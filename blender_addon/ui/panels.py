"""The first view of the Duet tab in the 3D Viewport's sidebar: the prompt, Generate and the takes."""

from typing import Any

import bpy

from ..jobs import session
from ..redraw import shows_tab
from ..settings import models, properties
from .widgets import Panel, item_list, paragraph, side_by_side

_ICONS = {"INFO": "INFO", "WARNING": "ERROR", "ERROR": "CANCEL"}
_MOST_NOTES = 4


def _prompt(layout: bpy.types.UILayout, context: bpy.types.Context, owner: Any) -> list[str]:
    """Draw a prompt over its reading, and return the warnings that this shows."""
    from . import reading

    column = layout.column(align=True)
    row = column.row(align=True)
    row.scale_y = 1.2
    hint = "What does A do?" if models.is_solo(context.scene) else "What do the two do?"
    row.prop(owner, "prompt", text="", placeholder=hint)
    row.menu("DUET_MT_prompts", text="", icon="PRESET")
    return reading.draw(column, context, owner)


def draw_in_header(menu: bpy.types.Menu, context: bpy.types.Context) -> None:
    """Add Generate to the viewport's header while the Duet tab shows, since open sections scroll it out of view."""
    if shows_tab(context.area):
        row = menu.layout.row()
        row.emboss = "NORMAL"
        row.operator("duet.cancel") if session.busy() else row.operator("duet.generate", icon="PLAY")


class DUET_PT_main(Panel):
    bl_label = "Duet Motion"

    def draw(self, context: bpy.types.Context) -> None:
        for region in context.area.regions if context.area else ():
            if region.type == "HEADER":
                region.tag_redraw()
        shown = (self._blocks if context.scene.duet.blocks else self._one_prompt)(context)
        row = self.layout.split(factor=0.56, align=True)
        row.scale_y = 1.6
        if session.job and session.busy():
            row.progress(factor=session.job.progress, text=f"{session.job.progress:.0%}")
            row.operator("duet.cancel")
        else:
            row.operator("duet.generate", icon="PLAY")
            row.operator("duet.generate", text="In-between").mode = "BETWEEN"
        self._notes([note for note in session.notes if note[1] not in shown])

    def _one_prompt(self, context: bpy.types.Context) -> list[str]:
        from duet_motion.language.prompts import split_prompt

        layout, settings = self.layout, context.scene.duet
        shown = _prompt(layout, context, settings)
        if (count := len(split_prompt(settings.prompt))) > 1:
            layout.operator("duet.split_prompt", text=f"Split into {count} Blocks", icon="NLA")
        else:
            layout.operator("duet.add_block", text="Add Next Prompt", icon="ADD").chain = True
        row = side_by_side(layout, settings, "seconds")
        start = row.row(align=True)
        start.active = not settings.from_current_frame
        start.prop(*((settings, "start") if start.active else (context.scene, "frame_current")), text="Start")
        row.prop(settings, "from_current_frame", text="", icon="TIME")
        return shown

    def _blocks(self, context: bpy.types.Context) -> list[str]:
        layout, settings = self.layout, context.scene.duet
        beside = item_list(layout, settings, "block", rows=2)
        beside.operator("duet.edit_block", text="", icon="ADD").change = "INSERT_AFTER"
        beside.operator("duet.remove", text="", icon="REMOVE").kind = "block"
        beside.operator_menu_enum("duet.edit_block", "change", text="", icon="DOWNARROW_HLT")
        if (block := properties.chosen(settings, "block")) is None:
            return []
        shown = _prompt(layout, context, block)
        side_by_side(layout, block, "place", "length")
        return shown

    def _notes(self, notes: list[tuple[str, str]]) -> None:
        for level, text in notes[:_MOST_NOTES]:
            paragraph(self.layout.box(), text, _ICONS[level]).alert = level == "ERROR"
        if len(notes) > _MOST_NOTES:
            self.layout.label(text=f"{len(notes) - _MOST_NOTES} more in the Info editor")


class DUET_PT_takes(Panel):
    bl_label = "Takes"
    bl_parent_id = "DUET_PT_main"

    def draw(self, context: bpy.types.Context) -> None:
        layout, settings = self.layout, context.scene.duet
        layout.enabled = not session.busy()
        if settings.takes:
            beside = item_list(layout, settings, "take", rows=2)
            beside.operator("duet.discard_take", text="", icon="TRASH")
            beside.operator("duet.discard_take", text="", icon="CHECKMARK").others = True
        row = side_by_side(layout, settings, "variations", "seed")
        row.operator("duet.new_seed", text="", icon="FILE_REFRESH")
