"""Find what can be sat or lain on, and which way it faces, from its shape alone."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from ..motion.arrays import Array, length, unit
from .floor import Floor
from .samples import Samples
from .tops import Tops, spread

_CELL, _HEADROOM, _UNEVEN = 0.06, 0.5, 0.05
_HEIGHTS, _CHAIR_HEIGHT, _STOOL_WIDTH = (0.24, 0.95), 0.62, 0.62
"""A top above the second is a table, unless it is narrower than the third."""
_LEAST_DEPTH, _LANE, _DEEPEST = 0.22, 0.55, 0.28
"""Metres: of the smallest seat, of a bench's width for each who sits on it, and from the front edge to the hips."""
_BACK_HEIGHTS, _BACK_REACH, _BACKED = (0.12, 0.48), 0.8, 0.2
_BED = (1.55, 0.5)
_BED_INSET = 0.42


@dataclass(frozen=True)
class Seat:
    """A place for one person."""

    thing: int
    point: tuple[float, float, float]
    """Under the hips."""
    facing: complex
    """The unit vector that one faces there."""
    depth: float
    """Metres from the point to the front edge."""
    level: float
    """The floor's height."""
    backed: float
    """How much of a back rest it has, from 0 to 1."""
    tabled: bool
    """Whether it has a table in front."""
    meant: bool
    """Whether it has a seat's size. A table is sat on only if the words say so."""
    lying: tuple[complex, complex] | None = None
    """Where the pelvis of one who lies on it is, and which way the feet point."""

    @property
    def place(self) -> complex:
        """Where it is, seen from above."""
        return complex(*self.point[:2])


def _axis(places: Array) -> complex:
    """Return the direction of one side of the smallest rectangle round some places."""
    ways = np.exp(1j * np.radians(np.arange(90)))
    turned = places[:: len(places) // 600 + 1, None] / ways
    return complex(ways[(np.ptp(turned.real, axis=0) * np.ptp(turned.imag, axis=0)).argmin()])


def _cover(local: Array, heights: Array, near: float, far: float) -> float:
    """Return the share of a lane's width and of a back's height that something fills, between two depths."""
    inside = (near <= local.real) & (local.real <= far) & (np.abs(local.imag) < 0.18)
    counts, *_ = np.histogram2d(local.imag[inside], heights[inside], 6, ((-0.18, 0.18), _BACK_HEIGHTS))
    return float((counts > 0).mean())


def _lying(
    top: Array, around: Array, heights: Array, facing: complex, point: complex
) -> tuple[complex, complex] | None:
    """Return `Seat.lying` for a seat in the middle of a bed's long side. The head is at the end that has more on it."""
    local, others = ((places - point) / facing for places in (top, around))
    low, high = local.imag.min(), local.imag.max()
    if high - low < _BED[0] or np.ptp(local.real) < _BED[1] or abs(high + low) > _LANE + 0.1:
        return None
    raised = others.imag[(heights > _UNEVEN) & (others.real < local.real.max()) & (others.real > local.real.min())]
    head = 1 if (np.abs(raised - high) < 0.45).sum() > (np.abs(raised - low) < 0.45).sum() else -1
    inset = min(_BED_INSET, np.ptp(local.real) / 2)
    return point + facing * complex(local.real.max() - inset, (high + low) / 2), -head * 1j * facing


def _lanes(own: Samples, around: Samples, level: float) -> Iterator[tuple[Seat, float]]:
    """Yield a seat for each lane of each open side of one top, with the side's width over its depth."""
    top, others = (each.points[:, :2] @ (1, 1j) for each in (own, around))
    height, thing = float(np.median(own.points[:, 2])), int(np.bincount(own.owners).argmax())
    heights, axis = around.points[:, 2] - height, _axis(top)
    tables = others[around.level & (heights > 0.15) & (heights < 0.5) & (around.owners != thing)]
    for facing in axis * 1j ** np.arange(4):
        local = top / facing
        width, depth = np.ptp(local.imag), np.ptp(local.real)
        meant = height - level < _CHAIR_HEIGHT or max(width, depth) < _STOOL_WIDTH
        count = max(int(width / _LANE + 0.1), 1) * (min(width, depth) > _LEAST_DEPTH)
        for across in local.imag.min() + width * (np.arange(count) + 0.5) / max(count, 1):
            lane = np.flatnonzero(np.abs(local.imag - across) < 0.12)
            if not len(lane) or (deep := np.ptp(local.real[lane])) < _LEAST_DEPTH:
                continue
            inset = min(deep / 2, _DEEPEST)
            point = complex(local.real[lane].max() - inset, across) * facing
            seen, upright = (others - point) / facing, ~around.level
            if _cover(seen[upright], heights[upright], inset - 0.1, inset + 0.15) > 1.5 * _BACKED:
                continue
            back = _cover(seen, heights, inset - min(deep + 0.2, _BACK_REACH), -0.05)
            ahead = (tables - point) / facing
            tabled = ((ahead.real > inset - 0.1) & (ahead.real < inset + 0.7) & (np.abs(ahead.imag) < 0.15)).sum() > 12
            under = own.points[lane[np.abs(top[lane] - point).argsort()[:8]], 2].mean()
            lying = _lying(top, others, heights, facing, point)
            spot = (point.real, point.imag, float(under))
            yield Seat(thing, spot, complex(facing), inset, level, back, bool(tabled), meant, lying), width / depth


def _of_top(own: Samples, around: Samples, level: float) -> list[Seat]:
    """A top faces away from its back rest. With none, one sits along its long sides, and a stool faces its table."""
    lanes = list(_lanes(own, around, level))
    most = max((seat.backed for seat, _ in lanes), default=0)
    if most > _BACKED:
        return [seat for seat, _ in lanes if seat.backed > 0.6 * most or (seat.lying and seat.depth == _DEEPEST)]
    seats = [seat for seat, shape in lanes if shape > 0.8]
    if len(seats) == 4 and len(
        tables := around.points[around.level & (around.points[:, 2] > seats[0].point[2] + 0.15)]
    ):
        gaps = tables[:, :2] - seats[0].point[:2]
        if length(gaps).min() < 0.8:
            facing = complex(*unit(gaps[length(gaps) < length(gaps).min() + 0.05].mean(0)))
            return [replace(seats[0], facing=facing, tabled=True)]
    return seats


@lru_cache(maxsize=8)
def seats_on(floor: Floor, level: float) -> list[Seat]:
    """List the seats that stand on the floor at that height."""
    heights = floor.samples.points[:, 2] - level
    samples = floor.samples[(heights > _HEIGHTS[0]) & (heights < _HEIGHTS[1] + _HEADROOM)]
    tops = Tops(samples, _CELL, _HEADROOM, _UNEVEN)
    labels = spread(tops.neighbours(_UNEVEN), np.arange(len(tops), dtype=float), 0.0).astype(int)
    nodes = tops.at(samples.points, _UNEVEN / 2)
    on = np.where(samples.level & (nodes >= 0), np.append(labels, -1)[nodes], -1)
    found = []
    for label in np.flatnonzero(np.bincount(labels) * _CELL**2 > _LEAST_DEPTH**2):
        own = samples[on == label]
        low, high = own.points.min(0), own.points.max(0)
        if high[2] < level + _HEIGHTS[1] and high[2] - low[2] < 4 * _UNEVEN:
            near = ((samples.points[:, :2] > low[:2] - 1) & (samples.points[:, :2] < high[:2] + 1)).all(1)
            found += _of_top(own, samples[near], level)
    return found
