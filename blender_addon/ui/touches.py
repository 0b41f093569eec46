"""The Touches and Looks sub-panel."""

import bpy

from ..settings import cast, models, properties
from .captions import LOOK_ICON, TOUCH_ICON
from .widgets import Section, item_list, side_by_side

_OFFERS = (
    ("Touch the Partner", TOUCH_ICON, {"at": "PARTNER"}),
    ("Look at the Partner", LOOK_ICON, {"at": "PARTNER", "kind": "look"}),
    ("Hand on {}", TOUCH_ICON, {"at": "OBJECT"}),
    ("Sit on {}", "TRIA_DOWN_BAR", {"at": "OBJECT", "part": "pelvis"}),
    ("Look at {}", LOOK_ICON, {"at": "OBJECT", "kind": "look"}),
)


class DUET_MT_touches(bpy.types.Menu):
    """Add a touch or a look, on the partner or on the selected object"""

    bl_label = "Add Touch or Look"

    def draw(self, context: bpy.types.Context) -> None:
        selected = cast.selected_prop(context)
        for text, icon, values in _OFFERS:
            if values["at"] == "OBJECT" or not models.is_solo(context.scene):
                text = text.format(selected.name if selected else "a Mark at the 3D Cursor")
                button = self.layout.operator("duet.add_touch", text=text, icon=icon, translate=False)
                for name, value in values.items():
                    setattr(button, name, value)


class DUET_PT_touches(Section):
    bl_label = "Touches and Looks"

    def draw(self, context: bpy.types.Context) -> None:
        layout, settings = self.layout, context.scene.duet
        if not settings.touches:
            layout.menu("DUET_MT_touches", icon="ADD")
            return
        beside = item_list(layout, settings, "touch", rows=2)
        beside.menu("DUET_MT_touches", text="", icon="ADD")
        beside.operator("duet.remove", text="", icon="REMOVE").kind = "touch"
        if touch := properties.chosen(settings, "touch"):
            column = layout.column()
            column.use_property_split, column.use_property_decorate = True, False
            column.prop(touch, "rig", text="Who", icon="ARMATURE_DATA")
            column.prop(touch, "kind")
            if touch.kind != "look":
                column.prop(touch, "part")
            column.row().prop(touch, "at", expand=True)
            if touch.at == "OBJECT":
                column.prop(touch, "target")
            elif touch.kind != "look":
                column.prop(touch, "on")
            side_by_side(layout, touch, "start", *["end"] * (touch.kind != "strike"))
