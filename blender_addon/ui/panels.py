"""The Duet tab of the 3D Viewport's sidebar."""

import textwrap
from typing import Any

import bpy

from ..jobs import session
from ..settings import cast, models, properties

_ICONS = {"INFO": "INFO", "WARNING": "ERROR", "ERROR": "CANCEL"}
_MOST_NOTES = 4
_LETTER_PIXELS = 6.2


def _list(layout: bpy.types.UILayout, settings: Any, kind: str) -> bpy.types.UILayout:
    """Draw a list, and return the column beside it."""
    row = layout.row()
    row.template_list(f"DUET_UL_{kind}s", "", settings, f"{kind}s", settings, f"{kind}_index", rows=3)
    return row.column(align=True)


def _prompt(layout: bpy.types.UILayout, owner: Any) -> None:
    row = layout.row(align=True)
    row.prop(owner, "prompt", text="", placeholder="What do the two do?")
    row.menu("DUET_MT_prompts", text="", icon="PRESET")


def _side_by_side(layout: bpy.types.UILayout, owner: Any, *names: str) -> bpy.types.UILayout:
    row = layout.row(align=True)
    for name in names:
        row.prop(owner, name)
    return row


class _Panel(bpy.types.Panel):
    bl_space_type = "VIEW_3D"
    bl_region_type = "UI"
    bl_category = "Duet"


class _Section(_Panel):
    bl_parent_id = "DUET_PT_main"
    bl_options = {"DEFAULT_CLOSED"}


class DUET_PT_main(_Panel):
    bl_label = "Duet Motion"

    def draw(self, context: bpy.types.Context) -> None:
        layout, settings = self.layout, context.scene.duet
        (self._blocks if settings.blocks else self._one_prompt)(settings)
        column = layout.column(align=True)
        for letter, slot in list(cast.SLOTS.items())[: 2 - models.is_solo(context.scene)]:
            split = column.split(factor=0.08, align=True)
            split.label(text=letter)
            split.prop(settings, slot, text="", icon="ARMATURE_DATA", placeholder="New mannequin")
        layout.prop(settings, "solo")
        _side_by_side(layout, settings, "seed").operator("duet.new_seed", text="", icon="FILE_REFRESH")
        split = layout.split(factor=0.78, align=True)
        split.scale_y = 1.6
        if session.job and session.busy():
            row = split.split(factor=0.6, align=True)
            row.progress(factor=session.job.progress, text=f"{session.job.progress:.0%}")
            row.operator("duet.cancel")
        else:
            split.operator("duet.generate", icon="PLAY")
            layout.operator("duet.generate", text="In-between").mode = "BETWEEN"
        split.prop(settings, "live", toggle=True)
        self._notes(context)

    def _one_prompt(self, settings: Any) -> None:
        from duet_motion.language.prompts import split_prompt

        _prompt(self.layout, settings)
        if (count := len(split_prompt(settings.prompt))) > 1:
            self.layout.operator("duet.split_prompt", text=f"Split into {count} Blocks", icon="NLA")
        row = _side_by_side(self.layout, settings, "seconds")
        start = row.row(align=True)
        start.active = not settings.from_current_frame
        if start.active:
            start.prop(settings, "start")
        row.prop(settings, "from_current_frame", text="", icon="TIME")
        self.layout.operator("duet.add_block", text="Use Timeline Blocks", icon="SEQUENCE")

    def _blocks(self, settings: Any) -> None:
        beside = _list(self.layout, settings, "block")
        beside.operator("duet.add_block", text="", icon="ADD")
        beside.operator("duet.remove", text="", icon="REMOVE").kind = "block"
        if block := properties.chosen(settings, "block"):
            column = self.layout.box().column(align=True)
            _prompt(column, block)
            _side_by_side(column, block, "start", "end")
            column.prop(block, "seed", text="Block Seed")
            row = column.row(align=True)
            for letter, slot in cast.SLOTS.items():
                row.prop(block, slot, text="", icon="ARMATURE_DATA", placeholder=letter)

    def _notes(self, context: bpy.types.Context) -> None:
        letters = max(12, int((context.region.width / context.preferences.system.ui_scale - 80) / _LETTER_PIXELS))
        for level, text in session.notes[:_MOST_NOTES]:
            column = self.layout.box().column(align=True)
            column.alert, column.scale_y = level == "ERROR", 0.8
            for index, line in enumerate(textwrap.wrap(text, letters)):
                column.label(text=line, icon="BLANK1" if index else _ICONS[level], translate=False)
        if len(session.notes) > _MOST_NOTES:
            self.layout.label(text=f"{len(session.notes) - _MOST_NOTES} more in the Info editor")


class DUET_PT_takes(_Section):
    bl_label = "Takes"

    def draw(self, context: bpy.types.Context) -> None:
        layout, settings = self.layout, context.scene.duet
        layout.enabled = not session.busy()
        layout.prop(settings, "variations")
        beside = _list(layout, settings, "take")
        beside.operator("duet.discard_take", text="", icon="TRASH")
        beside.operator("duet.discard_take", text="", icon="CHECKMARK").others = True
        if take := properties.chosen(settings, "take"):
            layout.label(text=f"Frames {take.start} to {take.end}, seed {take.seed}")


class DUET_PT_pins(_Section):
    bl_label = "Key Poses"

    def draw(self, context: bpy.types.Context) -> None:
        layout, settings = self.layout, context.scene.duet
        row = layout.row(align=True)
        for who, text in (("A", "Pin A"), ("B", "Pin B"), ("ALL", "Pin All")):
            row.operator("duet.pin", text=text, icon="PINNED").character = who
        if settings.pins:
            _list(layout, settings, "pin").operator("duet.remove", text="", icon="REMOVE").kind = "pin"
        if pin := properties.chosen(settings, "pin"):
            layout.grid_flow(row_major=True, columns=2, align=True).prop(pin, "parts", expand=True)
        layout.prop(settings, "use_keyframes")


class DUET_PT_redo(_Section):
    bl_label = "Redo, Continue, React"

    def draw(self, context: bpy.types.Context) -> None:
        layout, settings = self.layout, context.scene.duet
        layout.row().prop(settings, "animate", expand=True)
        column = layout.column(align=True)
        _side_by_side(column, settings, "range_start", "range_end")
        column.operator("duet.generate", text="Redo Range", icon="FILE_REFRESH").mode = "RANGE"
        layout.operator("duet.generate", text="Continue", icon="FF").mode = "CONTINUE"


class DUET_PT_placement(_Section):
    bl_label = "Placement"

    def draw(self, context: bpy.types.Context) -> None:
        layout, settings = self.layout, context.scene.duet
        text = "Add Mannequins" if cast.vacant(context.scene) else "Add Another Mannequin"
        layout.operator("duet.add_mannequins", text=text, icon="OUTLINER_OB_ARMATURE")
        layout.prop(settings, "placement", text="Start")
        beside = _list(layout, settings, "guide")
        beside.operator_menu_enum("duet.add_guide", "kind", text="", icon="ADD")
        beside.operator("duet.remove", text="", icon="REMOVE").kind = "guide"
        if guide := properties.chosen(settings, "guide"):
            column = layout.column(align=True)
            for name in ("kind", "rig", "target"):
                column.prop(guide, name, text="")
            _side_by_side(column, guide, "frame", *["end"] * (guide.kind == "CURVE"))


class DUET_PT_music(_Section):
    bl_label = "Music"

    def draw(self, context: bpy.types.Context) -> None:
        layout, settings = self.layout, context.scene.duet
        if not models.chosen(context.scene)["music"]:
            choice = layout.operator("duet.use_model", text="Use DualFlow for Music", icon="SOUND")
            choice.model, choice.about = "dualflow", "Of the bundled models, only DualFlow hears music"
        layout.row().prop(settings, "music", expand=True)
        if settings.music == "FILE":
            layout.prop(settings, "music_file", text="", placeholder="Sound file")
        elif settings.music == "STRIP":
            layout.prop(settings, "music_strip", text="", icon="SOUND", placeholder="The one that plays")
        layout.prop(settings, "library", text="", placeholder="Bundled library")


class DUET_PT_options(_Section):
    bl_label = "Options"

    def draw(self, context: bpy.types.Context) -> None:
        layout, settings = self.layout, context.scene.duet
        split = layout.split(factor=0.25)
        split.label(text="Model:")
        split.menu("DUET_MT_models", text=models.chosen(context.scene)["name"], translate=False)
        layout.prop(settings, "cleanup")
        in_place = _side_by_side(layout, settings, "loop").row()
        in_place.active = settings.loop
        in_place.prop(settings, "in_place")
        layout.prop(settings, "reduce_keys")
        _side_by_side(layout, settings, "max_angle", "max_shift").active = settings.reduce_keys


PANELS = (DUET_PT_main, DUET_PT_takes, DUET_PT_pins, DUET_PT_redo, DUET_PT_placement, DUET_PT_music, DUET_PT_options)
