"""Feet, contacts and pinned poses, solved again on the proportions of the rigs."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from duet_motion import Take
from duet_motion.contact import passes
from duet_motion.contact.detection import found_touches
from duet_motion.contact.easing import eased, freedom_around
from duet_motion.contact.limbs import Limb, Span, reach
from duet_motion.contact.solver import Miss
from duet_motion.contact.surface import Surface
from duet_motion.generation.request import Part
from duet_motion.motion import curves
from duet_motion.motion import rotations as rot
from duet_motion.motion.arrays import Array, cross, dot, length, unit
from duet_motion.motion.body import Body
from duet_motion.motion.contacts import FEET
from duet_motion.motion.skeleton import ANCESTRY, ARMS, JOINT, PARENTS, PELVIS
from duet_motion.motion.touches import Touch, Wish

from ..rigs.parts import LIMBS
from ..steps import Steps
from . import footing

_NEAR_METRES = 2.0
"""Characters whose pelvises are further apart than this cannot touch."""
_PIN_WEIGHT = 10
_PIN_FADE_SECONDS = 0.12
_JOIN_SECONDS = 0.14
_SPINE = [JOINT[f"spine{number}"] for number in (3, 2, 1)]
_LEAN_RADIANS = 0.15
"""How far one joint of the trunk turns, in each of two rounds, for a hand to reach its pin."""
_SPARE_METRES, _HOPELESS_METRES = 0.004, 0.3
"""How much nearer than it must a limb's base is brought to a pin, and the shortfall from which it is not."""


@dataclass(frozen=True)
class Pin:
    """Holds a request's key on a rig's proportions."""

    character: int
    frame: int
    parts: tuple[Part, ...]
    pose: Body


@dataclass(frozen=True)
class Build:
    """Holds what a `Body` does not say of a rig: the (T,) heights of its floor, its skin, and its (55,) bones."""

    floor: Array
    surface: Surface
    has_bone: Array


def _groups(bodies: list[Body]) -> Iterator[tuple[list[int], Array]]:
    """Yield the ones and twos to solve together, with (T,) flags for the frames on which they may touch."""
    if len(bodies) <= 2:
        yield list(range(len(bodies))), np.ones(len(bodies[0]), bool)
        return
    roots = np.array([body.root for body in bodies])
    gaps = length(roots[:, None] - roots) + 1e9 * np.eye(len(bodies))[..., None]
    nearest, alone = gaps.argmin(1), set(range(len(bodies)))
    for first, second in combinations(range(len(bodies)), 2):
        together = ((nearest[first] == second) | (nearest[second] == first)) & (gaps[first, second] < _NEAR_METRES)
        if together.any():
            alone -= {first, second}
            yield [first, second], together
    for index in alone:
        yield [index], np.ones(len(bodies[0]), bool)


def _of_group(wishes: Sequence[Wish], group: list[int]) -> list[Wish]:
    numbers = {character: index for index, character in enumerate(group)}
    return [wish.recast(numbers) for wish in wishes if wish.character in group and wish.partner in (None, *group)]


def touches_of(take: Take, bodies: list[Body]) -> list[Touch]:
    """Return the take's touches. Those of one that lists none are read off its own `bodies` and contacts."""
    touches = list(take.touches)
    for group, together in () if touches else _groups(bodies):
        found = found_touches([bodies[index] for index in group], take.contacts[group] * together[:, None], take.fps)
        touches += [touch.recast(dict(enumerate(group))) for touch in found]
    return touches


def _pull(wanted: dict[int, Array], fps: float, freedom: Array) -> Array:
    """Return a (T, 3) curve that has those values at those frames and fades out around them."""
    values, weight = np.zeros((len(freedom), 3)), np.zeros(len(freedom))
    values[list(wanted)], weight[list(wanted)] = list(wanted.values()), _PIN_WEIGHT
    return eased(values, weight, _PIN_FADE_SECONDS * fps, freedom)


def _meet(body: Body, joint: int, pins: list[Pin], fps: float, freedom: Array) -> tuple[Array, Array]:
    """Return the (T, 3) places and (T, 3, 3) turns that bring one joint through the pins."""
    places, turns = body.joint(joint), body.rotations[:, joint]
    shifts = {pin.frame: pin.pose.joint(joint)[0] - places[pin.frame] for pin in pins}
    angles = {pin.frame: rot.matrix_to_axis_angle(pin.pose.rotations[0, joint] @ turns[pin.frame].T) for pin in pins}
    return places + _pull(shifts, fps, freedom), rot.axis_angle_to_matrix(_pull(angles, fps, freedom))


def _shortfalls(body: Body, limb: Limb, pins: list[Pin]) -> dict[int, Array]:
    """Return, by frame, the (3,) way that a limb's base has to go for its end to reach each pin."""
    span, found = Span(body, limb), {}
    for pin in pins:
        way = pin.pose.joint(limb[2])[0] - span.base[pin.frame]
        short = length(way) - span.longest[pin.frame]
        found[pin.frame] = unit(way) * (short + _SPARE_METRES) * (0 < short < _HOPELESS_METRES * body.size)
    return found


def _lean(body: Body, limb: Limb, pins: list[Pin], build: Build, fps: float, freedom: Array) -> None:
    """Bring a limb's base within reach of its pins: with the collar, then with the spine, then with the pelvis."""
    others = {other: body.joint(other[2]) for other in LIMBS.values() if other != limb}
    trunk = [joint for joint in (PARENTS[limb[0]], *_SPINE) if limb in ARMS and build.has_bone[joint]]
    for joint in [*trunk, *trunk, PELVIS]:
        ways = _shortfalls(body, limb, pins)
        if not np.any(list(ways.values())):
            break
        if joint == PELVIS:
            body.root += _pull(ways, fps, freedom)
            continue
        lever, turns = body.joint(limb[0]) - body.joint(joint), {}
        for frame, way in ways.items():
            axis = cross(lever[frame], unit(way))
            turn = axis * length(way) / max(float(dot(axis, axis)), 1e-6)
            turns[frame] = turn * _LEAN_RADIANS / max(float(length(turn)), _LEAN_RADIANS)
        body.turn(joint, rot.axis_angle_to_matrix(_pull(turns, fps, freedom)))
    for other, place in others.items():
        reach(body, other, place)


def _take_pose(body: Body, pins: list[Pin], fps: float, freedom: Array) -> None:
    """Take the trunk and the pinned limbs of pins that no leaning meets, as with both arms at full stretch."""
    pinned = [limb for part, limb in LIMBS.items() if any(part in pin.parts for pin in pins)]
    others = {limb: body.joint(limb[2]) for limb in LIMBS.values() if limb not in pinned}
    body.root = _meet(body, PELVIS, pins, fps, freedom)[0]
    for joint in np.flatnonzero(ANCESTRY[[limb[1] for limb in pinned]].any(0)).tolist():
        body.turn(joint, _meet(body, joint, pins, fps, freedom)[1])
    for limb, place in others.items():
        reach(body, limb, place)


def _meet_parts(body: Body, pins: list[Pin], build: Build, fps: float, freedom: Array) -> None:
    if rooted := [pin for pin in pins if "root" in pin.parts]:
        ends = {limb: body.joint(limb[2]) for limb in LIMBS.values()}
        body.root, turn = _meet(body, PELVIS, rooted, fps, freedom)
        body.rotations[:, PELVIS] = turn @ body.rotations[:, PELVIS]
        for limb, place in ends.items():
            reach(body, limb, place)
    pinned = {limb: own for part, limb in LIMBS.items() if (own := [pin for pin in pins if part in pin.parts])}
    for limb, own in pinned.items():
        _lean(body, limb, own, build, fps, freedom)
    short = {f for limb, own in pinned.items() for f, way in _shortfalls(body, limb, own).items() if way.any()}
    if own := [pin for pin in pins if pin.frame in short and len(pin.parts) > 1]:
        _take_pose(body, own, fps, freedom)
    for limb, own in pinned.items():
        places, turn = _meet(body, limb[2], own, fps, freedom)
        body.turn(limb[2], turn)
        reach(body, limb, places)


def _bound_feet(pins: list[Pin], touches: list[Touch], frames: int) -> Array:
    """Return (2, T) flags for the frames on which one character's pins and touches hold each foot."""
    bound = np.zeros((2, frames), bool)
    for flags, part in zip(bound, ("left_foot", "right_foot"), strict=True):
        flags[[pin.frame for pin in pins if part in pin.parts]] = True
        for touch in (touch for touch in touches if touch.effector == part):
            flags[slice(*touch.frames)] = True
    return bound


def _round_joins(body: Body, kept: Array, held: Array, fps: float) -> None:
    """Take any jolt out of the first free frames beside the (T,) `kept` ones, in place. Those `held` stay."""
    if kept.all() or not kept.any() or len(body) < 4:
        return
    near = np.exp(-((curves.distance_to(kept)[1:-1] / (_JOIN_SECONDS * fps)) ** 2))
    six = rot.matrix_to_6d(body.rotations)
    terms: list[curves.Term] = [
        (0, 1 + 1e9 * held, 0.0),
        (2, (_JOIN_SECONDS * fps / 2) ** 4 * near, -np.diff(six, 2, axis=0)),
    ]
    body.rotations[~held] = rot.matrix_from_6d(six + curves.fit(six.shape, terms))[~held]


def solve(
    bodies: list[Body],
    take: Take,
    held: Array,
    pins: Sequence[Pin],
    builds: Sequence[Build],
    *,
    cleaned: bool,
    mend: bool = False,
) -> Steps[list[Miss]]:
    """Mend a take's refitted bodies in place, and return its touches and looks that they cannot meet.

    Frames flagged in the (P, T) `held` stay. A take that was `cleaned` has sound knees, elbows and ankles on any
    proportions. To `mend` one is also to move its bodies at the pace of their own steps.
    """
    kept, held, fps, misses = held, held.copy(), take.fps, []
    for pin in pins:
        if "body" in pin.parts and not held[pin.character, pin.frame]:
            body = bodies[pin.character]
            body.root[pin.frame], body.rotations[pin.frame] = pin.pose.root[0], pin.pose.rotations[0]
            held[pin.character, pin.frame] = True
    freedom = freedom_around(held, fps)
    for group, _ in _groups(bodies):
        options = passes.Options(
            _of_group(take.touches, group),
            _of_group(take.looks, group),
            find=False,
            travel=mend,
            angles=not cleaned,
            surfaces=[builds[index].surface for index in group],
            floors=np.array([builds[index].floor - builds[group[0]].floor for index in group]),
        )
        outcome = yield from passes.steps([bodies[i] for i in group], take.contacts[group], fps, held[group], options)
        misses += [replace(miss, wish=miss.wish.recast(dict(enumerate(group)))) for miss in outcome.misses]
    for index, body in enumerate(bodies):
        own = [pin for pin in pins if pin.character == index and freedom[index, pin.frame]]
        _round_joins(body, kept[index], held[index], fps)
        if mend or held[index].any():
            bound = _bound_feet(own, [touch for touch in take.touches if touch.character == index], len(body))
            footing.replant(body, take.contacts[index, :, FEET], held[index], bound, fps)
        _meet_parts(body, own, builds[index], fps, freedom[index])
        yield
    return misses
