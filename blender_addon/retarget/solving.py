"""Feet, contacts and pinned poses, solved again on the proportions of the rigs."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from duet_motion.contact import hands, overlap, passes
from duet_motion.contact.easing import eased
from duet_motion.contact.limbs import reach
from duet_motion.generation.request import Part
from duet_motion.motion import rotations as rot
from duet_motion.motion.arrays import Array, length, smoothstep, unit
from duet_motion.motion.body import Body
from duet_motion.motion.contacts import FEET, HAND_TO_HAND
from duet_motion.motion.skeleton import ARMS, KNUCKLES, LEGS

LIMBS = {"left_hand": ARMS[0], "right_hand": ARMS[1], "left_foot": LEGS[0], "right_foot": LEGS[1]}
_BULKY = 1.6
_DOUBTED = 0.35
"""A gap between clasped hands that the clean-up still closes."""
_NEAR = 2.0
"""Metres between two pelvises beyond which the characters cannot touch."""


@dataclass(frozen=True)
class Pin:
    """A request's key on a rig's proportions."""

    character: int
    frame: int
    parts: tuple[Part, ...]
    pose: Body


@dataclass(frozen=True)
class Build:
    """What a `Body` does not say of a rig: the (T,) heights of its floor, and its `skin.bulk`."""

    floor: Array
    bulk: float


def _groups(bodies: list[Body], contacts: Array) -> Iterator[tuple[list[int], Array]]:
    """Ones and twos to solve together, with their contacts. A hand touches the nearest other character."""
    if len(bodies) <= 2:
        yield list(range(len(bodies))), contacts
        return
    roots = np.array([body.root for body in bodies])
    gaps = length(roots[:, None] - roots) + 1e9 * np.eye(len(bodies))[..., None]
    nearest, alone = gaps.argmin(1), set(range(len(bodies)))
    for first, second in combinations(range(len(bodies)), 2):
        together = np.array([nearest[first] == second, nearest[second] == first]) & (gaps[first, second] < _NEAR)
        if together.any():
            own = contacts[[first, second]]
            own[..., FEET.stop :] *= together[..., None]
            alone -= {first, second}
            yield [first, second], own
    for index in alone:
        yield [index], contacts[[index]]


def _make_room(bodies: list[Body], bulks: list[float], fps: float, freedom: Array) -> None:
    """Keep a character with a huge head as far off as a giant with that head would be."""
    if max(bulks) > _BULKY:
        hips = [body.rest[1, 1] for body in bodies]
        giants = [
            replace(b, sole_y=y - (y - b.sole_y) * max(n, 1)) for b, y, n in zip(bodies, hips, bulks, strict=True)
        ]
        overlap.separate(giants, fps, freedom)  # They share the bodies' arrays.


def _start_clasps(bodies: list[Body], contacts: Array, fps: float, freedom: Array) -> None:
    """Arms of odd length can leave clasped hands so far apart that the clean-up would doubt the contact."""
    for channel, sides in enumerate(np.ndindex(2, 2), HAND_TO_HAND.start):
        gap = bodies[1].joint(KNUCKLES[sides[1]]) - bodies[0].joint(KNUCKLES[sides[0]])
        weight = smoothstep((contacts[0, :, channel] - 0.2) / 0.4)
        excess = (length(gap) - _DOUBTED * max(body.size for body in bodies)).clip(0, 1)
        if (weight * excess).any():
            for body, side, sign, free in zip(bodies, sides, (0.5, -0.5), freedom, strict=True):
                shift = eased(sign * unit(gap) * excess[:, None], weight, 0.09 * fps, free)
                reach(body, ARMS[side], body.joint(ARMS[side][2]) + shift)


def _pull(wanted: dict[int, Array], fps: float, freedom: Array) -> Array:
    """(T, 3) that has those values at those frames and fades out around them."""
    values, weight = np.zeros((len(freedom), 3)), np.zeros(len(freedom))
    values[list(wanted)], weight[list(wanted)] = list(wanted.values()), 10
    return eased(values, weight, 0.12 * fps, freedom)


def _meet(body: Body, joint: int, pins: list[Pin], fps: float, freedom: Array) -> tuple[Array, Array]:
    """(T, 3) places and (T, 3, 3) turns that bring one joint through the pins."""
    places, turns = body.joint(joint), body.rotations[:, joint]
    shifts = {pin.frame: pin.pose.joint(joint)[0] - places[pin.frame] for pin in pins}
    angles = {pin.frame: rot.matrix_to_axis_angle(pin.pose.rotations[0, joint] @ turns[pin.frame].T) for pin in pins}
    return places + _pull(shifts, fps, freedom), rot.axis_angle_to_matrix(_pull(angles, fps, freedom))


def _meet_parts(body: Body, pins: list[Pin], fps: float, freedom: Array) -> None:
    if rooted := [pin for pin in pins if "root" in pin.parts]:
        ends = {limb: body.joint(limb[2]) for limb in LIMBS.values()}
        body.root, turn = _meet(body, 0, rooted, fps, freedom)
        body.rotations[:, 0] = turn @ body.rotations[:, 0]
        for limb, place in ends.items():
            reach(body, limb, place)
    for part, limb in LIMBS.items():
        if own := [pin for pin in pins if part in pin.parts]:
            places, turn = _meet(body, limb[2], own, fps, freedom)
            body.turn(limb[2], turn)
            reach(body, limb, places)


def solve(
    bodies: list[Body],
    contacts: Array,
    fps: float,
    held: Array,
    pins: Sequence[Pin],
    builds: Sequence[Build],
    *,
    cleaned: bool,
) -> Iterator[None]:
    """Mend bodies in place, in steps. Frames flagged in the (P, T) `held` stay.

    A take that was `cleaned` has sound knees, elbows and ankles on any proportions.
    """
    held = held.copy()
    for pin in pins:
        if "body" in pin.parts and not held[pin.character, pin.frame]:
            body = bodies[pin.character]
            body.root[pin.frame], body.rotations[pin.frame] = pin.pose.root[0], pin.pose.rotations[0]
            held[pin.character, pin.frame] = True
    freedom = passes.freedom_around(held, fps)
    for group, touching in _groups(bodies, contacts):
        members = [bodies[index] for index in group]
        if len(group) == 2 and held.shape[1] > 2:
            _make_room(members, [builds[index].bulk for index in group], fps, freedom[group])
            _start_clasps(members, touching, fps, freedom[group])
        yield from passes.steps(members, touching, fps, held[group], travel=False, angles=not cleaned)
        if np.abs(step := builds[group[-1]].floor - builds[group[0]].floor).max() > 0.01 and held.shape[1] > 2:
            members[1].root[:, 2] += step
            hands.close_hands(members, touching, fps, freedom[group])
            members[1].root[:, 2] -= step
    for index, body in enumerate(bodies):
        _meet_parts(
            body, [pin for pin in pins if pin.character == index and freedom[index, pin.frame]], fps, freedom[index]
        )
        yield
