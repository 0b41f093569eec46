"""Print the tables of docs/rigs.md, or render its picture."""

import argparse
import tempfile
from pathlib import Path

import bpy
import numpy as np

import blender_addon
import duet_motion
from blender_addon.keying.writer import apply_take
from blender_addon.retarget.stage import Stage
from duet_motion.motion.contacts import HAND_TO_HAND

from . import accuracy, characters, pictures, speed

_ROOT = Path(__file__).parents[2]


def _picture(paths: dict[str, Path], path: Path) -> None:
    """A 2.0 m and a 1.4 m character: walking up, clasping, and after."""
    scene, take = characters.empty_scene(), characters.handshake()
    rigs = [characters.load(paths[name]) for name in ("quaternius", "mesh2motion")]
    for rig, height in zip(rigs, (2.0, 1.4), strict=True):
        bpy.context.view_layer.update()
        characters.resize(rig, height / max(mesh.dimensions.z for mesh in rig.children))
    stage = Stage(scene, rigs)
    apply_take(stage, take, 1, "Handshake")
    clasped = np.flatnonzero(take.contacts[0, :, HAND_TO_HAND].max(1) > 0.9) + 1
    frames = [max(1, int(clasped[0]) - 25), int(np.median(clasped)), min(take.frames, int(clasped[-1]) + 15)]
    pictures.render(stage, frames, (400, 400), 24, 2.0).save(path, quality=88)


def main() -> None:
    """The third-party rigs are not part of the repository."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=("speed", "accuracy", "picture"))
    parser.add_argument("--rigs", type=Path, default=_ROOT.parent / "shared" / "rigs")
    arguments = parser.parse_args()
    blender_addon.register()
    paths = {name: arguments.rigs / file for name, file in characters.HUMANOIDS.items()}
    if arguments.what == "picture":
        _picture(paths, _ROOT / "docs" / "images" / "mismatched-pair.jpg")
    elif arguments.what == "speed":
        take = duet_motion.generate("two people dance salsa", seconds=10)
        print(*speed.table([paths["mesh2motion"], paths["rocketbox"]], take), sep="\n")
    else:
        with tempfile.TemporaryDirectory() as folder:
            paths["rigify"] = Path(folder, "rigify.blend")
            characters.generate_rigify(Path(folder))
            print(*accuracy.table(paths, characters.handshake()), sep="\n")


main()
