"""Where characters start and go: the scene's objects as a request's starts and waypoints."""

import math
from itertools import combinations
from typing import Any

import bpy
import numpy as np
from mathutils import Vector

from duet_motion import DuetError
from duet_motion.generation.request import MAX_KEYS
from duet_motion.motion.arrays import Array, length

from ..retarget.stage import Stage
from ..settings import cast
from .schedule import Schedule

Entry = dict[str, Any]
SAME_SPOT = 0.25
"""Metres. Characters closer than this were never placed."""
_CURVE_STEP_SECONDS = 0.1


def read(
    scene: bpy.types.Scene, stage: Stage, schedule: Schedule, warnings: list[str]
) -> tuple[list[Entry], list[Entry]]:
    """The starts and the waypoints that the guides ask for."""
    rigs, starts, waypoints = cast.rigs(scene), [], []
    for number, guide in enumerate(scene.duet.guides, 1):
        label = f"Guide {number} (frame {guide.frame})"
        if guide.rig not in rigs:
            raise DuetError(f"{label} belongs to a character who is not in the cast.")
        if not cast.present(scene, guide.target):
            raise DuetError(f"{label} has no object to go to.")
        character = rigs.index(guide.rig)
        frames, places = _route(guide, label, stage.fps, len(scene.duet.guides))
        if not np.isfinite(places).all():
            raise DuetError(f'{label}: "{guide.target.name}" lies at a place that is not finite.')
        if frames[0] not in schedule.considered or frames[-1] not in schedule.considered:
            warnings.append(schedule.outside(f"Part of {label}" if len(frames) > 1 else label))
        for frame, place in zip(frames, stage.to_take(places).tolist(), strict=True):
            if not schedule.generates(character, frame):
                continue
            if guide.kind == "START":
                segment = next(index for index, span in enumerate(schedule.spans) if frame in span.frames)
                starts.append(_start(character, place, _heading(guide.target), segment))
            else:
                waypoints.append({"character": character, "frame": frame - schedule.frames.start, "position": place})
    return starts, waypoints


def standing(scene: bpy.types.Scene, stage: Stage, schedule: Schedule, placed: set[int]) -> list[Entry]:
    """Starts where the characters stand, for those whom nothing else has `placed`."""
    apart = all(length(one - other) > SAME_SPOT for one, other in combinations(origins(stage), 2))
    if scene.duet.placement != "SCENE" or not apart:
        return []
    return [
        _start(character, list(position), heading, 0)
        for character, (position, heading) in enumerate(stage.starts(schedule.frames.start))
        if character not in placed and schedule.generates(character, schedule.frames.start)
    ]


def origins(stage: Stage) -> Array:
    """(P, 2): the cast's objects, seen from above in the take's world."""
    return stage.to_take(np.array([rig.object.matrix_world.translation[:2] for rig in stage.rigs]))


def _start(character: int, position: list[float], heading: float, segment: int) -> Entry:
    return {"character": character, "position": position, "heading": heading, "segment": segment}


def _heading(mark: bpy.types.Object) -> float:
    facing = mark.matrix_world.to_3x3() @ Vector((0, -1, 0))
    return math.degrees(math.atan2(facing.x, -facing.y))


def _route(guide: Any, label: str, fps: float, guide_count: int) -> tuple[list[int], Array]:
    """Frames, and the (N, 2) places in the scene at them."""
    if guide.kind != "CURVE":
        return [guide.frame], np.array([guide.target.matrix_world.translation[:2]])
    if guide.end <= guide.frame:
        raise DuetError(f"{label} must end after it starts, and ends at frame {guide.end}.")
    if guide.target.type != "CURVE" or len(guide.target.data.splines) != 1:
        raise DuetError(f'{label}: "{guide.target.name}" must be a curve with one spline.')
    line = _polyline(guide.target)
    if len(line) < 2:
        raise DuetError(f'{label}: "{guide.target.name}" has too few points to follow.')
    duration = guide.end - guide.frame
    step = max(1, round(_CURVE_STEP_SECONDS * fps), math.ceil(2 * guide_count * duration / MAX_KEYS))
    frames = [*range(guide.frame, guide.end, step), guide.end]
    travelled = np.concatenate([[0], np.cumsum(length(np.diff(line, axis=0)))])
    wanted = (np.array(frames) - guide.frame) / duration * travelled[-1]
    return frames, np.stack([np.interp(wanted, travelled, axis) for axis in line.T], 1)


def _polyline(curve: bpy.types.Object) -> Array:
    """(N, 2) points along a curve, taken from a copy with no bevel or fill."""
    data = curve.data.copy()
    data.dimensions, data.bevel_object, data.bevel_depth, data.extrude = "3D", None, 0, 0
    data.splines[0].resolution_u = 32
    bare = bpy.data.objects.new("Duet Path", data)
    try:
        mesh = bare.to_mesh()
        points = [(curve.matrix_world @ vertex.co)[:2] for vertex in mesh.vertices] if mesh else []
        return np.array(points + points[:1] * data.splines[0].use_cyclic_u)
    finally:
        bpy.data.objects.remove(bare)
        bpy.data.curves.remove(data)
