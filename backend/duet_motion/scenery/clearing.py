"""Keep a body out of the scenery."""

from collections.abc import Collection, Iterable

import numpy as np

from ..contact.easing import swelling
from ..contact.limbs import Limb, reach, reach_steadily
from ..contact.solver import reaching
from ..contact.solver.cast import Character
from ..contact.surface import CHEST, CORE, HEAD, NECK, PELVIS, RIBS, Surface, carried
from ..motion import curves
from ..motion.arrays import Array, dot, length, smoothstep, unit
from ..motion.body import UP, Body
from ..motion.skeleton import ARMS, LEGS
from ..motion.touches import Touch
from .collisions import FINGER_RADIUS, TOLERATED, fingertips
from .samples import SPACING, Samples

_ROUNDS, _SPARE, _MOST_SHIFT = 3, 0.005, 0.3
_LIFTED = 0.22
"""A hand that is under a top by up to these metres is laid on it."""
_BED_HEIGHT, _CUSHION = 0.7, 0.02
_HANDS, _LETTING_GO_SECONDS = ("left_hand", "right_hand"), 0.25
_SEAT_SHARE = 0.25
"""So much of the thigh bears the hips. The rest lifts the knee, so feet dangle from a high stool."""


def _spheres(body: Body, surface: Surface, pieces: Collection[int]) -> tuple[Array, Array]:
    joints, offsets, radii = surface.spheres(pieces)
    hands = [fingertips(body, side) for side, arm in enumerate(ARMS) if arm[2] in pieces]
    centres = np.concatenate([carried(body, joints, offsets), *hands], 1)
    return centres, np.append(radii, np.full(centres.shape[1] - len(radii), FINGER_RADIUS))


def _way_out(centres: Array, radii: Array, samples: Samples, safe: Array) -> Array:
    """Return the (T, 3) level shifts, toward (T, 3) safe places, that get (T, S, 3) spheres out of the scenery."""
    count, shifts = len(centres), np.zeros((len(centres), 3))
    spheres, found, depths = samples.in_spheres(centres.reshape(-1, 3), np.tile(radii, count))
    frames, own = np.divmod(spheres, len(radii))
    met = depths > _SPARE
    frames, own, points = frames[met], own[met], samples.points[found[met]]
    np.add.at(shifts, frames, unit((safe[frames] - points) * (1, 1, 0)))
    ways = unit(shifts)
    for start, stop in curves.runs(ways.any(1)):  # One who gets past the middle of a thing still goes back.
        ways[start:stop] *= np.where(ways[start:stop] @ ways[start] < -0.3, -1, 1)[:, None]
    offsets = points - centres[frames, own]
    along = dot(offsets, ways[frames])
    metres = np.zeros(count)
    np.maximum.at(metres, frames, along + np.sqrt((radii[own] ** 2 - dot(offsets, offsets) + along**2).clip(0)))
    return ways * metres.clip(max=_MOST_SHIFT)[:, None]


def step_clear(body: Body, surface: Surface, samples: Samples, levels: Array, fps: float, roaming: Array) -> None:
    """Slide a body on the flat floor out of what stands on its (T,) levels, in place, before its feet are planted."""
    for _ in range(_ROUNDS):
        centres, radii = _spheres(body, surface, (*CORE, *(arm[0] for arm in ARMS), *LEGS[0], *LEGS[1]))
        centres[..., 2] += levels[:, None]
        needed = _way_out(centres, radii, samples, body.root) * (roaming > 0)[:, None]
        if not needed.any():
            return
        body.root += swelling(needed, (0.5 + 1.5 * length(needed).max()) * fps, roaming)


def _lift(own: Character, arm: Limb, samples: Samples, most: float = _LIFTED) -> Array:
    """Return the (T,) metres by which a wrist must rise for its hand and forearm to lie on the top that they are in.

    It serves an ankle too.
    """
    centres, radii = _spheres(own.body, own.surface, arm[1:])
    flat, sizes = centres.reshape(-1, 3), np.tile(radii, len(centres))
    tops = samples.tops(flat, flat[:, 2] - sizes, flat[:, 2] + most, sizes.clip(0.6 * SPACING))
    elbow, wrist = own.body.joints(arm[1:]).swapaxes(0, 1)
    shares = dot(centres - elbow[:, None], (wrist - elbow)[:, None]) / dot(wrist - elbow, wrist - elbow)[:, None]
    lifts = (tops + sizes - flat[:, 2]).reshape(centres.shape[:2]).clip(0) / shares.clip(0.6, 1)
    return np.where(shares > 0.2, lifts, 0).max(1)


def lift_legs(own: Character, samples: Samples, lifted: Array) -> None:
    """Swing the legs over the edge of a bed onto which the body is `lifted` by (T,) metres, in place."""
    freedom = own.freedom * smoothstep(curves.envelope(lifted, 0.15 * own.fps) / TOLERATED)
    for leg in LEGS * (_ROUNDS - 1):
        lifts = swelling(np.outer(_lift(own, leg, samples, _BED_HEIGHT) * (freedom > 0), UP), 0.4 * own.fps, freedom)
        reach_steadily(own.body, leg, own.body.joint(leg[2]) + lifts, own.fps, freedom)


def _rest_on_seat(own: Character, samples: Samples) -> None:
    """Raise a pelvis that is in the top which it sits on, and the knee of a thigh that is, in place."""
    body, frames = own.body, 0.3 * own.fps
    for leg in LEGS:
        centres, radii = _spheres(body, own.surface, (PELVIS, leg[0]))
        flat, sizes = centres.reshape(-1, 3), np.tile(radii, len(centres))
        tops = samples.tops(flat, flat[:, 2] - sizes, flat[:, 2] + 0.04, 0.6 * sizes)
        hip, knee = body.joints(leg[:2]).swapaxes(0, 1)
        seated = smoothstep(3 * unit(knee - hip)[:, 2] + 2.7)
        depths = (tops + sizes - flat[:, 2] - _CUSHION).reshape(centres.shape[:2]).clip(0) * seated[:, None]
        shares = dot(centres - hip[:, None], (knee - hip)[:, None]) / dot(knee - hip, knee - hip)[:, None]
        if (lifts := np.where(shares < _SEAT_SHARE, depths, 0).max(1)).any():
            reaching.move_pelvis(own, swelling(np.outer(lifts, UP), frames, own.freedom))
        if (lifts := ((depths - lifts[:, None]).clip(0) / shares.clip(0.5)).max(1)).any():
            reach(body, leg, body.joint(leg[2]) + swelling(np.outer(lifts, UP), frames, own.freedom))


def touching(touches: Iterable[Touch], character: int, keyed: Array, fps: float) -> Array:
    """Return (2, T) how firmly each hand is bound, by touches and by (T, 2) flags for its keys."""
    bound = keyed.T.copy()
    for touch in touches:
        for who, part in ((touch.character, touch.effector), (touch.partner, touch.on)):
            if who == character and part in _HANDS:
                bound[_HANDS.index(part), max(touch.frames[0], 0) : max(touch.frames[1], 0)] = True
    return smoothstep(1 - np.array(list(map(curves.distance_to, bound))) / (_LETTING_GO_SECONDS * fps))


def clear_above_the_hips(own: Character, samples: Samples, hands: Array) -> None:
    """Get the hips out of a seat and the trunk out of a wall, lay hands on tops and draw them out of walls, in place.

    `hands` is the (2, T) freedom of each.
    """
    body = own.body
    _rest_on_seat(own, samples)
    for _ in range(_ROUNDS - 1):
        centres, radii = _spheres(body, own.surface, (RIBS, CHEST, NECK, HEAD))
        upright = body.rotations[:, CHEST, 2, 1] > 0.5
        safe = body.root + 0.1 * body.rotations[:, 0, :, 2]
        if (needed := _way_out(centres, radii, samples, safe) * upright[:, None]).any():
            reaching.lean_toward(own, body.joint(CHEST), needed, reaching.SPINE[:1], 0.3)
    walls, chest = samples[~samples.level], body.joint(CHEST)
    for arm, freedom in zip(ARMS, hands * own.freedom, strict=True):
        for _ in range(_ROUNDS):
            lifts = _lift(own, arm, samples) * (freedom > 0)
            centres, radii = _spheres(body, own.surface, arm[1:])
            needed = _way_out(centres, radii, samples, chest)
            # A finger would slip between a wall's samples.
            wide = _way_out(centres, radii.clip(0.75 * SPACING), walls, chest)
            needed = np.where(needed.any(1, keepdims=True), needed, wide) * (lifts < _SPARE)[:, None]
            if not needed.any() and lifts.max() < _SPARE:
                break
            shifts = swelling(needed, 0.35 * own.fps, freedom) + swelling(np.outer(lifts, UP), 0.45 * own.fps, freedom)
            reach_steadily(body, arm, body.joint(arm[2]) + shifts, own.fps, freedom)
