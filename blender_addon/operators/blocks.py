"""Adding prompt blocks, and dragging them and touches."""

import math
from typing import Any

import bpy
from bpy.props import BoolProperty, StringProperty

from ..directing.block_layout import Band, Ends, dragged
from ..redraw import redraw
from ..settings import properties

_SNAP_PIXELS = 8
_DEFAULT_SECONDS = 4.0
_SHORTEST_SPLIT_SECONDS = 3.0


def _append(scene: bpy.types.Scene, prompt: str, seconds: float) -> Any:
    """Add a block after the last one."""
    settings = scene.duet
    first = scene.frame_current if settings.from_current_frame else settings.start
    start = max((block.end + 1 for block in settings.blocks), default=first)
    usable = math.isfinite(seconds) and 0 < seconds < 10_000
    end = start + max(1, round((seconds if usable else _DEFAULT_SECONDS) * properties.frame_rate(scene))) - 1
    return properties.add(settings, "block", prompt=prompt, start=start, end=end, seed=len(settings.blocks))


def _inherit(block: Any, settings: Any) -> None:
    """Have a block that stands for the scene's only prompt play as that did."""
    from ..directing import scripts

    block.speed, block.energy, block.spacing = settings.speed, settings.energy, settings.spacing
    if block.prompt == settings.prompt and (script := scripts.overruled(settings)):
        scripts.store(block, script)


class DUET_OT_add_block(bpy.types.Operator):
    """Add a prompt block after the last one. The first takes over the prompt and its duration"""

    bl_idname = "duet.add_block"
    bl_label = "Add Block"
    bl_options = {"UNDO"}

    prompt: StringProperty(name="Prompt", options={"SKIP_SAVE"})
    chain: BoolProperty(description="Add an empty block after the first", options={"HIDDEN", "SKIP_SAVE"})

    @classmethod
    def description(cls, _context: bpy.types.Context, options: bpy.types.OperatorProperties) -> str:
        chaining = "Put this prompt on the timeline as a block, and add another after it"
        return chaining if options.chain else str(cls.__doc__)

    def execute(self, context: bpy.types.Context) -> set[str]:
        settings = context.scene.duet
        if settings.blocks:
            _append(context.scene, self.prompt, _DEFAULT_SECONDS)
        else:
            _inherit(_append(context.scene, self.prompt or settings.prompt, settings.seconds), settings)
            if self.chain:
                _append(context.scene, "", _DEFAULT_SECONDS)
        return {"FINISHED"}


class DUET_OT_split_prompt(bpy.types.Operator):
    """Turn a prompt that tells of one thing after another into a block for each"""

    bl_idname = "duet.split_prompt"
    bl_label = "Split into Blocks"
    bl_options = {"UNDO"}

    def execute(self, context: bpy.types.Context) -> set[str]:
        from duet_motion.language.prompts import split_prompt

        settings = context.scene.duet
        parts = split_prompt(settings.prompt)
        if not parts:
            self.report({"ERROR"}, "The prompt is empty. Say what the two characters do.")
            return {"CANCELLED"}
        for part in parts:
            seconds = max(settings.seconds / len(parts), _SHORTEST_SPLIT_SECONDS)
            _inherit(_append(context.scene, part, seconds), settings)
        return {"FINISHED"}


class DUET_OT_drag_block(bpy.types.Operator):
    """Move a prompt block or a touch, or resize it by an edge"""

    bl_idname = "duet.drag_block"
    bl_label = "Drag Block"
    bl_options = {"UNDO", "INTERNAL", "BLOCKING"}

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> set[str]:
        settings = context.scene.duet
        self._band = Band.of(context)
        self._touch, point = None, (event.mouse_region_x, event.mouse_region_y)
        held = self._band.grip(settings.blocks, *point)
        for index, (touch, row) in enumerate(zip(settings.touches, self._band.above(settings)[1], strict=True)):
            if grip := row.grip([touch], *point):
                self._touch, held = index, (0, "whole" if touch.kind == "strike" else grip[1])
        if held is None:
            return {"PASS_THROUGH"}
        self._held, self._x = held, event.mouse_x
        self._before = [(item.start, item.end) for item in self._items(context)]
        if self._touch is None:
            settings.block_index = held[0]
        else:
            settings.touch_index = self._touch
        self._place(context, self._before)
        context.window.cursor_modal_set("SCROLL_X" if held[1] == "whole" else "MOVE_X")
        context.window_manager.modal_handler_add(self)
        return {"RUNNING_MODAL"}

    def modal(self, context: bpy.types.Context, event: bpy.types.Event) -> set[str]:
        if event.type == "MOUSEMOVE":
            frames = round((event.mouse_x - self._x) / self._band.frame_width)
            self._place(context, dragged(self._before, *self._held, frames, _SNAP_PIXELS / self._band.frame_width))
        elif event.type in ("ESC", "RIGHTMOUSE"):
            self._place(context, self._before)
            context.window.cursor_modal_restore()
            return {"CANCELLED"}
        elif event.type == "LEFTMOUSE" and event.value == "RELEASE":
            context.window.cursor_modal_restore()
            return {"FINISHED"}
        return {"RUNNING_MODAL"}

    def _items(self, context: bpy.types.Context) -> Any:
        """Return all the blocks, or the one touch that is held."""
        settings = context.scene.duet
        return settings.blocks if self._touch is None else settings.touches[self._touch : self._touch + 1]

    def _place(self, context: bpy.types.Context, blocks: list[Ends]) -> None:
        for block, ends in zip(self._items(context), blocks, strict=False):
            block.start, block.end = ends
        redraw()


OPERATORS = (DUET_OT_drag_block, DUET_OT_add_block, DUET_OT_split_prompt)
