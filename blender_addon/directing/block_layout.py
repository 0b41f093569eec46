"""Where the blocks and touches lie in a Timeline or Dope Sheet, and what dragging one does."""

from dataclasses import dataclass, replace
from typing import Any, Literal

import bpy

Grip = Literal["start", "end", "whole"]
Ends = tuple[int, int]
"""A block's first and last frame."""

_HEIGHT, _SCROLL_BAR, _MARKERS, _RULER, _GRIP = 24, 14, 42, 23, 6
_ROW, _THIN_ROW = 17, 5
"""The pixels of a row above the blocks, with a caption and without."""


def ends_of(item: Any) -> Ends:
    """Return the first and last frame of a block or a touch. A strike has only the frame on which it lands."""
    return item.start, item.start if getattr(item, "kind", "") == "strike" else item.end


def lanes_of(items: list[Ends]) -> list[int]:
    """Return for each item the lowest lane in which it overlaps no earlier one."""
    lanes: list[int] = []
    for start, end in items:
        busy = {lane for lane, other in zip(lanes, items, strict=False) if other[0] <= end and start <= other[1]}
        lanes.append(min(set(range(len(busy) + 1)) - busy))
    return lanes


@dataclass(frozen=True)
class Band:
    """Describes the strip along the bottom of a region in which the blocks are drawn, in the region's pixels."""

    bottom: float
    top: float
    origin: float
    """Where frame 0 lies."""
    frame_width: float
    scale: float
    ceiling: float = 0.0
    """Where the ruler begins."""

    @classmethod
    def of(cls, context: bpy.types.Context) -> "Band":
        """Return the band of the context's region."""
        region, scale = context.region, context.preferences.system.ui_scale
        first, last = (region.view2d.region_to_view(x, 0)[0] for x in (0, region.width))
        frame_width = region.width / (last - first)
        markers = context.scene.timeline_markers and context.space_data.show_markers
        ceiling = region.height - _RULER * scale
        top = min(((_MARKERS if markers else _SCROLL_BAR) + _HEIGHT) * scale, ceiling)
        return cls(max(0, top - _HEIGHT * scale), top, -first * frame_width, frame_width, scale, ceiling)

    @property
    def has_captions(self) -> bool:
        """Whether text fits in it."""
        return self.top - self.bottom > (_ROW - 1) * self.scale

    def _rows(self, bottom: float, count: int, height: float) -> list["Band"]:
        return [replace(self, bottom=bottom + row * height, top=bottom + (row + 1) * height) for row in range(count)]

    def above(self, settings: Any) -> tuple[list["Band"], list["Band"]]:
        """Return the rows for A's and B's parts in the blocks, and each touch's row.

        Where the editor is low, the first are left out, and then the touches' rows shrink.
        """
        lanes, row = lanes_of([ends_of(touch) for touch in settings.touches]), _ROW * self.scale
        count, bottom = max(lanes, default=-1) + 1, self.top if settings.blocks else self.bottom
        parts = (
            self._rows(bottom, 2, row)[::-1] if settings.blocks and bottom + (2 + count) * row <= self.ceiling else []
        )
        bottom += len(parts) * row
        if bottom + count * row > self.ceiling:
            row = _THIN_ROW * self.scale
            bottom = min(bottom, self.ceiling - count * row)
        rows = self._rows(bottom, count, row)
        return parts, [rows[lane] for lane in lanes]

    def x(self, frame: float) -> float:
        """Return the pixel at which a frame lies."""
        return self.origin + frame * self.frame_width

    def sides(self, block: Any) -> tuple[float, float]:
        """Return the left and right edge of a block or a touch."""
        start, end = ends_of(block)
        return self.x(start - 0.5), self.x(end + 0.5)

    def grip(self, blocks: Any, x: float, y: float) -> tuple[int, Grip] | None:
        """Return which block lies under a point, and by what it would be held."""
        for index, block in reversed(list(enumerate(blocks))):
            left, right = self.sides(block)
            if left <= x <= right and self.bottom <= y <= self.top:
                reach = min(_GRIP * self.scale, (right - left) / 3)
                return index, "start" if x < left + reach else "end" if x > right - reach else "whole"
        return None


def dragged(blocks: list[Ends], index: int, grip: Grip, frames: int, snap: float) -> list[Ends]:
    """Return the blocks after one is dragged by `frames`.

    An edge that two blocks share moves for both. Any other edge snaps to a block within `snap` frames.
    """
    (start, end), result = blocks[index], list(blocks)
    others = [other for other in range(len(blocks)) if other != index]
    to_follow = {other: blocks[other][1] + 1 - start for other in others if grip != "end"}
    to_precede = {other: blocks[other][0] - 1 - end for other in others if grip != "start"}
    joined = next((other for other, gap in (to_follow | to_precede).items() if not gap and grip != "whole"), None)
    near = [gap for gap in (*to_follow.values(), *to_precede.values()) if abs(gap - frames) <= snap]
    if near and joined is None:
        frames = min(near, key=lambda gap: abs(gap - frames))
    if grip == "start":
        frames = min(frames, end - start)
        if joined is not None:
            frames = max(frames, blocks[joined][0] - blocks[joined][1])
            result[joined] = blocks[joined][0], start + frames - 1
    elif grip == "end":
        frames = max(frames, start - end)
        if joined is not None:
            frames = min(frames, blocks[joined][1] - blocks[joined][0])
            result[joined] = end + frames + 1, blocks[joined][1]
    result[index] = start + frames * (grip != "end"), end + frames * (grip != "start")
    return result
