"""Ten seconds onto two rigs, against `keyframe_insert` for each bone and frame."""

import time
from collections.abc import Callable
from pathlib import Path
from statistics import median

import bpy
import numpy as np

from blender_addon.keying.writer import TakeWriter
from blender_addon.retarget.stage import Stage
from blender_addon.rigs.armature import split
from duet_motion import Take

from . import characters, measures

_RUNS = 7


def _in_bulk(stage: Stage, take: Take) -> list[float]:
    """The seconds of each step."""
    clock = [time.perf_counter()]
    writer = TakeWriter(stage, 1, "Bulk")
    for steps in (writer.write(take), writer.finish()):
        clock += [time.perf_counter() for _ in steps]
        clock.append(time.perf_counter())
    return np.diff(clock).tolist()


def _key_by_key(stage: Stage, take: Take) -> list[float]:
    """With our own fit, so only the keying differs. Contacts are not solved."""
    start = time.perf_counter()
    for index, (rig, body) in enumerate(zip(stage.rigs, take.bodies(), strict=True)):
        values = split(stage.posing(index, stage.fitted(index, body), np.arange(len(body))).bases())
        moves = np.abs(values[..., :3]).max((0, 2)) > 2e-5 * rig.fit.size
        bones = [rig.object.pose.bones[rig.tree.names[bone]] for bone in rig.controls.moving]
        for frame, pose in enumerate(values.tolist(), 1):
            for bone, value, moving in zip(bones, pose, moves, strict=True):
                bone.rotation_quaternion = value[3:7]
                bone.keyframe_insert("rotation_quaternion", frame=frame)
                if moving:
                    bone.location = value[:3]
                    bone.keyframe_insert("location", frame=frame)
    return [time.perf_counter() - start]


def _unsolved(stage: Stage, take: Take) -> list[float]:
    with measures.unsolved():
        return _in_bulk(stage, take)


def _timed(way: Callable[[Stage, Take], list[float]], rigs: list[bpy.types.Object], take: Take) -> list[float]:
    """The seconds of each step, on rigs without animation."""
    for rig in rigs:
        rig.animation_data_clear()
    bpy.data.batch_remove(bpy.data.actions)
    bpy.context.view_layer.update()
    start = time.perf_counter()
    stage = Stage(bpy.context.scene, rigs)
    return [time.perf_counter() - start, *way(stage, take)]


def table(paths: list[Path], take: Take) -> list[str]:
    """Markdown rows. The ways take turns, so that a change in the machine's speed hits them alike."""
    characters.empty_scene()
    rigs = [characters.load(path) for path in paths]
    ways = {"`keyframe_insert`": _key_by_key, "In bulk": _unsolved, "In bulk, with contacts solved": _in_bulk}
    runs = zip(*([_timed(way, rigs, take) for way in ways.values()] for _ in range(_RUNS)), strict=True)
    times = [(1000 * median(map(sum, own)), 1000 * median(map(max, own))) for own in runs]
    rows = [
        f"| {way} | {ms:.0f} ms | {times[0][0] / ms:.1f} | {step:.0f} ms |"
        for way, (ms, step) in zip(ways, times, strict=True)
    ]
    return ["| Keying | Time | Times faster | Longest step |", "|---|---|---|---|", *rows]
