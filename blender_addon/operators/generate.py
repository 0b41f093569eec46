"""Generate and Cancel, and the choices that lead up to them."""

import random
import time
from typing import TYPE_CHECKING

import bpy
from bpy.props import BoolProperty, EnumProperty, StringProperty

from ..jobs import session
from ..redraw import redraw
from ..settings import properties

if TYPE_CHECKING:
    from ..jobs.job import Job

_TICK_SECONDS = 0.01
_WORK_SECONDS = (0.02, 0.5)
"""Least and most of each tick. Between them the job takes half as long as Blender took since the last one,
or a scene that is slow to draw would starve it."""
_MODES = (
    ("NEW", "Generate", "Generate the prompt, or every unlocked block"),
    ("RANGE", "Redo Range", "Generate only the frames of the range again, and keep all else as it is"),
    ("CONTINUE", "Continue", "Go on from the end of the existing animation"),
    (
        "BETWEEN",
        "In-between",
        "Fill from the first key or pin to the last. With no prompt, only those who have keys move",
    ),
)


class DUET_OT_generate(bpy.types.Operator):
    """Animate the characters"""

    bl_idname = "duet.generate"
    bl_label = "Generate"
    # Without REGISTER there is no redo panel, which would run the job again and block.
    bl_options = {"UNDO"}

    mode: EnumProperty(name="Mode", items=_MODES, options={"SKIP_SAVE"})
    live: BoolProperty(description="Make one take, where the last one began", options={"HIDDEN", "SKIP_SAVE"})

    @classmethod
    def description(cls, _context: bpy.types.Context, options: bpy.types.OperatorProperties) -> str:
        return next(text for mode, _, text in _MODES if mode == options.mode)

    def execute(self, context: bpy.types.Context) -> set[str]:
        return self._work(self._begin(context), None)

    def invoke(self, context: bpy.types.Context, _event: bpy.types.Event) -> set[str]:
        self._job, self._shown, self._paused_at = self._begin(context), -1.0, time.perf_counter()
        self._timer = context.window_manager.event_timer_add(_TICK_SECONDS, window=context.window)
        context.window_manager.modal_handler_add(self)
        return {"RUNNING_MODAL"}

    def modal(self, context: bpy.types.Context, event: bpy.types.Event) -> set[str]:
        if event.type == "ESC" and event.value == "PRESS" and not self._job.ended:
            session.cancel("Generation was cancelled.")
        if event.type != "TIMER":
            return {"PASS_THROUGH"}
        share = min(max((time.perf_counter() - self._paused_at) / 2, _WORK_SECONDS[0]), _WORK_SECONDS[1])
        try:
            result = {"CANCELLED"} if self._job.ended else self._work(self._job, share)
        finally:
            self._paused_at = time.perf_counter()
            if self._job.ended:
                context.window_manager.event_timer_remove(self._timer)
            if self._job.ended or self._job.progress != self._shown:
                self._shown = self._job.progress
                redraw(overlays=self._job.ended)
        return result | {"PASS_THROUGH"}

    def cancel(self, context: bpy.types.Context) -> None:
        self._job.abort()
        context.window_manager.event_timer_remove(self._timer)

    def _begin(self, context: bpy.types.Context) -> "Job":
        from ..jobs.job import Job

        session.cancel("")
        session.notes.clear()
        session.stop_reading()
        settings = context.scene.duet
        start = context.scene.frame_current if settings.from_current_frame else settings.start
        last = properties.chosen(settings, "take")
        # A running playhead is nowhere in particular.
        if (
            settings.from_current_frame
            and last
            and (self.live or (context.screen and context.screen.is_animation_playing))
        ):
            start = last.start
        session.job = Job(context.scene, self.mode, start=start, variations=1 if self.live else settings.variations)
        return session.job

    def _work(self, job: "Job", seconds: float | None) -> set[str]:
        """Advance the job for that long, or to its end."""
        from duet_motion import DuetError

        try:
            job.finish() if seconds is None else job.advance(seconds)
        except DuetError as error:
            self._tell("ERROR", str(error))
            return {"CANCELLED"}
        if not job.ended:
            return set()
        for warning in job.warnings:
            self._tell("WARNING", warning)
        for remark in job.remarks:
            self._tell("INFO", remark)
        return {"FINISHED"}

    def _tell(self, level: str, text: str) -> None:
        session.notes.append((level, text))
        if not self.live:
            self.report({level}, text)


class DUET_OT_cancel(bpy.types.Operator):
    """Stop generating, and leave the scene as it was"""

    bl_idname = "duet.cancel"
    bl_label = "Cancel"

    def execute(self, _context: bpy.types.Context) -> set[str]:
        session.cancel("Generation was cancelled.")
        return {"FINISHED"}


class DUET_OT_new_seed(bpy.types.Operator):
    """Pick another seed at random"""

    bl_idname = "duet.new_seed"
    bl_label = "New Seed"
    bl_options = {"UNDO", "INTERNAL"}

    def execute(self, context: bpy.types.Context) -> set[str]:
        context.scene.duet.seed = random.SystemRandom().randrange(100_000)
        return {"FINISHED"}


class DUET_OT_use_prompt(bpy.types.Operator):
    """Use this prompt"""

    bl_idname = "duet.use_prompt"
    bl_label = "Use Prompt"
    bl_options = {"UNDO", "INTERNAL"}

    prompt: StringProperty(name="Prompt")

    def execute(self, context: bpy.types.Context) -> set[str]:
        properties.prompted(context.scene.duet).prompt = self.prompt
        redraw()
        return {"FINISHED"}


class DUET_OT_use_model(bpy.types.Operator):
    """Generate with this model"""

    bl_idname = "duet.use_model"
    bl_label = "Use Model"
    bl_options = {"UNDO", "INTERNAL"}

    model: StringProperty(name="Model")
    about: StringProperty(options={"HIDDEN"})

    @classmethod
    def description(cls, _context: bpy.types.Context, options: bpy.types.OperatorProperties) -> str:
        return str(options.about)

    def execute(self, context: bpy.types.Context) -> set[str]:
        context.scene.duet.model = self.model
        return {"FINISHED"}


OPERATORS = (DUET_OT_generate, DUET_OT_cancel, DUET_OT_new_seed, DUET_OT_use_prompt, DUET_OT_use_model)
