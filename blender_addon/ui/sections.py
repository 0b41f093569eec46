"""The sub-panels that are folded away at first."""

import bpy

from ..settings import cast, models, properties
from .widgets import Section, item_list, lettered, paragraph, side_by_side


class DUET_PT_characters(Section):
    bl_label = "Characters"

    def draw(self, context: bpy.types.Context) -> None:
        layout, settings = self.layout, context.scene.duet
        slots = list(cast.SLOTS.items())[: 2 - models.is_solo(context.scene)]
        column = layout.column(align=True)
        for letter, slot in slots:
            lettered(column, letter).prop(settings, slot, text="", icon="ARMATURE_DATA", placeholder="New mannequin")
        layout.prop(settings, "solo")
        text = "Add Mannequins" if cast.vacant(context.scene) else "Add Another Mannequin"
        layout.operator("duet.add_mannequins", text=text, icon="OUTLINER_OB_ARMATURE")
        layout.operator("duet.import_take", text="Import Motion", icon="IMPORT")
        row = layout.row(align=True)
        row.label(text="Copy Selected To")
        for letter, _ in slots:
            button = row.row(align=True)
            button.ui_units_x = 1.6
            button.operator("duet.copy_motion", text=letter).character = letter
        if len(slots) == 2 and (block := properties.chosen(settings, "block")):
            column = layout.column(align=True)
            column.label(text=f"In Block {settings.block_index + 1}")
            for letter, slot in slots[: 2 - block.solo]:
                lettered(column, letter).prop(block, slot, text="", icon="ARMATURE_DATA", placeholder="As above")
            column.prop(block, "solo")


class DUET_PT_voices(Section):
    bl_label = "Voices"
    bl_parent_id = "DUET_PT_characters"

    def draw(self, context: bpy.types.Context) -> None:
        column = self.layout.column(align=True)
        for letter, name in list(cast.VOICES.items())[: 2 - models.is_solo(context.scene)]:
            row = lettered(column, letter)
            row.prop(context.scene.duet, name, text="", icon="SOUND", placeholder="Sound strip")
            row.operator("duet.add_voice", text="", icon="FILEBROWSER").character = letter


class DUET_PT_manner(Section):
    bl_label = "Speed, Energy, Spacing"

    def draw(self, context: bpy.types.Context) -> None:
        layout, settings = self.layout, context.scene.duet
        owner, has_reader = properties.prompted(settings), models.chosen(context.scene)["reader"]
        column = layout.column(align=True)
        if owner != settings:
            column.label(text=f"In Block {settings.block_index + 1}")
            column.prop(owner, "seed", text="Block Seed")
        column.prop(owner, "speed")
        column = column.column(align=True)
        column.active = has_reader
        for name in ("energy", "spacing")[: 2 - models.is_solo(context.scene)]:
            column.prop(owner, name)
        if not has_reader:
            paragraph(layout, "This model follows only the speed.", "INFO").active = False


class DUET_PT_pins(Section):
    bl_label = "Key Poses"

    def draw(self, context: bpy.types.Context) -> None:
        layout, settings = self.layout, context.scene.duet
        row = layout.row(align=True)
        for who, text in (("A", "Pin A"), ("B", "Pin B"), ("ALL", "Pin All")):
            row.operator("duet.pin", text=text, icon="PINNED").character = who
        if settings.pins:
            item_list(layout, settings, "pin").operator("duet.remove", text="", icon="REMOVE").kind = "pin"
        if pin := properties.chosen(settings, "pin"):
            layout.grid_flow(row_major=True, columns=2, align=True).prop(pin, "parts", expand=True)
        layout.prop(settings, "use_keyframes")


class DUET_PT_redo(Section):
    bl_label = "Redo, Continue, React"

    def draw(self, context: bpy.types.Context) -> None:
        layout, settings = self.layout, context.scene.duet
        layout.row().prop(settings, "animate", expand=True)
        column = layout.column(align=True)
        side_by_side(column, settings, "range_start", "range_end")
        column.grid_flow(row_major=True, columns=2, align=True).prop(settings, "redo_parts", expand=True)
        column.operator("duet.generate", text="Redo Range", icon="FILE_REFRESH").mode = "RANGE"
        layout.operator("duet.generate", text="Continue", icon="FF").mode = "CONTINUE"


class DUET_PT_edit(Section):
    bl_label = "Correct, Retime, Clean Up"

    def draw(self, context: bpy.types.Context) -> None:
        layout = self.layout
        row = layout.split(factor=0.56, align=True)
        row.operator("duet.correct")
        row.prop(context.scene.duet, "blend_seconds", text="Sec")
        layout.prop(context.window_manager, "duet_retiming", toggle=True, icon="TIME")
        row = layout.row(align=True)
        row.operator("duet.clean_up")
        row.operator("duet.reduce_keys")


class DUET_PT_scenery(Section):
    bl_label = "Scenery"

    def draw_header(self, context: bpy.types.Context) -> None:
        self.layout.prop(context.scene.duet, "use_scenery", text="")

    def draw(self, context: bpy.types.Context) -> None:
        self.layout.active = context.scene.duet.use_scenery
        self.layout.prop(context.scene.duet, "scenery", text="", placeholder="All that renders")


class DUET_PT_placement(Section):
    bl_label = "Placement"

    def draw(self, context: bpy.types.Context) -> None:
        layout, settings = self.layout, context.scene.duet
        layout.prop(settings, "placement", text="Start")
        if models.chosen(context.scene)["reader"]:
            layout.operator("duet.edit_paths", icon="CURVE_PATH")
        beside = item_list(layout, settings, "guide")
        beside.operator_menu_enum("duet.add_guide", "kind", text="", icon="ADD")
        beside.operator("duet.remove", text="", icon="REMOVE").kind = "guide"
        if guide := properties.chosen(settings, "guide"):
            column = layout.column(align=True)
            for name in ("kind", "rig", "target"):
                column.prop(guide, name, text="")
            side_by_side(column, guide, "frame", *["end"] * (guide.kind == "CURVE"))


class DUET_PT_music(Section):
    bl_label = "Music"
    bl_parent_id = "DUET_PT_options"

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


class DUET_PT_options(Section):
    bl_label = "Options"

    def draw(self, context: bpy.types.Context) -> None:
        layout, settings = self.layout, context.scene.duet
        split = layout.split(factor=0.25)
        split.label(text="Model:")
        split.menu("DUET_MT_models", text=models.chosen(context.scene)["name"], translate=False)
        side_by_side(layout, settings, "live", "cleanup")
        in_place = side_by_side(layout, settings, "loop").row()
        in_place.active = settings.loop
        in_place.prop(settings, "in_place")
        layout.prop(settings, "reduce_keys")
        side_by_side(layout, settings, "max_angle", "max_shift").active = settings.reduce_keys
