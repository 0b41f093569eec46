"""Blender does not know that our panels and blocks depend on what our operators change."""

import bpy

_WITH_OVERLAYS = {"DOPESHEET_EDITOR", "VIEW_3D"}


def redraw(*, overlays: bool = True) -> None:
    """Have the sidebars and preferences drawn again, and the blocks and touches in Timelines and viewports."""
    for window in bpy.context.window_manager.windows:
        for area in window.screen.areas:
            for region in area.regions:
                if region.type == "UI" or area.type == "PREFERENCES" or (overlays and area.type in _WITH_OVERLAYS):
                    region.tag_redraw()
