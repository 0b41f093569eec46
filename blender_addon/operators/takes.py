"""Discarding takes."""

import bpy
from bpy.props import BoolProperty

from ..jobs import session
from ..settings import properties


class DUET_OT_discard_take(bpy.types.Operator):
    """Delete a take with its Actions"""

    bl_idname = "duet.discard_take"
    bl_label = "Discard"
    bl_options = {"UNDO"}

    others: BoolProperty(name="Others", description="Discard the take's rivals instead", options={"SKIP_SAVE"})

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        return properties.chosen(context.scene.duet, "take") is not None and not session.busy()

    @classmethod
    def description(cls, _context: bpy.types.Context, options: bpy.types.OperatorProperties) -> str:
        if options.others:
            return "Keep this take, and delete the variations of it that are neither kept nor edited"
        return "Delete this take with its Actions"

    def execute(self, context: bpy.types.Context) -> set[str]:
        from ..keying import takes

        (takes.discard_rivals if self.others else takes.discard_chosen)(context.scene.duet)
        return {"FINISHED"}


OPERATORS = (DUET_OT_discard_take,)
