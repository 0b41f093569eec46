"""Hands that should touch the partner do."""

from collections.abc import Iterator

import numpy as np

from ..motion import curves
from ..motion.arrays import Array, cross, dot, length, smoothstep, unit
from ..motion.body import Body
from ..motion.contacts import HAND_TO_BODY, HAND_TO_HAND
from ..motion.skeleton import ARMS, JOINT, KNUCKLES
from .easing import eased
from .limbs import Span, reach, swivel
from .overlap import nearest_on_segment, shares

_CLASP = 0.04
"""Between the middle knuckles of two hands that hold each other."""
_HOPELESS = 0.75
"""A contact across a wider gap is taken for a wrong label."""
_CAPSULES = (
    ("pelvis", "spine3", 0.14), ("left_shoulder", "right_shoulder", 0.08), ("head", "jaw", 0.11),
    ("left_shoulder", "left_elbow", 0.06), ("right_shoulder", "right_elbow", 0.06),
    ("left_elbow", "left_wrist", 0.05), ("right_elbow", "right_wrist", 0.05),
)  # fmt: skip


class Hand:
    """A hand that can be moved several times before its arm is bent, once, to follow."""

    def __init__(self, body: Body, side: int) -> None:
        self.body, self._arm = body, ARMS[side]
        self._span = Span(body, self._arm)
        self.knuckle = body.joint(KNUCKLES[side])
        self._palm = self.knuckle - self._span.end

    def nearest(self, place: Array) -> Array:
        """To `place`, that the knuckle can get to."""
        return self._span.within_reach(self._span.clear_of_base(place - self._palm)) + self._palm

    def move(self, wanted: Array, weight: Array, fps: float, freedom: Array) -> None:
        self.knuckle = self.nearest(self.knuckle + eased(wanted, weight, 0.09 * fps, freedom))

    def shift(self, offsets: Array) -> None:
        """By as much of them as leaves the arm short of snapping straight."""
        self.knuckle = self.nearest(self._span.short_of_straight(self.knuckle - self._palm + offsets) + self._palm)

    def bend_arm(self, fps: float, freedom: Array) -> None:
        """Reach, then swing the elbow to where a smoothed change puts it, so that it cannot whip round."""
        before = self.body.joint(self._arm[1])
        reach(self.body, self._arm, self.knuckle - self._palm)
        shoulder, elbow, wrist = self.body.joints(self._arm).swapaxes(0, 1)
        axis, wanted = unit(wrist - shoulder), before + curves.gaussian(elbow - before, 0.08 * fps)
        now, then = cross(axis, elbow - shoulder), cross(axis, wanted - shoulder)
        # A straight arm's elbow lies on the axis, and says nothing of how to turn.
        angle = np.arctan2(dot(axis, cross(now, then)), dot(now, then) + (0.04 * self.body.size) ** 2)
        swivel(self.body, self._arm, axis * (angle * freedom)[:, None])


def _labelled(contacts: Array) -> Iterator[tuple[tuple[int, int], Array]]:
    """For each pair of hands that should meet: their sides, and how firmly in each frame."""
    labels = contacts[:, :, HAND_TO_HAND].reshape(2, -1, 2, 2)
    for own, other in np.ndindex(2, 2):
        label = (labels[0, :, own, other] + labels[1, :, other, own]) / 2
        # A brief touch, as in a high five, is predicted as a low peak.
        weight = smoothstep((label / curves.envelope(label, 4).clip(0.4, 1) - 0.25) / 0.4)
        if weight.any():
            yield (own, other), weight


def clasped(contacts: Array) -> Array:
    """(2, 2, T): how firmly each character's left and right hand holds one of the partner's."""
    firmness = np.zeros((2, 2, contacts.shape[1]))
    for sides, weight in _labelled(contacts):
        firmness[(0, 1), sides] = np.maximum(firmness[(0, 1), sides], weight)
    return firmness


def _meeting(pair: list[Hand], weight: Array, share: Array) -> tuple[list[Array], Array]:
    """Where each knuckle should go: between the two, and nearer the one whose arm is too short. And how firmly."""
    places, sizes = [hand.knuckle for hand in pair], [hand.body.size for hand in pair]
    weight = weight * smoothstep((_HOPELESS - length(places[1] - places[0]) / max(sizes)) / 0.15)
    for _ in range(5):
        gap = places[1] - places[0]
        excess = np.maximum(length(gap) - _CLASP * min(sizes), 0)
        if (excess * weight).max() < 1e-4:
            break
        pulls = unit(gap) * (excess * share * [[1], [-1]])[..., None]
        places = [hand.nearest(place + pull) for hand, place, pull in zip(pair, places, pulls, strict=True)]
    return places, weight


def step_closer(bodies: list[Body], contacts: Array, fps: float, freedom: Array) -> None:
    """Bring the bodies together where the arms alone cannot close a hand-to-hand contact."""
    share = shares(freedom)
    for sides, label in _labelled(contacts):
        (own, other), weight = _meeting(list(map(Hand, bodies, sides)), label, share)
        gap = (other - own)[:, :2]
        short = (length(other - own) - 1.25 * _CLASP * min(body.size for body in bodies)).clip(0) * weight
        if short.any():
            direction = unit(curves.gaussian(gap * (short[:, None] + 1e-6), 0.3 * fps))
            step = curves.gaussian(direction * curves.envelope(1.2 * short, 0.3 * fps)[:, None], 0.1 * fps)
            for body, part, sign in zip(bodies, share, (1, -1), strict=True):
                body.root[:, :2] += sign * step * part[:, None]


def close_hands(bodies: list[Body], contacts: Array, fps: float, freedom: Array) -> None:
    """Close hand-to-hand and hand-to-body contacts by bending the arms."""
    clasps = list(_labelled(contacts))
    clasping = {(index, side) for sides, _ in clasps for index, side in enumerate(sides)}
    hands = {(index, side): Hand(bodies[index], side) for index, side in clasping}
    for sides, label in clasps:
        pair = [hands[key] for key in enumerate(sides)]
        places, weight = _meeting(pair, label, shares(freedom))
        for hand, place, free in zip(pair, places, freedom, strict=True):
            hand.move(place - hand.knuckle, weight, fps, free)
    for (index, _), hand in hands.items():
        hand.bend_arm(fps, freedom[index])
    for index, side in np.ndindex(2, 2):
        weight = smoothstep((contacts[index, :, HAND_TO_BODY][:, side] - 0.3) / 0.4)
        if weight.any():
            hand = Hand(bodies[index], side)
            gap = _gap_to_body(hand.knuckle, bodies[1 - index])
            weight = weight * smoothstep((0.45 - length(gap) / hand.body.size) / 0.15)
            hand.move(gap, 0.4 * weight, fps, freedom[index])
            hand.bend_arm(fps, freedom[index])


def _gap_to_body(points: Array, body: Body) -> Array:
    """(T, 3) from each point to the surface of the trunk, head or arms."""
    starts, ends = np.split(body.joints([JOINT[names[end]] for end in (0, 1) for *names, _ in _CAPSULES]), 2, 1)
    inward = nearest_on_segment(starts, ends, points[:, None]) - points[:, None]
    distance = length(inward) - np.array([radius for *_, radius in _CAPSULES]) * body.size
    closeness = np.exp((distance.min(1, keepdims=True) - distance) / (0.02 * body.size))
    return (unit(inward) * (distance * closeness)[..., None]).sum(1) / closeness.sum(1, keepdims=True)
