"""Blocks with different characters may overlap. Each lane of blocks that do not is one request, and one take."""

import sys
from dataclasses import dataclass, field
from itertools import combinations
from typing import Any

import bpy

from duet_motion import DuetError

from ..settings import cast

ALWAYS = range(-sys.maxsize // 2, sys.maxsize // 2)


@dataclass
class Lane:
    """Describes one lane. A character who has blocks in several is handed on from each to the next."""

    rigs: list[bpy.types.Object]
    blocks: list[int] = field(default_factory=list)
    """Their places in the scene's list."""
    turns: dict[bpy.types.Object, range] = field(default_factory=dict)
    """For such a character, the frames that are this lane's. What comes before stays."""
    locked: dict[bpy.types.Object, list[range]] = field(default_factory=dict)
    """Its locked blocks in later lanes, which stay too."""
    timeline: range | None = None
    """The frames of all the lanes, if there are several."""
    earlier: list[int] = field(default_factory=list)
    """The blocks of earlier lanes in which its characters play."""


def label_of(index: int, block: Any) -> str:
    """Name a block in messages."""
    return f'Block {index + 1} ("{block.prompt[:40]}")' if block.prompt.strip() else f"Block {index + 1}"


def _meet(one: Any, other: Any) -> range:
    return range(max(one.start, other.start), min(one.end, other.end) + 1)


def _sorted_into_lanes(blocks: Any) -> list[list[int]]:
    """Put each block in the first lane that has room, but in none before that of an earlier block of its characters."""
    order = sorted(range(len(blocks)), key=lambda index: blocks[index].start)
    for one, other in combinations(order, 2):
        if (shared := _meet(blocks[one], blocks[other])) and cast.parts(blocks[one]) & cast.parts(blocks[other]):
            raise DuetError(
                f"{label_of(one, blocks[one])} and {label_of(other, blocks[other])} overlap on frames {shared[0]} to "
                f"{shared[-1]}, and have a character in common. Move one, or give it other characters."
            )
    lanes: list[list[int]] = []
    for index in order:
        own = cast.parts(blocks[index])
        first = max((n for n, lane in enumerate(lanes) if any(own & cast.parts(blocks[i]) for i in lane)), default=0)
        free = (lane for lane in lanes[first:] if not any(_meet(blocks[i], blocks[index]) for i in lane))
        if (lane := next(free, None)) is None:
            lanes.append(lane := [])
        lane.append(index)
    return lanes


def of(scene: bpy.types.Scene) -> list[Lane]:
    """Return the lanes in the order in which they are generated, or raise `DuetError` if two blocks clash."""
    blocks, rigs = scene.duet.blocks, cast.rigs(scene)
    groups = _sorted_into_lanes(blocks)
    if len(groups) < 2:
        return [Lane(rigs, groups[0] if groups else [])]
    lanes, timeline = [], range(min(block.start for block in blocks), max(block.end for block in blocks) + 1)
    for number, group in enumerate(groups):
        lane = Lane([rig for rig in rigs if any(rig in cast.parts(blocks[i]) for i in group)], group, timeline=timeline)
        lane.earlier = [i for others in groups[:number] for i in others if cast.parts(blocks[i]) & set(lane.rigs)]
        for rig in lane.rigs:
            earlier, later = (
                [blocks[i] for others in some for i in others if rig in cast.parts(blocks[i])]
                for some in (groups[:number], groups[number + 1 :])
            )
            if earlier or later:
                since = max((block.end + 1 for block in earlier), default=ALWAYS.start)
                lane.turns[rig] = range(since, min((block.start for block in later), default=ALWAYS.stop))
                lane.locked[rig] = [range(block.start, block.end + 1) for block in later if block.locked]
        lanes.append(lane)
    return lanes
