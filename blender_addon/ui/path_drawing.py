"""The planned paths on the floor of the 3D Viewport: an arrow for each, and a ring where the playhead has got to."""

import bpy
import gpu
import numpy as np
from gpu_extras.batch import batch_for_shader

from duet_motion.motion.arrays import Array, length, unit

from ..editing import overruling
from ..jobs import previews, reading
from ..settings import cast, properties
from .block_drawing import COLOURS

_LIFT_METRES, _ARROW_METRES, _RING_METRES = 0.02, 0.2, 0.12
_FAINT = 0.45
"""The opacity of the paths of blocks that are not highlighted."""
_ANGLES = np.linspace(0, 2 * np.pi, 21)
_RING = np.stack([np.cos(_ANGLES), np.sin(_ANGLES), 0 * _ANGLES], 1)


def line(points: Array, colour: tuple[float, ...], width: float) -> None:
    """Draw a line of that many pixels through (N, 3) points."""
    shader = gpu.shader.from_builtin("POLYLINE_UNIFORM_COLOR")
    shader.uniform_float("viewportSize", gpu.state.viewport_get()[2:])
    shader.uniform_float("lineWidth", width)
    shader.uniform_float("color", colour)
    gpu.state.blend_set("ALPHA")
    batch_for_shader(shader, "LINE_STRIP", {"pos": points.tolist()}).draw(shader)
    gpu.state.blend_set("NONE")


def strokes(route: previews.Route, frame: int, metre: float) -> list[Array]:
    """Return the (N, 3) lines of a route as it is drawn at that frame. A metre is that many of the scene's units."""
    points = route.points + np.array([0, 0, _LIFT_METRES * metre])
    ways = length(points - points[-1])
    back = _ARROW_METRES * metre * unit(points[np.flatnonzero(ways >= min(0.1 * metre, ways.max()))[-1]] - points[-1])
    aside = np.cross(back, (0, 0, 0.5))
    lines = [points, points[-1] + np.array([back + aside, 0 * back, back - aside])]
    if route.frames[0] <= frame <= route.frames[-1]:
        lines.append(_RING_METRES * metre * _RING + [np.interp(frame, route.frames, axis) for axis in points.T])
    return lines


def draw(context: bpy.types.Context) -> None:
    """Draw the path of each who goes somewhere, in the colour of a mannequin in that part."""
    scene, rigs, width = context.scene, cast.rigs(context.scene), 3 * context.preferences.system.ui_scale
    if not context.screen.is_animation_playing:
        reading.ask()
    gpu.state.depth_test_set("LESS_EQUAL")
    for owner in previews.owners(scene.duet).values():
        routes = preview.routes if (preview := reading.shown(owner)) else {}
        opacity = 1 if owner == properties.prompted(scene.duet) else _FAINT
        for index, rig in enumerate(cast.players(owner)):
            if rig in rigs and index in routes and overruling.goes_somewhere(scene, routes[index].points):
                for stroke in strokes(routes[index], scene.frame_current, 1 / scene.unit_settings.scale_length):
                    line(stroke, (*COLOURS[rigs.index(rig) % len(COLOURS)], opacity), width)
    gpu.state.depth_test_set("NONE")
