"""Adding pins and guides, and removing them and blocks."""

import bpy
from bpy.props import EnumProperty

from ..redraw import redraw
from ..settings import cast, properties
from .reporting import reporting

_WHO = (
    ("SELECTED", "Selected", "The selected characters, or all if none is selected"),
    ("A", "A", "Character A"),
    ("B", "B", "Character B"),
    ("ALL", "All", "Every character"),
)
_GUIDE_SECONDS = 4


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


def _fix_start(scene: bpy.types.Scene) -> None:
    """Directing moves the playhead about, and the take should not follow it."""
    settings = scene.duet
    if settings.from_current_frame:
        last = properties.chosen(settings, "take")
        settings.start = last.start if last else min(scene.frame_start, scene.frame_current)
        settings.from_current_frame = False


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
        _fix_start(context.scene)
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
        target = active if drawn else _marker(scene, f"{rig.name} {self.kind.title()}", self.kind)
        end = scene.frame_current + round(_GUIDE_SECONDS * properties.frame_rate(scene))
        properties.add(scene.duet, "guide", kind=self.kind, rig=rig, target=target, frame=scene.frame_current, end=end)
        _fix_start(scene)
        return {"FINISHED"}


def _marker(scene: bpy.types.Scene, name: str, kind: str) -> bpy.types.Object:
    metre, curve = 1 / scene.unit_settings.scale_length, None
    if kind == "CURVE":
        curve = bpy.data.curves.new(name, "CURVE")
        curve.dimensions = "3D"
        points = curve.splines.new("BEZIER").bezier_points
        points.add(2)
        for point, (x, y) in zip(points, ((0, 0), (2, 0.5), (4, 0)), strict=True):
            point.co, point.handle_left_type, point.handle_right_type = (x * metre, y * metre, 0), "AUTO", "AUTO"
    marker = bpy.data.objects.new(name, curve)
    marker.empty_display_type, marker.empty_display_size = "ARROWS" if kind == "START" else "SPHERE", 0.2 * metre
    marker.location = *scene.cursor.location.xy, 0
    scene.collection.objects.link(marker)
    return marker


class DUET_OT_remove(bpy.types.Operator):
    """Remove the highlighted entry from the list"""

    bl_idname = "duet.remove"
    bl_label = "Remove"
    bl_options = {"UNDO", "INTERNAL"}

    kind: EnumProperty(items=[(kind, kind.title(), "") for kind in ("block", "pin", "guide")])

    def execute(self, context: bpy.types.Context) -> set[str]:
        settings = context.scene.duet
        if properties.chosen(settings, self.kind) is None:
            return {"CANCELLED"}
        items, index = getattr(settings, f"{self.kind}s"), getattr(settings, f"{self.kind}_index")
        items.remove(index)
        setattr(settings, f"{self.kind}_index", max(0, min(index, len(items) - 1)))
        redraw()
        return {"FINISHED"}


OPERATORS = (DUET_OT_pin, DUET_OT_add_guide, DUET_OT_remove)
