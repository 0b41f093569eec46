"""The blocks in the Timeline editor: the hook that draws them, and the shortcut that drags them."""

from typing import Any

import bpy

_hooks: list[Any] = []
_shortcuts: list[tuple[bpy.types.KeyMap, bpy.types.KeyMapItem]] = []


def _draw() -> None:
    if bpy.context.scene.duet.blocks or bpy.context.scene.duet.pins:
        from . import block_drawing

        block_drawing.draw(bpy.context)


def register() -> None:
    """Draw the blocks, and offer them each click first."""
    _hooks.append(bpy.types.SpaceDopeSheetEditor.draw_handler_add(_draw, (), "WINDOW", "POST_PIXEL"))
    if keys := bpy.context.window_manager.keyconfigs.addon:
        keymap = keys.keymaps.new(name="Dopesheet", space_type="DOPESHEET_EDITOR")
        _shortcuts.append((keymap, keymap.keymap_items.new("duet.drag_block", "LEFTMOUSE", "PRESS")))


def unregister() -> None:
    """Undo `register`."""
    while _shortcuts:
        keymap, item = _shortcuts.pop()
        keymap.keymap_items.remove(item)
    bpy.types.SpaceDopeSheetEditor.draw_handler_remove(_hooks.pop(), "WINDOW")
