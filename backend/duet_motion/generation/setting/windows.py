"""Windows are made on a flat floor, and then put on the ground and given their props."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ...contact.easing import freedom_around
from ...contact.gravity import lowest_skin
from ...contact.solver import Character
from ...contact.surface import CORE, default_surface
from ...motion import curves
from ...motion.arrays import Array, smoothstep
from ...motion.body import UP, Body
from ...motion.contacts import FEET
from ...motion.features import KEYED_LIMBS
from ...motion.take import Take
from ...motion.touches import Touch, Wish, within
from ...planning.room.room import Room
from ...scenery import clearing, ground
from ...scenery.props import Hands
from ..constraints import snapping
from ..constraints.character import Constraints
from ..reading import Reading, WindowSettings
from ..request import Request
from ..scripted.sampling import ScriptedPrompt
from ..scripted.timeline import not_overruled
from . import cues

_MISSED, _SEATING_SECONDS = 0.08, 0.4


class Setting:
    """Keeps what has to last from one window to the next."""

    def __init__(self, room: Room, request: Request) -> None:
        self.room, self._request, self._fps = room, request, request.fps
        self._past: Take | None = None
        self._past_levels = np.zeros((request.character_count, 0))
        self._given: dict[int, Constraints] = {}
        self._known: dict[int, Array] = {}
        self._beds: dict[int, Array] = {}
        self._resting: dict[int, Array] = {}
        self.warnings = [
            f'A character begins inside "{room.name(n)}", so that is no part of the scenery.' for n in room.enclosing
        ]

    def _terrain(self, places: Array) -> ground.Terrain:
        return ground.Terrain(self.room.scenery, places, frozenset(self.room.enclosing | self.room.handling.things))

    def lower(self, character: int, constraints: Constraints, begins: int, *, jumps: bool) -> None:
        """Bring a window's keys and kept motion down to the flat floor, in place. Its own frames begin at `begins`."""
        floor, frames = self.room.scenery.floor_of(character), np.flatnonzero(constraints.posed.any(1))
        self._given[character] = given = replace(
            constraints, **{n: getattr(constraints, n).copy() for n in ("held", "posed", "route", "facing")}
        )
        given.take = constraints.take.picked(np.arange(len(constraints.held)))
        self._known[character] = known = np.full(len(constraints.held), np.nan)
        self._beds[character], self._resting[character] = np.full(len(known), -np.inf), np.zeros(len(known), bool)
        if len(frames):
            body = constraints.take.picked(frames).bodies()[0].moved(0, floor * UP)
            heights = ground.beneath(body, self._terrain(body.root))
            for start, stop in curves.runs(constraints.held[frames]):
                heights[start:stop] = curves.gaussian(heights[start:stop], 0.08 * self._fps)
            ground.shift(body, -heights)
            flat = Take.from_bodies([body], self._fps, constraints.take.contacts[:, frames])
            constraints.take.poses[:, frames], constraints.take.trans[:, frames] = flat.poses, flat.trans
            known[frames] = np.where(constraints.body_posed[frames], heights[:, 1:].min(1), np.nan)
        if self._past is not None and not jumps:
            given.hold(0, self._past.only(character))
            known[: self._past.frames] = self._past_levels[character]
        before = known[: begins + 1][np.isfinite(known[: begins + 1])]
        self.room.levels[character] = float(before[-1]) if len(before) else floor
        known[0] = np.nan_to_num(known[0], nan=self.room.levels[character])

    def lowered(self, wishes: Sequence[Wish], group: Sequence[int]) -> list[Wish]:
        """Return the user's touches or looks with their positions counted from each character's level."""
        drops = [self.room.scenery.floor_of(character) - self.room.levels[character] for character in group]
        return [wish.shifted((0, 0, drops[wish.character])) for wish in wishes]

    def direct(self, settings: WindowSettings, reading: Reading, group: Sequence[int], first: int) -> list[Touch]:
        """Fit the settings of a window that begins at frame `first` to the scenery. Return the touches that it adds."""
        settings.touches, settings.looks = self.lowered(settings.touches, group), self.lowered(settings.looks, group)
        settings.step_clear = partial(self.step_clear, group)
        if not isinstance(reading, ScriptedPrompt):
            return []
        for character, start in zip(group, reading.block.starts, strict=True):
            start.level = self.room.levels[character]
        spans = list(cues.marked(reading.block.plan, settings.block[0], settings.fps))
        for span in (span for span in spans if span.mark.point and span.mark.meets in ("seat", "bed")):
            during = slice(*(max(frame, 0) for frame in span.frames))
            self._resting[group[span.character]][during] = True
            self._beds[group[span.character]][during] = span.mark.point[2] if span.mark.meets == "bed" else -np.inf  # type: ignore[index]
        touches, looks = cues.of_marks(spans)
        touches, frames = (
            touches + cues.of_things(self.room.handling, group, first, self._fps),
            len(self._known[group[0]]),
        )
        touches, looks = not_overruled(
            within(touches, 0, frames), within(looks, 0, frames), settings.touches, settings.looks
        )
        settings.touches, settings.looks = [*settings.touches, *touches], [*settings.looks, *looks]
        return touches

    def step_clear(self, group: Sequence[int], bodies: list[Body], roaming: Array) -> None:
        """Slide a window's flat bodies out of the scenery, in place, but not off their seats."""
        for character, body, own in zip(group, bodies, roaming, strict=True):
            terrain = self._terrain(body.root)
            free = own * smoothstep(curves.distance_to(self._resting[character]) / self._fps / _SEATING_SECONDS)
            if len(terrain.samples):
                levels = terrain.levels(body.root[:, :2], self._known[character])
                clearing.step_clear(body, default_surface(body), terrain.obstacles(levels), levels, self._fps, free)

    def _grounded(self, character: int, body: Body, planted: Array) -> tuple[Array, Array, ground.Terrain]:
        """Put a flat body on the ground or on its bed, in place. Return the floor's levels and the ground's heights."""
        terrain, bed = self._terrain(body.root), self._beds[character]
        known = np.where(np.isfinite(bed), np.nan, self._known[character])
        known[0] = self._known[character][0]
        if np.isfinite(bed[0]) and (seat := self.room.seats.get(character)):
            known[0] = seat.level
        levels, core = terrain.levels(body.root[:, :2], known), lowest_skin(body, default_surface(body), CORE)
        heights = ground.walk(body, planted, terrain, levels, self._fps)
        lift = curves.gaussian((bed - levels - core.clip(0)).clip(0), 0.07 * self._fps)
        body.root[:, 2] += lift
        if lift.any():
            free = np.ones(len(body))
            clearing.lift_legs(
                Character(body, default_surface(body), self._fps, free, free, planted), terrain.samples, lift
            )
        return levels, heights + lift[:, None], terrain

    def played(self, flat: Take, first: int, emitted: range, context: int, warnings: list[str]) -> Take:
        """Return a window in the scenery. Its last `context` emitted frames are kept for the next one to join."""
        room, fps, bodies = self.room, self._fps, flat.bodies()
        floors = np.array([room.scenery.floor_of(character) for character in range(len(bodies))])
        found = [self._grounded(index, body, flat.contacts[index, :, FEET]) for index, body in enumerate(bodies)]
        surfaces, given = list(map(default_surface, bodies)), [self._given[index] for index in range(len(bodies))]
        hands = Hands(room.handling, bodies, surfaces, first, fps)
        hands.pose()
        freedom = freedom_around(np.stack([each.body_posed for each in given]), fps)
        for index, (body, exact, (*_, terrain)) in enumerate(zip(bodies, given, found, strict=True)):
            if len(terrain.samples) and self._request.cleanup and len(body) > 3:
                own = Character(body, surfaces[index], fps, freedom[index], freedom[index], np.zeros((len(body), 4)))
                busy = np.maximum(
                    hands.exact[index], clearing.touching(flat.touches, index, exact.posed[:, KEYED_LIMBS][:, :2], fps)
                )
                clearing.clear_above_the_hips(own, terrain.samples, 1 - busy)
            wanted = exact.body().moved(0, floors[index] * UP)
            snapping.snap_body(body, wanted, exact)
            snapping.snap_limbs(body, wanted, exact)
        props = {room.name(thing): rows for thing, rows in hands.props().items()}
        own = slice(emitted.start - first, emitted.stop - first)
        self._warn(bodies, [terrain for *_, terrain in found], hands, own, emitted.start)
        warnings += self.warnings
        self.warnings.clear()
        heights = np.stack([each for _, each, _ in found]) - floors[:, None, None]
        take = Take.from_bodies(
            [body.moved(0, -f * UP) for body, f in zip(bodies, floors, strict=True)], fps, flat.contacts
        )
        for index, each in enumerate(given):
            exact = each.body_posed
            take.poses[index, exact], take.trans[index, exact] = each.take.poses[0, exact], each.take.trans[0, exact]
        take.ground, take.props = heights.astype(np.float32) if np.abs(heights).max() > 1e-3 else None, props
        passed = {round(hold.start) - first for hold in room.handling.holds if hold.giver}
        kept = [
            touch
            for touch in flat.touches
            if not (touch.is_clasp and any(touch.frames[0] - fps < f < touch.frames[1] + fps for f in passed))
        ]
        take.touches = [t.shifted((0, 0, heights[t.character, :, 0].take(t.frames[0], mode="clip"))) for t in kept]
        take.looks = flat.looks
        past = slice(max(own.stop - context, 0), own.stop)
        self._past, self._past_levels = take.cut(past.start, past.stop), np.stack([each[past] for each, *_ in found])
        return take

    def _warn(self, bodies: list[Body], terrains: list[ground.Terrain], hands: Hands, own: slice, start: int) -> None:
        for index, (body, terrain) in enumerate(zip(bodies, terrains, strict=True)):
            hits = clearing.collisions(body[own], default_surface(body), terrain.samples, self._fps)
            found = [hit for hit in hits if not self._given[index].held[own][hit.first : hit.last + 1].all()]
            self.warnings += clearing.warnings(found, f"Character {index}", self.room.scenery, start)
        for hold, frame, metres in hands.misses:
            if metres > _MISSED and start <= frame < start + own.stop - own.start:
                name = self.room.name(hold.thing)
                self.warnings.append(
                    f'Character {hold.character} misses "{name}" by {100 * metres:.0f} cm at frame {frame}.'
                )
