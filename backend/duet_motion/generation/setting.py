"""A take in its scenery. Windows are made on a flat floor, and then put on the ground and given their props."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from ..contact.easing import freedom_around
from ..contact.gravity import lowest_skin
from ..contact.solver import Character
from ..contact.surface import CORE, default_surface
from ..formats import scenery as files
from ..language.script import Mark
from ..motion import curves
from ..motion import rotations as rot
from ..motion.arrays import Array, smoothstep
from ..motion.body import UP, Body
from ..motion.contacts import FEET
from ..motion.features import KEYED_LIMBS
from ..motion.take import Take
from ..motion.touches import Look, Touch, Wish, rejoined, within
from ..planning.plan import Plan
from ..planning.room import Room
from ..scenery import clearing, ground
from ..scenery.grips import posed
from ..scenery.props import DWELL_SECONDS, Hands
from ..scenery.things import Scenery
from .constraints import snapping
from .constraints.character import Constraints
from .model import Model
from .reading import Reading, WindowSettings
from .request import Request, SetPiece
from .scripted.sampling import ScriptedPrompt
from .scripted.timeline import not_overruled

_SIDES = ("left_hand", "right_hand")
_SAT_SHARE, _RISEN_SHARE = 0.8, 0.15
"""How far into sitting down the seat is met, and how far into getting up it is left."""
_HAND_SHARES = (0.3, 0.85)
_MISSED = 0.08
_remembered: dict[tuple, Scenery] = {}


def _piece(piece: SetPiece) -> Scenery:
    part = files.load(Path(piece.path)) if piece.size is None else files.box(piece.name or "Box", piece.size)
    if piece.heading or any(piece.position):
        part = files.placed(part, posed(rot.about(2, np.radians(piece.heading)), np.array(piece.position)))
    return part


def room_of(request: Request, model: Model) -> Room | None:
    """Return the request's scenery as the take begins. The last one is remembered, with all that was found in it."""
    if not request.scenery or request.in_place:
        return None
    key = tuple(replace(piece, path=piece.path and files.digest(Path(piece.path))) for piece in request.scenery)
    if key not in _remembered:
        _remembered.clear()
        parts = list(map(_piece, request.scenery))
        _remembered[key] = files.joined(parts) if len(parts) > 1 else parts[0]
    starts = np.array([(*start.position, 0) for start in request.starts if not start.segment], float).reshape(-1, 3)
    return Room(_remembered[key], model.embed if model.method.reads_scripts else None, starts)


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

    def _of_marks(self, plan: Plan, group: Sequence[int], begins: float, fps: float) -> tuple[list[Touch], list[Look]]:
        touches, looks = [], []
        for index, track in enumerate(plan.tracks):
            last = None
            for action in track:
                mark, seconds = action.role.mark, action.stop - action.start

                def span(
                    first: float, stop: float, start: float = action.start, seconds: float = seconds
                ) -> tuple[int, int]:
                    return round((begins + start + first * seconds) * fps), round(
                        (begins + start + stop * seconds) * fps
                    )

                frames = span(-1e3 * (action is track[0] and begins > 0), 1 + 1e3 * (action is track[-1]))
                if last and last.point and last.meets == "seat" and not (mark and mark.meets == "seat"):
                    touches.append(Touch(index, "pelvis", span(0, _RISEN_SHARE), position=_above(last)))
                if (last := mark) is None or mark.point is None:
                    continue
                if mark.meets in ("seat", "bed"):
                    self._resting[group[index]][max(frames[0], 0) : max(frames[1], 0)] = True
                if mark.meets == "seat":
                    sits = action.posture not in ("seated", "") and action.traits.leaves == "seated"
                    touches.append(
                        Touch(
                            index,
                            "pelvis",
                            (span(_SAT_SHARE, 1)[0] if sits else frames[0], frames[1]),
                            position=_above(mark),
                        )
                    )
                elif mark.meets == "bed":
                    self._beds[group[index]][max(frames[0], 0) : max(frames[1], 0)] = mark.point[2]
                elif mark.meets == "eyes":
                    looks.append(Look(index, span(0.1, 1), position=_above(mark)))
                else:
                    touches.append(Touch(index, mark.meets, span(*_HAND_SHARES), position=_above(mark)))
        return rejoined(touches), looks

    def _of_things(self, group: Sequence[int], first: int) -> list[Touch]:
        touches, dwell = [], max(round(DWELL_SECONDS * self._fps), 1)

        def add(character: int, side: int, frame: float, **target: object) -> None:
            if np.isfinite(frame) and character in group:
                frames = (int(frame) - first - dwell, int(frame) - first + dwell)
                touches.append(Touch(group.index(character), _SIDES[side], frames, "grip", **target))  # type: ignore[arg-type]

        def on(palm: Array, level: float) -> tuple[float, ...]:
            return tuple((palm[:3, 3] - level * UP).tolist())

        for hold in self.room.handling.holds:
            put = None if hold.flight else hold.target
            for pose, frame, level in ((hold.source, hold.start, hold.level), (put, hold.stop, hold.last_level)):
                for side, palm in hold.grip.palms.items() if pose is not None and frame + dwell > first else ():
                    add(hold.character, side, frame, position=on(pose @ palm, level))
            if (giver := hold.giver) and not giver.flight and hold.character in group:
                partner, hand = group.index(hold.character), _SIDES[hold.grip.side]
                add(giver.character, giver.grip.side, hold.start, partner=partner, on=hand)
        for swing in (swing for swing in self.room.handling.swings if swing.start + dwell > first):
            add(swing.character, swing.side, swing.start, position=on(swing.turned(0) @ swing.palm, swing.door.level))
        return touches

    def direct(self, settings: WindowSettings, reading: Reading, group: Sequence[int], first: int) -> list[Touch]:
        """Fit the settings of a window that begins at frame `first` to the scenery. Return the touches that it adds."""
        settings.touches, settings.looks = self.lowered(settings.touches, group), self.lowered(settings.looks, group)
        settings.step_clear = partial(self.step_clear, group)
        if not isinstance(reading, ScriptedPrompt):
            return []
        for character, start in zip(group, reading.block.starts, strict=True):
            start.level = self.room.levels[character]
        touches, looks = self._of_marks(reading.block.plan, group, settings.block[0], settings.fps)
        touches, frames = touches + self._of_things(list(group), first), len(self._known[group[0]])
        touches, looks = not_overruled(
            within(touches, 0, frames), within(looks, 0, frames), settings.touches, settings.looks
        )
        settings.touches, settings.looks = [*settings.touches, *touches], [*settings.looks, *looks]
        return touches

    def step_clear(self, group: Sequence[int], bodies: list[Body], roaming: Array) -> None:
        """Slide a window's flat bodies out of the scenery, in place, but not off their seats."""
        for character, body, own in zip(group, bodies, roaming, strict=True):
            terrain = self._terrain(body.root)
            free = own * smoothstep(curves.distance_to(self._resting[character]) / self._fps - 0.8)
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


def _above(mark: Mark) -> tuple[float, float, float]:
    """Return a mark's point with its height counted from the floor there."""
    assert mark.point
    return mark.point[0], mark.point[1], mark.point[2] - mark.level
