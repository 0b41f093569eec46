"""Lay a smooth, timed path with a facing under each action that goes somewhere, clear of the partner.

Each character is steered frame by frame. It turns toward where it wants to go and walks only as far as it faces that
way, so it never goes sideways unless it was asked to. Places on the floor are complex numbers, x + iy.
"""

import cmath
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..language.script import Mark, Role, Traits
from ..motion import rotations as rot
from ..motion.arrays import Array, length
from ..motion.features import FPS, Paths
from ..scenery.floor import Disc, Floor
from ..scenery.things import STEP
from . import trips
from .plan import Action, Plan

OFFSETS = dict.fromkeys(("forward", "circle", "to_and_fro"), 0.0)
OFFSETS |= {"left": math.pi / 2, "right": -math.pi / 2, "backward": math.pi}
"""Radians from the heading to the course."""
_SLOWEST, _STRIDE_SECONDS = 0.4, 0.6
_ARRIVAL_METRES, _FOLLOWING_METRES, _CIRCLING_METRES, _CLEAR_METRES = 0.85, 1.3, 1.3, 0.8
_ABREAST_METRES = {False: 0.75, True: 0.55}
"""By whether the two touch."""
_RADII = (0.8, 2.0)
"""The least and the most metres of a circle."""
_LAG_SECONDS, _TURN_LAG_SECONDS, _STOPPING_SECONDS = 0.25, 0.1, 0.6
_TURN_GAIN, _FASTEST_TURN, _CORNER_SECONDS = 4.0, 3.0, 1.6
_LEG_SECONDS = 3.2
"""Of a walk to and fro, in one direction."""
_CLOSING_GAIN, _HURRY = 2.0, 1.5
_FACING_ENOUGH, _FACED = math.radians(40), math.radians(6)
"""One who is to face the partner turns when it is off by the first, until it is within the second."""
_STILL = 0.05
"""Metres or radians a second."""
_BRAKED = 0.7
_FEELERS = np.radians([0, 20, -20, 40, -40, 65, -65, 90, -90, 130, -130])
_FEELER_METRES, _SHOULDER_METRES = np.arange(0.15, 1.4, 0.15), 0.36


def speed_of(traits: Traits) -> float:
    """Return the metres a second of an action that goes somewhere."""
    return max(traits.speed, _SLOWEST)


def goes(role: Role | None) -> bool:
    """Say whether a role takes its character across the floor in a way that the planner lays out."""
    if role is None:
        return False
    traits = role.traits or Traits(travel="forward" if role.relation in ("toward", "away") else "")
    return traits.travel in OFFSETS or (role.relation == "around" and traits.lasting)


def metres_of(role: Role, partner: Role | None, gap: float) -> float:
    """Return how far a lasting role goes, if its words or the place of the partner `gap` metres off settle that."""
    if not goes(role):
        return 0.0
    arrives = role.relation == "toward" or (role.relation == "behind" and not goes(partner))
    meeting = 1 + (partner is not None and partner.relation == "toward")
    way = max(gap - _ARRIVAL_METRES, _STILL) / meeting + _CLEAR_METRES * (role.relation == "behind")
    return role.metres or role.times * _STRIDE_SECONDS * speed_of(role.traits or Traits()) or way * arrives


def direction(heading: float) -> complex:
    """Return the unit vector that a heading faces."""
    return -1j * cmath.exp(1j * heading)


def bearing(way: complex) -> float:
    """Return the heading that faces that way."""
    return cmath.phase(1j * way)


def _wrapped(angle: float) -> float:
    return math.remainder(angle, math.tau)


def _bump(time: float, start: float, stop: float) -> float:
    """Return the rate of something that eases from 0 to 1 over that span."""
    share = (time - start) / (stop - start)
    return 6 * share * (1 - share) / (stop - start) if 0 < share < 1 else 0.0


@dataclass
class Walker:
    """Where a character is, and how it is moving."""

    place: complex
    heading: float
    velocity: complex = 0j
    turning: float = 0.0
    course: float = 0.0
    """The way that it goes when nothing is in the way."""
    side: float = 1.0
    """1 if it has the partner on its left, and else -1, as its action began."""
    floor: Floor | None = None
    level: float = 0.0
    avoided: tuple[Disc, ...] = ()
    trip: Array | None = None
    """The (F, 4) places, levels and headings that are left of the way to a mark."""

    @property
    def point(self) -> Array:
        """Where it stands in the scenery."""
        return np.array([self.place.real, self.place.imag, self.level])

    def _room(self, places: Array) -> Array:
        """Return the metres of room at (..., D) places, each a little further along a line than the one before."""
        assert self.floor
        points = np.stack([places.real, places.imag, np.full(places.shape, self.level)], -1)
        return self.floor.room_at(points, STEP + 0.7 * np.abs(places - self.place).clip(max=0.45))

    def _round(self, course: float) -> float:
        """Return the nearest course that has room ahead."""
        if self.floor is None:
            return course
        room = self._room(self.place - 1j * np.exp(1j * (course + _FEELERS[:, None])) * _FEELER_METRES)
        lack = (1 - room / _SHOULDER_METRES).clip(0) @ (1 / _FEELER_METRES)
        turns = np.abs(_FEELERS) + 0.5 * np.abs(rot.wrapped(course + _FEELERS - self.heading)) * (lack[0] > 0)
        return course + float(_FEELERS[(lack + 0.4 * turns).argmin()])

    def advance(self, *, brakes: bool) -> bool:
        """Move on by one frame. One who `brakes` stops short of the scenery: say whether it had to."""
        share = 1.0
        if self.floor and (speed := abs(self.velocity)) > _STILL:
            here, ahead = self._room(self.place + self.velocity / speed * np.array([0, 0.3 + 0.1 * speed]))
            share = min(ahead / _SHOULDER_METRES, 1) if brakes and ahead < here else 1.0
            self.velocity, self.level = self.velocity * share, self.floor.level_at(self.point)
        self.place += self.velocity / FPS
        return share < _BRAKED

    def discs(self) -> tuple[Disc, ...]:
        """Return what another has to go round: where this one stays, or will end."""
        x, y = (self.point if self.trip is None else self.trip[-1])[:2].round(1).tolist()
        return ((x, y, _CLEAR_METRES),)

    def way_to(self, goal: Array, avoided: tuple[Disc, ...]) -> Array | None:
        """Return the (K, 3) way to a (3,) point, if the floor has one."""
        walks = self.floor and self.floor.walks(self.floor.node(self.point), self.avoided + avoided)
        return walks.way(self.point, goal) if walks else None

    def _set_out(self, action: Action, mark: Mark, frames: int, other: "Walker | None") -> None:
        goal, avoided = np.append(mark.position, mark.level), other.discs() if other else ()
        for _ in range(2):
            way = self.way_to(goal, avoided) if goes(action.role) else None
            way = np.linspace(self.point, goal) if way is None else way
            speed = speed_of(action.traits) * goes(action.role)
            self.trip = trips.timed(way, speed, (self.heading, mark.heading), abs(self.velocity), frames)
            if not speed or other is None or other.trip is None:
                return
            shared = min(len(self.trip), len(other.trip))
            gaps = length(self.trip[:shared, :2] - other.trip[:shared, :2])
            if gaps.min() > 0.7 * _CLEAR_METRES:
                return
            x, y = other.trip[gaps.argmin(), :2].tolist()
            avoided += ((x, y, _CLEAR_METRES),)

    def follow(self) -> None:
        """Go on toward the mark for one frame."""
        assert self.trip is not None
        x, y, self.level, self.heading = self.trip[0].tolist()
        self.velocity, self.turning = (complex(x, y) - self.place) * FPS, 0.0
        self.trip = self.trip[len(self.trip) > 1 :]

    def _clear(self, course: float, other: "Walker | None", reach: float = math.inf) -> float:
        """Return the course, or the tangent that passes a partner who is in the way within `reach` metres."""
        if other is None:
            return course
        closing = abs(self.velocity - other.velocity)
        ahead = min(abs(other.place - self.place) / (abs(self.velocity) + abs(other.velocity) + _STILL), 1.0)
        offset = (other.place + ahead * other.velocity - self.place) / direction(course)
        if not (0 < offset.real < min(1.5 + closing, reach) and abs(offset.imag) < _CLEAR_METRES):
            return course
        side = math.copysign(1, offset.imag if abs(offset.imag) > _STILL else 1)
        return course + cmath.phase(offset) - side * math.asin(min(_CLEAR_METRES / abs(offset), 1))

    def _turn_to(self, heading: float) -> float:
        """Turn for one frame, and return the radians that are left."""
        error = _wrapped(heading - self.heading)
        wanted = min(max(_TURN_GAIN * error, -_FASTEST_TURN), _FASTEST_TURN)
        self.turning += (wanted - self.turning) / (_TURN_LAG_SECONDS * FPS)
        self.heading += self.turning / FPS
        return error

    def _go(self, course: float, speed: float, offset: float) -> None:
        error = self._turn_to((self._round(course) if speed else course) - offset)
        way = direction(self.heading + offset)
        now = (self.velocity / way).real
        self.velocity = way * (now + (speed * max(math.cos(error), 0) - now) / (_LAG_SECONDS * FPS))

    def _turn(self, rate: float) -> None:
        self.heading, self.course = self.heading + rate / FPS, self.course + rate / FPS

    def begin(self, action: Action, time: float, other: "Walker | None", theirs: Action | None) -> None:
        """Set the course for a new action."""
        self.trip = None
        if action.role.mark:
            self._set_out(action, action.role.mark, max(round((action.stop - time) * FPS), 1), other)
        self.course = self.heading + OFFSETS.get(action.traits.travel, 0)
        if other is not None:
            line, relation = bearing(other.place - self.place), action.role.relation
            self.side = math.copysign(1, math.sin(line - self.heading) + 1e-3)
            courses = {"toward": line, "away": line + math.pi}
            if relation == "beside" and theirs is not None and theirs.role.relation == "beside":
                courses["beside"] = line - self.side * math.pi / 2
            self.course = courses.get(relation, self.course)

    def stay(self, action: Action, time: float, other: "Walker | None") -> bool:
        """Come to rest, and turn as the action says. Return whether that is a movement."""
        traits, relation = action.traits, action.role.relation or "facing" * (action.looks and not action.idle)
        self.velocity *= 1 - 1 / (_LAG_SECONDS * FPS)
        if other is not None and relation in ("facing", "away") and traits.needs in ("", "standing"):
            wanted = bearing(other.place - self.place) + math.pi * (relation == "away")
            off = abs(_wrapped(wanted - self.heading))
            if off > _FACING_ENOUGH or (off > _FACED and abs(self.turning) > _STILL):
                self._turn_to(wanted)
                return True
        elif traits.turn and not traits.lasting:
            self._turn(action.radians * _bump(time, action.start, action.stop))
            return True
        self.turning = 0.0
        return abs(self.velocity) > _SLOWEST

    def step(self, action: Action, time: float, other: "Walker | None") -> None:
        """Make a move that is done once, such as a step or a jump, from rest to rest."""
        traits, rate = action.traits, _bump(time, action.start, action.stop)
        metres = action.role.metres / max(action.role.times, 1) or speed_of(traits) * traits.seconds
        self._turn(math.radians(traits.turn) * rate)
        self._turn_to(self.course - OFFSETS[traits.travel])
        self.velocity = direction(self.course) * metres * rate
        if other is not None and abs(other.place - self.place - self.velocity * _LAG_SECONDS) < min(
            _CLEAR_METRES, abs(other.place - self.place)
        ):
            self.velocity *= 1 - 1 / (1 + max(abs(other.place - self.place) - _CLEAR_METRES, 0))

    def _pursue(self, target: complex, other: "Walker", speed: float, offset: float, rest: float) -> None:
        """Keep up with a place that moves with the partner, and have the heading `rest` once it is still."""
        velocity = other.velocity + _CLOSING_GAIN * (target - self.place)
        if abs(velocity) < _SLOWEST:
            self._go(rest + offset, 0, offset)
        else:
            reach = abs(target - self.place) - _CLEAR_METRES / 2
            self._go(self._clear(bearing(velocity), other, reach), min(abs(velocity), _HURRY * speed), offset)

    def travel(self, action: Action, time: float, other: "Walker | None", leads: bool, stops: bool) -> None:
        """Go on for one frame of an action that lasts."""
        role, traits, whole = action.role, action.traits, action.stop - action.start
        speed, offset = speed_of(traits), OFFSETS.get(traits.travel, 0)
        if role.metres or role.times:
            speed = min(metres_of(role, None, 0) / max(whole - _STOPPING_SECONDS, _LAG_SECONDS), 2 * speed)
        speed *= not (stops and time > action.stop - _STOPPING_SECONDS)
        line = other.place - self.place if other else 0j
        if other and role.relation == "toward":
            left = abs(line) - _ARRIVAL_METRES
            hurried = min(
                max(speed_of(traits), left / max(action.stop - time, _LAG_SECONDS)), _HURRY * speed_of(traits)
            )
            self._go(bearing(line), min(speed if role.metres or role.times else hurried, max(3 * left, 0)), offset)
        elif other and role.relation == "around":
            inward = min(max(abs(line) - _CIRCLING_METRES, -0.6), 1.2) + speed / (_CIRCLING_METRES * _TURN_GAIN)
            self._go(bearing(line) - self.side * (math.pi / 2 - inward), speed, offset)
        elif other and role.relation == "behind":
            metres = _FOLLOWING_METRES if abs(other.velocity) > _SLOWEST / 2 else _ARRIVAL_METRES
            self._pursue(
                other.place - metres * direction(other.heading), other, speed_of(traits), offset, bearing(line)
            )
        elif other and role.relation == "beside" and not leads:
            across = 1j * direction(other.heading)
            across *= math.copysign(_ABREAST_METRES[bool(action.touches)], -(line / across).real)
            self._pursue(other.place + across, other, max(speed, abs(other.velocity)), offset, other.heading)
        else:
            if traits.travel == "circle":
                rate = min(max(math.tau / max(whole - _STOPPING_SECONDS, 1), speed / _RADII[1]), speed / _RADII[0])
                self._turn(math.copysign(rate, traits.turn))
            elif traits.travel == "to_and_fro":
                leg = whole / max(round(whole / _LEG_SECONDS), 2)
                if 0 < (corner := round((time - action.start) / leg) * leg) < whole - leg / 2:
                    half, turn = min(_CORNER_SECONDS, leg) / 2, -self.side * math.pi
                    self._turn(turn * _bump(time - action.start, corner - half, corner + half))
                    speed *= 0.2 + 0.8 * min(abs(time - action.start - corner) / half, 1)
            elif traits.turn:
                middle, half = action.start + whole / 2, min(_CORNER_SECONDS, whole) / 2
                self._turn(action.radians * _bump(time, middle - half, middle + half))
            self._go(self._clear(self.course, None if role.relation == "beside" else other), speed, offset)

    def drift(self, velocity: complex, turning: float, other: "Walker | None") -> bool:
        """Move as a sample did, given in its heading's frame. Return whether it had to swerve round the partner."""
        self.velocity, self.turning = velocity * direction(self.heading), turning
        swerve = 0.0
        if abs(velocity) > _SLOWEST:
            course = bearing(self.velocity)
            swerve = self._clear(course, other, _CLEAR_METRES + abs(velocity) / 2) - course
        self._turn(turning + min(max(_TURN_GAIN * swerve, -_FASTEST_TURN), _FASTEST_TURN))
        return bool(swerve)


@dataclass(frozen=True)
class Routes:
    """The paths of P characters over T frames at the features' rate."""

    paths: Paths
    laid: Array
    """(P, T) flags for the frames on which the planner moves a character."""
    free: Array
    """(P, T) flags for the frames on which only the denoiser can tell where it goes."""
    eased: Array
    """(P, T) flags for the laid frames within a move whose timing is the denoiser's, such as a jump."""
    levels: Array
    """(P, T) heights of the floor."""


def is_free(action: Action, theirs: Action | None) -> bool:
    """Say whether the denoiser chooses an action's path."""
    role, pair = action.role, (action, theirs or action)
    if action.idle or role.mark:
        return False
    if goes(role) and role.relation == "beside":
        return False
    at_arms = any(
        each.touches or (each.traits.paired and each.traits.travel != "stay" and not goes(each.role)) for each in pair
    )
    stays = action.traits.travel == "stay" and not (action.traits.paired or action.traits.leaves)
    return at_arms or not (goes(role) or stays)


def during(track: Sequence[Action], times: Array) -> list[Action]:
    """Return the action at each of those times. The first and the last go on beyond the block."""
    return [track[index] for index in np.searchsorted([action.stop for action in track[:-1]], times, "right")]


def laid(
    plan: Plan, walkers: Sequence[Walker], start: float, frames: int, sampled: Paths | None = None,
    given: Sequence[int] = (),
) -> Routes:  # fmt: skip
    """Steer the walkers for that many frames from the time `start`.

    Where the path is not the planner's, they move as in `sampled`, or else stay. Those in `given` keep to `sampled`.
    """
    count, times = len(walkers), start + np.arange(frames) / FPS
    actions = [during(track, times + 0.5 / FPS) for track in plan.tracks]
    places, (headings, levels) = np.zeros((count, frames), complex), np.zeros((2, count, frames))
    flags = np.zeros((3, count, frames), bool)
    seen = sampled or Paths(np.zeros((count, frames, 2)), np.zeros((count, frames)))
    points = seen.position @ (1, 1j)
    steps = (np.diff(points, append=points[:, -1:]) * FPS / (-1j * np.exp(1j * seen.heading))).tolist()
    turns = (np.diff(seen.heading, append=seen.heading[:, -1:]) * FPS).tolist()
    for frame, time in enumerate((times + 0.5 / FPS).tolist()):
        for index, own in enumerate(walkers):
            places[index, frame], headings[index, frame], levels[index, frame] = own.place, own.heading, own.level
            other, theirs = (walkers[1 - index], actions[1 - index][frame]) if count == 2 else (None, None)
            action, step, turn = actions[index][frame], steps[index][frame], turns[index][frame]
            if not frame or action is not actions[index][frame - 1]:
                own.begin(action, time, other, theirs)
            if index in given:
                own.drift(step, turn, None)
            elif action.role.mark:
                own.follow()
                flags[0, index, frame] = True
            elif is_free(action, theirs):
                apart = not (action.traits.paired or (theirs and (theirs.traits.paired or theirs.touches)))
                flags[:2, index, frame] = own.drift(step, turn, other if apart and not action.touches else None), True
            elif not goes(action.role):
                flags[::2, index, frame] = own.stay(action, time, other), bool(action.traits.turn)
            elif action.traits.lasting:
                stops = action is not plan.tracks[index][-1] or bool(action.role.metres or action.role.times)
                following = next((each for each in plan.tracks[index] if each.start >= action.stop - 1e-6), None)
                stops &= not (following and goes(following.role) and following.traits.lasting)
                leads = not index and theirs is not None and theirs.role.relation == "beside"
                own.travel(action, time, other, leads, stops)
                flags[0, index, frame] = True
            else:
                own.step(action, time, other)
                flags[::2, index, frame] = True
        for index, own in enumerate(walkers):
            flags[0, index, frame] |= own.advance(brakes=index not in given and own.trip is None)
    return Routes(Paths(np.stack([places.real, places.imag], -1), headings), flags[0], flags[1], flags[2], levels)


def under_way(action: Action, heading: float) -> complex:
    """Return the velocity with which a take begins: that of its first action, if that goes on and on."""
    if not (goes(action.role) and action.traits.lasting) or action.role.metres or action.role.times:
        return 0j
    if action.role.mark:
        return 0j
    return speed_of(action.traits) * direction(heading + OFFSETS.get(action.traits.travel, 0))


def foreseen(plan: Plan, walkers: Sequence[Walker]) -> Routes:
    """Return a whole block's paths as far as they are the planner's, and leave the walkers at their ends."""
    return laid(plan, walkers, 0, round(plan.seconds * FPS) + 1, given=range(len(walkers) * plan.directed))
