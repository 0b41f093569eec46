"""Blender does not know that our panels and blocks depend on what our operators change."""

import bpy

TAB = "Duet"
_WITH_OVERLAYS = {"DOPESHEET_EDITOR", "VIEW_3D"}


def shows_tab(area: bpy.types.Area) -> bool:
    """Return whether an area's sidebar is open on the Duet tab."""
    return any(each.type == "UI" and each.width > 1 and each.active_panel_category == TAB for each in area.regions)


def redraw(*, overlays: bool = True) -> None:
    """Have the sidebars and preferences drawn again, and the blocks and touches in Timelines and viewports."""
    for window in bpy.context.window_manager.windows:
        for area in window.screen.areas:
            for region in area.regions:
                if region.type == "UI" or area.type == "PREFERENCES" or (overlays and area.type in _WITH_OVERLAYS):
                    region.tag_redraw()
