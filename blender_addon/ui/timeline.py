"""The blocks in the Timeline editor: the hook that draws them, and the operator that drags them."""

from typing import Any

import bpy

from ..redraw import redraw
from .block_layout import Band, Ends, dragged

_SNAP_PIXELS = 8
_hooks: list[Any] = []
_shortcuts: list[tuple[bpy.types.KeyMap, bpy.types.KeyMapItem]] = []


class DUET_OT_drag_block(bpy.types.Operator):
    """Move a prompt block, or resize it by an edge"""

    bl_idname = "duet.drag_block"
    bl_label = "Drag Block"
    bl_options = {"UNDO", "INTERNAL", "BLOCKING"}

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> set[str]:
        settings = context.scene.duet
        self._band = Band.of(context)
        held = self._band.grip(settings.blocks, event.mouse_region_x, event.mouse_region_y)
        if held is None:
            return {"PASS_THROUGH"}
        self._held, self._x = held, event.mouse_x
        self._before = [(block.start, block.end) for block in settings.blocks]
        settings.block_index = held[0]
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

    def _place(self, context: bpy.types.Context, blocks: list[Ends]) -> None:
        for block, ends in zip(context.scene.duet.blocks, blocks, strict=False):
            block.start, block.end = ends
        redraw()


def _draw() -> None:
    if bpy.context.scene.duet.blocks or bpy.context.scene.duet.pins:
        from . import block_drawing

        block_drawing.draw(bpy.context)


def register() -> None:
    """Draw the blocks, and offer them each click first."""
    bpy.utils.register_class(DUET_OT_drag_block)
    _hooks.append(bpy.types.SpaceDopeSheetEditor.draw_handler_add(_draw, (), "WINDOW", "POST_PIXEL"))
    if keys := bpy.context.window_manager.keyconfigs.addon:
        keymap = keys.keymaps.new(name="Dopesheet", space_type="DOPESHEET_EDITOR")
        _shortcuts.append((keymap, keymap.keymap_items.new(DUET_OT_drag_block.bl_idname, "LEFTMOUSE", "PRESS")))


def unregister() -> None:
    """Undo `register`."""
    while _shortcuts:
        keymap, item = _shortcuts.pop()
        keymap.keymap_items.remove(item)
    bpy.types.SpaceDopeSheetEditor.draw_handler_remove(_hooks.pop(), "WINDOW")
    bpy.utils.unregister_class(DUET_OT_drag_block)
