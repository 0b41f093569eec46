"""Hands that should touch the partner do."""

from collections.abc import Iterator

import numpy as np

from ..motion import curves
from ..motion import rotations as rot
from ..motion.arrays import Array, length, smoothstep, unit
from ..motion.body import Body
from ..motion.contacts import HAND_TO_BODY, HAND_TO_HAND
from ..motion.skeleton import ARMS, JOINT, KNUCKLES
from .easing import eased
from .limbs import Span, reach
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


def _clasps(bodies: list[Body], contacts: Array) -> Iterator[tuple[tuple[int, int], Array, list[Array]]]:
    """For each pair of hands that meets: their sides, the weight, and the knuckles' positions."""
    size = max(body.size for body in bodies)
    labels = contacts[:, :, HAND_TO_HAND].reshape(2, -1, 2, 2)
    for own, other in np.ndindex(2, 2):
        label = (labels[0, :, own, other] + labels[1, :, other, own]) / 2
        # A brief touch, as in a high five, is predicted as a low peak.
        weight = smoothstep((label / curves.envelope(label, 4).clip(0.4, 1) - 0.25) / 0.4)
        if weight.any():
            knuckles = [bodies[0].joint(KNUCKLES[own]), bodies[1].joint(KNUCKLES[other])]
            yield (
                (own, other),
                weight * smoothstep((_HOPELESS - length(knuckles[1] - knuckles[0]) / size) / 0.15),
                knuckles,
            )


def _meeting(bodies: list[Body], sides: tuple[int, int], knuckles: list[Array], share: Array) -> list[Array]:
    """Where each knuckle should go: between the two, and nearer the one whose arm is too short."""
    places, arms = list(knuckles), [Span(body, ARMS[side]) for body, side in zip(bodies, sides, strict=True)]
    hands = [knuckle - arm.end for knuckle, arm in zip(knuckles, arms, strict=True)]
    clasp = _CLASP * min(body.size for body in bodies)
    for _ in range(5):
        gap = places[1] - places[0]
        excess = unit(gap) * (length(gap) - clasp).clip(0)[:, None]
        for index, (arm, hand, sign) in enumerate(zip(arms, hands, (1, -1), strict=True)):
            wrist = places[index] - hand + excess * (sign * share[index])[:, None]
            places[index] = arm.within_reach(arm.clear_of_base(wrist)) + hand
    return places


def step_closer(bodies: list[Body], contacts: Array, fps: float, freedom: Array) -> None:
    """Bring the bodies together where the arms alone cannot close a hand-to-hand contact."""
    share = shares(freedom)
    for sides, weight, knuckles in _clasps(bodies, contacts):
        own, other = _meeting(bodies, sides, knuckles, share)
        gap = (other - own)[:, :2]
        short = (length(other - own) - 1.25 * _CLASP * min(body.size for body in bodies)).clip(0) * weight
        step = (
            unit(curves.gaussian(gap * (short[:, None] + 1e-6), 0.3 * fps))
            * curves.envelope(1.2 * short, 0.3 * fps)[:, None]
        )
        for body, part, sign in zip(bodies, share, (1, -1), strict=True):
            body.root[:, :2] += sign * curves.gaussian(step, 0.1 * fps) * part[:, None]


def _move_hand(body: Body, side: int, wanted: Array, weight: Array, fps: float, freedom: Array) -> None:
    arm = ARMS[side]
    span, bones = Span(body, arm), list(arm[:2])
    target = span.clear_of_base(span.end + eased(wanted, weight, 0.09 * fps, freedom))
    before = body.rotations[:, bones]
    reach(body, arm, target)
    # Solving again from a smoothed first answer keeps the elbow from whipping round.
    change = curves.gaussian(rot.matrix_to_6d(body.rotations[:, bones] @ rot.inverse(before)), 0.08 * fps)
    change = rot.matrix_from_6d(change)
    if (bound := freedom < 1).any():
        change[bound] = rot.scaled(change[bound], freedom[bound, None])
    body.rotations[:, bones] = change @ before
    reach(body, arm, target)


def close_hands(bodies: list[Body], contacts: Array, fps: float, freedom: Array) -> None:
    """Close hand-to-hand and hand-to-body contacts by bending the arms."""
    for sides, weight, knuckles in _clasps(bodies, contacts):
        places = _meeting(bodies, sides, knuckles, shares(freedom))
        for index, body in enumerate(bodies):
            _move_hand(body, sides[index], places[index] - knuckles[index], weight, fps, freedom[index])
    for index, side in np.ndindex(2, 2):
        weight = smoothstep((contacts[index, :, HAND_TO_BODY][:, side] - 0.3) / 0.4)
        if weight.any():
            gap = gap_to_body(bodies[index].joint(KNUCKLES[side]), bodies[1 - index])
            weight = weight * smoothstep((0.45 - length(gap) / bodies[index].size) / 0.15)
            _move_hand(bodies[index], side, gap, 0.4 * weight, fps, freedom[index])


def gap_to_body(points: Array, body: Body) -> Array:
    """(T, 3) from each point to the surface of the trunk, head or arms."""
    starts, ends = np.split(body.joints([JOINT[names[end]] for end in (0, 1) for *names, _ in _CAPSULES]), 2, 1)
    inward = nearest_on_segment(starts, ends, points[:, None]) - points[:, None]
    distance = length(inward) - np.array([radius for *_, radius in _CAPSULES]) * body.size
    closeness = np.exp((distance.min(1, keepdims=True) - distance) / (0.02 * body.size))
    return (unit(inward) * (distance * closeness)[..., None]).sum(1) / closeness.sum(1, keepdims=True)
