"""Anchor the characters along the planner's paths, within one window."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...motion import curves
from ...motion import features as ft
from ...motion.arrays import Array
from ...planning import paths, trips
from ...planning.paths import Routes, Walker
from ...planning.plan import Plan
from .conditioning import ROUTE_SPACING, Conditioning

_MOST_TURN = np.radians(100)
"""Between two anchors, which tell the network only the shortest way round."""
_VELOCITY_FRAMES = 3


@dataclass
class Steering:
    """Lays the paths that follow from the start before the first sample, and those that follow from it after."""

    plan: Plan
    begins: float
    """The second, from the window's first frame, at which the plan does."""
    conditioning: Conditioning
    starts: Sequence[Walker]
    """Where the characters would best begin, each on its floor."""
    _first: int = 0
    """The frame from which the paths are still to be laid."""
    _given: Sequence[int] = ()
    """The characters whom the user's keys, waypoints or kept motion lead."""

    def _walkers(self, route: ft.Paths) -> list[Walker]:
        since, found = max(self._first - _VELOCITY_FRAMES, 0), []
        for index, start in enumerate(self.starts):
            here, before = route.position[index, [self._first, since]] @ (1, 1j)
            velocity = (here - before) * ft.FPS / max(self._first - since, 1)
            found.append(replace(start, place=here, heading=route.heading[index, self._first], velocity=velocity))
        return found

    def _lay(self, walkers: list[Walker], sampled: ft.Paths | None) -> Routes:
        frames = self.conditioning.placed.shape[1] - self._first
        return paths.laid(self.plan, walkers, self._first / ft.FPS - self.begins, frames, sampled, self._given)

    def _frames(self, routes: Routes, index: int, stop: int) -> Array:
        """Choose the frames to anchor: evenly along a path, and only at the ends of a move such as a jump."""
        borders = [round((self.begins + each.stop) * ft.FPS) - self._first for each in self.plan.tracks[index]]
        turns = np.abs(np.diff(routes.paths.heading[index], prepend=routes.paths.heading[index, 0])).cumsum()
        chosen = np.flatnonzero(np.diff(turns // _MOST_TURN, prepend=0)).tolist()
        chosen = [frame for frame in chosen if routes.laid[index, frame]]
        for first, last in curves.runs(routes.laid[index, :stop] & ~routes.eased[index, :stop]):
            chosen += np.linspace(first, last, max(round((last - first) / ROUTE_SPACING), 1) + 1).round().tolist()
        for first, last in curves.runs(routes.laid[index, :stop] & routes.eased[index, :stop]):
            chosen += [first, last, *(border for border in borders if first < border < last)]
        # Who comes to rest after a move stays there.
        for action, border in zip(self.plan.tracks[index][1:], borders, strict=False):
            if action.idle and 0 < border <= stop and routes.laid[index, border - 1]:
                chosen.append(round((self.begins + action.stop) * ft.FPS) - self._first)
        frames = np.unique(np.minimum(chosen, min(stop, routes.laid.shape[1] - 1))).astype(int)
        return frames[(np.diff(frames, prepend=0) > ROUTE_SPACING // 3)]

    def _anchor(self, routes: Routes, stop: int) -> bool:
        chosen = [self._frames(routes, index, stop) for index in range(len(routes.laid))]
        for index, (own, theirs) in enumerate(zip(chosen, chosen[::-1], strict=True)):
            # One who waits is held in place while the partner's path is laid round it.
            times = (self._first + theirs) / ft.FPS - self.begins
            waits = [action.idle for action in paths.during(self.plan.tracks[index], times)]
            apart = np.abs(theirs[:, None] - own).min(1, initial=ROUTE_SPACING) >= ROUTE_SPACING
            frames = np.union1d(own, theirs[np.array(waits, bool) & apart & (index not in self._given)])
            places, headings = routes.paths.position[index, frames], routes.paths.heading[index, frames]
            self.conditioning.anchor(index, self._first + frames, places, headings)
            if stop > 1 and np.ptp(routes.levels[index]):
                way = np.column_stack([routes.paths.position[index], curves.gaussian(routes.levels[index], 3)])
                self.conditioning.strides[index, self._first :][:stop] = trips.strides(way)[:stop]
        return any(map(len, chosen))

    def before_sampling(self, coupled: bool) -> None:
        """Place whoever has no place, unless the denoiser is to choose, and anchor all that is certain from there."""
        given, starts, count = self.conditioning, self.starts, len(self.starts)
        self._first = max(int(np.append(given.posed[:count].all((0, 2)), False).argmin()) - 1, 0)
        led = (given.placed | given.posed.any(2))[:count, self._first + 1 :].any(1)
        self._given = np.flatnonzero(led | self.plan.directed).tolist()
        opening = [next((each for each in track if not each.idle), track[0]) for track in self.plan.tracks]
        if not (coupled and (self._given or any(map(paths.is_free, opening, opening[::-1])))):
            for index in np.flatnonzero(~given.placed[:count, 0] & ~led):
                place = starts[index].place
                given.anchor(index, np.array([0]), np.array([place.real, place.imag]), np.array(starts[index].heading))
        if self._given or not given.placed[:count, self._first].all():
            return
        walkers = self._walkers(given.anchors)
        for walker, track, posed in zip(walkers, self.plan.tracks, given.posed[:, 0].any(1), strict=False):
            walker.velocity = walker.velocity if posed else paths.under_way(track[0], walker.heading)
        routes = self._lay(walkers, None)
        stop = int(np.append(routes.free.any(0), True).argmax())
        self._anchor(routes, stop)
        self._first += stop
        if self._first < given.placed.shape[1]:
            levels = routes.levels[:, stop].tolist()
            self.starts = [replace(start, level=level) for start, level in zip(starts, levels, strict=True)]

    def after_sampling(self, sampled: ft.Paths) -> bool:
        """Anchor the paths that begin where the sample left the characters, and say if there were any."""
        count, frames = len(self.plan.tracks), sampled.heading.shape[1]
        if self._first >= frames - 1 or len(self._given) == count:
            return False
        rest = ft.Paths(sampled.position[:, self._first :], sampled.heading[:, self._first :])
        routes = self._lay(self._walkers(sampled), rest)
        if added := self._anchor(routes, frames):
            self.conditioning.anchor_starts(sampled)
        return added
