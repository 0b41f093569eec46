"""The hooks that draw blocks, paths and touches in the Timeline and the viewport, and the shortcuts that drag them."""

import sys
from typing import Any

import bpy

from ..jobs import session
from ..redraw import redraw, shows_tab
from ..settings import callbacks, models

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
        or session.reading()
    ):
        from . import block_drawing

        block_drawing.draw(bpy.context)


def _draw_viewport() -> None:
    if bpy.context.scene.duet.touches and bpy.context.space_data.overlay.show_overlays:
        from . import touch_drawing

        touch_drawing.draw(bpy.context)


def _draw_paths() -> None:
    context = bpy.context
    if context.space_data.overlay.show_overlays and shows_tab(context.area) and models.chosen(context.scene)["reader"]:
        from . import path_drawing

        path_drawing.draw(context)


def _retiming_switched(_manager: Any) -> None:
    redraw()


def register() -> None:
    """Draw them, and offer the blocks and beats each click first."""
    callbacks.listeners["retiming"] = _retiming_switched
    for space, draw in ((bpy.types.SpaceDopeSheetEditor, _draw_timeline), (bpy.types.SpaceView3D, _draw_viewport)):
        _hooks.append((space, space.draw_handler_add(draw, (), "WINDOW", "POST_PIXEL")))
    _hooks.append(
        (bpy.types.SpaceView3D, bpy.types.SpaceView3D.draw_handler_add(_draw_paths, (), "WINDOW", "POST_VIEW"))
    )
    if keys := bpy.context.window_manager.keyconfigs.addon:
        keymap = keys.keymaps.new(name="Dopesheet", space_type="DOPESHEET_EDITOR")
        for operator in ("duet.drag_block", "duet.retime", "duet.move_beat"):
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
