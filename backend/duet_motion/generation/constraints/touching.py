"""A request's touches and looks in one window, and the places from which they can be met."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...contact.detection import timed_touches
from ...contact.regions import region
from ...contact.solver.spots import spots_on
from ...contact.surface import default_surface
from ...contact.touches import frames_of
from ...motion import features as ft
from ...motion import rotations as rot
from ...motion.arrays import Array, length, unit
from ...motion.body import Body
from ...motion.skeleton import JOINT
from ...motion.touches import Look, Touch, Wish, within
from .conditioning import Conditioning

_STANCES = {"hand": 0.5, "clasp": 0.75, "foot": 0.65, "head": 0.28, "pelvis": 0.3}
"""The metres, seen from above, between the pelvis and what it touches with each."""
_NEAR_ENOUGH = 0.2
"""A character within these metres of its stance is left to the contact solver."""
_FACING_ENOUGH = np.radians(80)
_SEATED_HEIGHT = 0.75
"""A pelvis lower than this many metres is sitting already, and goes right over its seat."""
_SPACING_FRAMES = 10
"""Network frames between the anchors that hold a stance."""
_CLEARANCE_FRAMES = 15
"""No stance is set within this many network frames of a place that the user has set."""
_SIDEWAYS = 0.7
"""How much the side on which a part lies counts toward the stance, against where the character is now."""

_SET_SHARES = (0.45, 0.85)
"""How far into its beat a named touch begins and ends, if the network has to be told."""
_HOLD_METRES, _HOLD_SECONDS = 0.4, 0.5
"""Two are in a hold, a throw or a carry if their trunks are this near for this long."""
_TRUNK = [JOINT["pelvis"], JOINT["spine3"]]


def of_group(wishes: Sequence[Wish], group: Sequence[int], start: int, stop: int) -> list[Wish]:
    """Return the group's wishes within those frames, with frames counted from `start` and characters by `group`."""
    numbers = {character: index for index, character in enumerate(group)}
    own = [w for w in within(wishes, start, stop) if w.character in group and w.partner in (None, *group)]
    return [wish.recast(numbers) for wish in own]


def insisted(named: Sequence[Touch], bodies: list[Body], fps: float) -> dict[Touch, Touch]:
    """Give a set time to each named touch that never happens, unless its beat began before the window.

    In a hold the network's own grips stay, since the reader can only guess those of a throw or a carry.
    """
    own, other = (body.joints(_TRUNK) for body in bodies)
    holding = length(own[:, :, None] - other[:, None]).min((1, 2)) < _HOLD_METRES
    found = {}
    for touch in timed_touches(named, bodies, fps)[1]:
        first, last = touch.frames[0], min(touch.frames[1], len(bodies[0]))
        start, stop = (int(first + share * (last - first)) for share in _SET_SHARES)
        if first >= 0 and holding[first:last].sum() < _HOLD_SECONDS * fps:
            found[touch] = replace(touch, frames=(start, start + 1 if touch.kind == "strike" else max(stop, start + 1)))
    return found


def _heading(way: Array) -> Array:
    return np.arctan2(way[:, 0], -way[:, 1])


def _stance(wish: Touch | Look, bodies: list[Body], headings: Array) -> tuple[Array, Array]:
    """Return the (F, 2) places and (F,) headings from which it is met, for bodies cut to its frames."""
    here = bodies[wish.character].root[:, :2]
    if wish.position is None:
        target = bodies[1 - wish.character].root[:, :2]
    else:
        target = np.tile(wish.position[:2], (len(here), 1))
    away = unit((here - target).mean(0))
    if isinstance(wish, Look):
        return here, _heading(target - here)
    name = "clasp" if wish.is_clasp else wish.effector.rpartition("_")[2]
    if wish.on is not None and not wish.is_clasp:
        partner = bodies[1 - wish.character]
        points, _ = spots_on(partner, region(default_surface(partner), wish.on))
        middle = points.mean(1)[:, :2]
        side = unit((middle - target).mean(0))
        away = unit(away + side * (3 if wish.on in ("back", "chest", "stomach", "face") else _SIDEWAYS))
        target = middle
    if name == "pelvis":
        seated = bodies[wish.character].root[:, 2].mean() < _SEATED_HEIGHT
        heading = np.full(len(here), headings[0])
        return target + _STANCES[name] * (not seated) * np.stack([np.sin(heading), -np.cos(heading)], 1), heading
    return target + _STANCES[name] * away, np.full(len(here), _heading(-away[None])[0])


def anchor_stances(
    conditioning: Conditioning, features: Array, trajectory: ft.Paths, wishes: Sequence[Touch | Look], fps: float
) -> bool:
    """Anchor whoever a first sample left out of reach of a wish, or turned away from it, and say if anyone was.

    The partner is anchored where it stood, so that a second sample finds it there.
    """
    bodies, count = ft.decode(features, trajectory), features.shape[1]
    taken, anchored = conditioning.placed.copy(), np.zeros_like(conditioning.placed)
    for wish in wishes:
        own = wish.character
        start, stop = (round(frame * ft.FPS / fps) for frame in wish.frames)
        span = frames_of(replace(wish, frames=(start, stop)), count)
        frames = np.unique(np.concatenate([span[::_SPACING_FRAMES], span[-1:]]))
        busy = np.flatnonzero(taken[own] | anchored[own])
        frames = frames[(np.abs(frames[:, None] - busy) >= _CLEARANCE_FRAMES).all(1)]
        if not len(frames):
            continue
        here, headings = trajectory.position[own, frames], trajectory.heading[own, frames]
        places, wanted = _stance(wish, [body[frames] for body in bodies], headings)
        turns = rot.wrapped(wanted - headings)
        if isinstance(wish, Touch) and wish.partner is not None:
            # One who is near the partner already, as in a hug or side by side, stays as the prompt has it.
            near = length(here - trajectory.position[wish.partner, frames]).max() < _STANCES["hand"] + _NEAR_ENOUGH
            if near and (wish.is_clasp or wish.on == "back" or np.abs(turns).max() < _FACING_ENOUGH):
                continue
        if length(places - here).max() < _NEAR_ENOUGH and np.abs(turns).max() < _FACING_ENOUGH:
            continue
        conditioning.anchor(own, frames, places, headings + turns)
        anchored[own, frames] = True
        if (other := wish.partner) is not None:
            free = frames[~conditioning.placed[other, frames]]
            facing = trajectory.heading[other, free]
            if isinstance(wish, Touch) and wish.is_clasp:
                facing = facing + rot.wrapped(wanted[0] + np.pi - facing)
            conditioning.anchor(other, free, trajectory.position[other, free], facing)
            anchored[other, free] = isinstance(wish, Touch)
    if anchored.any():
        conditioning.anchor_starts(trajectory)
    return bool(anchored.any())
