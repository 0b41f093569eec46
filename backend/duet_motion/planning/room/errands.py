"""What a role means in the scenery: the thing that its words find, and the mark from which it is played."""

from dataclasses import dataclass, replace

import numpy as np

from ...language.script import Mark, Role, Traits
from ...scenery.doors import Door
from ...scenery.props import Hold
from .. import paths
from ..paths import Walker, bearing, direction
from . import handling
from .handling import Handler, Timer
from .room import Room
from .spots import Spots, mark_at, place_of

_WALKING_ROOM, _INSIDE, _THERE = 0.3, 1.6, 0.25
"""Metres: that a walk needs on either side, that one goes past a door, and by which a mark may be missed."""
_TOP_METRES = {"puts": 6.0, "lowers": 0.8}
_NEAR_THING, _WALKING_SPEED = 4.0, 1.05
MOMENTS = {"takes": 0.5, "puts": 0.55, "lowers": 0.5, "drops": 0.4, "throws": 0.45, "opens": 0.35, "closes": 0.35}
"""How far into each kind of action the hand takes or lets go."""


@dataclass(frozen=True)
class Errand:
    """A role with its things' own names."""

    role: Role
    mark: Mark | None = None
    """Where the character has to be for it, or for a walk where it ends."""
    timer: Timer | None = None
    missing: str = ""
    """The words for a thing that is not there."""
    unreached: str = ""
    """The name of one to which no way leads."""


@dataclass
class Errands:
    """One character, who is about to play a role."""

    room: Room
    character: int
    spots: Spots
    partner: Walker | None
    seated: bool
    seconds: float
    """About how long the beat is."""

    @property
    def _walker(self) -> Walker:
        return self.spots.walker

    @property
    def handler(self) -> Handler:
        """The same character, for what it does with its hands."""
        return Handler(self.room, self.character, self.spots, self.seated)

    def held(self, said: str, character: int | None = None) -> Hold | None:
        """Return what a character holds that some words mean, or with no words whatever it holds."""
        holds = self.room.holds(self.character if character is None else character)
        meant = self.room.names.meant(said) if said and holds else []
        return next((hold for hold in reversed(holds) if hold.thing in meant or not (said or hold.attached)), None)

    def loose(self, role: Role) -> int | None:
        """Return the thing that a role is done with, if it lies about and can be lifted."""
        room, point = self.room, self._walker.point
        if role.prop:
            things = room.names.meant(role.prop)
        else:
            things = np.flatnonzero((np.ptp(room.scenery.bounds, axis=1) < 0.4).all(1)).tolist()
            things = [n for n in things if room.distance(n, point) < _NEAR_THING]
        things = [n for n in things if n not in room.scenery.family(room.held) and handling.is_portable(room, n)]
        if (place := room.find(role.place, self._walker)) is not None:
            point = room.box(place).mean(0)
        return room.choose(role.prop, things, point)

    def _door(self, thing: int | None) -> Door | None:
        """Return the door that is or belongs to a thing, or with no thing the nearest."""
        doors = [d for n, d in self.room.doors.items() if thing is None or n in self.room.scenery.family([thing])]
        return min(doors, key=lambda door: abs(door.hinge + door.leaf / 2 - self._walker.place), default=None)

    def _with_hands(self, role: Role, use: str, place: int | None) -> Errand:
        room, handler = self.room, self.handler
        if use == "takes":
            if self.held(role.prop) and role.prop:
                return Errand(role)
            if (thing := self.loose(role)) is None:
                return Errand(role, missing=role.prop)
            role, taken = replace(role, prop=room.name(thing)), handler.take(thing)
            return Errand(role, *taken) if taken else Errand(role, unreached=role.prop)
        if not (hold := self.held(role.prop)):
            return Errand(role, missing=role.prop)
        role, things = replace(role, prop=room.name(hold.thing)), [] if place is None else [place]
        if use in _TOP_METRES:
            return Errand(role, *handler.put(hold, things, 0 if role.place and not things else _TOP_METRES[use]))
        at = handler.spot_on(things, 0, 0) if things else None
        walker = self._walker
        heading = walker.heading if at is None or self.seated else bearing(place_of(at) - walker.place)
        return Errand(
            role, mark_at(walker.place, heading, walker.level), handler.let_fly(hold, at, thrown=use == "throws")
        )

    def _through(self, door: Door, use: str) -> Mark | None:
        """Return the mark past a door. One who is to enter, and is on the partner's side or the tighter, is inside."""
        side, floor = door.side_of(self._walker.place), self.spots.floor
        if use != "passes" and self.partner and (door.side_of(self.partner.place) == side) == (use == "enters"):
            side = -side
        beyond = door.point(abs(door.leaf) / 2, side * _INSIDE)
        costs = 3 * np.abs(self.spots.places - beyond) + 3 * np.abs(floor.points[:, 2] - door.level)
        costs += 5 * (side * ((self.spots.places - door.hinge) / door.leaf).imag < 0)
        return self.spots.onward(self.spots.best(costs, 0.02, 0.5))

    def _roaming(self, role: Role, traits: Traits) -> Mark | None:
        """Return where a walk with no goal ends, if the scenery is in its way."""
        walker, partner, spots = self._walker, self.partner, self.spots
        metres = paths.metres_of(role, None, 0) or paths.speed_of(traits) * max(self.seconds - 1, 1)
        away = partner is not None and role.relation == "away"
        course = walker.place - partner.place if partner and away else direction(walker.heading)
        course /= max(abs(course), 1e-9)
        run = spots.floor.run(walker.point, course, metres, _WALKING_ROOM)
        shut = any(door.crossing(run) is not None for door in self.room.doors.values())
        if abs(place_of(run[-1]) - walker.place) > metres - _THERE and not shut:
            return None
        if partner and (away or traits.use == "enters"):
            gaps = np.abs(spots.places - partner.place)
            return spots.furthest(gaps if away else -np.abs(gaps - _INSIDE), metres)
        along = (spots.places - walker.place) / course
        return spots.furthest(along.real - 0.3 * np.abs(along.imag), metres)

    def _walk(self, role: Role, traits: Traits, place: int | None) -> Errand:
        use, door, crosses = traits.use, self._door(place), traits.use in ("enters", "leaves", "passes")
        role = replace(role, traits=replace(traits, speed=max(traits.speed, _WALKING_SPEED))) if use else role
        host = self.partner if use == "enters" else None
        if use in ("climbs", "descends"):
            mark = self.spots.landing(use == "climbs", None if place is None else self.room.box(place))
        elif crosses and door and (door.thing == place or self._is_doorway(door)):
            role, mark = replace(role, place=self.room.name(door.thing)), self._through(door, use)
        elif crosses and not role.relation and (mark := self.spots.next_door(host)):
            pass
        elif place is None:
            steered = traits.travel != "forward" or traits.turn or role.relation not in ("", "away", "facing")
            return Errand(role, None if steered else self._roaming(role, traits))
        else:
            mark = self._beside(place)
        return Errand(role, mark, unreached="" if mark or place is None else self.room.name(place))

    def _is_doorway(self, door: Door) -> bool:
        """Say whether one can walk on both sides of a door."""
        places = (door.point(abs(door.leaf) / 2, out) for out in (-0.7, 0.7))
        return all(np.isfinite(self.spots.effort_to(np.array([p.real, p.imag, door.level]), 0.3)) for p in places)

    def _beside(self, thing: int) -> Mark | None:
        if thing in self.room.doors:
            return self.handler.before(self.room.doors[thing])
        return self.spots.beside(handling.points_of(self.room, thing, self.spots))

    def of(self, role: Role) -> Errand:
        """Settle a role that is not played on a seat."""
        room, traits, walker = self.room, role.traits or Traits(), self._walker
        place, use = room.find(role.place, walker), traits.use
        missing, hold = role.place * (place is None), self.held(role.prop) if role.prop else None
        role = replace(role, prop=room.name(hold.thing)) if hold else role
        role = role if place is None else replace(role, place=room.name(place))
        if use in ("takes", "puts", "lowers", "drops", "throws"):
            return self._with_hands(role, use, place)
        if use in ("opens", "closes") and (door := self._door(place)):
            role = replace(role, place=room.name(door.thing))
            if bool(room.angles[door.thing]) != (use == "opens"):
                return Errand(role, *self.handler.swing(door, opening=use == "opens"))
            return Errand(role, self._beside(door.thing))
        if paths.goes(role) and traits.lasting:
            errand = self._walk(role, traits, place)
            return replace(errand, missing=missing * (errand.role.place == role.place))
        if place is None or traits.paired or traits.needs not in ("", "standing"):
            return Errand(role, missing=missing)
        middle = room.box(place).mean(0)
        if use == "aims":
            heading = walker.heading if self.seated else bearing(place_of(middle) - walker.place)
            mark = mark_at(walker.place, heading, walker.level)
            return Errand(role, replace(mark, point=tuple(middle.tolist()), meets="eyes"))
        if use == "touches":
            found = self.handler.touch(place, handling.points_of(room, place, self.spots))
        elif room.distance(place, walker.point + np.array([0, 0, 0.8])) < 1:
            return Errand(role)
        else:
            found = self._beside(place)
        return Errand(role, found, unreached="" if found else role.place)
