"""The hooks that draw blocks and touches in the Timeline and the viewport, and the shortcut that drags them."""

import sys
from typing import Any

import bpy

from ..redraw import redraw
from ..settings import callbacks

_hooks: list[tuple[Any, Any]] = []
_shortcuts: list[tuple[bpy.types.KeyMap, bpy.types.KeyMapItem]] = []


def _draw_timeline() -> None:
    settings = bpy.context.scene.duet
    if (
        settings.blocks
        or settings.pins
        or settings.touches
        or settings.guides
        or bpy.context.window_manager.duet_retiming
    ):
        from . import block_drawing

        block_drawing.draw(bpy.context)


def _draw_viewport() -> None:
    if bpy.context.scene.duet.touches and bpy.context.space_data.overlay.show_overlays:
        from . import touch_drawing

        touch_drawing.draw(bpy.context)


def _retiming_switched(_manager: Any) -> None:
    redraw()


def register() -> None:
    """Draw them, and offer the blocks and beats each click first."""
    callbacks.listeners["retiming"] = _retiming_switched
    for space, draw in ((bpy.types.SpaceDopeSheetEditor, _draw_timeline), (bpy.types.SpaceView3D, _draw_viewport)):
        _hooks.append((space, space.draw_handler_add(draw, (), "WINDOW", "POST_PIXEL")))
    if keys := bpy.context.window_manager.keyconfigs.addon:
        keymap = keys.keymaps.new(name="Dopesheet", space_type="DOPESHEET_EDITOR")
        for operator in ("duet.drag_block", "duet.retime"):
            for ctrl in (False, True):
                _shortcuts.append((keymap, keymap.keymap_items.new(operator, "LEFTMOUSE", "PRESS", ctrl=ctrl)))


def unregister() -> None:
    """Undo `register`."""
    while _shortcuts:
        keymap, item = _shortcuts.pop()
        keymap.keymap_items.remove(item)
    while _hooks:
        space, hook = _hooks.pop()
        space.draw_handler_remove(hook, "WINDOW")
    if drawing := sys.modules.get(f"{__package__}.touch_drawing"):
        drawing.stop()
