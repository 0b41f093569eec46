"""Blender does not know that our panels and blocks depend on what our operators change."""

import bpy


def redraw(*, timeline: bool = True) -> None:
    """Have the sidebars and preferences drawn again, and the Timelines with them."""
    for window in bpy.context.window_manager.windows:
        for area in window.screen.areas:
            for region in area.regions:
                if region.type == "UI" or area.type == "PREFERENCES" or (timeline and area.type == "DOPESHEET_EDITOR"):
                    region.tag_redraw()
