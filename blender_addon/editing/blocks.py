"""Inserting, moving, stretching, copying and deleting blocks. Their pins, touches and guides go with them."""

from dataclasses import dataclass
from typing import Any

from ..directing import block_layout
from ..directing.block_layout import Ends
from ..redraw import redraw
from ..settings import cast, properties

_NOT_COPIED = ("start", "end", "place", "length", "start_shift", "end_shift", "locked")
_FIELDS = {"pins": ("frame",), "touches": ("start", "end"), "guides": ("frame", "end")}


@dataclass(frozen=True)
class _Row:
    """Describes a pin, a touch or a guide."""

    name: str
    index: int
    frames: tuple[int, ...]
    blocks: tuple[int | None, ...]
    """For each of its frames, the block of its character's that holds it."""
    around: tuple[int | None, int | None]
    """That character's blocks before and after its first frame."""


class Layout:
    """Remembers where the blocks and their rows lie, so that a drag can be laid out afresh at each step."""

    def __init__(self, settings: Any) -> None:
        self.ends: list[Ends] = [(block.start, block.end) for block in settings.blocks]
        self.casts = [cast.parts(block) for block in settings.blocks]
        self._shifts = [(block.start_shift, block.end_shift) for block in settings.blocks]
        self.rows = [self._row(n, i, row) for n in _FIELDS for i, row in enumerate(getattr(settings, n))]

    def _row(self, name: str, index: int, row: Any) -> _Row:
        own = sorted((ends, block) for block, ends in enumerate(self.ends) if row.rig in self.casts[block])
        frames = tuple(getattr(row, field) for field in _FIELDS[name])
        blocks = tuple(next((b for (start, end), b in own if start <= frame <= end), None) for frame in frames)
        before = next((block for (_, end), block in reversed(own) if end < frames[0]), None)
        return _Row(name, index, frames, blocks, (before, next((b for (s, _), b in own if s > frames[0]), None)))

    def _moved(self, frame: int, block: int, ends: list[Ends]) -> int:
        (start, end), (first, last) = self.ends[block], ends[block]
        return first + round((frame - start) * (last - first) / max(end - start, 1))

    def _frames(self, row: _Row, ends: list[Ends]) -> list[int]:
        """Return where a row goes. One in a gap goes along if the blocks on both sides of it do."""
        if row.blocks[0] is not None:
            shift = self._moved(row.frames[0], row.blocks[0], ends) - row.frames[0]
        else:
            shifts = {
                0 if b is None else ends[b][side] - self.ends[b][side]
                for b, side in zip(row.around, (1, 0), strict=True)
                if b is not None or side
            }
            shift = shifts.pop() if len(shifts) == 1 else 0
        frames = [frame + shift for frame in row.frames]
        if row.blocks[-1] is not None and (last := self._moved(row.frames[-1], row.blocks[-1], ends)) > frames[0]:
            frames[-1] = last
        return frames

    def place(self, settings: Any, ends: list[Ends]) -> None:
        """Put the blocks at those frames, and each row at its own share of its block."""
        for block, old, new, shifts in zip(settings.blocks, self.ends, ends, self._shifts, strict=False):
            block.start, block.end = new
            block.start_shift, block.end_shift = (shifts[side] + new[side] - old[side] for side in (0, 1))
        for row in self.rows:
            for field, frame in zip(_FIELDS[row.name], self._frames(row, ends), strict=True):
                setattr(getattr(settings, row.name)[row.index], field, frame)
        redraw()


def sort(settings: Any) -> None:
    """List the blocks in the order of time, with the same one highlighted."""
    order = list(range(len(settings.blocks)))
    for place, index in enumerate(sorted(order, key=lambda index: settings.blocks[index].start)):
        settings.blocks.move(order.index(index), place)
        order.insert(place, order.pop(order.index(index)))
    if settings.block_index in order:
        settings.block_index = order.index(settings.block_index)


def stretch(settings: Any, index: int, frames: int) -> None:
    """Make a block that many frames long. The later blocks of its characters move along."""
    layout = Layout(settings)
    start, end = layout.ends[index]
    layout.place(settings, block_layout.stretched(layout.ends, layout.casts, index, start + frames - 1 - end))


def move(settings: Any, index: int, start: int) -> None:
    """Have a block begin at that frame, or as near as the one before allows. Later blocks move along."""
    layout = Layout(settings)
    if (before := block_layout.neighbour(layout.ends, layout.casts, index, -1)) is not None:
        start = max(start, layout.ends[before][1] + 1)
    ends = block_layout.stretched(layout.ends, layout.casts, index, start - layout.ends[index][0])
    ends[index] = start, ends[index][1]
    layout.place(settings, ends)


def swap(settings: Any, index: int, direction: int) -> bool:
    """Exchange a block with its characters' next one, or with the one before at -1. Return whether there is one."""
    layout = Layout(settings)
    if (other := block_layout.neighbour(layout.ends, layout.casts, index, direction)) is None:
        return False
    layout.place(settings, block_layout.swapped(layout.ends, index, other))
    sort(settings)
    return True


def insert(settings: Any, index: int, frames: int, *, before: bool, **values: Any) -> Any:
    """Make room beside a block, and put one there for the same characters."""
    layout, block = Layout(settings), settings.blocks[index]
    (start, end), same = layout.ends[index], {name: getattr(block, name) for name in (*cast.SLOTS.values(), "solo")}
    ends = block_layout.stretched(layout.ends, layout.casts, index, frames)
    ends[index], first = ((start + frames, end + frames), start) if before else ((start, end), end + 1)
    layout.place(settings, ends)
    seed = 1 + max(other.seed for other in settings.blocks)
    properties.add(settings, "block", start=first, end=first + frames - 1, **{"seed": seed, **same, **values})
    sort(settings)
    return properties.chosen(settings, "block")


def _copy(source: Any, target: Any) -> None:
    for name in source.bl_rna.properties.keys():  # noqa: SIM118
        about = source.bl_rna.properties[name]
        if about.type == "COLLECTION":
            for item in getattr(source, name):
                _copy(item, getattr(target, name).add())
        elif not about.is_readonly and name not in _NOT_COPIED:
            setattr(target, name, getattr(source, name))


def duplicate(settings: Any) -> None:
    """Put an unlocked copy of the highlighted block after it, with copies of its pins, touches and guides."""
    sort(settings)
    layout, index = Layout(settings), settings.block_index
    frames = layout.ends[index][1] - layout.ends[index][0] + 1
    copy = insert(settings, index, frames, before=False)
    _copy(settings.blocks[index], copy)
    for row in (row for row in layout.rows if row.blocks[0] == index):
        rows = getattr(settings, row.name)
        made = rows.add()
        _copy(rows[row.index], made)
        for field, frame in zip(_FIELDS[row.name], row.frames, strict=True):
            setattr(made, field, min(frame + frames, copy.end))
        if row.name == "pins":
            made.from_keyframe = False


def delete(settings: Any, index: int) -> None:
    """Delete a block with its pins, touches and guides, and close the gap. The last leaves them to the one prompt."""
    layout = Layout(settings)
    start, end = layout.ends[index]
    if len(layout.ends) > 1:
        layout.place(settings, block_layout.stretched(layout.ends, layout.casts, index, start - end - 1))
        for row in (row for row in reversed(layout.rows) if row.blocks[0] == index):
            getattr(settings, row.name).remove(row.index)
    settings.blocks.remove(index)
    for kind, name in properties.LISTS.items():
        if kind != "take":
            last = max(len(getattr(settings, name)) - 1, 0)
            setattr(settings, f"{kind}_index", min(getattr(settings, f"{kind}_index"), last))
