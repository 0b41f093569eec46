"""Turn a request into a take, window by window, each conditioned on what came before."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from .. import migrations
from ..motion.arrays import Array, length
from ..motion.take import Take
from ..motion.touches import Touch, within
from ..planning.plan import Plan
from ..planning.staging import PlannedBlock
from .block_noise import BlockNoise
from .catalog import current_name
from .constraints import answering, limits, reach_check, touching
from .constraints.character import Constraints, TimelineConstraints
from .model import Model
from .reading import Reading, WindowSettings
from .request import Request, Start
from .sampler import Progress
from .schedule import Window, windows
from .scripted import timeline
from .scripted.blocks import Blocks
from .scripted.sampling import ScriptedPrompt
from .setting.loading import room_of, with_detours
from .setting.windows import Setting
from .text import EmbeddedPrompt
from .window import generate_window

_TRAVELLING_SPEED = 0.3
"""Metres a second from which a loop moves on, and below which it comes back to where it began."""
_NEAR_METRES = 0.75
"""Two whose given poses come this near are sampled as a pair."""
_BYSTANDER_SPACING, _BYSTANDER_DEPTH = 1.5, 2.5
"""Metres between the characters who wait for their turn, and from their row to the origin."""


def _couples(settings: WindowSettings, plan: Plan, pair: list[Constraints]) -> bool:
    """Say whether two have to do with each other in a window: by the plan, by the user's direction, or by nearness."""
    wishes = (*settings.touches, *settings.looks)
    if len(pair) < 2:
        return False
    if settings.reactor is not None or settings.spacing or any(wish.partner is not None for wish in wishes):
        return True
    places = [each.places() for each in pair]
    known = [np.flatnonzero(np.isfinite(each[:, 0])) for each in places]
    if any(each.posed.any() and not len(frames) for each, frames in zip(pair, known, strict=True)):
        return True
    posed = np.flatnonzero(pair[0].root_posed | pair[1].root_posed)
    if len(posed) and all(map(len, known)):
        at = [np.interp(posed, frames, each[frames] @ (1, 1j)) for each, frames in zip(places, known, strict=True)]
        if np.abs(at[0] - at[1]).min() < _NEAR_METRES:
            return True
    return plan.interacts(max(-settings.block[0], 0), len(pair[0].held) / settings.fps - settings.block[0])


def _stage(block: PlannedBlock, settings: WindowSettings, pair: list[Constraints]) -> None:
    """Note a plan, with its touches, looks and reactor, in a window's settings."""
    settings.planned, settings.reactor = block, answering.reactor(pair)
    if settings.reactor is not None:
        settings.reactor_has_phrase = any(beat.roles[settings.reactor].phrase for beat in block.script.beats)
    settings.coupled = _couples(settings, block.plan, pair)
    if settings.cleanup:
        named = timeline.named(block.plan, settings.block[0], len(pair[0].held), settings.fps)
        settings.named_touches, settings.named_looks = timeline.not_overruled(*named, settings.touches, settings.looks)


def _relocated(past: Take, start: Start) -> Take:
    """Move one character's past so that it ends at the start's position and heading."""
    body = past.bodies()[0]
    body = body.moved(np.radians(start.heading) - body.heading()[-1])
    return Take.from_bodies([body.moved(0, np.append(start.position - body.root[-1, :2], 0))], past.fps, past.contacts)


class _Rollout:
    """The state between windows: only the last seconds, and a loop's first, so memory is bounded."""

    def __init__(self, request: Request, model: Model) -> None:
        room = room_of(request, model)
        request = with_detours(request, room)
        self.request, self.model, self.timeline = request, model, TimelineConstraints(request)
        self.warnings = limits.check(model, self.timeline)
        if current_name(request.model) != request.model:
            self.warnings.append(migrations.successor_notice(request.model))
        self.extra_inputs = model.method.extra_inputs(model, request, self.warnings)
        self.places = [self.timeline.places(character) for character in range(request.character_count)]
        self.noises: dict[int, BlockNoise] = defaultdict(BlockNoise)
        self.blocks, self.setting = Blocks(request, model, room), room and Setting(room, request, self.warnings)
        self.readings: dict[int, Reading] = {}
        """Of the present block, for each group of characters."""
        self.past: Take | None = None
        """The end of the last window, as the context of the next."""
        self.head: Take | None = None
        """A loop's first frames, at which its end must arrive."""
        self.travel: Array = np.zeros(3)
        """(3,) how far one turn of a loop moves, in metres."""

    def _constraints(self, character: int, window: Window, first: int, bystander: bool) -> Constraints:
        """Gather a character's constraints from frame `first` to the horizon, with its past and its start."""
        request = self.request
        constraints, segment = self.timeline.over(character, first, window.horizon), request.segments[window.segment]
        touches, looks = within(request.touches, first, window.horizon), within(request.looks, first, window.horizon)
        if not (segment.prompt.strip() or segment.script or request.music or touches or looks):
            constraints.hold_equal_keys()
        begins = window.start == request.bounds[window.segment]
        start = next(
            (s for s in request.starts if begins and (s.character, s.segment) == (character, window.segment)), None
        )
        if self.setting:
            self.setting.lower(character, constraints, window.start - first, jumps=bool(start))
        if self.past is not None:
            past = self.past.only(character)
            constraints.hold(0, _relocated(past, start) if start and not constraints.held[past.frames] else past)
        elif (start or (bystander and not self.places[character])) and not constraints.root_posed[0]:
            start = start or Start(character, (_BYSTANDER_SPACING * (character - 2), _BYSTANDER_DEPTH))
            constraints.route[0], constraints.facing[0] = start.position, np.radians(start.heading)
        if self.head is not None:
            head = self.head.only(character)
            constraints.hold(request.bounds[-1] - first, replace(head, trans=head.trans + self.travel))
        self._head_for_next_place(constraints, character, window.horizon)
        return constraints

    def _head_for_next_place(self, constraints: Constraints, character: int, horizon: int) -> None:
        """Add a waypoint that covers a fair share of the way to a far place beyond the window."""
        places = constraints.places()
        known = np.flatnonzero(np.isfinite(places[:, 0]))
        frame = next((frame for frame in self.places[character] if frame >= horizon), None)
        if frame is None or not len(known) or known[-1] == len(places) - 1:
            return
        way, ahead = self.places[character][frame] - places[known[-1]], len(places) - 1 - known[-1]
        frames = ahead + frame - horizon + 1
        if length(way) * self.request.fps / frames > _TRAVELLING_SPEED:
            constraints.route[-1] = places[known[-1]] + way * ahead / frames

    def _begin_loop(self, motion: Take, stop: int) -> None:
        """Keep the loop's first frames, and decide from the whole first pass whether it travels."""
        self.head = motion.cut(0, stop)
        centre = motion.trans.mean(0) * (1, 1, 0)
        opening = centre[min(round(self.request.fps), motion.frames - 1)] - centre[0]
        speed = length(centre[-1] - centre[0]) / motion.frames
        if min(speed * self.request.fps, length(opening)) > _TRAVELLING_SPEED:
            self.travel = opening / length(opening) * speed * self.request.bounds[-1]

    def _read(self, window: Window, group: Sequence[int], pair: list[Constraints], first: int) -> Reading:
        """Read a block in the model's way, for its own characters or for one whom it leaves out."""
        segment = self.request.segments[window.segment]
        if self.model.method.reads_scripts:
            return ScriptedPrompt(self.blocks.plan(window.segment, group, pair, first))
        return EmbeddedPrompt.of(self.model, segment if group[0] in segment.characters else None)

    def advance(self, window: Window, progress: Progress) -> Take:
        """Generate a window for every character, and return its emitted frames."""
        request, segment = self.request, self.request.segments[window.segment]
        first = window.start - (self.past.frames if self.past else 0)
        emitted = range(window.start, window.stop)
        seed = [request.seed, window.segment] if segment.seed is None else [segment.seed, 0]
        bystanders = [(c,) for c in range(request.character_count) if c not in segment.characters]
        fps = request.fps / segment.speed
        seconds = ((window.horizon if window.opens_loop else window.stop) - first) / fps
        begins, ends = ((frame - first) / fps for frame in request.bounds[window.segment : window.segment + 2])
        # A loop of one block has no beginning.
        fresh = window.index == 0 and not (request.loop and len(request.segments) == 1)
        if window.index == 0:
            self.noises.clear()
        solved: dict[int, Take] = {}
        touches: list[Touch] = []
        for number, group in enumerate([segment.characters[: self.model.method.characters], *bystanders]):
            pair = [self._constraints(character, window, first, number > 0) for character in group]
            if window.index == 0 and (self.head is None or window.segment):
                self.readings[number] = self._read(window, group, pair, first)
                self.warnings += self.readings[number].warnings
            if all(constraints.held[window.start - first : window.stop - first].all() for constraints in pair):
                solved |= {character: constraints.take for character, constraints in zip(group, pair, strict=True)}
                continue
            rng = np.random.default_rng([*seed, window.index, number])
            prompt, reading = "" if number else segment.prompt, self.readings[number]
            extras = partial(self.extra_inputs, prompt, first)
            settings = WindowSettings(
                self.model, len(group), fps, (begins, ends), seconds, fresh, request.cleanup, progress, extras
            )
            if not number:
                settings.energy, settings.spacing = segment.energy, segment.spacing
            settings.touches = touching.of_group(request.touches, group, first, window.horizon)
            settings.looks = touching.of_group(request.looks, group, first, window.horizon)
            cued = self.setting.direct(settings, reading, group, first) if self.setting else []
            if isinstance(reading, ScriptedPrompt):
                _stage(reading.block, settings, pair)
            take, misses = generate_window(settings, reading, pair, self.noises[number], rng)
            touches += [touch.recast(dict(enumerate(group))) for touch in take.touches]
            self.warnings += [
                miss.message(f"Character {group[miss.wish.character]}", first)
                for miss in misses
                if first + miss.frame in emitted and miss.wish not in cued
            ]
            for index, character in enumerate(group):
                solved[character] = take.only(index)
                self.warnings += reach_check.warnings(character, first, pair[index], solved[character], emitted)
        motion = Take.stacked([solved[character] for character in sorted(solved)])
        motion.touches, motion.looks = touches, within(request.looks, first, window.horizon)
        if request.loop and self.head is None:
            self._begin_loop(motion, window.stop)
        end = window.stop - first
        self.past = motion.cut(max(end - max(round(self.model.method.context_seconds * request.fps), 2), 0), end)
        if self.setting:
            motion = self.setting.played(motion, first, emitted, self.past.frames)
        piece = replace(motion.cut(window.start - first, end), warnings=self.model.notices + self.warnings)
        self.model.notices.clear()
        self.warnings.clear()
        if request.in_place:
            piece.trans = (piece.trans - np.outer(emitted, self.travel) / request.bounds[-1]).astype(np.float32)
        return piece


def stream(request: Request, model: Model, progress: Progress | None = None) -> Iterator[Take]:
    """Yield the take in consecutive, final pieces. An exception raised in `progress` cancels."""
    rollout, total = _Rollout(request, model), request.bounds[-1]
    source = replace(request, model=current_name(request.model)).to_json()
    done = 0.0

    def report(share: float) -> None:
        nonlocal done
        done = max(done, (window.start + share * (window.stop - window.start)) / total)
        if progress:
            progress(done)

    for window in windows(rollout.timeline, model):
        piece = rollout.advance(window, report)
        piece.request = source
        report(1)
        yield piece


def generate_take(request: Request, model: Model, progress: Progress | None = None) -> Take:
    """Generate the whole take, with a model from `models.load`."""
    return Take.joined(list(stream(request, model, progress)))
