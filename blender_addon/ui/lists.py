"""The rows of the sidebar's lists."""

from typing import Any

import bpy

from ..settings.properties import GUIDE_KINDS
from . import captions


def _columns(layout: bpy.types.UILayout, share: float) -> tuple[bpy.types.UILayout, bpy.types.UILayout]:
    split = layout.split(factor=share)
    left, right = split.row(), split.row(align=True)
    right.alignment = "RIGHT"
    return left, right


def _who(rig: bpy.types.Object | None) -> str:
    return rig.name if rig else "Missing"


class _List(bpy.types.UIList):
    def draw_row(self, layout: bpy.types.UILayout, item: Any, number: int) -> None:
        raise NotImplementedError

    def draw_item(
        self, _context: Any, layout: Any, _data: Any, item: Any, _icon: int, _owner: Any, _name: str, index: int
    ) -> None:
        self.draw_row(layout, item, index + 1)


class DUET_UL_blocks(_List):
    def draw_row(self, layout: bpy.types.UILayout, item: Any, number: int) -> None:
        left, right = _columns(layout, 0.88)
        left.label(text=f"{number}  {item.prompt}", translate=False)
        right.prop(item, "locked", text="", icon="LOCKED" if item.locked else "UNLOCKED", emboss=False)


class DUET_UL_pins(_List):
    def draw_row(self, layout: bpy.types.UILayout, item: Any, number: int) -> None:
        left, right = _columns(layout, 0.6)
        left.label(text=f"{number}  {_who(item.rig)}", icon="KEYFRAME" if item.from_keyframe else "PINNED")
        right.prop(item, "frame", text="", emboss=False)
        right.prop(item, "enabled", text="")


class DUET_UL_guides(_List):
    def draw_row(self, layout: bpy.types.UILayout, item: Any, number: int) -> None:
        left, right = _columns(layout, 0.7)
        icon = next(kind[3] for kind in GUIDE_KINDS if kind[0] == item.kind)
        left.label(text=f"{number}  {_who(item.rig)}", icon=icon)
        right.prop(item, "frame", text="", emboss=False)


class DUET_UL_touches(_List):
    def draw_row(self, layout: bpy.types.UILayout, item: Any, number: int) -> None:
        left, right = _columns(layout, 0.88)
        left.label(text=f"{number}  {captions.directed(item)}", translate=False)
        right.prop(item, "enabled", text="")


class DUET_UL_takes(_List):
    def draw_row(self, layout: bpy.types.UILayout, item: Any, number: int) -> None:
        left, right = _columns(layout, 0.64)
        left.prop(item, "name", text="", emboss=False)
        right.label(text=f"#{item.seed}" if item.request else "")
        right.prop(item, "keep", text="", icon="SOLO_ON" if item.keep else "SOLO_OFF", emboss=False)


LISTS = (DUET_UL_blocks, DUET_UL_pins, DUET_UL_guides, DUET_UL_touches, DUET_UL_takes)
