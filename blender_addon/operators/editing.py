"""Changes to motion that is there already: corrections, retiming, cleaning up, and motion from another armature."""

import bpy
from bpy.props import BoolProperty, EnumProperty, IntProperty, StringProperty

from ..directing.block_layout import Band
from ..jobs import session
from ..redraw import redraw
from .reporting import reporting

_GRIP_PIXELS = 8


class _Edit(bpy.types.Operator):
    bl_options = {"UNDO"}

    @classmethod
    def poll(cls, _context: bpy.types.Context) -> bool:
        return not session.busy()

    def done(self, warnings: list[str]) -> set[str]:
        session.notes[:] = [("WARNING", warning) for warning in warnings]
        for warning in warnings:
            self.report({"WARNING"}, warning)
        redraw()
        return {"FINISHED"}


class DUET_OT_correct(_Edit):
    """Blend the pose that you have set at this frame into the animation and out again. Feet and touches stay"""

    bl_idname = "duet.correct"
    bl_label = "Blend Pose In"

    @reporting
    def execute(self, context: bpy.types.Context) -> set[str]:
        from ..editing import correcting

        return self.done(correcting.correct(context.scene, context.scene.duet.blend_seconds))


class DUET_OT_clean_up(_Edit):
    """Make a take of what plays, with jitter smoothed, feet planted, touches closed and bodies parted"""

    bl_idname = "duet.clean_up"
    bl_label = "Clean Up"

    @reporting
    def execute(self, context: bpy.types.Context) -> set[str]:
        from ..editing import finishing

        return self.done(finishing.clean_up(context.scene))


class DUET_OT_reduce_keys(_Edit):
    """Key each limb of the highlighted take at its extremes, to edit by hand"""

    bl_idname = "duet.reduce_keys"
    bl_label = "Reduce Keys"

    @reporting
    def execute(self, context: bpy.types.Context) -> set[str]:
        from ..editing import finishing

        finishing.reduce_keys(context.scene)
        return self.done([])


class DUET_OT_copy_motion(_Edit):
    """Put the animation of the selected armature, such as an imported FBX, on a character. Two go on A and B"""

    bl_idname = "duet.copy_motion"
    bl_label = "Copy Motion"

    source: StringProperty(name="Armature", description="Left empty, the selected ones", options={"SKIP_SAVE"})
    character: EnumProperty(name="Character", items=(("A", "A", ""), ("B", "B", "")), options={"SKIP_SAVE"})

    @reporting
    def execute(self, context: bpy.types.Context) -> set[str]:
        from ..jobs import importing

        sources = importing.sources(context, self.source)
        return self.done(importing.copy_motion(context.scene, sources, self.character))


class DUET_OT_retime(_Edit):
    """Have what happens at one frame of the take happen at another"""

    bl_idname = "duet.retime"
    bl_label = "Retime"
    bl_options = {"UNDO", "BLOCKING"}

    frame: IntProperty(name="Frame", options={"SKIP_SAVE"})
    to: IntProperty(name="To", options={"SKIP_SAVE"})
    ripple: BoolProperty(name="Ripple", description="Move all that follows along", default=True, options={"SKIP_SAVE"})

    @reporting
    def execute(self, context: bpy.types.Context) -> set[str]:
        from ..editing import retiming

        retiming.retime(context.scene, self.frame, self.to, ripple=self.ripple)
        return self.done([])

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> set[str]:
        if not (context.window_manager.duet_retiming and context.area and context.area.type == "DOPESHEET_EDITOR"):
            return {"PASS_THROUGH"}
        from ..editing import retiming

        band, x, self._beats = Band.of(context), event.mouse_region_x, retiming.beats(context.scene)
        if not (self._beats and band.bottom <= event.mouse_region_y <= band.top):
            return {"PASS_THROUGH"}
        nearest = min(self._beats, key=lambda beat: abs(band.x(beat) - x))
        held = abs(band.x(nearest) - x) <= _GRIP_PIXELS * band.scale
        self.frame = self.to = nearest if held else round((x - band.origin) / band.frame_width)
        if not self._beats[0] <= self.frame <= self._beats[-1]:
            return {"PASS_THROUGH"}
        self._band, self._x = band, event.mouse_x
        context.window.cursor_modal_set("MOVE_X")
        context.window_manager.modal_handler_add(self)
        return {"RUNNING_MODAL"}

    def modal(self, context: bpy.types.Context, event: bpy.types.Event) -> set[str]:
        from ..editing import retiming

        released = event.type == "LEFTMOUSE" and event.value == "RELEASE"
        if released or event.type in ("ESC", "RIGHTMOUSE"):
            self.cancel(context)
            return self.execute(context) if released and self.to != self.frame else {"CANCELLED"}
        to, self.ripple = self.frame + round((event.mouse_x - self._x) / self._band.frame_width), not event.ctrl
        to = max([to, *(beat + 1 for beat in self._beats if beat < self.frame)])
        self.to = min([to, *(beat - 1 for beat in self._beats if beat > self.frame and not self.ripple)])
        warp = retiming.warp_for(self._beats, self.frame, self.to, ripple=self.ripple)
        session.dragged_beats[:] = [warp.frame(beat) for beat in sorted({*self._beats, self.frame})]
        context.workspace.status_text_set(f"Frame {self.frame} to {self.to}.   Ctrl: leave the later beats in place")
        redraw()
        return {"RUNNING_MODAL"}

    def cancel(self, context: bpy.types.Context) -> None:
        session.dragged_beats.clear()
        context.workspace.status_text_set(None)
        context.window.cursor_modal_restore()
        redraw()


OPERATORS = (DUET_OT_correct, DUET_OT_clean_up, DUET_OT_reduce_keys, DUET_OT_copy_motion, DUET_OT_retime)
