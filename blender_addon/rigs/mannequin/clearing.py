"""Find open floor in a scene: a circle in which none of its objects stands."""

from dataclasses import dataclass

import bpy
import numpy as np
from mathutils import Matrix, Vector

from duet_motion.motion.arrays import Array, length

from ..armature import placed

_SOLID_TYPES = ("MESH", "CURVE", "SURFACE", "META", "FONT")
_HEADROOM_METRES = (0.15, 1.9)
"""What lies wholly below these heights is walked on, and what lies above them is walked under."""
_ROOM_METRES = 3.5
"""A mesh that is at least this wide both ways may be a room or a landscape, so its box does not stand for it."""
_RAY_METRES = (0.3, 0.9, 1.5)
_RAYS = 24
_RING_METRES, _RING_SPOTS = 0.4, 16
_TOWARD_VIEW = 0.3
"""A spot counts as nearer by this share of the way that it lies toward the viewer, where nothing hides it."""


def _circle(count: int) -> Array:
    angles = np.arange(count) * 2 * np.pi / count
    return np.stack([np.cos(angles), np.sin(angles)], 1)


@dataclass(frozen=True)
class Obstacles:
    """Holds what a standing character could be inside of."""

    boxes: Array
    """(N, 2, 2): the least and the greatest corner of each prop, seen from above."""
    rooms: list[tuple[bpy.types.Object, Matrix]]
    """Each large mesh, with the transform from the world to its own space."""
    metre: float

    @classmethod
    def of(cls, scene: bpy.types.Scene, but: set[bpy.types.Object]) -> "Obstacles":
        """Read the visible objects of the context's scene, instances included."""
        metre, boxes, rooms = 1 / scene.unit_settings.scale_length, [], []
        for instance in bpy.context.evaluated_depsgraph_get().object_instances:
            obj, matrix = instance.object, instance.matrix_world
            if obj.type not in _SOLID_TYPES or obj.original in but:
                continue
            corners = placed(np.array(matrix), np.array(obj.bound_box))
            low, high = corners.min(0), corners.max(0)
            if not (high[2] > _HEADROOM_METRES[0] * metre and low[2] < _HEADROOM_METRES[1] * metre):
                continue
            if obj.type == obj.original.type == "MESH" and (high - low)[:2].min() >= _ROOM_METRES * metre:
                rooms.append((obj.original, matrix.inverted_safe()))
            else:
                boxes.append((low[:2], high[:2]))
        return cls(np.array(boxes).reshape(-1, 2, 2), rooms, metre)

    def leave_clear(self, spot: Array, radius: float) -> bool:
        """Return whether nothing stands within `radius` metres of a (2,) spot."""
        radius *= self.metre
        if (length(spot - np.clip(spot, self.boxes[:, 0], self.boxes[:, 1])) < radius).any():
            return False
        return not any(self._meets(room, inverse, spot, radius) for room, inverse in self.rooms)

    def _meets(self, room: bpy.types.Object, inverse: Matrix, spot: Array, radius: float) -> bool:
        for height in _RAY_METRES:
            start = inverse @ Vector((*spot, height * self.metre))
            for end in spot + radius * _circle(_RAYS):
                way = inverse @ Vector((*end, height * self.metre)) - start
                try:
                    if room.ray_cast(start, way, distance=way.length)[0]:
                        return True
                except RuntimeError:  # The source of an instance need not be evaluated itself.
                    return False
        return False

    def nearest_clearing(self, wanted: Array, toward: Array, radius: float, reach: float) -> Array | None:
        """Return the clear (2,) spot nearest to `wanted`, within `reach` metres and rather on the side `toward`."""
        rings = np.arange(_RING_METRES, reach + _RING_METRES / 2, _RING_METRES)
        ways = _circle(_RING_SPOTS) @ np.array([toward, (-toward[1], toward[0])])
        offsets = np.concatenate([np.zeros((1, 2)), (rings[:, None, None] * ways).reshape(-1, 2)])
        order = np.argsort(length(offsets) - _TOWARD_VIEW * offsets @ toward, kind="stable")
        return next((spot for spot in wanted + offsets[order] * self.metre if self.leave_clear(spot, radius)), None)
