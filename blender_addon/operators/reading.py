"""Overruling what the model made of the highlighted block's prompt, or of the scene's only one."""

import bpy
from bpy.props import EnumProperty, IntProperty

from ..redraw import redraw
from ..settings import properties
from .reporting import reporting

_CHANGES = (
    ("SWAP", "Swap", "Give each character the other's part"),
    ("ADD_BEAT", "Add Beat", "Add a stretch of time at the end, in which they do something else"),
    ("REMOVE_BEAT", "Remove Beat", "Remove this beat"),
    ("FREE_TIMES", "Own Times", "Let each action take its own time again, in place of its beat's share"),
    ("ADD_TOUCH", "Add Touch", "Add a touch on the partner, at a moment in this beat that the model chooses"),
    ("REMOVE_TOUCH", "Remove Touch", "Remove this touch"),
)


class DUET_OT_edit_reading(bpy.types.Operator):
    """Overrule what the model understood. Your version plays for as long as the prompt stays the same"""

    bl_idname = "duet.edit_reading"
    bl_label = "Edit Reading"
    bl_options = {"UNDO"}

    @reporting
    def execute(self, context: bpy.types.Context) -> set[str]:
        from ..directing import scripts
        from ..jobs import reading

        if not scripts.is_overruled(owner := properties.prompted(context.scene.duet)):
            scripts.store(owner, reading.preview(owner).script)
        context.window_manager.duet_editing = True
        redraw()
        return {"FINISHED"}


class DUET_OT_reset_reading(bpy.types.Operator):
    """Go back to what the model understood"""

    bl_idname = "duet.reset_reading"
    bl_label = "Reset Reading"
    bl_options = {"UNDO"}

    def execute(self, context: bpy.types.Context) -> set[str]:
        properties.prompted(context.scene.duet).beats.clear()
        redraw()
        return {"FINISHED"}


class DUET_OT_change_reading(bpy.types.Operator):
    """Change the reading's beats"""

    bl_idname = "duet.change_reading"
    bl_label = "Change Reading"
    bl_options = {"UNDO", "INTERNAL"}

    change: EnumProperty(items=_CHANGES)
    beat: IntProperty(options={"SKIP_SAVE"})
    touch: IntProperty(options={"SKIP_SAVE"})

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        return bool(properties.prompted(context.scene.duet).beats)

    @classmethod
    def description(cls, _context: bpy.types.Context, options: bpy.types.OperatorProperties) -> str:
        return next(text for change, _, text in _CHANGES if change == options.change)

    def execute(self, context: bpy.types.Context) -> set[str]:
        from ..directing import scripts

        owner = properties.prompted(context.scene.duet)
        beats = owner.beats
        if self.change == "SWAP" and (script := scripts.overruled(owner)):
            scripts.store(owner, script.swapped())
        elif self.change == "ADD_BEAT":
            share = sum(beat.share for beat in beats) / len(beats)
            added = beats.add()
            added.share, added.read_share = share, share * bool(beats[0].read_share)
        elif self.change == "FREE_TIMES":
            scripts.free_times(owner)
        elif self.change == "REMOVE_BEAT":
            beats.remove(self.beat)
        elif self.change == "ADD_TOUCH":
            beats[self.beat].touches.add()
        elif self.change == "REMOVE_TOUCH":
            beats[self.beat].touches.remove(self.touch)
        redraw()
        return {"FINISHED"}


OPERATORS = (DUET_OT_edit_reading, DUET_OT_reset_reading, DUET_OT_change_reading)
