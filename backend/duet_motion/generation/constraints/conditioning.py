"""Convert constraints into the network's terms: known features, anchors and goals, at its frame rate."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ...motion import curves, paths
from ...motion import features as ft
from ...motion.arrays import Array, length
from ...motion.body import Body
from ...motion.contacts import CONTACT_COUNT
from ...motion.features import KeyPart
from .character import Constraints

_WALKING_SPEED = 0.45
"""Metres a second above which a character on a route faces along it."""
_ANCHOR_SPACING = 4
"""Network frames between the anchors of a dense route: enough to hold the route, and to leave the hips their sway."""
_SHOWN_SPACING = 16
"""Network frames between those anchors of a route that the network is told of."""
_HELD_OVERHANG = 0.3
"""How far outside held motion, in network frames, a frame may lie and still count as held."""
_MIRRORED_PARTS = [
    KeyPart.ROOT,
    KeyPart.BODY,
    KeyPart.RIGHT_HAND,
    KeyPart.LEFT_HAND,
    KeyPart.RIGHT_FOOT,
    KeyPart.LEFT_FOOT,
]


@dataclass
class Conditioning:
    """The constraints of two characters over T of the network's frames. An anchor is a place on the floor."""

    bodies: list[Body]
    posed: Array
    """(2, T, 6) flags for each `KeyPart` of `bodies` that counts."""
    anchors: ft.Paths
    placed: Array
    """(2, T) flags for the anchors whose position counts."""
    headed: Array
    """(2, T) flags for the anchors whose heading counts."""
    shown: Array
    """(2, T) flags for the anchors that the network is told of. Those of a dense route are thinned out."""

    def mirrored(self) -> Self:
        """Return the conditioning with left and right exchanged."""
        anchors = ft.Paths(self.anchors.position * (-1, 1), -self.anchors.heading)
        bodies = [body.mirrored() for body in self.bodies]
        return replace(self, bodies=bodies, posed=self.posed[..., _MIRRORED_PARTS], anchors=anchors)

    def lifted(self) -> Self:
        """Return the conditioning of the same window with nothing given."""
        placed, headed, shown = np.zeros((3, *self.placed.shape), bool)
        return replace(self, posed=np.zeros_like(self.posed), placed=placed, headed=headed, shown=shown)

    def anchor(self, index: int, frames: Array, places: Array, headings: Array) -> None:
        """Set where a character is and faces on those frames, and tell the network of it."""
        self.anchors.position[index, frames], self.anchors.heading[index, frames] = places, headings
        for flags in (self.placed, self.headed, self.shown):
            flags[index, frames] = True

    def anchor_starts(self, sampled: ft.Paths) -> None:
        """Have whoever has no place on the first frame start as in the sample that the other anchors come from."""
        for index in np.flatnonzero(~self.placed[: len(sampled.heading), 0]):
            self.anchor(index, np.array([0]), sampled.position[index, :1], sampled.heading[index, :1])

    def inputs(self) -> tuple[Array, Array, Array]:
        """Return the (2, T, 186) features, (2, T, 9) known flags and (2, T, 8) goals.

        A hand or foot is known only where the character is anchored.
        """
        features = ft.encode(self.bodies, np.zeros((*self.placed.shape, CONTACT_COUNT)), self.anchors)
        known = paths.known_parts(self.posed & self.shown[..., None], self.shown)
        stand_ins = np.flatnonzero(~self.shown[:, : paths.OPENING].all(0))
        features[:, stand_ins, ft.RELATION] = features[:, :1, ft.RELATION]
        return features, known, paths.goals(self.anchors, self.shown)


def _add_poses(result: Conditioning, index: int, constraints: Constraints, body: Body, step: float) -> None:
    """Add one character's keys and held frames. `step` of the request's frames pass in one of the network's."""
    target, frames = result.bodies[index], result.placed.shape[1]

    def put(where: Array, part: Body, posed: Array) -> None:
        target.root[where], target.rotations[where], result.posed[index, where] = part.root, part.rotations, posed
        if posed[KeyPart.ROOT]:
            result.anchors.position[index, where], result.anchors.heading[index, where] = (
                part.root[:, :2],
                ft.heading_of(part),
            )
            result.placed[index, where] = result.headed[index, where] = result.shown[index, where] = True

    for frame in np.flatnonzero(constraints.posed.any(1) & ~constraints.held):
        put(np.array([min(round(frame / step), frames - 1)]), body[frame : frame + 1], constraints.posed[frame])
    for start, stop in curves.runs(constraints.held):
        first = min(int(np.ceil(start / step - _HELD_OVERHANG)), frames - 1)
        where = np.arange(first, max(min(int((stop - 1) / step + _HELD_OVERHANG), frames - 1), first) + 1)
        put(where, body[start:stop].at(where * step - start), np.ones(len(KeyPart), bool))


def _thinned(frames: Array, spacing: int) -> Array:
    """Keep the first of the sorted frame numbers in each run of `spacing` frames, and the last of all."""
    return frames[(np.diff(frames // spacing, prepend=-1) > 0) | (frames == frames[-1:])]


def _add_route(result: Conditioning, index: int, constraints: Constraints, step: float) -> None:
    """Anchor one character along its route, facing the way that it goes unless a heading is set."""
    given = np.flatnonzero(constraints.routed)
    if not len(given):
        return
    position, heading = result.anchors.position[index], result.anchors.heading[index]
    where = np.unique(np.minimum(np.round(given / step).astype(int), len(heading) - 1))
    where = where[~result.placed[index, where]]
    position[where] = np.stack([np.interp(where * step, given, axis) for axis in constraints.route[given].T], -1)
    where = _thinned(where, _ANCHOR_SPACING)
    result.placed[index, where] = True
    result.shown[index, _thinned(where, _SHOWN_SPACING)] = True
    anchors = np.flatnonzero(result.placed[index])
    velocity = np.gradient(position[anchors], anchors, axis=0) * ft.FPS if len(anchors) > 1 else np.zeros((1, 2))
    for number, frame in enumerate(anchors):
        if frame not in where:
            continue
        facing = constraints.facing[given[np.abs(given - frame * step).argmin()]]
        moving = length(velocity[number]) > _WALKING_SPEED
        along = (
            np.arctan2(velocity[number, 0], -velocity[number, 1])
            if moving or not number
            else heading[anchors[number - 1]]
        )
        heading[frame] = along if np.isnan(facing) else facing
        result.headed[index, frame] = moving or not np.isnan(facing)


def condition(pair: list[Constraints], bodies: list[Body], frames: int, fps: float) -> Conditioning:
    """Convert a pair's constraints for a window of that many network frames. `bodies` holds each one's `body()`.

    `fps` of the constraints' frames pass in one of the network's seconds.
    """
    flags = (np.zeros((2, frames), bool) for _ in range(3))
    anchors = ft.Paths(np.zeros((2, frames, 2)), np.zeros((2, frames)))
    result = Conditioning(
        [body[np.zeros(frames, int)] for body in bodies], np.zeros((2, frames, len(KeyPart)), bool), anchors, *flags
    )
    for index, (constraints, body) in enumerate(zip(pair, bodies, strict=True)):
        _add_poses(result, index, constraints, body, fps / ft.FPS)
        _add_route(result, index, constraints, fps / ft.FPS)
    return result
