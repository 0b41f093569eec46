"""Which prompt plays when, and which frames are generated. All frames here are the scene's."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any

import bpy

from duet_motion import DuetError
from duet_motion.generation.request import MAX_PROMPT_LENGTH, MAX_SECONDS
from duet_motion.language.script import Script

from .. import compat
from ..keying import actions, takes
from ..keying.takes import GAP_PROMPT
from ..rigs import playback
from ..settings import cast, models
from ..settings.properties import frame_rate
from . import scripts
from .lanes import ALWAYS, Lane, label_of
from .manner import Manner

CONTEXT_SECONDS = 2.0
"""How much of the motion that stays is shown to the model, on each side of what it generates."""
_PLANNED_CONTEXT_SECONDS = 20.0
"""A range is planned with up to this much of the rest of its block, so that each action keeps its time."""
_BODY_BONES = 6
"""An Action of the user's that turns this many bones is motion for a take to join."""
_IDLE = Script(solo=True)
"""Between two blocks, with a model that plans, each stays in the posture that it has."""
LAST_FRAME = 1_048_574
"""Blender's timeline ends here."""


class NothingToDoError(DuetError):
    """A lane has no frames to generate."""


@dataclass(frozen=True)
class Span:
    """Describes a stretch with one prompt: a block, the gap between two, or the scene's only prompt."""

    frames: range
    prompt: str
    label: str = ""
    """Names a block in messages."""
    seed: int = 0
    pair: tuple[int, ...] = (0, 1)
    """The two who play it, or the one."""
    locked: bool = False
    manner: Manner = field(default_factory=Manner)
    script: Script | None = None
    """The user's own reading of the prompt."""
    source: range | None = None
    """Where a block's motion plays, if the block has been moved since that was made."""
    block: int | None = None
    """Its place in the scene's list."""

    @property
    def worded(self) -> bool:
        """Whether words say what happens in it."""
        return bool(self.prompt.strip() or self.script)

    def segment(self, seed: int, fps: float, metres: float) -> dict[str, Any]:
        """Return it as a request's segment, for the scene's seed, and a cast whose metre is that many `metres`."""
        return {
            "prompt": self.prompt,
            "seconds": len(self.frames) / fps,
            "seed": seed + self.seed,
            "characters": self.pair,
            "script": self.script and self.script.to_json(),
            **self.manner.fields(metres),
        }


@dataclass(frozen=True)
class Gap:
    """Describes what an In-between fills."""

    frames: range
    """From the first key or pin to the last."""
    keyed: list[bpy.types.Object]
    """The rigs that have any."""

    def is_prompted(self, settings: Any) -> bool:
        """Return whether any prompt plays in those frames."""
        blocks = (block for block in settings.blocks if overlap(range(block.start, block.end + 1), self.frames))
        return any(owner.prompt.strip() for owner in (blocks if settings.blocks else [settings]))


@dataclass(frozen=True)
class Schedule:
    """Describes the frames that one request covers, and who is generated in them."""

    lane: Lane
    frames: range
    written: range
    """The frames that get keys. The others are there for the model to see what it joins."""
    spans: list[Span]
    """They fill `frames`, in order."""
    kept: list[list[range]]
    """For each character, the frames that stay as they are."""
    considered: range
    """`frames` and all that is deliberately left alone. A pin beyond this is probably a mistake."""
    loop: bool
    patch: bool
    """Whether the take holds only a part of the performance, and the earlier ones play on around it."""
    replaced: set[bpy.types.Action] = field(default_factory=set)
    """The earlier tries from the same frame, which the take does not join."""
    parts: frozenset[str] = frozenset()
    """The only parts of the body that change, or none if all do."""
    sources: dict[int, dict[float, float]] = field(default_factory=dict)
    """For each character in a locked block that has been moved, the frame at which each of its frames plays now."""

    @property
    def rigs(self) -> list[bpy.types.Object]:
        """The rigs, in the order of the characters' numbers."""
        return self.lane.rigs

    def has_turn(self, character: int, frame: int) -> bool:
        """Return whether what a character does at that frame is this lane's affair."""
        return frame in self.lane.turns.get(self.rigs[character], ALWAYS)

    @property
    def animated(self) -> list[int]:
        """The characters who get a new Action."""
        return [character for character, kept in enumerate(self.kept) if kept != [self.frames]]

    def is_whole(self, character: int) -> bool:
        """Return whether the take was asked for as a whole for that character, and not as a part of what it has."""
        return self.considered == self.written and not any(overlap(part, self.written) for part in self.kept[character])

    def outside(self, label: str) -> str:
        """Return the warning for a pin, keyframe or guide that lies beyond `considered`."""
        return f"{label} lies outside frames {self.considered[0]} to {self.considered[-1]}, and was not used."

    def generates(self, character: int, frame: int) -> bool:
        """Return whether that character's pose at that frame is the model's to decide."""
        known = character < len(self.kept) and frame in self.frames and self.has_turn(character, frame)
        return known and not any(frame in frames for frames in self.kept[character])


def overlap(one: range, other: range) -> range:
    """Return the frames that are in both."""
    return range(max(one.start, other.start), min(one.stop, other.stop))


def played(rig: bpy.types.Object) -> range:
    """Return the frames over which a rig is animated."""
    ends = actions.played_range(rig)
    return range(math.ceil(ends[0]), math.floor(ends[1]) + 1) if ends else range(0)


def chosen_rigs(scene: bpy.types.Scene) -> list[bpy.types.Object]:
    """Return the rigs that the user has asked to animate."""
    settings = scene.duet
    if settings.solo or settings.animate == "BOTH":
        return cast.performers(scene)[: 1 if models.is_solo(scene) else None]
    if settings.animate == "B" and models.is_solo(scene):
        raise DuetError("This model animates only character A. Set Animate to Both or Only A.")
    return [rig for rig in cast.rigs(scene) if rig == getattr(settings, cast.SLOTS[settings.animate])]


def make(scene: bpy.types.Scene, mode: str, start: int, gap: Gap | None, lane: Lane) -> Schedule:
    """Return a lane's schedule for a `mode` of the Generate operator.

    In mode "NEW", a lone prompt begins at `start`. Mode "BETWEEN" comes with the `gap` that it fills.
    """
    settings, rigs, fps = scene.duet, lane.rigs, frame_rate(scene)
    keyed_only = gap is not None and not gap.is_prompted(settings)
    chosen = gap.keyed if gap and keyed_only else chosen_rigs(scene)
    animated, existing = [index for index, rig in enumerate(rigs) if rig in chosen], [played(rig) for rig in rigs]
    own = [existing[index] for index in animated if existing[index]]
    if mode in ("RANGE", "CONTINUE") and not any(map(played, chosen)):
        raise DuetError(f"There is no animation to {'redo' if mode == 'RANGE' else 'continue'}. Press Generate first.")
    if mode == "CONTINUE":
        start = max((frames.stop for frames in own), default=-LAST_FRAME)
    spans = _spans(scene, lane, mode, start, gap)
    whole = gap.frames if gap else range(spans[0].frames.start, spans[-1].frames.stop)
    wanted = {"RANGE": _redone(settings), "CONTINUE": range(start, whole.stop)}.get(mode, whole)
    # A locked block that was never generated has nothing to keep.
    locked = [s for s in spans if s.locked and any(overlap(s.source or s.frames, frames) for frames in own)]
    free = [frames for span in spans if span not in locked and (frames := overlap(span.frames, wanted))]
    if not (free and animated):
        raise NothingToDoError("There is nothing to generate: no unlocked block lies in those frames.")
    written, replaced = whole if mode == "NEW" else range(free[0].start, free[-1].stop), set()
    _check_length(written, fps)
    plans, margin = models.chosen(scene)["reader"], round(CONTEXT_SECONDS * fps)
    if plans and mode == "RANGE":
        spans = spans if settings.blocks else [replace(spans[0], frames=_made_of_prompt(settings, written))]
        margin = max(margin, min(_to_ends(spans, written), round(_PLANNED_CONTEXT_SECONDS * fps)))
    margin = min(margin, max(0, int(MAX_SECONDS * fps) - len(written)) // 2)
    adjoining = [[frames] if index in animated else [] for index, frames in enumerate(existing)]
    if mode == "NEW":
        replaced, joins = takes.rivals(settings, whole), _can_join(scene) and not settings.loop
        adjoining = [_motion(rig, replaced) if joins and i in animated else [] for i, rig in enumerate(rigs)]
    around = [_with_context(written, parts, margin) for parts in adjoining]
    frames = range(min(part.start for part in around), max(part.stop for part in around))
    # A plan's times count from its span's start, so that must not be drawn out into the context.
    spans = _flanked(spans, frames) if mode == "NEW" or (plans and not gap) else spans
    spans = _fitted(spans, frames)
    if keyed_only:
        # One who has no animation at all stands in a rest pose, which is nothing to react to.
        acting = {*animated, *(index for index, frames in enumerate(existing) if frames)}
        spans = [replace(span, pair=tuple(c for c in span.pair if c in acting) or span.pair) for span in spans]
    moved = [span for span in locked if span.source]
    count = 1 + max(max(span.pair) for span in spans)
    kept = [
        _kept(lane, rigs[index], _between(free, around[index]), existing[index], moved, frames)
        if index in animated
        else [frames]
        for index in range(count)
    ]
    reach = [whole, lane.timeline or whole, *(() if mode == "NEW" else own)]
    considered = range(min(part.start for part in reach), max(part.stop for part in reach))
    patch = frames != written or mode in ("RANGE", "CONTINUE")
    patch |= gap is not None and any(overlap(frames, other) not in (other, range(0)) for other in own)
    parts = _parts(settings, [rigs[index] for index in animated], written) if mode == "RANGE" else frozenset()
    sources = {frame: source for span in moved for frame, source in _sources(span)}
    loop, sourced = settings.loop and mode == "NEW", dict.fromkeys(animated if sources else (), sources)
    return Schedule(lane, frames, written, spans, kept, considered, loop, patch, replaced, parts, sourced)


def _made_of_prompt(settings: Any, frames: range) -> range:
    """Return the frames of the take around those, if the present prompt made it. Otherwise it is only for those."""
    around = (take for take in settings.takes if not take.patch and take.start <= frames[0] and frames[-1] <= take.end)
    made = [range(take.start, take.end + 1) for take in around if takes.prompts(take) == [settings.prompt]]
    return made[-1] if made else frames


def _to_ends(spans: list[Span], frames: range) -> int:
    """Return how far the spans that meet those frames reach beyond them."""
    met = [span.frames for span in spans if overlap(span.frames, frames)]
    return max(frames.start - met[0].start, met[-1].stop - frames.stop)


def _sources(span: Span) -> Iterator[tuple[float, float]]:
    """Yield each frame of a block that has been moved, with the frame at which its motion plays."""
    source = span.source or span.frames
    for step, frame in enumerate(span.frames):
        yield frame, source.start + step * (len(source) - 1) / max(len(span.frames) - 1, 1)


def _kept(
    lane: Lane, rig: bpy.types.Object, spared: list[range], existing: range, moved: list[Span], frames: range
) -> list[range]:
    """Return the stretches of `frames` in which a character who is generated stays as it is."""
    others = [range(ALWAYS.start, lane.turns.get(rig, ALWAYS).start), *lane.locked.get(rig, ())]
    parts = [overlap(part, existing) for part in (*spared, *others)]
    parts += [span.frames for span in moved if overlap(span.source or span.frames, existing)]
    joined: list[range] = []
    for part in sorted(filter(None, (overlap(part, frames) for part in parts)), key=lambda part: part.start):
        before = joined.pop() if joined and part.start <= joined[-1].stop else part
        joined.append(range(before.start, max(before.stop, part.stop)))
    return joined


def _parts(settings: Any, rigs: list[bpy.types.Object], frames: range) -> frozenset[str]:
    if not settings.redo_parts:
        raise DuetError("No part of the body is chosen to redo. Choose Body, or some parts.")
    if "body" in settings.redo_parts:
        return frozenset()
    for rig in (rig for rig in rigs if overlap(played(rig), frames) != frames):
        raise DuetError(
            f'"{rig.name}" is not animated on all of frames {frames[0]} to {frames[-1]}, so the rest of its body has '
            "nothing to keep. Shorten the range, or choose Body."
        )
    return frozenset(settings.redo_parts)


def _can_join(scene: bpy.types.Scene) -> bool:
    manifest = models.manifest(scene)
    return manifest is not None and "keys" in manifest.tasks


def _motion(rig: bpy.types.Object, replaced: set[bpy.types.Action]) -> list[range]:
    """Return the stretches in which the whole body is animated, by anything but the `replaced` Actions."""

    def moves_body(player: playback.Player) -> bool:
        curves = (curve for curve in compat.played_fcurves(player) if ".rotation_" in curve.data_path)
        return len({curve.data_path for curve in curves if playback.varies(curve)}) >= _BODY_BONES

    players = (player for player in playback.players(rig) if player.action not in replaced)
    return [playback.frames_of(p) for p in players if playback.is_generated(p.action) or moves_body(p)]


def _spans(scene: bpy.types.Scene, lane: Lane, mode: str, start: int, gap: Gap | None) -> list[Span]:
    """Return the prompts in the order of time. In an In-between, the frames that no block covers have none."""
    settings, rigs, alone = scene.duet, lane.rigs, models.is_solo(scene) or len(lane.rigs) == 1
    if not settings.blocks:
        frames = gap.frames if gap else duration(settings, start, frame_rate(scene), mode)
        pair, script = (0,) if alone else (0, 1), scripts.checked(settings, "The reading")
        return [Span(frames, settings.prompt, pair=pair, manner=Manner.of(settings), script=script)]
    blocks = [_block(index, settings.blocks[index], rigs, alone=alone) for index in lane.blocks]
    spans = _joined(sorted(blocks, key=lambda span: span.frames.start), "" if gap else GAP_PROMPT)
    handed_on = any(turn.start > ALWAYS.start for turn in lane.turns.values())
    if lane.timeline and handed_on and (rest := range(spans[-1].frames.stop, lane.timeline.stop)):
        # Otherwise the character would go back to idling where the earlier lane left it.
        spans.append(Span(rest, GAP_PROMPT, pair=spans[-1].pair))
    if models.chosen(scene)["reader"]:
        spans = [replace(span, script=_IDLE) if span.prompt and span.block is None else span for span in spans]
    return _flanked(spans, gap.frames) if gap else spans


def spans_of(owners: Iterable[tuple[int, Any]], people: list[Any]) -> list[Span]:
    """Return numbered blocks as they stand, unchecked and in the order of time. Add who is new to `people`."""
    spans = []
    for index, block in sorted(owners, key=lambda each: each[1].start):
        parts = cast.in_order(block)[: 1 if models.is_solo(block.id_data) else 2]
        people += [part for part in parts if part not in people]
        frames, pair = range(block.start, max(block.start, block.end) + 1), tuple(map(people.index, parts))
        manner, script = Manner.of(block), scripts.overruled(block)
        spans.append(Span(frames, block.prompt, pair=pair, manner=manner, script=script, block=index))
    return spans


def _redone(settings: Any) -> range:
    return range(settings.range_start, settings.range_end + 1)


def duration(settings: Any, start: int, fps: float, mode: str) -> range:
    """Return the frames of the scene's only prompt, or raise `DuetError`."""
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


def _block(index: int, block: Any, rigs: list[bpy.types.Object], *, alone: bool) -> Span:
    label = label_of(index, block)
    if block.end < block.start:
        raise DuetError(f"{label} ends at frame {block.end}, before it starts at {block.start}.")
    if len(block.prompt) > MAX_PROMPT_LENGTH:
        raise DuetError(f"{label} has a prompt of more than {MAX_PROMPT_LENGTH} characters.")
    players = cast.players(block)[: 1 if alone else 2]
    if alone and players != rigs[:1]:
        raise DuetError(f"{label} is for another character, and only character A is animated.")
    if any(rig not in rigs for rig in players):
        raise DuetError(f"{label} names a character that is no longer in the scene. Pick another.")
    if len(set(players)) < len(players):
        raise DuetError(f"{label} names the same character twice.")
    frames, pair = range(block.start, block.end + 1), tuple(map(rigs.index, players))
    script = scripts.checked(block, label)
    source = range(block.start - block.start_shift, block.end - block.end_shift + 1)
    moved = source if source and source != frames else None
    return Span(frames, block.prompt, label, block.seed, pair, block.locked, Manner.of(block), script, moved, index)


def _joined(blocks: list[Span], gap_prompt: str) -> list[Span]:
    """Return ordered blocks with the gaps between them."""
    spans = blocks[:1]
    for before, after in pairwise(blocks):
        if gap := range(before.frames.stop, after.frames.start):
            locked = all(block.locked and not block.source for block in (before, after))
            spans.append(Span(gap, gap_prompt, pair=after.pair, locked=locked))
        spans.append(after)
    return spans


def _with_context(frames: range, existing: list[range], margin: int) -> range:
    """Return the frames widened by up to `margin` into the animation that adjoins them."""
    before = [max(other.start, frames.start - margin) for other in existing if frames.start - 1 in other]
    after = [min(other.stop, frames.stop + margin) for other in existing if frames.stop in other]
    return range(min(before, default=frames.start), max(after, default=frames.stop))


def _flanked(spans: list[Span], frames: range) -> list[Span]:
    """Return the spans that have a part in `frames`, with one that has no prompt at each end that they leave."""
    before = Span(range(frames.start, spans[0].frames.start), "", pair=spans[0].pair)
    after = Span(range(spans[-1].frames.stop, frames.stop), "", pair=spans[-1].pair)
    return [span for span in (before, *spans, after) if overlap(span.frames, frames)]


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
