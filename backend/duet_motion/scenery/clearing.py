"""Keep a body out of the scenery, and name what it still runs into."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..contact.easing import swelling
from ..contact.limbs import Limb, reach, reach_steadily
from ..contact.solver import reaching
from ..contact.solver.cast import Character
from ..contact.surface import CHEST, CORE, HEAD, NECK, PELVIS, PIECES, RIBS, Surface, carried
from ..motion import curves
from ..motion.arrays import Array, dot, length, smoothstep, unit
from ..motion.body import UP, Body
from ..motion.skeleton import ARMS, LEGS
from ..motion.touches import Touch
from .samples import Samples
from .things import Scenery

TOLERATED = 0.03
"""Metres that a body may be inside the scenery."""
INSIDE = " cm inside "
"""Each warning of a collision has these words."""
_ROUNDS, _SPARE, _MOST_SHIFT = 3, 0.005, 0.3
_LIFTED = 0.22
"""A hand that is under a top by up to these metres is laid on it."""
_BED_HEIGHT, _THROUGH, _MOST_SPANS = 0.7, 0.012, 4
_CUSHION = 0.02
_HANDS, _LETTING_GO_SECONDS = ("left_hand", "right_hand"), 0.25
_SEAT_SHARE = 0.25
"""So much of the thigh bears the hips. The rest lifts the knee, so feet dangle from a high stool."""
_PAUSE_SECONDS = 1.0
"""Collisions with one thing that are no further apart get one warning."""


def _spheres(body: Body, surface: Surface, pieces: Collection[int]) -> tuple[Array, Array]:
    joints, offsets, radii = surface.spheres(pieces)
    return carried(body, joints, offsets), radii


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
    tops = samples.tops(flat, flat[:, 2] - sizes, flat[:, 2] + most, sizes)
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
    for arm, freedom in zip(ARMS, hands * own.freedom, strict=True):
        for _ in range(_ROUNDS):
            lifts = _lift(own, arm, samples) * (freedom > 0)
            centres, radii = _spheres(body, own.surface, arm[1:])
            needed = _way_out(centres, radii, samples, body.joint(CHEST)) * (lifts < _SPARE)[:, None]
            if not needed.any() and lifts.max() < _SPARE:
                break
            shifts = swelling(needed, 0.35 * own.fps, freedom) + swelling(np.outer(lifts, UP), 0.45 * own.fps, freedom)
            reach_steadily(body, arm, body.joint(arm[2]) + shifts, own.fps, freedom)


@dataclass(frozen=True)
class Collision:
    """A body is inside a thing on some of the frames from the first to the last."""

    thing: int
    first: int
    last: int
    metres: float

    def shifted(self, frames: int) -> "Collision":
        """Return the same that many frames later."""
        return replace(self, first=self.first + frames, last=self.last + frames)


def warnings(found: Sequence[Collision], who: str, scenery: Scenery, start: int, metres: float = 1) -> Iterator[str]:
    """Yield a warning for each thing, with frames that count from `start`, where a metre is that many `metres`."""
    for thing in dict.fromkeys(each.thing for each in found):
        own = sorted((each for each in found if each.thing == thing), key=lambda each: each.first)
        spans: list[list[int]] = []
        for each in own:
            if spans and each.first <= spans[-1][1] + 1:
                spans[-1][1] = max(spans[-1][1], each.last)
            else:
                spans.append([each.first, each.last])
        words = [f"frame {start + a}" + f" to frame {start + b}" * (b > a) for a, b in spans[:_MOST_SPANS]]
        when = ", ".join(words) + f" and {len(spans) - _MOST_SPANS} more" * (len(spans) > _MOST_SPANS)
        depth = 100 * metres * max(each.metres for each in own)
        yield f'{who} is {depth:.0f}{INSIDE}"{scenery.things[thing].name}" at {when}.'


def collisions(body: Body, surface: Surface, samples: Samples, fps: float) -> Iterator[Collision]:
    """Yield each stretch in which the skin is deeper than `TOLERATED` in a thing."""
    joints, offsets, radii = surface.spheres(PIECES)
    centres = carried(body, joints, offsets)
    spheres, found, depths = samples.in_spheres(
        centres.reshape(-1, 3), np.tile(np.maximum(radii - TOLERATED, _THROUGH), len(body))
    )
    # A hand or foot is too thin to be deep in a face that it passes through, so its lowest point tells if it has.
    frames, own = np.divmod(spheres, len(radii))
    lowest = np.where(joints[own, None] == joints, centres[frames, :, 2] - radii, np.inf).min(1, initial=np.inf)
    sunk = np.where(samples.level[found], samples.points[found, 2] - lowest - TOLERATED, depths)
    depths = np.where(radii[own] - TOLERATED < _THROUGH, sunk, depths)
    spheres, found, depths = spheres[depths > 0], found[depths > 0], depths[depths > 0]
    frames, owners = spheres // len(radii), samples.owners[found]
    for thing in np.unique(owners).tolist():
        own = np.unique(frames[owners == thing])
        for run in np.split(own, np.flatnonzero(np.diff(own) > _PAUSE_SECONDS * fps) + 1):
            deepest = depths[(owners == thing) & np.isin(frames, run)].max()
            yield Collision(thing, int(run[0]), int(run[-1]), float(deepest + TOLERATED))
