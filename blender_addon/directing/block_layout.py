"""Where the blocks and touches lie in a Timeline or Dope Sheet, and what dragging one does."""

from dataclasses import dataclass, replace
from typing import Any, Literal

import bpy

Grip = Literal["start", "end", "whole"]
Ends = tuple[int, int]
"""A block's first and last frame."""
Casts = list[set[Any]]
"""Who is busy in each block."""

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

    def lanes(self, settings: Any) -> list["Band"]:
        """Return each block's band. Blocks that overlap lie one above another, and are thinner if they must be."""
        lanes = lanes_of([ends_of(block) for block in settings.blocks])
        count = max(lanes, default=0) + 1
        rows = self._rows(self.bottom, count, min(self.top - self.bottom, (self.ceiling - self.bottom) / count))
        return [rows[lane] for lane in lanes]

    def above(self, settings: Any) -> tuple[list["Band"], list["Band"]]:
        """Return the rows for A's and B's parts in the blocks, and each touch's row.

        Where the editor is low or blocks overlap, the first are left out, and then the touches' rows shrink.
        """
        lanes, row = lanes_of([ends_of(touch) for touch in settings.touches]), _ROW * self.scale
        tops = {band.top for band in self.lanes(settings) or [self] * (not lanes)}
        count, bottom = max(lanes, default=-1) + 1, max(tops, default=self.bottom)
        parts = (
            self._rows(bottom, 2, row)[::-1] if len(tops) == 1 and bottom + (2 + count) * row <= self.ceiling else []
        )
        bottom += len(parts) * row
        if bottom + count * row > self.ceiling:
            row = _THIN_ROW * self.scale
            bottom = min(bottom, self.ceiling - count * row)
        rows = self._rows(bottom, count, row)
        return parts, [rows[lane] for lane in lanes]

    def handles(self, lane: "Band", settings: Any) -> "Band":
        """Return where the beats of a lane's prompt are held: in the rows above it, or else along its upper part."""
        if parts := self.above(settings)[0]:
            return replace(lane, bottom=parts[-1].bottom, top=parts[0].top)
        return replace(lane, bottom=(lane.bottom + 2 * lane.top) / 3)

    def beat_at(self, edges: list[int], x: float, y: float) -> int:
        """Return which of the later beats, whose frames are `edges`, is held at a point of this band, or else 0."""
        distances = {beat: abs(self.x(edges[beat] - 0.5) - x) for beat in range(1, len(edges) - 1)}
        near = (beat for beat in distances if distances[beat] <= _GRIP * self.scale and self.bottom <= y <= self.top)
        return min(near, key=distances.__getitem__, default=0)

    def x(self, frame: float) -> float:
        """Return the pixel at which a frame lies."""
        return self.origin + frame * self.frame_width

    def sides(self, block: Any) -> tuple[float, float]:
        """Return the left and right edge of a block or a touch."""
        start, end = ends_of(block)
        return self.x(start - 0.5), self.x(end + 0.5)

    def grip(self, item: Any, x: float, y: float) -> Grip | None:
        """Return by what a block or a touch in this band would be held at a point, if it lies there."""
        left, right = self.sides(item)
        if not (left <= x <= right and self.bottom <= y <= self.top):
            return None
        reach = min(_GRIP * self.scale, (right - left) / 3)
        return "start" if x < left + reach else "end" if x > right - reach else "whole"


def _mates(casts: Casts, index: int) -> list[int]:
    return [other for other, own in enumerate(casts) if other != index and own & casts[index]]


def clashes(blocks: list[Ends], casts: Casts, index: int) -> bool:
    """Return whether a block overlaps another that has one of its characters."""
    return any(blocks[o][0] <= blocks[index][1] and blocks[index][0] <= blocks[o][1] for o in _mates(casts, index))


def neighbour(blocks: list[Ends], casts: Casts, index: int, direction: int) -> int | None:
    """Return the next block that has one of this block's characters, or at -1 the one before."""
    ways = {other: direction * (blocks[other][0] - blocks[index][0]) for other in _mates(casts, index)}
    return min((other for other in ways if ways[other] > 0), key=ways.__getitem__, default=None)


def stretched(blocks: list[Ends], casts: Casts, index: int, frames: int) -> list[Ends]:
    """Return the blocks after one has grown by `frames`. Those that wait for its characters move along."""
    result, waited_for = list(blocks), set(casts[index])
    result[index] = blocks[index][0], blocks[index][1] + frames
    for other in sorted(range(len(blocks)), key=blocks.__getitem__):
        if blocks[other][0] > blocks[index][0] and casts[other] & waited_for:
            result[other] = blocks[other][0] + frames, blocks[other][1] + frames
            waited_for |= casts[other]
    return result


def swapped(blocks: list[Ends], one: int, other: int) -> list[Ends]:
    """Return the blocks after two neighbours have changed places. Each keeps its length."""
    (first, second), result = sorted((one, other), key=blocks.__getitem__), list(blocks)
    (start, end), (later_start, later_end) = blocks[first], blocks[second]
    result[second], result[first] = (start, start + later_end - later_start), (later_end - (end - start), later_end)
    return result


def _carried(blocks: list[Ends], casts: Casts, index: int, frames: int, snap: float) -> list[Ends]:
    """Move a block as far as the next, snapping to it. Once its edge is past the middle of that, they change places."""
    direction, (start, end) = 1 if frames > 0 else -1, blocks[index]
    edge, result = (end if frames > 0 else start) + frames, blocks
    while (other := neighbour(result, casts, index, direction)) is not None:
        if direction * (2 * edge - sum(blocks[other])) <= 0:
            break
        result = swapped(result, index, other)
    if result is not blocks:
        return result
    if other is not None:
        room = max(blocks[other][0] - end - 1 if frames > 0 else start - blocks[other][1] - 1, 0)
        frames = direction * room if frames and abs(frames) > room - snap else frames
    return [(start + frames, end + frames) if each == index else ends for each, ends in enumerate(blocks)]


def dragged(
    blocks: list[Ends], casts: Casts, index: int, grip: Grip, frames: int, snap: float, *, roll: bool = False
) -> list[Ends]:
    """Return the blocks after one is dragged by `frames`.

    Dragging an end stretches the block, and the rest moves along, or with `roll` the next block gives way. A start that
    touches the block before is that one's end.
    """
    if grip == "whole":
        return _carried(blocks, casts, index, frames, snap)
    (start, end), result = blocks[index], list(blocks)
    other = neighbour(blocks, casts, index, -1 if grip == "start" else 1)
    if grip == "start":
        if other is not None and blocks[other][1] + 1 == start:
            return dragged(blocks, casts, other, "end", frames, snap, roll=roll)
        earliest = start + frames if other is None else min(blocks[other][1] + 1, start)
        result[index] = min(max(start + frames, earliest), end), end
        return result
    frames = max(frames, start - end)
    if not roll or other is None:
        return stretched(blocks, casts, index, frames)
    first, last = blocks[other]
    result[index] = start, max(start, min(end + frames, last - 1))
    result[other] = result[index][1] + 1 if first == end + 1 else max(first, result[index][1] + 1), last
    return result
