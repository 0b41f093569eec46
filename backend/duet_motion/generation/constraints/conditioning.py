"""Convert constraints into the network's terms: known features, anchors and goals, at its frame rate."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ...motion import curves, paths
from ...motion import features as ft
from ...motion.arrays import Array
from ...motion.body import Body
from ...motion.contacts import CONTACT_COUNT
from ...motion.features import KeyPart
from ...planning import waypoints
from .character import Constraints

ROUTE_SPACING = 12
"""Network frames between those anchors of a route that the network is told of. Training showed none nearer."""
_ANCHOR_SPACING = 4
"""Network frames between the anchors of a dense route: enough to hold the route, and to leave the hips their sway."""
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
    strides: Array
    """(2, T) shares of their length to which strides are shortened, as on stairs. The network walks at full length."""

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


def _add_route(result: Conditioning, index: int, constraints: Constraints, step: float, courses: Array) -> None:
    """Anchor one character along a smooth path through its waypoints, and to and from the places on either side."""
    given = np.flatnonzero(constraints.routed)
    if not len(given):
        return
    position, heading, placed = result.anchors.position[index], result.anchors.heading[index], result.placed[index]
    where, first = np.unique(np.minimum(np.round(given / step).astype(int), len(heading) - 1), return_index=True)
    where, first = where[~placed[where]], first[~placed[where]]
    position[where] = np.stack([np.interp(where * step, given, axis) for axis in constraints.route[given].T], -1)
    facing = constraints.facing[given[first]]
    starts, free = where[np.isfinite(facing)], np.isin(np.arange(len(placed)), where[np.isnan(facing)])
    result.anchor(index, starts, position[starts], facing[np.isfinite(facing)])
    places = np.flatnonzero(placed | free)
    for start, stop in curves.runs(free[places]):
        frames = places[max(start - 1, 0) : stop + 1]
        every, own, first = np.arange(frames[0], frames[-1] + 1), places[start:stop], frames[0]
        route, along = position[every], np.array([np.nan])
        if len(frames) > 1:
            moving = first and result.posed[index, first - 1 : first + 1, KeyPart.ROOT].all()
            velocity = position[first] - position[first - 1] if moving else None if free[first] else np.zeros(2)
            known = np.nan if free[first] else heading[first]
            route, along = waypoints.through(frames, position[frames], velocity, known, courses[every])
        near = curves.distance_to(placed | free)[every] <= ROUTE_SPACING // 3
        chosen = np.union1d(_thinned(own, _ANCHOR_SPACING), _thinned(every[~near], ROUTE_SPACING))
        position[chosen], placed[chosen] = route[chosen - first], True
        heading[chosen] = np.nan_to_num(along[chosen - first], nan=heading[first])
        result.headed[index, chosen] = np.isfinite(along[0])
        result.shown[index, _thinned(chosen, ROUTE_SPACING)] = True


def condition(pair: list[Constraints], bodies: list[Body], frames: int, fps: float, courses: Array) -> Conditioning:
    """Convert a pair's constraints for a window of that many network frames. `bodies` holds each one's `body()`.

    `fps` of the constraints' frames pass in one of the network's seconds. `courses` are the (2, T) radians from each
    one's heading to the way that it goes along a route.
    """
    placed, headed, shown = np.zeros((3, 2, frames), bool)
    anchors = ft.Paths(np.zeros((2, frames, 2)), np.zeros((2, frames)))
    still, posed = [body[np.zeros(frames, int)] for body in bodies], np.zeros((2, frames, len(KeyPart)), bool)
    result = Conditioning(still, posed, anchors, placed, headed, shown, np.ones((2, frames)))
    for index, (constraints, body) in enumerate(zip(pair, bodies, strict=True)):
        _add_poses(result, index, constraints, body, fps / ft.FPS)
        _add_route(result, index, constraints, fps / ft.FPS, courses[index])
    return result
