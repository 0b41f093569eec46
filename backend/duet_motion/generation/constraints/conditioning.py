"""Givens as the network takes them: at its frame rate, as known features, anchors and goals."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ...motion import curves, paths
from ...motion import features as ft
from ...motion.arrays import Array, length
from ...motion.body import Body
from ...motion.contacts import CONTACT_COUNT
from .character import Givens

_WALKING = 0.45
"""Metres a second above which a character on a route faces along it."""


@dataclass
class Conditioning:
    """Arrays with (2, T) in front, T in the network's frames."""

    bodies: list[Body]
    posed: Array
    anchors: ft.Paths
    placed: Array
    headed: Array
    shown: Array
    """The anchors that the network is told of. Those of a dense route are thinned out."""

    def mirrored(self) -> Self:
        """With left and right exchanged."""
        anchors = ft.Paths(self.anchors.position * (-1, 1), -self.anchors.heading)
        bodies = [body.mirrored() for body in self.bodies]
        return replace(self, bodies=bodies, posed=self.posed[..., [0, 1, 3, 2, 5, 4]], anchors=anchors)

    def inputs(self) -> tuple[Array, Array, Array]:
        """Features, known parts and goals. A hand or foot is known only where the character is anchored."""
        features = ft.encode(self.bodies, np.zeros((*self.placed.shape, CONTACT_COUNT)), self.anchors)
        known = paths.known_parts(self.posed & self.shown[..., None], self.shown)
        stand_ins = np.flatnonzero(~self.shown[:, : paths.OPENING].all(0))
        features[:, stand_ins, ft.RELATION] = features[:, :1, ft.RELATION]
        return features, known, paths.goals(self.anchors, self.shown)


def _add_poses(result: Conditioning, index: int, givens: Givens, body: Body, step: float) -> None:
    """`step` is how many of the request's frames pass in one of the network's."""
    target, frames = result.bodies[index], result.placed.shape[1]

    def put(where: Array, part: Body, posed: Array) -> None:
        target.root[where], target.rotations[where], result.posed[index, where] = part.root, part.rotations, posed
        if posed[0]:
            result.anchors.position[index, where], result.anchors.heading[index, where] = (
                part.root[:, :2],
                ft.heading_of(part),
            )
            result.placed[index, where] = result.headed[index, where] = result.shown[index, where] = True

    for frame in np.flatnonzero(givens.posed.any(1) & ~givens.held):
        put(np.array([min(round(frame / step), frames - 1)]), body[frame : frame + 1], givens.posed[frame])
    for start, stop in curves.runs(givens.held):
        first = min(int(np.ceil(start / step - 0.3)), frames - 1)
        where = np.arange(first, max(min(int((stop - 1) / step + 0.3), frames - 1), first) + 1)
        put(where, body[start:stop].at(where * step - start), np.ones(6, bool))


def _add_route(result: Conditioning, index: int, givens: Givens, step: float) -> None:
    given = np.flatnonzero(~np.isnan(givens.route[:, 0]))
    if not len(given):
        return
    position, heading = result.anchors.position[index], result.anchors.heading[index]
    where = np.unique(np.minimum(np.round(given / step).astype(int), len(heading) - 1))
    where = where[~result.placed[index, where]]
    position[where] = np.stack([np.interp(where * step, given, axis) for axis in givens.route[given].T], -1)
    # A point every fifth of a second holds the route and leaves the hips their sway.
    where = where[(np.diff(where // 4, prepend=-1) > 0) | (where == where[-1:])]
    result.placed[index, where] = True
    result.shown[index, where[(np.diff(where // 16, prepend=-1) > 0) | (where == where[-1:])]] = True
    anchors = np.flatnonzero(result.placed[index])
    velocity = np.gradient(position[anchors], anchors, axis=0) * ft.FPS if len(anchors) > 1 else np.zeros((1, 2))
    for order, frame in enumerate(anchors):
        if frame not in where:
            continue
        facing = givens.facing[given[np.abs(given - frame * step).argmin()]]
        moving = length(velocity[order]) > _WALKING
        along = (
            np.arctan2(velocity[order, 0], -velocity[order, 1]) if moving or not order else heading[anchors[order - 1]]
        )
        heading[frame] = along if np.isnan(facing) else facing
        result.headed[index, frame] = moving or not np.isnan(facing)


def condition(pair: list[Givens], bodies: list[Body], frames: int) -> Conditioning:
    """For a window of that many network frames. `bodies` are the givens' own."""
    flags = (np.zeros((2, frames), bool) for _ in range(3))
    anchors = ft.Paths(np.zeros((2, frames, 2)), np.zeros((2, frames)))
    result = Conditioning(
        [body[np.zeros(frames, int)] for body in bodies], np.zeros((2, frames, 6), bool), anchors, *flags
    )
    for index, (givens, body) in enumerate(zip(pair, bodies, strict=True)):
        _add_poses(result, index, givens, body, givens.take.fps / ft.FPS)
        _add_route(result, index, givens, givens.take.fps / ft.FPS)
    return result
