"""Request to take: windows one after another, each conditioned on what came before."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from ..motion.arrays import Array, length
from ..motion.skeleton import REST_JOINTS
from ..motion.take import Take
from ..papers.dualflow.conditioning import Accompaniment
from . import text
from .block_noise import BlockNoise
from .constraints import limits, reach_check
from .constraints.character import Direction, Givens
from .engines import engine
from .request import Request, Start
from .schedule import Stretch, context_seconds, stretches
from .window import Order, generate_window

_TRAVELLING = 0.3
"""Metres a second from which a loop moves on, and below which it comes back to where it began."""


def warm_up(model: str = "default") -> None:
    """Load a model, so that the first request does not wait for it."""
    engine.load(model)


def _relocated(past: Take, start: Start) -> Take:
    """One character's past, moved so that it ends at the start."""
    body = past.bodies()[0]
    body = body.moved(np.radians(start.heading) - body.heading()[-1])
    return Take.from_bodies([body.moved(0, np.append(start.position - body.root[-1, :2], 0))], past.fps, past.contacts)


class _Performance:
    """The state between windows: only the last seconds, and a loop's first, so memory is bounded."""

    def __init__(self, request: Request, model: engine.Model) -> None:
        self.request, self.model, self.direction = request, model, Direction(request)
        self.warnings = limits.check(model.manifest, self.direction)
        self.accompaniment = Accompaniment(model, request, self.warnings) if model.manifest.music else None
        self.places = [self.direction.places(character) for character in range(request.character_count)]
        self.noises: dict[int, BlockNoise] = defaultdict(BlockNoise)
        self.past: Take | None = None
        self.head: Take | None = None
        self.travel: Array = np.zeros(3)
        """How far one turn of a loop moves."""

    def _givens(self, character: int, stretch: Stretch, first: int, bystander: bool) -> Givens:
        request = self.request
        givens = self.direction.over(character, first, stretch.horizon)
        begins = stretch.start == request.bounds[stretch.segment]
        start = next(
            (s for s in request.starts if begins and (s.character, s.segment) == (character, stretch.segment)), None
        )
        if self.past is not None:
            past = self.past.only(character)
            givens.hold(0, _relocated(past, start) if start and not givens.held[past.frames] else past)
        elif (start or (bystander and not self.places[character])) and not givens.posed[0, 0]:
            start = start or Start(character, (1.5 * (character - 2), 2.5))
            givens.route[0], givens.facing[0] = start.position, np.radians(start.heading)
        if self.head is not None:
            head = self.head.only(character)
            givens.hold(request.bounds[-1] - first, replace(head, trans=head.trans + self.travel))
        self._head_for_next_place(givens, character, stretch.horizon)
        return givens

    def _head_for_next_place(self, givens: Givens, character: int, horizon: int) -> None:
        """Cover a fair share of the way to a far place that lies beyond the window."""
        places = np.where(givens.posed[:, :1], (givens.take.trans[0] + REST_JOINTS[0])[:, :2], givens.route)
        known = np.flatnonzero(np.isfinite(places[:, 0]))
        frame = next((frame for frame in self.places[character] if frame >= horizon), None)
        if frame is None or not len(known) or known[-1] == len(places) - 1:
            return
        way, ahead = self.places[character][frame] - places[known[-1]], len(places) - 1 - known[-1]
        frames = ahead + frame - horizon + 1
        if length(way) * self.request.fps / frames > _TRAVELLING:
            givens.route[-1] = places[known[-1]] + way * ahead / frames

    def _begin_loop(self, window: Take, stop: int) -> None:
        self.head = window.cut(0, stop)
        centre = window.trans.mean(0) * (1, 1, 0)
        opening = centre[min(round(self.request.fps), window.frames - 1)] - centre[0]
        speed = length(centre[-1] - centre[0]) / window.frames
        if min(speed * self.request.fps, length(opening)) > _TRAVELLING:
            self.travel = opening / length(opening) * speed * self.request.bounds[-1]

    def advance(self, stretch: Stretch, reading: text.Reading, tick: Callable[[float], None]) -> Take:
        """Generate a stretch for every character."""
        request, segment = self.request, self.request.segments[stretch.segment]
        first = stretch.start - (self.past.frames if self.past else 0)
        emitted = range(stretch.start, stretch.stop)
        seed = [request.seed, stretch.segment] if segment.seed is None else [segment.seed, 0]
        bystanders = [(c,) for c in range(request.character_count) if c not in segment.characters]
        seconds = ((stretch.horizon if stretch.opens_loop else stretch.stop) - first) / request.fps
        # A loop of one block has no beginning.
        fresh = stretch.index == 0 and not (request.loop and len(request.segments) == 1)
        order = Order(self.model, reading, seconds, fresh, request.cleanup, tick)
        if stretch.index == 0:
            self.noises.clear()
        solved: dict[int, Take] = {}
        for number, group in enumerate([segment.characters[: self.model.manifest.characters], *bystanders]):
            pair = [self._givens(character, stretch, first, number > 0) for character in group]
            if all(givens.held[stretch.start - first : stretch.stop - first].all() for givens in pair):
                solved |= {character: givens.take for character, givens in zip(group, pair, strict=True)}
                continue
            rng = np.random.default_rng([*seed, stretch.index, number])
            if self.accompaniment:
                order.extras = partial(self.accompaniment.inputs, "" if number else segment.prompt, first)
            own = replace(order, reading=text.idle(self.model)) if number else order
            take = generate_window(own, pair, self.noises[number], rng)
            for index, character in enumerate(group):
                solved[character] = take.only(index)
                self.warnings += reach_check.warnings(character, first, pair[index], solved[character], emitted)
        window = Take.stacked([solved[character] for character in sorted(solved)])
        if request.loop and self.head is None:
            self._begin_loop(window, stretch.stop)
        end = stretch.stop - first
        self.past = window.cut(max(end - max(round(context_seconds(self.model.manifest) * request.fps), 2), 0), end)
        piece = replace(window.cut(stretch.start - first, end), warnings=self.model.notices + self.warnings)
        self.model.notices.clear()
        self.warnings.clear()
        if request.in_place:
            piece.trans = (piece.trans - np.outer(emitted, self.travel) / request.bounds[-1]).astype(np.float32)
        return piece


def stream(
    request: Request, progress: Callable[[float], None] | None = None, model: engine.Model | None = None
) -> Iterator[Take]:
    """The take in consecutive, final pieces. An exception raised in `progress` cancels."""
    model = model or engine.load(request.model)
    performance, total, source = _Performance(request, model), request.bounds[-1], request.to_json()
    done = 0.0

    def tick(share: float) -> None:
        nonlocal done
        done = max(done, (stretch.start + share * (stretch.stop - stretch.start)) / total)
        if progress:
            progress(done)

    for stretch in stretches(performance.direction, model.manifest):
        reading = text.read(model, request.segments[stretch.segment].prompt)
        piece = performance.advance(stretch, reading, tick)
        if reading.warning and stretch.start == request.bounds[stretch.segment]:
            piece.warnings.insert(0, reading.warning)
        piece.request = source
        tick(1)
        yield piece


def generate_take(
    request: Request, progress: Callable[[float], None] | None = None, model: engine.Model | None = None
) -> Take:
    """The whole take."""
    return Take.joined(list(stream(request, progress, model)))
