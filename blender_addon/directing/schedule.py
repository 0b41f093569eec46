"""Which prompt plays when, and which frames are generated. All frames here are the scene's."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import bpy

from duet_motion import DuetError
from duet_motion.generation.request import MAX_PROMPT_LENGTH, MAX_SECONDS

from ..keying import actions
from ..settings import cast, models
from ..settings.properties import frame_rate

CONTEXT_SECONDS = 2.0
"""How much of the motion that stays is shown to the model, on each side of what it generates."""
GAP_PROMPT = "they stand idle, waiting"
LAST_FRAME = 1_048_574
"""Blender's timeline ends here."""


@dataclass(frozen=True)
class Span:
    """Describes a stretch with one prompt: a block, the gap between two, or the scene's only prompt."""

    frames: range
    prompt: str
    label: str = ""
    """Names a block in messages."""
    seed: int = 0
    pair: tuple[int, int] = (0, 1)
    locked: bool = False


@dataclass(frozen=True)
class Schedule:
    """Describes the frames that one request covers, and who is generated in them."""

    frames: range
    spans: list[Span]
    """They fill `frames`, in order."""
    kept: list[list[range]]
    """For each character, the frames that stay as they are."""
    considered: range
    """`frames` and all that is deliberately left alone. A pin beyond this is probably a mistake."""
    loop: bool

    @property
    def animated(self) -> list[int]:
        """The characters who get a new Action."""
        return [character for character, kept in enumerate(self.kept) if kept != [self.frames]]

    def outside(self, label: str) -> str:
        """Return the warning for a pin, keyframe or guide that lies beyond `considered`."""
        return f"{label} lies outside frames {self.considered[0]} to {self.considered[-1]}, and was not used."

    def generates(self, character: int, frame: int) -> bool:
        """Return whether that character's pose at that frame is the model's to decide."""
        known = character < len(self.kept) and frame in self.frames
        return known and not any(frame in frames for frames in self.kept[character])


def overlap(one: range, other: range) -> range:
    """Return the frames that are in both."""
    return range(max(one.start, other.start), min(one.stop, other.stop))


def played(rig: bpy.types.Object) -> range:
    """Return the frames over which a rig is animated."""
    ends = actions.played_range(rig)
    return range(math.ceil(ends[0]), math.floor(ends[1]) + 1) if ends else range(0)


def make(scene: bpy.types.Scene, mode: str, start: int) -> Schedule:
    """Return the schedule for a `mode` of the Generate operator. In mode "NEW", a lone prompt begins at `start`."""
    settings, rigs, fps = scene.duet, cast.rigs(scene), frame_rate(scene)
    animated = [index for index in range(len(rigs)) if settings.animate in ("BOTH", "AB"[index : index + 1])]
    existing = [played(rig) for rig in rigs]
    own = [existing[index] for index in animated if existing[index]]
    if mode != "NEW" and not own:
        raise DuetError(f"There is no animation to {'redo' if mode == 'RANGE' else 'continue'}. Press Generate first.")
    if mode == "CONTINUE":
        start = max(frames.stop for frames in own)
    spans = _blocks(scene, rigs) if settings.blocks else [Span(_duration(settings, start, fps, mode), settings.prompt)]
    whole = range(spans[0].frames.start, spans[-1].frames.stop)
    wanted = {"NEW": whole, "RANGE": _redone(settings), "CONTINUE": range(start, whole.stop)}[mode]
    # A locked block that was never generated has nothing to keep.
    unlocked = (span for span in spans if not (span.locked and any(overlap(span.frames, frames) for frames in own)))
    free = [frames for span in unlocked if (frames := overlap(span.frames, wanted))]
    if not free:
        raise DuetError("There is nothing to generate: no unlocked block lies in those frames.")
    patched = _with_context(range(free[0].start, free[-1].stop), own, round(CONTEXT_SECONDS * fps))
    frames = whole if mode == "NEW" else patched
    _check_length(frames, fps)
    spans = _fitted(spans, frames)
    count = 1 if models.is_solo(scene) else 1 + max(max(span.pair) for span in spans)
    if count == 1 and 0 not in animated:
        raise DuetError("This model animates only character A. Set Animate to Both or Only A.")
    kept = [
        [part for gap in _between(free, frames) if (part := overlap(gap, existing[index]))]
        if index in animated
        else [frames]
        for index in range(count)
    ]
    reach = [whole] if mode == "NEW" else [whole, *own]
    considered = range(min(part.start for part in reach), max(part.stop for part in reach))
    return Schedule(frames, spans, kept, considered, loop=settings.loop and mode == "NEW")


def _redone(settings: Any) -> range:
    return range(settings.range_start, settings.range_end + 1)


def _duration(settings: Any, start: int, fps: float, mode: str) -> range:
    if mode == "RANGE":
        if not _redone(settings):
            raise DuetError(f"The range to redo ends at frame {settings.range_end}, before it starts.")
        return _redone(settings)
    if not 0 < settings.seconds <= MAX_SECONDS:
        raise DuetError(
            f"The duration must be more than 0 and at most {MAX_SECONDS} seconds, not {settings.seconds:g}."
        )
    if not round(settings.seconds * fps):
        raise DuetError(f"The duration of {settings.seconds:g} seconds is less than one frame.")
    return range(start, start + round(settings.seconds * fps))


def _check_length(frames: range, fps: float) -> None:
    if len(frames) > MAX_SECONDS * fps + 0.5:
        raise DuetError(f"The duration of {len(frames) / fps:g} seconds is over the limit of {MAX_SECONDS}.")
    if max(-frames.start, frames.stop - 1) > LAST_FRAME:
        raise DuetError(f"Frames {frames.start} to {frames.stop - 1} do not fit on Blender's timeline.")


def _block(scene: bpy.types.Scene, number: int, block: Any, rigs: list[bpy.types.Object]) -> Span:
    label = f'Block {number} ("{block.prompt[:40]}")' if block.prompt.strip() else f"Block {number}"
    if block.end < block.start:
        raise DuetError(f"{label} ends at frame {block.end}, before it starts at {block.start}.")
    if len(block.prompt) > MAX_PROMPT_LENGTH:
        raise DuetError(f"{label} has a prompt of more than {MAX_PROMPT_LENGTH} characters.")
    first, second = cast.pair(block)
    if models.is_solo(scene):
        if first != rigs[0]:
            raise DuetError(f"{label} is for another character, and this model animates only character A.")
        return Span(range(block.start, block.end + 1), block.prompt, label, block.seed, locked=block.locked)
    for rig in (first, second):
        if rig is None or rig not in rigs:
            raise DuetError(f"{label} names a character that is no longer in the scene. Pick another.")
    if first == second:
        raise DuetError(f"{label} names the same character twice.")
    pair = (rigs.index(first), rigs.index(second))
    return Span(range(block.start, block.end + 1), block.prompt, label, block.seed, pair, block.locked)


def _blocks(scene: bpy.types.Scene, rigs: list[bpy.types.Object]) -> list[Span]:
    """Return the blocks in the order of time, with the gaps between them."""
    blocks = [_block(scene, number, block, rigs) for number, block in enumerate(scene.duet.blocks, 1)]
    blocks.sort(key=lambda span: span.frames.start)
    spans = blocks[:1]
    for before, after in pairwise(blocks):
        if shared := overlap(before.frames, after.frames):
            raise DuetError(f"{before.label} and {after.label} overlap on frames {shared[0]} to {shared[-1]}.")
        if gap := range(before.frames.stop, after.frames.start):
            spans.append(Span(gap, GAP_PROMPT, pair=after.pair, locked=before.locked and after.locked))
        spans.append(after)
    return spans


def _with_context(frames: range, existing: list[range], margin: int) -> range:
    """Return the frames widened by up to `margin` into the animation that adjoins them."""
    before = [max(other.start, frames.start - margin) for other in existing if frames.start - 1 in other]
    after = [min(other.stop, frames.stop + margin) for other in existing if frames.stop in other]
    return range(min(before, default=frames.start), max(after, default=frames.stop))


def _fitted(spans: list[Span], frames: range) -> list[Span]:
    """Return the spans cut to `frames`, with the outer two drawn out to its ends."""
    inside = [replace(span, frames=part) for span in spans if (part := overlap(span.frames, frames))]
    inside[0] = replace(inside[0], frames=range(frames.start, inside[0].frames.stop))
    inside[-1] = replace(inside[-1], frames=range(inside[-1].frames.start, frames.stop))
    return inside


def _between(parts: Iterable[range], whole: range) -> list[range]:
    """Return the stretches of the whole that the ordered parts leave out."""
    edges = [whole.start, *(edge for part in parts for edge in (part.start, part.stop)), whole.stop]
    return [range(start, stop) for start, stop in zip(edges[::2], edges[1::2], strict=True) if stop > start]
