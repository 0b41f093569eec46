"""Adding pins, guides and touches, and removing them and blocks."""

import bpy
from bpy.props import EnumProperty

from ..editing import blocks
from ..editing.markers import marker
from ..redraw import redraw
from ..settings import body_parts, cast, properties
from .reporting import reporting

_WHO = (
    ("SELECTED", "Selected", "The selected characters, or all if none is selected"),
    ("A", "A", "Character A"),
    ("B", "B", "Character B"),
    ("ALL", "All", "Every character"),
)
_GUIDE_SECONDS = 4
_TOUCH_SECONDS, _LEAD_SECONDS = 2.0, 2.0
"""How long a new touch lasts, and how far into the take it begins if the playhead does not say."""


def _characters(scene: bpy.types.Scene, who: str) -> list[bpy.types.Object]:
    from duet_motion import DuetError

    if who == "B" and scene.duet.solo:
        raise DuetError("Solo is on, so there is no character B.")
    if vacant := [letter for letter in cast.vacant(scene) if letter in ("A", who)]:
        raise DuetError(f"Character {vacant[0]} is not picked. Under Characters, pick a rig or press Add Mannequins.")
    if who in cast.SLOTS:
        return [getattr(scene.duet, cast.SLOTS[who])]
    rigs = cast.performers(scene)
    selected = [rig for rig in rigs if rig.select_get() or any(child.select_get() for child in rig.children)]
    return selected if who == "SELECTED" and selected else rigs


class DUET_OT_pin(bpy.types.Operator):
    """Have the motion pass through the present pose, keyed or not, at the current frame"""

    bl_idname = "duet.pin"
    bl_label = "Pin Pose"
    bl_options = {"UNDO"}

    character: EnumProperty(name="Character", items=_WHO, options={"SKIP_SAVE"})
    parts: EnumProperty(name="Parts", items=properties.PARTS, default={"body"}, options={"ENUM_FLAG", "SKIP_SAVE"})

    @reporting
    def execute(self, context: bpy.types.Context) -> set[str]:
        from ..directing import pins

        context.view_layer.update()
        pins.pin(context.scene, _characters(context.scene, self.character), set(self.parts))
        properties.fix_start(context.scene)
        return {"FINISHED"}


class DUET_OT_add_guide(bpy.types.Operator):
    """Add an object at the 3D cursor that says where a character goes, from the current frame"""

    bl_idname = "duet.add_guide"
    bl_label = "Add Guide"
    bl_options = {"UNDO"}

    kind: EnumProperty(name="Kind", items=properties.GUIDE_KINDS)
    character: EnumProperty(name="Character", items=_WHO[:3], options={"SKIP_SAVE"})

    @reporting
    def execute(self, context: bpy.types.Context) -> set[str]:
        scene = context.scene
        rig = _characters(scene, self.character)[0]
        active = context.view_layer.objects.active
        drawn = self.kind == "CURVE" and active and active.type == "CURVE" and active.select_get()
        target = active if drawn else marker(scene, f"{rig.name} {self.kind.title()}", self.kind)
        end = scene.frame_current + round(_GUIDE_SECONDS * properties.frame_rate(scene))
        properties.add(scene.duet, "guide", kind=self.kind, rig=rig, target=target, frame=scene.frame_current, end=end)
        properties.fix_start(scene)
        return {"FINISHED"}


class DUET_OT_add_touch(bpy.types.Operator):
    """Have a character touch or look at something, from the current frame"""

    bl_idname = "duet.add_touch"
    bl_label = "Add Touch"
    bl_options = {"UNDO"}

    kind: EnumProperty(name="Kind", items=properties.TOUCH_KINDS, options={"SKIP_SAVE"})
    character: EnumProperty(name="Character", items=_WHO[:3], options={"SKIP_SAVE"})
    part: EnumProperty(name="With", items=body_parts.EFFECTORS, default="right_hand", options={"SKIP_SAVE"})
    at: EnumProperty(name="Target", items=properties.TOUCH_TARGETS, options={"SKIP_SAVE"})
    on: EnumProperty(name="On", items=body_parts.PARTS, default="left_shoulder", options={"SKIP_SAVE"})

    @reporting
    def execute(self, context: bpy.types.Context) -> set[str]:
        from duet_motion import DuetError

        scene, target = context.scene, cast.selected_prop(context) if self.at == "OBJECT" else None
        if scene.duet.solo and (self.at == "PARTNER" or self.character == "B"):
            raise DuetError("Solo is on, so there is no partner.")
        if cast.vacant(scene):
            bpy.ops.duet.add_mannequins()
        rig = _characters(scene, self.character)[0]
        if self.at == "OBJECT" and target is None:
            target = marker(scene, f"{rig.name} {'Look' if self.kind == 'look' else 'Touch'}", "TOUCH")
            target.location, target.empty_display_size = scene.cursor.location, target.empty_display_size / 3
        properties.fix_start(scene)
        values = {name: getattr(self, name) for name in ("kind", "part", "at", "on")}
        properties.add(scene.duet, "touch", rig=rig, target=target, **values, **_touch_frames(scene))
        return {"FINISHED"}


def _touch_frames(scene: bpy.types.Scene) -> dict[str, int]:
    """Return a start and an end within the take: from the playhead, or else once there was time to get there."""
    settings, fps, start = scene.duet, properties.frame_rate(scene), scene.frame_current
    length = round(settings.seconds * fps) if 0 < settings.seconds < 10_000 else 1
    first = min((block.start for block in settings.blocks), default=settings.start)
    last = max((block.end for block in settings.blocks), default=first + length - 1)
    if not first < start < last:
        start = first + min(round(_LEAD_SECONDS * fps), (last - first) // 2)
    return {"start": start, "end": max(start, min(start + round(_TOUCH_SECONDS * fps) - 1, last))}


class DUET_OT_remove(bpy.types.Operator):
    """Remove the highlighted entry from the list. A block takes its pins, touches and guides, and the gap closes"""

    bl_idname = "duet.remove"
    bl_label = "Remove"
    bl_options = {"UNDO", "INTERNAL"}

    kind: EnumProperty(items=[(kind, kind.title(), "") for kind in ("block", "pin", "guide", "touch")])

    def execute(self, context: bpy.types.Context) -> set[str]:
        settings = context.scene.duet
        if properties.chosen(settings, self.kind) is None:
            return {"CANCELLED"}
        items, index = getattr(settings, properties.LISTS[self.kind]), getattr(settings, f"{self.kind}_index")
        blocks.delete(settings, index) if self.kind == "block" else items.remove(index)
        setattr(settings, f"{self.kind}_index", max(0, min(index, len(items) - 1)))
        redraw()
        return {"FINISHED"}


OPERATORS = (DUET_OT_pin, DUET_OT_add_guide, DUET_OT_add_touch, DUET_OT_remove)
