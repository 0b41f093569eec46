"""Stand new mannequins clear of what is there, side on to the view, and bring them into frame."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import bpy
import numpy as np
from mathutils import Matrix, Vector

from duet_motion.motion.arrays import Array, length

from ...settings import cast
from .clearing import Obstacles

VIEW_TURN_KEY = "duet_view_turn"
"""On a new mannequin, this holds the radians by which the view was turned from the front. Staged takes follow it."""
_SIDES = {"A": -1, "B": 1}
_APART_METRES = 1.6
_SAME_SPOT_METRES = 0.25
_STAGE_SEARCHES = ((1.8, 4.0), (1.2, 4.0), (1.8, 30.0))
"""The metres of open floor about the pair, and how far off it may lie. A tight spot nearby beats a wide one far off."""
_STANDING_ROOM_METRES, _STANDING_REACH_METRES = 0.6, 8.0
_FRAMING_METRES, _FRAMED_HEIGHT_METRES, _FRAMING_LENS = 5.5, 0.9, 50.0
_VIEW_SENSOR = 72.0
"""The width in millimetres against which a viewport's lens is measured."""


def _viewport() -> Any:
    """Return the 3D Viewport that was clicked in, or else the largest one, or None."""
    if bpy.context.area and bpy.context.area.type == "VIEW_3D":
        return bpy.context.area
    areas = (area for area in getattr(bpy.context.screen, "areas", ()) if area.type == "VIEW_3D")
    return max(areas, key=lambda area: area.width * area.height, default=None)


@dataclass(frozen=True)
class View:
    """Describes the user's view of the scene. It is read at the click, since a job's later steps have no area."""

    turn: float
    """Radians about Z, from the front view."""
    viewport: int
    """The address of the viewport's area, or 0."""

    @classmethod
    def of(cls, scene: bpy.types.Scene) -> "View":
        """Read the viewport's direction. With no window it is the camera's, and with no camera the front."""
        area, right = _viewport(), Vector((1, 0, 0))
        shown = area.spaces.active.region_3d if area and not bpy.app.background else None
        if shown and shown.view_perspective != "CAMERA":
            right = shown.view_rotation @ right
        elif scene.camera:
            right = scene.camera.matrix_world.to_3x3() @ right
        return cls(math.atan2(right.y, right.x), area.as_pointer() if area else 0)

    @property
    def right(self) -> Array:
        """(2,): the direction on the floor that is to the right on the screen."""
        return np.array([math.cos(self.turn), math.sin(self.turn)])

    @property
    def toward(self) -> Array:
        """(2,): the direction on the floor toward the viewer."""
        return np.array([math.sin(self.turn), -math.cos(self.turn)])

    def frame(self, scene: bpy.types.Scene, rigs: list[bpy.types.Object]) -> None:
        """Centre the viewport on the rigs, in the part that the sidebar leaves. A camera view stays as it is."""
        areas = (area for window in bpy.context.window_manager.windows for area in window.screen.areas)
        area = next((area for area in areas if area.as_pointer() == self.viewport and area.type == "VIEW_3D"), None)
        if area is None or (shown := area.spaces.active.region_3d).view_perspective == "CAMERA":
            return
        bpy.context.view_layer.update()
        metre, places = 1 / scene.unit_settings.scale_length, np.array([rig.matrix_world.translation for rig in rigs])
        width = _FRAMING_METRES * metre * max(1, area.width / max(area.height, 1) / 1.5) + np.ptp(places, axis=0).max()
        sidebar = sum(region.width for region in area.regions if region.type == "UI") / max(area.width, 1)
        aside = shown.view_rotation @ Vector((width * _VIEW_SENSOR / _FRAMING_LENS * sidebar / 2, 0, 0))
        shown.view_distance = width * area.spaces.active.lens / _FRAMING_LENS
        shown.view_location = Vector((*places.mean(0)[:2], _FRAMED_HEIGHT_METRES * metre)) + aside


def _put(rig: bpy.types.Object, spot: Array, facing: Array | None = None) -> None:
    rig.location = *spot, 0
    if facing is not None:
        rig.rotation_euler.z = math.atan2(facing[0], -facing[1])


def _obstacles(scene: bpy.types.Scene, rigs: list[bpy.types.Object]) -> Obstacles:
    return Obstacles.of(scene, {child for rig in rigs for child in rig.children})


def stand(
    scene: bpy.types.Scene, new: Mapping[str, bpy.types.Object], view: View, wanted: Vector, *, staged: bool
) -> None:
    """Place the new players of "A" and "B": beside the partner if there is one, and otherwise near `wanted`.

    They face each other across the view. If `staged`, they share one spot, from which the model places them.
    """
    obstacles = _obstacles(scene, list(new.values()))
    for rig in new.values():
        rig[VIEW_TURN_KEY] = view.turn
    if others := [rig for rig in cast.performers(scene) if rig not in new.values()]:
        for letter, rig in new.items():
            _stand_by(rig, others[0].matrix_world, _SIDES[letter], obstacles, view, staged=staged)
        return
    found = (obstacles.nearest_clearing(np.array(wanted.xy), view.toward, *search) for search in _STAGE_SEARCHES)
    centre = next((spot for spot in found if spot is not None), np.array(wanted.xy))
    for letter, rig in new.items():
        outward = _SIDES[letter] * view.right
        if len(new) == 1:
            _put(rig, centre, -outward)
        elif staged:
            _put(rig, centre)
        else:
            _put(rig, centre + outward * _APART_METRES / 2 * obstacles.metre, -outward)


def _stand_by(
    rig: bpy.types.Object, partner: Matrix, side: int, obstacles: Obstacles, view: View, *, staged: bool
) -> None:
    there = np.array(partner.translation.xy)
    if staged and length(there) < _SAME_SPOT_METRES * obstacles.metre:  # The partner was never placed either.
        _put(rig, there)
        return
    spot = _standing_room(obstacles, there + side * view.right * _APART_METRES * obstacles.metre, view)
    _put(rig, spot, there - spot)


def _standing_room(obstacles: Obstacles, wanted: Array, view: View) -> Array:
    spot = obstacles.nearest_clearing(wanted, view.toward, _STANDING_ROOM_METRES, _STANDING_REACH_METRES)
    return wanted if spot is None else spot


def stand_aside(scene: bpy.types.Scene, rig: bpy.types.Object, view: View, wanted: Vector) -> None:
    """Place a further character on the open floor nearest to `wanted`."""
    _put(rig, _standing_room(_obstacles(scene, [rig]), np.array(wanted.xy), view))
