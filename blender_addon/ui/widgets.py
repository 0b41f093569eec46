"""What several panels draw alike."""

import textwrap
from typing import Any

import blf
import bpy

from ..redraw import TAB
from ..settings import properties

_MARGIN_PIXELS = 62
"""What the tabs, a box and the margins take of the sidebar's width."""
ICON_PIXELS = 22


class Panel(bpy.types.Panel):
    bl_space_type = "VIEW_3D"
    bl_region_type = "UI"
    bl_category = TAB


class Section(Panel):
    bl_parent_id = "DUET_PT_main"
    bl_options = {"DEFAULT_CLOSED"}


def item_list(layout: bpy.types.UILayout, settings: Any, kind: str, rows: int = 3) -> bpy.types.UILayout:
    """Draw the list of each "block", "pin", "guide", "touch" or "take", and return the column beside it."""
    row, name = layout.row(), properties.LISTS[kind]
    row.template_list(f"DUET_UL_{name}", "", settings, name, settings, f"{kind}_index", rows=rows)
    return row.column(align=True)


def side_by_side(layout: bpy.types.UILayout, owner: Any, *names: str) -> bpy.types.UILayout:
    """Draw properties in one row, and return it."""
    row = layout.row(align=True)
    for name in names:
        row.prop(owner, name)
    return row


def lettered(layout: bpy.types.UILayout, letter: str) -> bpy.types.UILayout:
    """Return the rest of a row that begins with a character's letter."""
    row = layout.row(align=True)
    narrow = row.row()
    narrow.ui_units_x = 0.8
    narrow.label(text=letter, translate=False)
    return row


def wrapped(text: str, less: float = 0) -> list[str]:
    """Break text into lines that fit the sidebar, with `less` pixels of it taken by something else."""
    preferences = bpy.context.preferences
    scale, text = preferences.system.ui_scale or 1, " ".join(text.split())
    room = (bpy.context.region.width if bpy.context.region else 280) - (_MARGIN_PIXELS + less) * scale
    blf.size(0, preferences.ui_styles[0].widget.points * scale)
    for letters in range(max(12, int(room / scale / 5)), 11, -1):
        lines = textwrap.wrap(text, letters)
        if all(blf.dimensions(0, line)[0] <= room for line in lines):
            break
    return lines


def paragraph(layout: bpy.types.UILayout, text: str, icon: str, less: float = 0) -> bpy.types.UILayout:
    """Draw wrapped text beside an icon, and return its column."""
    column = layout.column(align=True)
    column.scale_y = 0.8
    for index, line in enumerate(wrapped(text, ICON_PIXELS + less)):
        column.label(text=line, icon="BLANK1" if index else icon, translate=False)
    return column
