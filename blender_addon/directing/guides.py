"""Where characters start and go: the scene's objects as a request's starts and waypoints."""

import math
from itertools import combinations
from typing import Any

import bpy
import numpy as np

from duet_motion import DuetError
from duet_motion.generation.request import MAX_KEYS
from duet_motion.motion.arrays import Array, length

from ..retarget.placement import world_matrices
from ..retarget.stage import Stage
from ..rigs.armature import placed
from ..settings import cast
from ..steps import Steps
from .schedule import Schedule

Entry = dict[str, Any]
_SAME_SPOT_METRES = 0.25
"""Characters closer than this were never placed."""
_CURVE_STEP_SECONDS = 0.1
_CURVE_RESOLUTION = 32


def read(
    scene: bpy.types.Scene, stage: Stage, schedule: Schedule, warnings: list[str]
) -> tuple[list[Entry], list[Entry]]:
    """Return the starts and the waypoints that the guides ask for."""
    rigs, starts, waypoints = schedule.rigs, [], []
    for number, guide in enumerate(scene.duet.guides, 1):
        label = f"Guide {number} (frame {guide.frame})"
        if guide.rig not in cast.rigs(scene):
            raise DuetError(f"{label} belongs to a character who is not in the cast.")
        if not cast.present(scene, guide.target):
            raise DuetError(f"{label} has no object to go to.")
        if guide.rig not in rigs:
            continue
        character = rigs.index(guide.rig)
        frames = _frames(guide, label, stage.fps, len(scene.duet.guides))
        matrices = world_matrices(scene, guide.target, frames)
        if character < len(stage.rigs):
            matrices = stage.from_scene(character, frames) @ matrices
        places = placed(matrices, _points(guide, label, frames, matrices[0]))[:, :2]
        if not np.isfinite(places).all():
            raise DuetError(f'{label}: "{guide.target.name}" lies at a place that is not finite.')
        if frames[0] not in schedule.considered or frames[-1] not in schedule.considered:
            warnings.append(schedule.outside(f"Part of {label}" if len(frames) > 1 else label))
        for frame, place in zip(frames, stage.to_take(places).tolist(), strict=True):
            if not schedule.generates(character, frame):
                continue
            if guide.kind == "START":
                segment = next(index for index, span in enumerate(schedule.spans) if frame in span.frames)
                starts.append(_start(character, place, _heading(matrices[0]), segment))
            else:
                waypoints.append({"character": character, "frame": frame - schedule.frames.start, "position": place})
    return starts, waypoints


def standing(scene: bpy.types.Scene, stage: Stage, schedule: Schedule, placed: set[int]) -> list[Entry]:
    """Return starts where the characters stand, for those whom nothing else has `placed`."""
    apart = all(length(one - other) > _SAME_SPOT_METRES for one, other in combinations(origins(stage), 2))
    if scene.duet.placement != "SCENE" or not apart:
        return []
    return [
        _start(character, list(position), heading, 0)
        for character, (position, heading) in enumerate(stage.starts(schedule.frames.start))
        if character not in placed and schedule.generates(character, schedule.frames.start)
    ]


def resumed(stage: Stage, schedule: Schedule) -> Steps[list[Entry]]:
    """Return starts where kept motion leaves the characters, or has them, as each span that is generated begins."""
    starts = []
    for segment, span in enumerate(schedule.spans):
        frame = max(span.frames.start - 1, schedule.frames.start)
        kept = [each for each in span.pair if not schedule.generates(each, frame)]
        if kept and any(schedule.generates(each, span.frames.start) for each in span.pair):
            found = stage.replaying(schedule.sources).starts(frame)
            starts += [_start(each, list(found[each][0]), found[each][1], segment) for each in kept]
            yield
    return starts


def origins(stage: Stage) -> Array:
    """Return the (P, 2) places of the cast's objects at the first frame, seen from above in the take's world."""
    return stage.to_take(np.array([own.matrices[0, :2, 3] for own in stage.placements]))


def _start(character: int, position: list[float], heading: float, segment: int) -> Entry:
    return {"character": character, "position": position, "heading": heading, "segment": segment}


def _heading(mark: Array) -> float:
    """Return the degrees by which the -Y axis of a (4, 4) transform is turned from the world's."""
    return math.degrees(math.atan2(-mark[0, 1], mark[1, 1]))


def _frames(guide: Any, label: str, fps: float, guide_count: int) -> list[int]:
    """Return the frames at which a guide says where its character is."""
    if guide.kind != "CURVE":
        return [guide.frame]
    if guide.end <= guide.frame:
        raise DuetError(f"{label} must end after it starts, and ends at frame {guide.end}.")
    step = max(1, round(_CURVE_STEP_SECONDS * fps), math.ceil(2 * guide_count * (guide.end - guide.frame) / MAX_KEYS))
    return [*range(guide.frame, guide.end, step), guide.end]


def _points(guide: Any, label: str, frames: list[int], matrix: Array) -> Array:
    """Return the (N, 3) points in the target's own space for those frames, at an even pace under its (4, 4) matrix."""
    if guide.kind != "CURVE":
        return np.zeros((1, 3))
    if guide.target.type != "CURVE" or len(guide.target.data.splines) != 1:
        raise DuetError(f'{label}: "{guide.target.name}" must be a curve with one spline.')
    line = _polyline(guide.target)
    if len(line) < 2:
        raise DuetError(f'{label}: "{guide.target.name}" has too few points to follow.')
    travelled = np.concatenate([[0], np.cumsum(length(np.diff(placed(matrix, line)[:, :2], axis=0)))])
    wanted = (np.array(frames) - frames[0]) / (frames[-1] - frames[0]) * travelled[-1]
    return np.stack([np.interp(wanted, travelled, axis) for axis in line.T], 1)


def _polyline(curve: bpy.types.Object) -> Array:
    """Return (N, 3) points along a curve in its own space, taken from a copy with no bevel or fill."""
    data = curve.data.copy()
    data.dimensions, data.bevel_object, data.bevel_depth, data.extrude = "3D", None, 0, 0
    data.splines[0].resolution_u = _CURVE_RESOLUTION
    bare = bpy.data.objects.new("Duet Path", data)
    try:
        mesh = bare.to_mesh()
        points = [vertex.co[:] for vertex in mesh.vertices] if mesh else []
        return np.array(points + points[:1] * data.splines[0].use_cyclic_u)
    finally:
        bpy.data.objects.remove(bare)
        bpy.data.curves.remove(data)
