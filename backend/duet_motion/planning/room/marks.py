"""Give a block's roles their marks in the scenery, beat by beat, with the walks, doors and seats on the way there."""

import math
from collections.abc import Sequence
from copy import copy
from dataclasses import replace

import numpy as np

from ...language.script import Mark, Posture, Role, Script, Traits
from ...scenery.seats import Seat
from .. import paths, state, trips
from ..paths import Walker
from ..plan import Plan
from ..state import Describe
from . import gathering, seating
from .errands import MOMENTS, Errand, Errands
from .handling import Timer, note_arms
from .room import Room
from .spots import Spots, mark_at

WALK = Role("walks", traits=Traits(travel="forward", speed=1.1, needs="standing"))
_PICK_UPS, _LOW = ("picks something up from a table", "picks something up"), 0.4
_OPENS = "opens a door"
_THERE_METRES, _THERE_RADIANS = 0.12, 0.6
_HANDLING_SECONDS, _PASSING_MOMENT = 2.0, 0.55
_PASSING_METRES, _PASSING_SECONDS, _ARM, _BLADE_SHARE = 0.95, 2.6, 0.65, 0.7


class Marks:
    """Follows one or two characters through a block. It moves their walkers, and changes the room."""

    def __init__(
        self,
        room: Room,
        group: Sequence[int],
        walkers: Sequence[Walker],
        describe: Describe,
        clock: tuple[float, float],
    ) -> None:
        """`clock` is the take's frame on which the block begins, and its frames in one of the plan's seconds."""
        self._room, self._group, self._describe, self._clock = room, group, describe, clock
        self.starts, self._walkers, self._at_beat = walkers, list(map(copy, walkers)), list(map(copy, walkers))
        self._seats: list[Seat | None] = [None] * len(group)
        self._first: list[Mark | None] = [None] * len(group)
        self._lengths: list[float] = []
        self._timers: list[tuple[Role, float, Timer]] = []
        self.warnings: list[str] = []

    def open(self, script: Script, postures: Sequence[Posture], openings: Sequence[Posture]) -> list[int]:
        """Find the seats that the characters are on. List those who have no posture yet, and are put on one."""
        placed = []
        for index, (start, known, opening) in enumerate(zip(self.starts, postures, openings, strict=True)):
            seat = seating.under(start, known)
            if not known and opening in ("seated", "lying"):
                roles = (beat.roles[index] for beat in script.beats)
                said = next((role.place for role in roles if role.traits and role.traits.needs), "")
                if seat := self._choose(index, said, bed=opening == "lying"):
                    placed.append(index)
            if seat:
                self._seats[index], self._first[index] = seat, (mark := seating.mark_on(seat, known or opening))
                self._move(index, mark)
                start.level = mark.level
                if index in placed:
                    start.place, start.heading = complex(*mark.position), mark.heading
        self._at_beat = list(map(copy, self.starts))
        return placed

    def begin(self, lengths: list[float]) -> None:
        """Note about how many seconds each beat has."""
        self._lengths = lengths

    @property
    def seconds(self) -> float:
        """About how long the present beat is."""
        return self._lengths[0]

    def _other(self, index: int) -> Walker | None:
        return self._walkers[1 - index] if len(self._group) == 2 else None

    def _spots(self, index: int) -> Spots:
        walker, seat = self._walkers[index], self._seats[index]
        walker.avoided = self._room.avoided()
        spots = Spots.of(walker, self._other(index))
        if seat:
            risen = replace(walker, place=complex(*seating.rise_from(seat, walker).position))
            spots = replace(Spots.of(risen, self._other(index)), walker=walker)
        return spots

    def _move(self, index: int, mark: Mark) -> None:
        walker = self._walkers[index]
        walker.place, walker.heading, walker.level = complex(*mark.position), mark.heading, mark.level

    def _choose(self, index: int, said: str, *, bed: bool) -> Seat | None:
        others = (seat for character, seat in self._room.occupied.items() if character not in self._group)
        taken = [seat for seat in (*self._seats, *others) if seat]
        return seating.choose(self._room, self._group[index], said, self._spots(index), taken, bed=bed)

    def _errands(self, index: int) -> Errands:
        seated = self._seats[index] is not None
        return Errands(self._room, self._group[index], self._spots(index), self._other(index), seated, self.seconds)

    def _note(self, errand: Errand) -> None:
        if errand.missing:
            self.warnings.append(f'The scenery has no "{errand.missing}", so it is mimed.')
        if errand.unreached:
            self.warnings.append(f'No way leads to "{errand.unreached}", so it is mimed.')

    def _rise(self, index: int, posture: Posture, role: Role | None = None) -> list[Role]:
        """Return the roles in which a character gets to its feet, of which the last may be a given one."""
        seat, roles = self._seats[index], state.prepared(WALK, posture, self._describe)[:-1]
        roles = [role] if role else roles
        if not (seat and roles):
            return roles
        mark, self._seats[index] = seating.rise_from(seat, self._walkers[index]), None
        self._move(index, mark)
        if posture != "seated":
            up, off = (state.change(*ends, self._describe) for ends in (("lying", "floor"), ("seated", "standing")))
            roles = [replace(up, mark=seating.mark_on(seat, "floor")), off][posture == "floor" :]
            mark = replace(mark, point=seat.point, meets="bed")
        return [*roles[:-1], replace(roles[-1], place=self._room.name(seat.thing), mark=mark)]

    def walk(self, index: int, mark: Mark, role: Role = WALK) -> list[Role]:
        """Return the roles in which one who stands gets to a mark, through any doors that are shut."""
        walker, other, room = self._walkers[index], self._other(index), self._room
        goal, walker.avoided = np.append(mark.position, mark.level), room.avoided()
        turn = abs(math.remainder(mark.heading - walker.heading, math.tau))
        if role is WALK and abs(complex(*mark.position) - walker.place) < _THERE_METRES and turn < _THERE_RADIANS:
            return []
        way = walker.way_to(goal, other.discs() if other else ())
        way = np.linspace(walker.point, goal) if way is None else way
        shut = [(at, d) for n, d in room.doors.items() if not room.angles[n] and (at := d.crossing(way)) is not None]
        if shut:
            door = min(shut, key=lambda each: each[0])[1]
            opens = Role(_OPENS, place=room.name(door.thing), traits=replace(self._describe(_OPENS), use="opens"))
            errand = Errand(opens, *self._errands(index).handler.swing(door, opening=True))
            return [*self._run(index, errand, "standing"), *self.walk(index, mark, role)]
        seconds = trips.seconds(way, paths.speed_of(role.traits or Traits()), (walker.heading, mark.heading))
        self._move(index, mark)
        return [replace(role, mark=Mark(mark.position, mark.heading, mark.level, seconds))]

    def _run(self, index: int, errand: Errand, posture: Posture) -> list[Role]:
        """Return the roles in which an errand is run."""
        role, mark, walker = errand.role, errand.mark, self._walkers[index]
        self._note(errand)
        if mark and paths.goes(role) and role.traits and role.traits.lasting:
            if role.traits.needs not in ("", "standing"):
                return [*state.prepared(role, posture, self._describe)[:-1], *self.walk(index, mark, role)]
            return [*self._rise(index, posture), *self.walk(index, mark, role)]
        roles, stays = [], mark is None or (complex(*mark.position) == walker.place and posture != "standing")
        if not stays and mark:
            roles, posture = [*self._rise(index, posture), *self.walk(index, mark)], "standing"
        *changes, last = state.prepared(role, posture, self._describe)
        if seat := self._seats[index]:
            if changes:
                roles = self._rise(index, posture)
                *changes, last = state.prepared(role, "standing", self._describe)
            elif state.after(last, posture) == "standing":
                *changes, last = self._rise(index, posture, last)
            elif state.after(last, posture) == posture and not changes:
                last = replace(last, mark=seating.mark_on(seat, posture))
            else:
                self._seats[index] = None
        elif mark and not (last.traits and last.traits.leaves):
            last = replace(last, mark=replace(mark, seconds=_HANDLING_SECONDS * bool(errand.timer)))
        if errand.timer and role.traits:
            self._timers.append((last := copy(last), MOMENTS.get(role.traits.use, _PASSING_MOMENT), errand.timer))
        return [*roles, *changes, last]

    def _settle(self, index: int, role: Role, posture: Posture, wanted: Posture) -> list[Role] | None:
        """Return the roles in which a character gets onto a seat or a bed and plays a role there, if it has to."""
        now, traits = self._seats[index], role.traits or Traits()
        if now and posture == wanted and not (traits.leaves and role.place):
            return None
        if not (seat := now if now and now.lying and wanted == "lying" else None):
            seat = self._choose(index, role.place, bed=wanted == "lying")
        if not seat or (now and posture == wanted and seat.thing == now.thing):
            return None
        roles = [] if seat is now else self._rise(index, posture)
        if seat is not now:
            roles += self.walk(index, seating.stand_at(seat, self._spots(index))[0])
        role, mark = replace(role, place=self._room.name(seat.thing)), seating.mark_on(seat, wanted)
        if wanted == "lying" and seat is not now:
            roles.append(
                replace(state.change("standing", "seated", self._describe), mark=seating.mark_on(seat, "seated"))
            )
        self._seats[index] = self._room.seats[self._group[index]] = seat
        self._move(index, mark)
        last = state.prepared(role, "floor" if wanted == "lying" else "standing", self._describe)
        return [*roles, *(replace(each, place=role.place, mark=mark) for each in last)]

    def _fetch(self, index: int, role: Role, posture: Posture) -> list[Role]:
        """Return the roles in which a character picks up what a role is done with, if nobody has it."""
        errands, traits = self._errands(index), role.traits or Traits()
        if not role.prop or traits.use in ("takes", "receives") or errands.held(role.prop):
            return []
        if len(self._group) == 2 and errands.held(role.prop, self._group[1 - index]):
            return []
        if errands.loose(role := replace(role, place="")) is None:
            self._note(Errand(role, missing=role.prop * (not traits.use)))
            return []
        takes = Role(_PICK_UPS[0], prop=role.prop, traits=replace(self._describe(_PICK_UPS[0]), use="takes"))
        return self.way(index, takes, posture)

    def _passing(self, index: int, role: Role) -> Errand | None:
        """Return the errand of one who hands a thing to the partner, or takes it from the partner, if it is one."""
        if len(self._group) < 2 or not role.traits or role.traits.use not in ("gives", "receives", "takes"):
            return None
        taker = 1 - index if role.traits.use == "gives" else index
        errands, holds = self._errands(taker), self._room.handling.holds
        flying = holds[-1] if holds and holds[-1].flight and holds[-1].stop == math.inf else None
        hold = flying if role.traits.use == "receives" and flying else errands.held(role.prop, self._group[1 - taker])
        if not hold or (role.traits.use == "takes" and not role.prop):
            had = role.traits.use == "takes" or errands.held(role.prop)
            return None if had else Errand(role, missing=role.prop)
        return Errand(replace(role, prop=self._room.name(hold.thing)), None, errands.handler.receive(hold))

    def way(self, index: int, role: Role, posture: Posture) -> list[Role]:
        """Return all that a character does for a role, which comes last."""
        if role.traits is None:
            seat = self._seats[index]
            return [replace(role, mark=seating.mark_on(seat, posture)) if seat else role]
        for each in (roles := self._fetch(index, role, posture)):
            posture = state.after(each, posture)
        wanted = state.after(role, posture)
        asked = role.traits.leaves or role.traits.needs
        if asked in ("seated", "lying") and (own := self._settle(index, role, posture, wanted)):
            return roles + own
        if asked in seating.DOWN or (self._seats[index] and not role.traits.use and not paths.goes(role)):
            thing = seat.thing if (seat := self._seats[index]) and role.place else None
            named = role if thing is None else replace(role, place=self._room.name(thing))
            errand = Errand(named, missing=role.place * (not seat and asked != "floor"))
        else:
            errand = self._passing(index, role) or self._errands(index).of(role)
        if errand.timer and role.traits.use == "takes" and role.phrase in _PICK_UPS and errand.mark:
            height = self._room.box(self._room.handling.holds[-1].thing)[1, 2] - errand.mark.level
            errand = replace(errand, role=replace(errand.role, phrase=_PICK_UPS[bool(height < _LOW)]))
        return roles + self._run(index, errand, posture)

    def gap(self) -> float:
        """Return the metres that one has to walk to the other."""
        return gathering.gap(self._walkers)

    def _apart(self, cast: Sequence[Role | None], at_arms: bool) -> float:
        """Return the metres between two of whom one hands a thing over or strikes with one, or else 0."""
        if any(role is own and own.traits and own.traits.paired for role in cast for own, *_ in self._timers):
            return _PASSING_METRES
        blade = max((hold.grip.length for each in self._group for hold in self._room.holds(each)), default=0.0)
        armed = at_arms and any(role and role.prop and role.traits and not role.traits.use for role in cast)
        return _ARM + _BLADE_SHARE * blade if armed and blade else 0.0

    def _standing_still(self, index: int, role: Role | None) -> Role:
        walker = self._walkers[index]
        mark = (role and role.mark) or mark_at(walker.place, walker.heading, walker.level)
        held = replace(role or Role(), mark=replace(mark, seconds=_PASSING_SECONDS))
        self._timers = [(held if own is role else own, moment, timer) for own, moment, timer in self._timers]
        return held

    def gathered(
        self, walks: Sequence[Role | None], cast: list[Role | None], postures: Sequence[Posture], at_arms: bool
    ) -> list[list[Role]]:
        """Return what each does before a step: its walk up, with marks where the scenery is in the way or cramped.

        The step's own roles get their marks in place.
        """
        free = [now == "standing" and not (role and role.mark) for role, now in zip(cast, postures, strict=True)]
        coming = [r if r and r.traits and r.traits.lasting and r.relation == "toward" else None for r in cast]
        goers = [role if paths.goes(role) else None for role in (coming if any(coming) else walks)]
        ways, apart = [[role] if role else [] for role in walks], self._apart(cast, at_arms)
        for index, mark in gathering.marks(self._walkers, cast, free, list(map(bool, goers)), at_arms, apart).items():
            ways[index] = self.walk(index, mark, goers[index] or WALK)
            if coming[index] and goers[index]:
                cast[index] = ways[index].pop()
        if apart == _PASSING_METRES:
            cast[:] = map(self._standing_still, range(len(cast)), cast)
        return ways

    def after_beat(self, plan: Plan) -> None:
        """Move the walkers to where a beat's own plan leaves them."""
        if len(self._lengths) > 1:
            paths.foreseen(plan, self._at_beat)
            self._walkers = [replace(walker, trip=None) for walker in self._at_beat]
        self._at_beat, self._lengths = list(map(copy, self._walkers)), self._lengths[1:]

    def finished(self, plan: Plan) -> Plan:
        """Tell the room when things are handled in a plan, and return it."""
        actions, (first, fps) = {id(action.role): action for track in plan.tracks for action in track}, self._clock
        for role, moment, timer in self._timers:
            action = actions[id(role)]
            timer(round(first + fps * (action.start + moment * (action.stop - action.start))), fps)
        for character, partner, track in zip(self._group, self._group[::-1], plan.tracks, strict=True):
            for action in track:
                note_arms(self._room, action, character, partner, self._clock)
        self._room.occupied |= zip(self._group, self._seats, strict=True)
        for start in self.starts:
            start.avoided = self._room.avoided()
        return plan

    def seated(self, plan: Plan, led: Sequence[bool]) -> Plan:
        """Return a plan in which all who are not `led` stay on their seats."""
        return seating.kept(plan, [None if free else mark for mark, free in zip(self._first, led, strict=True)])
