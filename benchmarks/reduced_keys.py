"""Print the table of Reduce Keys in docs/editing.md."""

import argparse
import os
import tempfile
from pathlib import Path

import bpy
import numpy as np

import blender_addon
from blender_addon import compat
from blender_addon.keying import takes
from blender_addon.retarget.stage import Stage
from blender_addon.rigs.parts import LIMBS
from blender_addon.steps import finished
from duet_motion.motion.arrays import Array, length
from duet_motion.motion.contacts import detect_feet
from duet_motion.motion.skeleton import both

from .retargeting import characters

PROMPTS = ("two people shake hands", "two people hug", "they dance salsa", "one punches the other", "they run together")
_SECONDS = 4


def _measured(prompt: str, path: Path | None) -> Array:
    """Return A's keys a second before and after, and the worst millimetres of any joint, a planted foot and a touch."""
    scene = characters.empty_scene()
    scene.duet.prompt, scene.duet.seconds, scene.duet.placement = prompt, _SECONDS, "MODEL"
    scene.duet.character_a = path and characters.load(path)
    bpy.ops.duet.generate()
    rig, take = scene.duet.character_a, scene.duet.takes[0]
    stage, frames = Stage(scene, [rig]), range(take.start, take.end + 1)

    def state() -> tuple[float, Array]:
        keys = sum(len(curve.keyframe_points) for curve in compat.active_fcurves(rig))
        return keys / _SECONDS, finished(stage.reading_joints(0, frames))

    planted = detect_feet(finished(stage.reading_body(0, frames)), stage.fps).reshape(-1, 2, 2).max(2) > 0.5
    many, baked = state()
    bpy.ops.duet.reduce_keys()
    few, reduced = state()
    strays = 1000 * np.nan_to_num(length(reduced - baked))
    own = (touch for touch in takes.touches(take) if touch.character == 0 and touch.effector in LIMBS)
    touching = max((strays[slice(*touch.frames), LIMBS[touch.effector][2]].max() for touch in own), default=0)
    feet = np.maximum(strays[:, list(both("ankle"))], strays[:, list(both("foot"))])[planted].max(initial=0)
    return np.array([many, few, strays.max(), feet, touching])


def main() -> None:
    """The third-party rigs are not part of the repository."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rigs", type=Path, default=Path(__file__).parents[2] / "shared" / "rigs")
    folder = parser.parse_args().rigs
    blender_addon.register()
    with tempfile.TemporaryDirectory() as scratch:
        characters.generate_rigify(Path(scratch))
        rigs = {"Mannequin": None, "Rocketbox": folder / characters.HUMANOIDS["rocketbox"]}
        for name, path in (rigs | {"Rigify": Path(scratch, "rigify.blend")}).items():
            rows = np.array([_measured(prompt, path) for prompt in PROMPTS])
            keys = (f"{column.min():,.0f} to {column.max():,.0f}" for column in rows.T[:2])
            print("", name, *keys, *(f"{worst:.1f}" for worst in rows.max(0)[2:]), "", sep=" | ", flush=True)
    os._exit(0)  # bpy 4.5 can wait for ever on its sound thread.


if __name__ == "__main__":
    main()
