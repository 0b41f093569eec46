"""Plan what is done with things: where a character stands for it, and the holds and swings that follow."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ...contact.gravity import GRAVITY
from ...contact.surface import CHEST, HEAD
from ...language.script import Mark
from ...motion.arrays import Array, length
from ...motion.body import UP
from ...scenery.doors import OPEN, Door
from ...scenery.grips import LEFT, RIGHT, Grip, hand, moved, posed, turned_about
from ...scenery.props import Blow, Hold, Swing
from ..paths import Walker, bearing, direction, goes
from ..plan import Action
from .room import Room
from .spots import REACH, Spots, mark_at, place_of

Timer = Callable[[float, float], None]
"""A function that is told on which frame of the take something happens, and the frames in a second."""
_SEATED_REACH, _TOP_HEIGHTS, _EDGE = 0.85, (0.3, 1.35), 0.12
_THROW_METRES, _THROW_SECONDS, _HAND_HEIGHT = 3.0, 0.7, 0.9
_DOOR_METRES = 0.52


def _vector(place: complex, height: float = 0.0) -> Array:
    return np.array([place.real, place.imag, height])


def is_portable(room: Room, thing: int) -> bool:
    """Say whether one person can lift a thing, by its size."""
    return room.scenery.is_portable(thing) and not room.scenery.things[thing].fixed


@dataclass
class Handler:
    """One character, as it stands or sits when it is to do something with a thing."""

    room: Room
    character: int
    spots: Spots
    seated: bool

    @property
    def _walker(self) -> Walker:
        return self.spots.walker

    @property
    def free_side(self) -> int:
        """The right hand, unless it is full."""
        return LEFT if any(RIGHT in hold.grip.palms for hold in self.room.holds(self.character)) else RIGHT

    def reaching(self, point: Array, metres: float = REACH) -> Mark | None:
        """Return the mark from which a (3,) point is reached, which for one who reaches it from a seat is there."""
        walker = self._walker
        if self.seated and abs(place_of(point) - walker.place) < _SEATED_REACH:
            return mark_at(walker.place, walker.heading, walker.level)
        return self.spots.within_reach(point, metres - 0.12 * (point[2] - walker.level < 0.4))

    def take(self, thing: int) -> tuple[Mark, Timer] | None:
        """Pick a thing up."""
        room, box = self.room, self.room.box(thing)
        if not (mark := self.reaching(box.mean(0), REACH + min(np.ptp(box, axis=0)[:2].min() / 4, 0.1))):
            return None
        way, origin = place_of(box.mean(0)) - complex(*mark.position), np.array(room.scenery.things[thing].origin)
        ahead, pose = _vector(way / max(abs(way), 1e-6)), room.poses[thing]
        grip = Grip.taking(room.scenery.corners(thing), origin, pose, ahead, self.free_side, mark.level)
        room.held[thing] = hold = Hold(thing, self.character, grip, source=pose, level=mark.level)
        room.handling.holds.append(hold)
        return mark, lambda frame, _: setattr(hold, "start", frame)

    def receive(self, given: Hold) -> Timer:
        """Take a thing from the partner's hand, or catch it."""
        self.room.held[given.thing] = hold = Hold(given.thing, self.character, given.grip.passed(self.free_side))
        hold.giver, given.target = given, None
        self.room.handling.holds.append(hold)

        def timer(frame: float, _: float) -> None:
            given.stop = given.stop if given.flight else frame
            hold.start = given.stop + given.flight

        return timer

    def _resting(self, hold: Hold, point: Array, heading: float) -> Array:
        """Return the pose of a thing that stands on a (3,) point as it first stood, and is turned to suit the hand."""
        corners, palm = self.room.scenery.corners(hold.thing), hold.grip.palms[hold.grip.side]
        fingers = place_of(palm[:3, 0]) * (1 - 2 * hold.grip.side)
        pose = turned_about(hold.grip.centre, heading - bearing(fingers) if abs(fingers) > 0.3 else 0.0)
        pose[:3, 3] += point - np.append(hold.grip.centre[:2], corners[:, 2].min())
        return pose

    def _release(self, hold: Hold, point: Array, heading: float) -> Timer:
        self.room.poses[hold.thing] = hold.target = self._resting(hold, point, heading)
        del self.room.held[hold.thing]
        return lambda frame, _: setattr(hold, "stop", frame)

    def spot_on(self, things: list[int], metres: float, margin: float) -> Array | None:
        """Return a free (3,) point on the top of one of some things, or of any if there are none, near its edge."""
        floor, walker = self.spots.floor, self._walker
        heights, gaps = floor.points[:, 2] - walker.level, np.abs(self.spots.places - walker.place)
        if things:
            own = np.isin(floor.tops.owners, self.room.scenery.family(things)) & (heights < _TOP_HEIGHTS[1])
        else:
            own = (heights > _TOP_HEIGHTS[0]) & (heights < _TOP_HEIGHTS[1]) & (gaps < metres)
            own &= np.isinf(self.spots.walks.efforts) & (floor.room > 0.15)
        if not len(nodes := np.flatnonzero(own)):
            return None
        points = floor.points[nodes]
        costs = gaps[nodes] + 1.5 * (np.abs(heights[nodes] - 0.8) - 0.1).clip(0) * (not things)
        for way in (_EDGE + margin) * 1j ** np.arange(4):
            costs += 2 * (floor.tops.at(points + _vector(way), 0.02) < 0)
        for box in (self.room.box(thing) for thing in self.room.poses if thing not in self.room.held):
            costs += 2 * (length(points - box.mean(0)) < 0.15 + margin)
        return points[costs.argmin()]

    def put(self, hold: Hold, things: list[int], metres: float) -> tuple[Mark, Timer]:
        """Put a thing on one of some others, or on any top within those metres, or else on the floor."""
        walker, size = self._walker, float(np.ptp(self.room.scenery.bounds[hold.thing], axis=0)[:2].max())
        point = self.spot_on(things, metres, min(size / 2, 0.2))
        if point is None or not (mark := self.reaching(point)):
            mark = mark_at(walker.place, walker.heading, walker.level)
            point = self.spots.floor.run(walker.point, direction(walker.heading), 0.41 + size / 4, 0.1)[-1]
        hold.last_level = mark.level
        return mark, self._release(hold, point, bearing(place_of(point) - complex(*mark.position)))

    def let_fly(self, hold: Hold, at: Array | None, *, thrown: bool) -> Timer:
        """Drop a thing, or throw it at a (3,) point or ahead."""
        walker, ahead = self._walker, direction(self._walker.heading)
        way = ahead * (1 if thrown else np.exp(-0.5j * (2 * hold.grip.side - 1)))
        point = (
            self.spots.floor.run(walker.point, way, _THROW_METRES if thrown else 0.41, 0.1)[-1] if at is None else at
        )
        release = self._release(hold, point, walker.heading)
        hold.flight = seconds = _THROW_SECONDS if thrown else float(np.sqrt(2 * _HAND_HEIGHT / GRAVITY))

        def timer(frame: float, fps: float) -> None:
            release(frame, fps)
            hold.flight = round(seconds * fps)

        return timer

    def before(self, door: Door, along: float = 0.5, metres: float = 0.65) -> Mark:
        """Return the mark that faces a door from this side, at that share of its width."""
        side = door.side_of(self._walker.place)
        place = door.point(along * abs(door.leaf), -side * metres)
        level = self.spots.floor.level_at(_vector(place, door.level))
        return mark_at(place, bearing(1j * side * door.leaf), level)

    def swing(self, door: Door, *, opening: bool) -> tuple[Mark, Timer]:
        """Push a door open by its handle, or shut one that was opened."""
        now, along, out, height = self.room.angles[door.thing], *door.handle
        side = door.side_of(self._walker.place) if opening else -int(np.sign(now))
        turn = np.exp(1j * now)
        place = door.hinge + (door.point(along - 0.1, -side * (_DOOR_METRES + out)) - door.hinge) * turn
        ahead = 1j * side * door.leaf / abs(door.leaf)
        if not opening:  # The leaf's far face may lie against a wall, so it is drawn shut from beyond its edge.
            place, ahead = door.point(along + 0.5, 0, now * 0.8), -door.leaf / abs(door.leaf) * np.exp(0.8j * now)
        palm = _vector(door.point(along, -side * out), door.level + height + 0.015)
        grip = posed(hand(self.free_side, _vector(ahead / turn), -UP), palm)
        self.room.angles[door.thing] = end = side * OPEN * opening
        swing = Swing(door, self.character, self.free_side, 0, (now, end), grip)
        self.room.poses[door.thing] = turned_about(_vector(door.hinge), end)
        mark = mark_at(place, bearing(ahead), self.spots.floor.level_at(_vector(place, door.level)))
        return mark, lambda frame, _: self.room.handling.swings.append(replace(swing, start=frame))

    def touch(self, thing: int, points: Array) -> Mark | None:
        """Return the mark at which a hand rests on the top of a thing with those (N, 3) points, or else on its side."""
        point = self.spot_on([thing], 0, 0)
        if point is None or point[2] - self._walker.level < 2 * _TOP_HEIGHTS[0]:
            near = self.spots.beside(points)
            chest = _vector(complex(*near.position), near.level + 1.3) if near else self._walker.point
            point = points[length(points - chest).argmin()]
        mark, meets = self.reaching(point), "right_hand" if self.free_side else "left_hand"
        return mark and replace(mark, point=tuple(point.tolist()), meets=meets)  # type: ignore[arg-type]


def points_of(room: Room, thing: int, spots: Spots) -> Array:
    """Return (N, 3) points all over a thing where it is now."""
    samples = spots.floor.samples
    own = samples.points[np.isin(samples.owners, room.scenery.family([thing]))]
    return moved(room.poses.get(thing, np.eye(4)), own if len(own) else room.scenery.corners(thing))


def note_arms(room: Room, action: Action, character: int, partner: int, clock: tuple[float, float]) -> None:
    """Free the arms of one who has other things to do with them than to carry, and have a blade land."""
    traits, uses = action.traits, bool(action.role.prop) and not goes(action.role)
    start, stop = (clock[0] + clock[1] * time for time in (action.start, action.stop))
    busy = uses or action.touches or not action.role.phrase or traits.leaves in ("lying", "floor")
    if busy and traits.use in ("", "throws", "aims"):
        room.handling.free.append((character, start, stop))
    strikes = [touch for touch in action.touches if touch.kind == "strike" and touch.part.endswith("hand")]
    if traits.paired and not (traits.use or traits.lasting) and (uses or strikes) and partner != character:
        joint = HEAD if any(touch.on in ("head", "face") for touch in strikes) else CHEST
        room.handling.blows += [
            Blow(each, partner, (start, stop), joint) for each in room.holds(character) if each.grip.length
        ]
