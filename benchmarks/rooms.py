"""The scene in a room on skinned rigs, and the reading of a large set: `python -m benchmarks.rooms [--seeds 4]`."""

import argparse
import time
from collections import Counter
from itertools import pairwise, product
from pathlib import Path

import bpy
import numpy as np

import blender_addon
from blender_addon.jobs.job import Job
from blender_addon.retarget.stage import Stage
from blender_addon.rigs.armature import placed
from blender_addon.scenery import reading
from duet_motion.evaluation import furniture, rooms
from duet_motion.motion import rotations as rot
from duet_motion.motion.arrays import Array
from duet_motion.motion.skeleton import ARMS, JOINT, LEGS
from duet_motion.scenery.collisions import INSIDE, TOLERATED
from examples import sets

from .contact import scenes
from .contact.meshes import Posed, Skinned

_PAIR, _EVERY = (("rocketbox", 1.85), ("mesh2motion", 1.62)), 4
"""The rigs with their heights, and how many frames lie between two whose skin is measured."""
_BONES = np.array([(0, JOINT["neck"]), *(pair for limb in (*ARMS, *LEGS) for pair in pairwise(limb))])
_CHAIRS, _SUBDIVISIONS = 73, 3


def depth_in(obj: bpy.types.Object, boxes: furniture.Pieces, rest: Array, points: Array) -> float:
    """Return how deep the deepest point lies in an object's boxes. `rest` is its (4, 4) place as it was built."""
    points, deepest = placed(rest @ np.linalg.inv(obj.matrix_world), points), 0.0
    for box in boxes:
        half = np.array(box["size"]) / 2
        own = (points - box["position"]) @ rot.about(2, np.radians(box["heading"])) - (0, 0, half[2])
        deepest = max(deepest, (half - np.abs(own)).min(1).max())
    return deepest


def play(room: furniture.Furnished, seed: int, rigs: Path) -> tuple[list[str], list[str], list[tuple[float, float]]]:
    """Return a take's faults, the things that a body is in with no warning, and how the two sit.

    A board is too thin for skin to be deep in it, so a bone of a limb or the trunk that is in one counts too.
    """
    stage = scenes.stage_of(_PAIR, rigs)
    scene, skins = stage.scene, [Skinned(rig) for rig in stage.rigs]
    scene.duet.character_a, scene.duet.character_b = objects = [rig.object for rig in stage.rigs]
    built, scene.duet.seed = sets.build(scene, room.pieces), seed
    rests = {name: np.array(obj.matrix_world) for name, obj in built.items()}
    sets.direct(scene, room)
    (job := Job(scene, start=1)).finish()
    stage, frames = Stage(scene, objects), range(1, scene.duet.takes[0].end + 1)
    joints, unwarned = stage.to_scene(stage.read(frames).joints), set()
    for frame in frames[::_EVERY]:
        scene.frame_set(frame)
        for rig, skin, own in zip(objects, skins, joints[:, frame - 1], strict=True):
            points, bones = Posed(skin).points, np.linspace(own[_BONES[:, 0]], own[_BONES[:, 1]], 24).reshape(-1, 3)
            for name, obj in built.items():
                thing = obj, [piece for piece in room.pieces if piece["name"] == name], rests[name]
                warned = any(rig.name in text and f'{INSIDE}"{name}"' in text for text in job.warnings)
                if not warned and (depth_in(*thing, points) > TOLERATED or depth_in(*thing, bones) > 0):
                    unwarned.add(f"{rig.name} in {name}")
    seated = scene.duet.blocks[3].end - 1
    return rooms.scene_faults(joints, room, job.warnings), sorted(unwarned), rooms.seat_fits(joints[:, seated], room)


def read_large_set(rigs: Path) -> None:
    """Print how long Blender takes to read a hall of chairs, at first and with nothing changed."""
    stage = scenes.stage_of((), rigs)
    places = (complex(2 + number % 12, number // 12) for number in range(_CHAIRS))
    pieces = [piece for number, place in enumerate(places) for piece in furniture.chair(f"Chair.{number:03}", place)]
    for obj in sets.build(stage.scene, pieces).values():
        finer = obj.modifiers.new("Finer", "SUBSURF")
        finer.subdivision_type, finer.levels = "SIMPLE", _SUBDIVISIONS
    bpy.context.view_layer.update()
    for name in ("at first", "unchanged"):
        steps, times = reading.read(stage.scene, stage, 1), [time.perf_counter()]
        try:
            while True:
                next(steps)
                times.append(time.perf_counter())
        except StopIteration as end:
            ticks = np.diff([*times, time.perf_counter()])
            count = len(end.value.scenery.triangles)
            print(f"{count:,} triangles, {name}: {ticks.sum():.3f} s, with a longest stall of {ticks.max():.3f} s")


def main() -> None:
    """Print each take that fails, and the figures. The third-party rigs are not part of the repository."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=4)
    parser.add_argument("--rooms", type=int, nargs="*", default=rooms.ROOMS)
    parser.add_argument("--rigs", type=Path, default=Path(__file__).resolve().parents[2] / "shared" / "rigs")
    options = parser.parse_args()
    blender_addon.register()
    read_large_set(options.rigs)
    right, silent, fits = Counter[int](), 0, list[tuple[float, float]]()
    for seed, number in product(range(options.seeds), options.rooms):
        faults, unwarned, seats = play(furniture.furnished(number), 1000 * number + seed, options.rigs)
        print(f"Room {number}, seed {seed}:", ", ".join(faults + unwarned) or "right", flush=True)
        right[number], silent, fits = right[number] + (not faults), silent + bool(unwarned), fits + seats
    off, askew = np.max(fits, 0)
    print(f"Right: {right.total()} of {len(fits) // 2} takes. Right seeds in each room: {list(right.values())}")
    print(f"Takes with a body inside the scenery and no warning: {silent}")
    print(f"Seated, at worst: {100 * off:.0f} cm off the middle, and {askew:.0f}° askew")
    blender_addon.unregister()


if __name__ == "__main__":
    main()
