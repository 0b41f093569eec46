"""The Rigs sub-panel: each character's bone map."""

from typing import Any

import bpy

from ..settings import cast
from .widgets import Section

CHARACTERS = [(slot, letter, f"Show the bone map of character {letter}") for letter, slot in cast.SLOTS.items()]


class DUET_UL_joints(bpy.types.UIList):
    """A joint and its bone a row."""

    def draw_item(self, context: Any, layout: Any, data: Any, item: Any, icon: int, active: Any, name: str) -> None:
        row = layout.split(factor=0.42)
        row.label(text=item.name.replace("_", " ").capitalize())
        row.alert = bool(item.bone) and item.bone not in item.id_data.data.bones
        row.prop_search(item, "bone", item.id_data.data, "bones", text="")


class DUET_PT_rigs(Section):
    """Nothing here is needed before Generate."""

    bl_label = "Rigs"
    bl_parent_id = "DUET_PT_characters"

    def draw(self, context: bpy.types.Context) -> None:
        layout = self.layout
        layout.row().prop(context.window_manager, "duet_shown_rig", expand=True)
        rig = getattr(context.scene.duet, context.window_manager.duet_shown_rig)
        if not cast.present(context.scene, rig):
            layout.label(text="No rig is picked.")
        elif not rig.duet_rig.joints:
            layout.operator("duet.detect_bones", text="Show Bone Map", icon="BONE_DATA").rig = rig.name
        else:
            stored = rig.duet_rig
            layout.label(text="Edited map" if stored.edited else f"Detected: {stored.family}", icon="ARMATURE_DATA")
            layout.template_list("DUET_UL_joints", "", stored, "joints", stored, "active", rows=8)
            row = layout.row(align=True)
            for operator, text in (("detect_bones", "Detect"), ("load_bone_map", "Load"), ("save_bone_map", "Save")):
                row.operator(f"duet.{operator}", text=text).rig = rig.name
        layout.operator("duet.add_smplx", icon="OUTLINER_OB_ARMATURE")
