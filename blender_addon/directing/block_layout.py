"""Where the blocks lie in a Timeline or Dope Sheet, and what dragging one does."""

from dataclasses import dataclass
from typing import Any, Literal

import bpy

Grip = Literal["start", "end", "whole"]
Ends = tuple[int, int]
"""A block's first and last frame."""

_HEIGHT, _SCROLL_BAR, _MARKERS, _RULER, _GRIP = 24, 14, 42, 23, 6


@dataclass(frozen=True)
class Band:
    """Describes the strip along the bottom of a region in which the blocks are drawn, in the region's pixels."""

    bottom: float
    top: float
    origin: float
    """Where frame 0 lies."""
    frame_width: float
    scale: float

    @classmethod
    def of(cls, context: bpy.types.Context) -> "Band":
        """Return the band of the context's region."""
        region, scale = context.region, context.preferences.system.ui_scale
        first, last = (region.view2d.region_to_view(x, 0)[0] for x in (0, region.width))
        frame_width = region.width / (last - first)
        markers = context.scene.timeline_markers and context.space_data.show_markers
        top = min(((_MARKERS if markers else _SCROLL_BAR) + _HEIGHT) * scale, region.height - _RULER * scale)
        return cls(max(0, top - _HEIGHT * scale), top, -first * frame_width, frame_width, scale)

    def x(self, frame: float) -> float:
        """Return the pixel at which a frame lies."""
        return self.origin + frame * self.frame_width

    def sides(self, block: Any) -> tuple[float, float]:
        """Return a block's left and right edge."""
        return self.x(block.start - 0.5), self.x(block.end + 0.5)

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
