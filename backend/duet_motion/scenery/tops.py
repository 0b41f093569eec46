"""The level faces that have room above them, as a grid with any number of storeys, and what spreads over it."""

import numpy as np

from ..motion.arrays import Array
from .samples import Samples, cells_of, keyed
from .things import STEP, TILE

AROUND = np.array([(1, 0), (0, 1), (-1, 0), (0, -1), (1, 1), (-1, 1), (-1, -1), (1, -1)])


def with_base(samples: Samples, tiles: frozenset[tuple[int, int]], base: float, cell: float) -> Samples:
    """Add a point of floor at that height to each cell of the tiles, but where something is modelled below it."""
    side = round(TILE / cell)
    cells = (np.array(sorted(tiles))[:, None] * side + np.argwhere(np.ones((side, side)))).reshape(-1, 2)
    below = samples.points[samples.level & (samples.points[:, 2] < base - STEP / 2)]
    cells = cells[~np.isin(keyed(cells, 0.0), keyed(cells_of(below, cell), 0.0))]
    points = np.column_stack([(cells + 0.5) * cell, np.full(len(cells), base)])
    return Samples.joined(
        [samples, Samples(points, np.tile((0.0, 0.0, 1.0), (len(cells), 1)), np.full(len(cells), -1))]
    )


class Tops:
    """N nodes, each the highest point of a stack in one cell."""

    def __init__(self, samples: Samples, cell: float, headroom: float, lip: float) -> None:
        """A level face counts as `lip` metres higher, so that the side of a step does not hide the one below."""
        cells, heights = cells_of(samples.points, cell), samples.points[:, 2] + lip * samples.level
        keys = keyed(cells, heights)
        order = np.argsort(keys)
        order = order[np.diff(keys[order], append=np.iinfo(np.int64).max // 2) > 100 * headroom]
        order = order[samples.level[order]]
        self.cell, self.cells, self.owners = cell, cells[order], samples.owners[order]
        self.points = np.column_stack([(self.cells + 0.5) * cell, samples.points[order, 2]])
        self._keys = keyed(self.cells, self.points[:, 2])

    def __len__(self) -> int:
        return len(self.points)

    def _in(self, cells: Array, heights: Array, step: Array | float) -> Array:
        found = np.searchsorted(self._keys, keyed(cells, heights + step), "right") - 1
        return (
            np.where((found >= 0) & (self._keys[found] >= keyed(cells, heights - step)), found, -1)
            if len(self)
            else found
        )

    def at(self, points: Array, step: Array | float) -> Array:
        """Return the highest node within that many metres above or below each of (..., 3) points, or -1."""
        return self._in(cells_of(points, self.cell), points[..., 2], step)

    def neighbours(self, step: float) -> Array:
        """Return the (N, 8) nodes `AROUND` each that are no more than a step higher or lower, or -1."""
        return self._in(self.cells + AROUND[:, None], self.points[:, 2], step).T.copy()


def spread(neighbours: Array, values: Array, costs: Array | float, most: float = np.inf) -> Array:
    """Return the least of each node's own value and any other's plus the (N, 8) costs of the way from there."""
    values, costs = np.append(values, -np.inf), np.broadcast_to(costs, neighbours.shape)
    active = np.flatnonzero(np.isfinite(values))
    while len(active):
        others, offers = neighbours[active], values[active, None] + costs[active]
        better = offers < np.minimum(values[others] - 1e-6, most)
        np.minimum.at(values, others[better], offers[better])
        active = np.unique(others[better])
    return values[:-1]
