"""Adding and arranging prompt blocks, and dragging them and touches."""

import math
from typing import Any

import bpy
from bpy.props import BoolProperty, EnumProperty, StringProperty

from ..directing.block_layout import Band, Ends, dragged
from ..editing import blocks
from ..redraw import redraw
from ..settings import properties
from .planning import held_beat
from .reporting import reporting

_SNAP_PIXELS = 8
_DEFAULT_SECONDS = 4.0
_SHORTEST_SPLIT_SECONDS = 3.0
CHANGES = (
    ("INSERT_AFTER", "Insert After", "Put a new block after the highlighted one. Later blocks move along", "ADD", 0),
    ("INSERT_BEFORE", "Insert Before", "Put a new block before the highlighted one", "ADD", 1),
    ("DUPLICATE", "Duplicate", "Put a copy after the block, with its pins, touches and guides", "DUPLICATE", 2),
    ("EARLIER", "Move Earlier", "Change places with the block before", "TRIA_UP", 3),
    ("LATER", "Move Later", "Change places with the block after", "TRIA_DOWN", 4),
)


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


class DUET_OT_edit_block(bpy.types.Operator):
    """Insert, copy or move a block"""

    bl_idname = "duet.edit_block"
    bl_label = "Edit Block"
    bl_options = {"UNDO"}

    change: EnumProperty(name="Change", items=CHANGES, options={"SKIP_SAVE"})

    @classmethod
    def description(cls, _context: bpy.types.Context, options: bpy.types.OperatorProperties) -> str:
        return next(text for change, _, text, *_ in CHANGES if change == options.change)

    @reporting
    def execute(self, context: bpy.types.Context) -> set[str]:
        from duet_motion import DuetError

        settings, index = context.scene.duet, context.scene.duet.block_index
        if (block := properties.chosen(settings, "block")) is None:
            raise DuetError("No block is highlighted. Click one in the list.")
        if block.end < block.start:
            raise DuetError(f"Block {index + 1} ends at frame {block.end}, before it starts at {block.start}.")
        if self.change.startswith("INSERT"):
            frames = round(_DEFAULT_SECONDS * properties.frame_rate(context.scene))
            blocks.insert(settings, index, frames, before=self.change == "INSERT_BEFORE")
        elif self.change == "DUPLICATE":
            blocks.duplicate(settings)
        elif not blocks.swap(settings, index, 1 if self.change == "LATER" else -1):
            raise DuetError(f"Block {index + 1} is its characters' {'last' if self.change == 'LATER' else 'first'}.")
        redraw()
        return {"FINISHED"}


class DUET_OT_drag_block(bpy.types.Operator):
    """Move a prompt block or a touch, or resize it by an edge"""

    bl_idname = "duet.drag_block"
    bl_label = "Drag Block"
    bl_options = {"UNDO", "INTERNAL", "BLOCKING"}

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> set[str]:
        settings, band, held = context.scene.duet, Band.of(context), None
        for kind, rows in (("block", band.lanes(settings)), ("touch", band.above(settings)[1])):
            for index, (item, row) in enumerate(zip(getattr(settings, properties.LISTS[kind]), rows, strict=True)):
                if grip := row.grip(item, event.mouse_region_x, event.mouse_region_y):
                    held = kind, index, "whole" if kind == "touch" and item.kind == "strike" else grip
        if held is None or context.window_manager.duet_retiming or held_beat(context, event):
            return {"PASS_THROUGH"}
        (kind, index, self._grip), self._band, self._x = held, band, event.mouse_x
        setattr(settings, f"{kind}_index", index)
        item = properties.chosen(settings, kind)
        self._layout = blocks.Layout(settings) if kind == "block" else None
        self._before: list[Ends] = self._layout.ends if self._layout else [(item.start, item.end)]
        self._index = index if self._layout else 0
        redraw()
        context.window.cursor_modal_set("SCROLL_X" if self._grip == "whole" else "MOVE_X")
        context.window_manager.modal_handler_add(self)
        return {"RUNNING_MODAL"}

    def modal(self, context: bpy.types.Context, event: bpy.types.Event) -> set[str]:
        settings, casts = context.scene.duet, self._layout.casts if self._layout else [set()]
        if event.type == "MOUSEMOVE":
            frames, snap = (
                round((event.mouse_x - self._x) / self._band.frame_width),
                _SNAP_PIXELS / self._band.frame_width,
            )
            self._place(settings, dragged(self._before, casts, self._index, self._grip, frames, snap, roll=event.ctrl))
        elif event.type in ("ESC", "RIGHTMOUSE"):
            self._place(settings, self._before)
            context.window.cursor_modal_restore()
            return {"CANCELLED"}
        elif event.type == "LEFTMOUSE" and event.value == "RELEASE":
            if self._layout:
                blocks.sort(settings)
            context.window.cursor_modal_restore()
            redraw()
            return {"FINISHED"}
        return {"RUNNING_MODAL"}

    def _place(self, settings: Any, ends: list[Ends]) -> None:
        if self._layout:
            self._layout.place(settings, ends)
        else:
            touch = properties.chosen(settings, "touch")
            touch.start, touch.end = ends[0]
            redraw()


OPERATORS = (DUET_OT_drag_block, DUET_OT_add_block, DUET_OT_edit_block, DUET_OT_split_prompt)
