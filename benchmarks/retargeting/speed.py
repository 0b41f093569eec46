"""Ten seconds onto two rigs, against `keyframe_insert` for each bone and frame."""

import time
from collections.abc import Callable
from pathlib import Path
from statistics import median

import bpy
import numpy as np

from blender_addon.rigs import snapshots
from blender_addon.rigs.stage import Stage
from blender_addon.rigs.writer import TakeWriter
from duet_motion import Take

from . import characters, measures

_RUNS = 5


def _in_bulk(stage: Stage, take: Take) -> list[float]:
    """The seconds of each step."""
    clock = [time.process_time()]
    writer = TakeWriter(stage, 1, "Bulk")
    for steps in (writer.write(take), writer.finish()):
        clock += [time.process_time() for _ in steps]
        clock.append(time.process_time())
    return np.diff(clock).tolist()


def _key_by_key(stage: Stage, take: Take) -> list[float]:
    """With our own fit, so only the keying differs. Contacts are not solved."""
    start = time.process_time()
    for index, (rig, body) in enumerate(zip(stage.rigs, take.bodies(), strict=True)):
        values = snapshots.split(stage.bases(index, stage.fitted(index, body)))
        moves = np.abs(values[..., :3]).max((0, 2)) > 2e-5 * rig.fit.size
        bones = [rig.object.pose.bones[rig.tree.names[bone]] for bone in rig.controls.moving]
        for frame, pose in enumerate(values.tolist(), 1):
            for bone, value, moving in zip(bones, pose, moves, strict=True):
                bone.rotation_quaternion = value[3:7]
                bone.keyframe_insert("rotation_quaternion", frame=frame)
                if moving:
                    bone.location = value[:3]
                    bone.keyframe_insert("location", frame=frame)
    return [time.process_time() - start]


def _timed(way: Callable[[Stage, Take], list[float]], paths: list[Path], take: Take) -> tuple[float, float]:
    """Medians of the total and of the longest step, in milliseconds."""
    scene, runs = characters.empty_scene(), []
    rigs = [characters.load(path) for path in paths]
    for _ in range(_RUNS):
        for rig in rigs:
            rig.animation_data_clear()
        bpy.data.batch_remove(bpy.data.actions)
        start = time.process_time()
        stage = Stage(scene, rigs)
        runs.append([time.process_time() - start, *way(stage, take)])
    return 1000 * median(map(sum, runs)), 1000 * median(map(max, runs))


def table(paths: list[Path], take: Take) -> list[str]:
    """Markdown rows, in processor time."""
    baseline, solved = _timed(_key_by_key, paths, take), _timed(_in_bulk, paths, take)
    with measures.unsolved():
        unsolved = _timed(_in_bulk, paths, take)
    ways = {"`keyframe_insert`": baseline, "In bulk": unsolved, "In bulk, with contacts solved": solved}
    rows = [f"| {way} | {ms:.0f} ms | {baseline[0] / ms:.1f} | {step:.0f} ms |" for way, (ms, step) in ways.items()]
    return ["| Keying | Time | Times faster | Longest step |", "|---|---|---|---|", *rows]
