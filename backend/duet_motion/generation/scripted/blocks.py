"""Read, cast and plan a request's blocks in turn, each from the state in which the last one left its characters."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from ...language.script import Beat, Posture, Role, Script
from ...motion.arrays import Array
from ...motion.features import FPS
from ...motion.postures import postures
from ...motion.touches import within
from ...music import speech
from ...planning import dialogue, paths, staging, timing, waypoints
from ...planning.cast import Cast
from ...planning.paths import Walker
from ...planning.plan import Outline
from ...planning.room.marks import Marks
from ...planning.room.room import Room
from ...planning.staging import PlannedBlock
from ..constraints import answering
from ..constraints.character import Constraints, TimelineConstraints
from ..model import Model
from ..request import Key, Request, Segment, Waypoint

_MOST_POINTS = 400
_PLAIN_POSTURES = ("standing", "floor", "lying")
"""The others may be a moment of some movement, so there the plan is believed over the pose."""


def _walker(constraints: Constraints, frame: int) -> Walker | None:
    """Return where a character is on that frame, or else the first place that it is given."""
    places = constraints.places()[frame:]
    if not len(known := np.flatnonzero(np.isfinite(places[:, 0]))):
        return None
    at = frame + known[0]
    heading = constraints.take.cut(at, at + 1).bodies()[0].heading()[0] if constraints.root_posed[at] else 0.0
    return Walker(complex(*places[known[0]]), np.nan_to_num(constraints.facing[at], nan=heading))


def _follow(walker: Walker, route: Array, places: dict[int, Array]) -> None:
    """Lay a (T, 2) route through the places given for some of its frames, in place, and move the walker to its end."""
    places = {0: route[0].copy()} | places
    if last := max(places):
        frames, points = np.array(list(places)), np.array(list(places.values()))
        route[: last + 1], headings = waypoints.through(frames, points, None, walker.heading, np.zeros(last + 1))
        route[last:] = points[-1]
        walker.place, walker.heading = complex(*points[-1]), np.nan_to_num(headings[-1], nan=walker.heading)


class Blocks:
    """What lasts from block to block: who is called what, and who is in which posture."""

    def __init__(self, request: Request, model: Model, room: Room | None = None) -> None:
        self._room = room
        self._request, self._model, self._cast = request, model, Cast(request.cast)
        self._postures: dict[int, Posture] = defaultdict(lambda: "")
        self._voices: dict[int, speech.Speech] = {}
        for voice in request.voices:
            line = speech.read(Path(voice.path)).retimed(voice.start)
            self._voices[voice.character] = self._voices.get(voice.character, speech.Speech()) + line
        for segment in request.earlier:
            script, now = self._script(segment, None), [self._postures[each] for each in segment.characters]
            plan, _ = timing.planned(script, segment.seconds, now, [0.0] * len(script.beats), model.describe)
            self._postures |= zip(segment.characters, plan.postures, strict=True)

    def _script(self, segment: Segment, reactor: int | None) -> Script:
        """Return the script in the order of the block's characters. A prompt about one is about the one who reacts."""
        script = segment.script or self._model.read(segment.prompt)
        if script.solo and reactor is not None:
            script = script.swapped() if bool(reactor) != bool(script.beats[0].roles[1].phrase) else script
            script = replace(script, solo=False)
        elif segment.script:
            self._cast.remember(script.people, segment.characters)
        else:
            script = self._cast.assigned(script, segment.characters)
        return timing.described(script, self._model.describe)

    def _posture(self, character: int, constraints: Constraints, frame: int) -> Posture:
        if not constraints.body_posed[frame]:
            return self._postures[character]
        seen = postures(constraints.take.cut(frame, frame + 1).bodies()[0])[0].item()
        return seen if seen in _PLAIN_POSTURES else self._postures[character] or seen

    def _led(self, number: int) -> list[int]:
        """List the characters whose keys, waypoints or touches settle when things happen in a block."""
        request, (start, stop) = self._request, self._request.bounds[number : number + 2]
        places: list[Key | Waypoint] = [*request.keys, *request.waypoints]
        led = [each.character for each in places if start < each.frame < stop]
        touches = within(request.touches, start, stop)
        return led + [each for touch in touches for each in (touch.character, touch.partner) if each is not None]

    def _planned(
        self, number: int, script: Script, group: Sequence[int], starts: Sequence[Walker | None], led: Sequence[int],
        *, kept: bool,
    ) -> PlannedBlock:  # fmt: skip
        """Plan a block. One that is `kept` throughout has happened already, and leaves the room as it is."""
        request, segment = self._request, self._request.segments[number]
        seconds = (request.bounds[number + 1] - request.bounds[number]) / request.fps * segment.speed
        now = [self._postures[character] for character in group]
        walkers = staging.placed(starts, script, segment.spacing)
        begins, heard = request.bounds[number] / request.fps, map(self._voices.get, group)
        voices = [voice and voice.retimed(begins, segment.speed) for voice in heard]
        directed = set(led) & set(group) or request.loop or not (script.acts or any(voices))
        marks, moved = None, []
        if self._room and not (request.loop or kept):
            self._room.admit(walkers, group)
        if self._room and walkers[0].floor:
            if not (any(starts) or directed):
                staging.make_room(walkers)
                moved = list(range(len(group)))
            clock = request.bounds[number], request.fps / segment.speed
            marks = Marks(self._room, group, walkers, self._model.describe, clock)
            moved += marks.open(script, now, ["" if directed else timing.opening(script, n) for n in range(len(now))])
        if directed:
            plan = timing.as_written(script, seconds, now, [character in led for character in group])
            plan = marks.finished(plan) if marks else plan
        else:
            plan = staging.plan_from(script, seconds, now, walkers, self._model.describe, marks)
        plan = dialogue.voiced(plan, voices)
        plan = marks.seated(plan, [character in led for character in group]) if marks else plan
        self._postures |= zip(group, plan.postures, strict=True)
        where = f"Block {number + 1}" if len(request.segments) > 1 else "The take"
        short = f"{where} is too short for all that happens in it. Give it {plan.needed / segment.speed:.1f} s."
        warnings = [*script.warnings, *dict.fromkeys(marks.warnings if marks else ()), *[short] * plan.too_short]
        return PlannedBlock(script, plan, walkers, warnings, moved)

    def plan(self, number: int, group: Sequence[int], pair: Sequence[Constraints], first: int) -> PlannedBlock:
        """Plan a block for its own characters, or for one whom it leaves out. `pair` begins at frame `first`."""
        frame = self._request.bounds[number] - first
        frames = [frame if each.root_posed[frame] or each.routed[frame] else max(frame - 1, 0) for each in pair]
        self._postures |= zip(group, map(self._posture, group, pair, frames), strict=True)
        reactor, led = answering.reactor(pair), self._led(number)
        if group[0] in (segment := self._request.segments[number]).characters:
            script = self._script(segment, reactor)
        else:
            script = Script((Beat(roles=(Role(), Role())),), solo=True)
        starts, stop = list(map(_walker, pair, frames)), self._request.bounds[number + 1] - first
        kept = all(each.held[frame:stop].all() for each in pair)
        block = self._planned(number, script, group, starts, led if reactor is None else group, kept=kept)
        for start, own in ((block.starts[index], pair[index]) for index in block.moved):
            if not own.root_posed[: frame + 1].any():
                own.route[frame], own.facing[frame] = start.point[:2], start.heading
        return block

    def _kept(self, number: int) -> list[bool]:
        """Say of each of a block's characters whether its motion is kept throughout."""
        request, (start, stop) = self._request, self._request.bounds[number : number + 2]
        spans = [(kept.character, *(kept.frames or (start, stop))) for kept in request.kept]
        held = {character for character, first, last in spans if first <= start and stop <= last}
        return [character in held for character in request.segments[number].characters]

    def _reactor(self, number: int) -> int | None:
        """Return which of a block's two is free while the other's motion is kept throughout, if there is one."""
        kept = self._kept(number)
        return kept.index(False) if sorted(kept) == [False, True] else None

    def _in_scenery(self, outline: Outline, group: Sequence[int], levels: Array) -> Outline:
        """Add the (P, N) levels and the things of a block, and leave its characters on the last of those levels."""
        if not (room := self._room):
            return outline
        room.levels |= zip(group, levels[:, -1].tolist(), strict=True)
        said = {name for track in outline.plan.tracks for each in track for name in (each.role.place, each.role.prop)}
        things = sorted(said & {thing.name for thing in room.scenery.things})
        levels = levels - [[room.scenery.floor_of(character)] for character in group]
        return replace(outline, levels=tuple(map(tuple, levels.round(3).tolist())), things=tuple(things))

    def outline(self) -> list[Outline]:
        """Plan every block with no motion made, from the request's starts, and with the paths that are foreseen."""
        request, found = self._request, []
        directed = TimelineConstraints(replace(request, keep=(), react_to=None))
        given = [directed.places(character) for character in range(request.character_count)]
        places: dict[int, Walker] = {}
        for number, (segment, (first, stop)) in enumerate(zip(request.segments, pairwise(request.bounds), strict=True)):
            starts = (start for start in request.starts if start.segment == number)
            places |= {each.character: Walker(complex(*each.position), np.radians(each.heading)) for each in starts}
            group, reactor, rate = segment.characters, self._reactor(number), FPS * segment.speed / request.fps
            own = [{round((f - first) * rate): at for f, at in given[c].items() if first <= f < stop} for c in group]
            known = [
                places.get(character) or next((Walker(complex(*at), 0.0) for at in through.values()), None)
                for character, through in zip(group, own, strict=True)
            ]
            script, led = self._script(segment, reactor), self._led(number) if reactor is None else group
            block = self._planned(number, script, group, known, led, kept=all(self._kept(number)))
            walkers = staging.placed(block.starts, script)
            foreseen = paths.foreseen(block.plan, walkers)
            routes = foreseen.paths.position
            for walker, route, through in zip(walkers, routes, own, strict=True):
                _follow(walker, route, through)
            chosen = np.linspace(0, routes.shape[1] - 1, min(routes.shape[1] // 4 + 2, _MOST_POINTS)).astype(int)
            lines = tuple(tuple(map(tuple, each)) for each in routes[:, chosen].round(3).tolist())
            headings = tuple(float(np.degrees(start.heading)) for start in block.starts)
            outline = Outline(block.plan.at_speed(segment.speed), lines, tuple(block.warnings), script, headings)
            found.append(self._in_scenery(outline, group, foreseen.levels[:, chosen]))
            places |= {character: replace(walker, trip=None) for character, walker in zip(group, walkers, strict=True)}
        return found
