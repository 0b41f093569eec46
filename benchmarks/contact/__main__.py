"""Print the figures of docs/contact.md, or render its close-ups."""

import argparse
from collections import defaultdict
from pathlib import Path

import bpy
import numpy as np
from PIL import Image

import blender_addon
import duet_motion
from blender_addon.keying.writer import apply_take
from duet_motion.motion.skeleton import JOINT

from ..retargeting import pictures
from . import scenes, table
from .meshes import Skinned

_ROOT = Path(__file__).parents[2]
_CLOSE_UPS = (("handshake", 0, "right_middle1", 0.45), ("hug", 0, "spine3", 1.0), ("touch", 8, "right_middle1", 0.6))
"""The scene, its seed, the joint of the first character in the middle, and the picture's width in metres."""
_PIXELS, _SAMPLES = 320, 16


def _table(arguments: argparse.Namespace) -> None:
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.seeds)
    takes = [(s, duet_motion.generate_request(scenes.request(s, seed))) for s in arguments.scenes for seed in seeds]
    for pair in arguments.pairs:
        stage, rows = scenes.stage_of(scenes.PAIRS[pair], arguments.rigs), defaultdict(list)
        skins = [Skinned(rig) for rig in stage.rigs]
        for scene, take in takes:
            for name, value in table.figures(scene, take, stage, skins):
                rows[name].append(value)
        print(f"{pair}: the median and the worst of the takes, then each")
        for name, values in rows.items():
            print(f"  {name}: {np.median(values):.1f}, {max(values):.1f}", np.round(values, 1).tolist(), flush=True)


def _cost(arguments: argparse.Namespace) -> None:
    stage = scenes.stage_of((), arguments.rigs)
    for rig in stage.rigs:
        (mesh,) = rig.object.children
        with bpy.context.temp_override(object=mesh):
            mesh.modifiers.new("Denser", "SUBSURF").levels = 1
            bpy.ops.object.modifier_apply(modifier="Denser")
    for scene in ("handshake", "hug", "dance hold"):
        print(scene, table.cost(stage, duet_motion.generate(scenes.PROMPTS[scene], seconds=10)), flush=True)


def _picture(arguments: argparse.Namespace) -> None:
    row = Image.new("RGB", (_PIXELS * len(_CLOSE_UPS), _PIXELS))
    for column, (scene, seed, joint, width) in enumerate(_CLOSE_UPS):
        stage, take = (
            scenes.stage_of((), arguments.rigs),
            duet_motion.generate_request(scenes.request(scene, seed)),
        )
        apply_take(stage, take, 0, scene)
        frame = sum(take.touches[0].frames) // 2
        centre = take.joints[0, frame, JOINT[joint]]
        row.paste(pictures.close_up(stage, frame, centre, width, _PIXELS, _SAMPLES), (column * _PIXELS, 0))
    row.save(_ROOT / "docs" / "images" / "contact.jpg", quality=85)


def main() -> None:
    """Run one of the three. The third-party rigs are not part of the repository."""
    actions = {"table": _table, "cost": _cost, "picture": _picture}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=actions)
    parser.add_argument("--rigs", type=Path, default=_ROOT.parent / "shared" / "rigs")
    parser.add_argument("--seeds", type=int, default=8)
    parser.add_argument("--first-seed", type=int, default=900)
    parser.add_argument("--pairs", nargs="+", choices=scenes.PAIRS, default=list(scenes.PAIRS))
    parser.add_argument("--scenes", nargs="+", choices=scenes.PROMPTS, default=list(scenes.PROMPTS))
    arguments = parser.parse_args()
    blender_addon.register()
    actions[arguments.what](arguments)


main()
