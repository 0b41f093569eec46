"""The point at which a character meets one of the scene's objects: on its top, or on its side."""

from collections.abc import Sequence
from dataclasses import dataclass

import bpy
import numpy as np
from mathutils import Vector
from mathutils.bvhtree import BVHTree
from numpy.lib.stride_tricks import sliding_window_view

from duet_motion.motion.arrays import Array, length, unit

from ..rigs.armature import placed
from ..scenery.meshes import shape_of

_LEVEL_COSINE = 0.7
"""A face whose normal is nearer to the vertical than this can be part of a top."""
_CELL_METRES, _MAP_CELLS = 0.02, 40
"""A top is mapped in cells of this size, this many to each side of its point nearest to the character."""
_STEP_METRES = 0.03
"""Cells that differ in height by more than this do not bear a hand or a body together."""
_WELL_BORNE = 0.97
"""A cell will do if it has this share of the best cell's support."""


def _triangles(obj: bpy.types.Object, matrix: Array) -> Array:
    """Return the (N, 3, 3) corners of an evaluated object's triangles, under a (4, 4) transform."""
    shape = shape_of(obj)
    return placed(matrix, shape.points.astype(float))[shape.corners]


def _tree(triangles: Array) -> BVHTree:
    corners = np.arange(3 * len(triangles)).reshape(-1, 3)
    return BVHTree.FromPolygons(triangles.reshape(-1, 3).tolist(), corners.tolist(), all_triangles=True)


def _support(heights: Array, radius: float, step: float) -> Array:
    """Return how much of the map lies level with each cell, within `radius` cells and weighted toward the cell."""
    offsets = np.arange(-round(radius), round(radius) + 1)
    weights = np.maximum(0, 1 - (offsets[:, None] ** 2 + offsets**2) / radius**2)
    around = sliding_window_view(np.pad(heights, round(radius), constant_values=np.nan), weights.shape)
    return ((np.abs(around - heights[..., None, None]) < step) * weights).sum((2, 3))


@dataclass(frozen=True)
class Prop:
    """Holds an object's shape in the scene's world."""

    origin: Array
    triangles: Array
    """(N, 3, 3). A bare empty has none."""

    @classmethod
    def of(cls, target: bpy.types.Object, matrix: Array) -> "Prop":
        """Read an object with its modifiers, its instances and its visible children, as if it had that (4, 4) place."""
        depsgraph = bpy.context.evaluated_depsgraph_get()
        children = (child for child in target.children_recursive if child.visible_get())
        family, move = {target, *children}, matrix @ np.linalg.pinv(np.array(target.matrix_world))
        parts = [_triangles(obj.evaluated_get(depsgraph), move @ np.array(obj.matrix_world)) for obj in family]
        for instance in depsgraph.object_instances:
            if instance.is_instance and instance.parent.original in family:
                parts.append(_triangles(instance.object, move @ np.array(instance.matrix_world)))
        return cls(matrix[:3, 3], np.concatenate(parts))

    @property
    def centre(self) -> Array:
        """(3,): the middle of its box."""
        corners = self.triangles.reshape(-1, 3)
        return (corners.min(0) + corners.max(0)) / 2 if len(corners) else self.origin

    def nearest(self, point: Array) -> Array:
        """Return the point of its surface that is nearest to a (3,) point."""
        found = _tree(self.triangles).find_nearest(Vector(point))[0] if len(self.triangles) else None
        return self.origin if found is None else np.array(found)

    def top(
        self, near: Array, metre: float, *, radius: float, aside: float, taken: Sequence[Array], ceiling: float
    ) -> Array | None:
        """Return a point of its top that bears a disc of `radius` metres well, or None if it has no top.

        A top is what is seen from above, and lies below the height `ceiling`. So a chair's is its seat, and not its
        back. The point is near the (3,) point `near`, `aside` metres to the left as seen from there, and clear of those
        that are `taken`.
        """
        normals = unit(np.cross(*np.diff(self.triangles, axis=1).swapaxes(0, 1)))
        level = self.triangles[np.abs(normals[:, 2]) > _LEVEL_COSINE]
        if not len(level):
            return None
        tree, cell, sky = _tree(level), _CELL_METRES * metre, level[..., 2].max() + metre
        edge = np.array(tree.find_nearest(Vector(near))[0])[:2]
        offsets = np.arange(-_MAP_CELLS, _MAP_CELLS + 1) * cell
        cells = edge + np.stack(np.meshgrid(offsets, offsets), -1)
        hits = (tree.ray_cast((x, y, sky), (0, 0, -1))[0] for x, y in cells.reshape(-1, 2).tolist())
        heights = np.array([hit.z if hit and hit.z < ceiling else np.nan for hit in hits]).reshape(cells.shape[:2])
        support = _support(heights, radius / _CELL_METRES, _STEP_METRES * metre)
        if not support.any():
            return None
        ahead = unit(edge - near[:2])
        costs = length(cells - edge - aside * metre * np.array([-ahead[1], ahead[0]]))
        for other in taken:
            costs += 4 * np.maximum(0, 2.5 * radius * metre - length(cells - other[:2]))
        costs[support < _WELL_BORNE * support.max()] = np.inf
        best = np.unravel_index(costs.argmin(), costs.shape)
        return np.append(cells[best], heights[best])
