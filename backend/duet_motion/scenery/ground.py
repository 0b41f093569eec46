"""Slopes, steps and stairs. Motion is made and cleaned on a flat floor, and then each footfall is put on the ground."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..contact.limbs import Span, reach
from ..motion import curves
from ..motion import rotations as rot
from ..motion.arrays import Array, cross, length, smoothstep, unit
from ..motion.body import UP, Body
from ..motion.contacts import soles
from ..motion.skeleton import LEGS
from .floor import CELL, HEADROOM
from .samples import Samples
from .things import STEP, Scenery, tiles_near
from .tops import Tops, with_base

_FLAT = 0.003
_PROBE, _MOST_SHIFT = 0.02, 0.2
"""Metres between the points at which the ground under a foot is felt, and that a footfall may move along itself."""
_HEEL, _TOE = 0.06, 0.11
"""Metres of foot behind the ankle and before the ball, with a little to spare for a longer one."""
_OVERHANG_COST = 6.0
_STRIDE_SECONDS, _PELVIS_SECONDS, _CLEARING_SECONDS = 0.6, 0.22, 0.05
_CLEAR, _MOST_DROP = 0.02, 0.25


class Terrain:
    """The ground near some places."""

    def __init__(self, scenery: Scenery, places: Array, absent: Collection[int] = ()) -> None:
        self.base, self.tiles = scenery.base, tiles_near(places, 1.2)
        self.samples: Samples = scenery.samples(self.tiles, absent)
        self._tops = Tops(with_base(self.samples, self.tiles, self.base, CELL), CELL, HEADROOM, STEP)

    def obstacles(self, levels: Array) -> Samples:
        """Return the samples that one who walks on those levels does not step on or over."""
        heights = self.samples.points[:, 2]
        nodes = self._tops.at(np.column_stack([self.samples.points[:, :2], heights + STEP / 2]), STEP)
        walked = (nodes >= 0) & (self._tops.points[nodes, 2] < levels.max() + STEP)
        return self.samples[
            ~walked & ((heights > levels.max() + STEP) | ~self.samples.level) & (heights > levels.min())
        ]

    def under(self, points: Array) -> Array:
        """Return the height of what lies under each of (N, 3) points that are on or above it."""
        found = self.samples.tops(points, points[:, 2] - 2, points[:, 2] + 0.06)
        return np.where(points[:, 2] > self.base - STEP, np.maximum(found, self.base), np.fmax(found, points[:, 2] - 2))

    def levels(self, places: Array, known: Array) -> Array:
        """Follow the floor's height under a (T, 2) path from the (T,) `known` heights, which are NaN elsewhere."""
        levels, level = known.copy(), known[0]
        for frame, (x, y) in enumerate(places.tolist()):
            if np.isfinite(known[frame]):
                level = known[frame]
            if (node := self._tops.at(np.array([x, y, level]), STEP)) >= 0:
                level = self._tops.points[node, 2]
            levels[frame] = level
        return levels

    def heights(self, places: Array, levels: Array, low: Array, high: Array) -> Array:
        """Return the ground's height between two at (N, 2) places. Under furniture and in walls it is the `levels`."""
        low, high = low - STEP, high + STEP
        middle = np.column_stack([places[:, :2], (low + high) / 2])
        nodes = self._tops.at(middle, (high - low) / 2)
        found = np.maximum(self.samples.tops(places, low, high), np.where(low < self.base, self.base, -np.inf))
        return np.where((nodes >= 0) & np.isfinite(found), found, levels)


def beneath(body: Body, terrain: Terrain) -> Array:
    """Return the (T, 3) heights of the ground under the pelvis and each foot of a body that is on it already."""
    points = soles(body)
    found = terrain.under(points.reshape(-1, 3)).reshape(-1, 2, 2).max(2)
    lifts = points[..., 2].reshape(-1, 2, 2).min(2) - found
    # A foot that hangs over a drop goes with the other.
    feet = np.where(found < found.max(1, keepdims=True) - 2 * STEP, found.max(1, keepdims=True), found)
    feet = np.where(lifts > lifts.min(1, keepdims=True) + 2 * STEP, feet[:, ::-1], feet)
    return np.column_stack([feet.mean(1), feet])


def shift(body: Body, ground: Array) -> None:
    """Raise the pelvis and each foot by (T, 3) heights, in place."""
    ankles = body.joints([leg[2] for leg in LEGS])
    body.root[:, 2] += ground[:, 0]
    for side, leg in enumerate(LEGS) if np.ptp(ground, axis=1).max() > _FLAT else ():
        reach(body, leg, ankles[:, side] + np.outer(ground[:, 1 + side], UP))


def put_feet(body: Body, ankles: Array, fps: float) -> None:
    """Bring the ankles to (T, 2, 3) places, in place. The pelvis sinks where a leg is too short."""
    drop: Array = np.zeros(len(body))
    for side, leg in enumerate(LEGS):
        span = Span(body, leg)
        way = span.base - ankles[:, side]
        drop = np.maximum(drop, way[:, 2] - np.sqrt((span.longest**2 - length(way[:, :2]) ** 2).clip(0)))
    body.root[:, 2] -= curves.envelope(drop.clip(0, _MOST_DROP * body.size), 0.1 * fps)
    for side, leg in enumerate(LEGS):
        reach(body, leg, ankles[:, side])


@dataclass(frozen=True)
class _Walk:
    """A flat body's way over the terrain: the (T,) level under it, and the least and most within a stride."""

    terrain: Terrain
    levels: Array
    low: Array
    high: Array

    def heights(self, places: Array, frames: Array) -> Array:
        return self.terrain.heights(places, self.levels[frames], self.low[frames], self.high[frames])

    def footfall(self, heel: Array, ball: Array, frame: int) -> Array:
        """Return the shift of a foot to where it is best borne, and then the axis-angle that lays it on a slope."""
        ahead, size = unit((ball - heel) * (1, 1, 0)), float(length(ball - heel))
        along = np.arange(-_HEEL - _MOST_SHIFT, size + _TOE + _MOST_SHIFT, _PROBE)
        profile = self.heights(heel + along[:, None] * ahead, np.full(len(along), frame))
        count = len(along) - 2 * round(_MOST_SHIFT / _PROBE)
        under, own = sliding_window_view(profile, count), _PROBE * np.arange(count) - _HEEL
        shifts = _PROBE * np.arange(len(under)) - _MOST_SHIFT
        slopes, middles = np.polyfit(own, under.T, 1)
        slopes *= np.abs(under - middles[:, None] - np.outer(slopes, own)).max(1) < 0.015
        rises = under - np.outer(slopes, own)
        tops = np.where(slopes, rises.mean(1), rises.max(1))
        bearing = np.interp(own, (-_HEEL, 0, size, size + _TOE), (0.1, 1, 3, 0.1))
        costs = _OVERHANG_COST * (tops[:, None] - rises > 0.02) @ bearing / bearing.sum() * _MOST_SHIFT + np.abs(shifts)
        best = costs.argmin()
        return np.append(shifts[best] * ahead + tops[best] * UP, cross(ahead, UP) * np.arctan(slopes[best]))

    def offsets(self, points: Array, planted: Array, fps: float) -> Array:
        """Return the (T, 6) shifts and tilts of a foot whose heel and ball are at (T, 2, 3) points."""
        frames, standing = np.arange(len(points)), planted.max(1) > 0.5
        wanted = np.outer(self.levels, np.eye(6)[2])
        for start, stop in curves.runs(standing):
            flat = start + int((planted[start:stop].sum(1) - points[start:stop, :, 2].sum(1)).argmax())
            wanted[start:stop] = self.footfall(points[flat, 0], points[flat, 1], flat)
        for start, stop in curves.runs(~standing):
            if start and stop < len(points) and stop - start < 2 * _STRIDE_SECONDS * fps:
                before, after = wanted[start - 1], wanted[stop]
                shares = (frames[start:stop] + 1 - start) / (stop + 1 - start)
                wanted[start:stop] = before + np.outer(smoothstep(shares), after - before)
                early = smoothstep(shares * 1.4 if after[2] > before[2] else shares * 1.4 - 0.4)
                wanted[start:stop, 2] = before[2] + early * (after[2] - before[2])
            else:
                firm = 1e4 * standing + 1e-2
                around = slice(max(start - 1, 0), stop + 1)
                terms: list[curves.Term] = [(0, firm[around], wanted[around]), (1, 1e-2 * (0.2 * fps) ** 2, 0.0)]
                wanted[start:stop] = curves.fit(wanted[around].shape, terms)[int(start > 0) :][: stop - start]
        ahead = unit(points[:, 1] - points[:, 0])
        outline = np.stack([points[:, 0] - _HEEL * ahead, points[:, 1], points[:, 1] + 0.8 * _TOE * ahead], 1)
        outline[..., 2] = outline[..., 2].clip(0)
        lever = outline - points[:, :1]
        outline += wanted[:, None, :3] + cross(np.broadcast_to(wanted[:, None, 3:], lever.shape), lever)
        under = self.heights(outline.reshape(-1, 3), np.repeat(frames, 3)).reshape(-1, 3)
        short = (under - outline[..., 2]).max(1)
        short = np.where((short > _CLEAR / 2) & ~standing, short + _CLEAR, 0)
        wanted[:, 2] += curves.envelope(short, _CLEARING_SECONDS * fps) * smoothstep(curves.distance_to(standing) / 2)
        return wanted


def walk(body: Body, planted: Array, terrain: Terrain, levels: Array, fps: float) -> Array:
    """Put a body that was made on a flat floor onto the terrain, in place, and return what `beneath` would.

    `planted` are its (T, 4) contacts, and `levels` the (T,) heights of the floor along its way.
    """
    reach_frames = max(round(_STRIDE_SECONDS * fps), 1)
    around = sliding_window_view(np.pad(levels, reach_frames, "edge"), 2 * reach_frames + 1)
    way, points = _Walk(terrain, levels, around.min(1), around.max(1)), soles(body)
    under = way.heights(points.reshape(-1, 3), np.repeat(np.arange(len(body)), 4))
    if np.ptp(np.append(under, levels)) < _FLAT or len(body) < 3:
        body.root[:, 2] += levels
        return np.tile(levels[:, None], 3)
    feet = np.stack([way.offsets(points[:, at : at + 2], planted[:, at : at + 2], fps) for at in (0, 2)], 1)
    ankles = body.joints([leg[2] for leg in LEGS]) + feet[..., :3]
    pelvis = curves.gaussian(feet[..., :3].mean(1), _PELVIS_SECONDS * fps)
    body.root += pelvis
    put_feet(body, ankles, fps)
    for side, leg in enumerate(LEGS):
        body.turn(leg[2], rot.axis_angle_to_matrix(feet[:, side, 3:]))
    return np.column_stack([pelvis[:, 2], feet[..., 2]])
