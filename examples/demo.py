"""A scene in a room, or a prompt, becomes a .blend, FBX files and a picture, through the add-on's own operators."""

import argparse
import math
import sys
import tempfile
from pathlib import Path

import bpy
import numpy as np
from mathutils import Vector
from PIL import Image

import blender_addon
from duet_motion.evaluation import furniture

from . import film, sets

ROOM = 1
PANEL = (520, 560)
"""Pixels of each of the picture's three moments."""


def add(name: str, data: bpy.types.ID) -> bpy.types.Object:
    """A new object in the scene."""
    added = bpy.data.objects.new(name, data)
    bpy.context.scene.collection.objects.link(added)
    return added


def build_studio(scene: bpy.types.Scene) -> None:
    """A floor, a soft sun, a sky and a camera."""
    floor = bpy.data.meshes.new("Floor")
    floor.from_pydata([(x * 200, y * 200, 0) for x, y in ((-1, -1), (1, -1), (1, 1), (-1, 1))], [], [range(4)])
    add("Floor", floor)
    sun = add("Sun", bpy.data.lights.new("Sun", "SUN"))
    sun.data.energy, sun.data.angle = 2.2, math.radians(25)
    scene.world = bpy.data.worlds.new("Sky")
    scene.world.use_nodes = True
    scene.world.node_tree.nodes["Background"].inputs["Color"].default_value = (0.52, 0.54, 0.58, 1)
    scene.camera = add("Camera", bpy.data.cameras.new("Camera"))
    scene.camera.data.lens = 70
    scene.view_settings.view_transform = "Standard"
    scene.render.engine, scene.cycles.samples = "CYCLES", 16
    scene.render.resolution_x, scene.render.resolution_y = PANEL


def places(scene: bpy.types.Scene, frame: int, bone: str) -> np.ndarray:
    """(2, 3): where that bone of each character is."""
    scene.frame_set(frame)
    rigs = scene.duet.character_a, scene.duet.character_b
    return np.array([rig.matrix_world @ rig.pose.bones[bone].head for rig in rigs])


def moments(scene: bpy.types.Scene) -> list[int]:
    """The frame at which the right hands are closest, with one before it and one after."""
    first, last = scene.frame_start, scene.frame_end
    middle = range(first + (last - first) // 5, last - (last - first) // 5 + 1)
    closest = min(middle, key=lambda frame: np.linalg.norm(np.diff(places(scene, frame, "right_middle1"), axis=0)))
    return [first + (closest - first) // 3, closest, last - (last - closest) // 5]


def aim(scene: bpy.types.Scene, frame: int, across: Vector) -> None:
    """Frame both characters from that side."""
    hips = places(scene, frame, "pelvis")
    target = Vector((*hips.mean(0)[:2], 0.9))
    distance = 2.05 * max(2.2, float(np.linalg.norm(hips[0] - hips[1])) + 1.2)
    scene.camera.location = target + across * distance + Vector((0, 0, 0.3 * distance))
    scene.camera.rotation_euler = (target - scene.camera.location).to_track_quat("-Z", "Y").to_euler()


def render(scene: bpy.types.Scene, path: Path) -> None:
    """Three moments side by side."""
    frames = moments(scene)
    x, y, _ = np.diff(places(scene, frames[1], "pelvis"), axis=0)[0]
    side = math.atan2(y, x) - math.pi / 2 + 0.3
    scene.objects["Sun"].rotation_euler = math.radians(42), 0, side + 0.9
    picture = Image.new("RGB", (3 * PANEL[0] + 12, PANEL[1]), "white")
    with tempfile.TemporaryDirectory() as folder:
        for index, frame in enumerate(frames):
            aim(scene, frame, Vector((math.cos(side), math.sin(side), 0)))
            bpy.ops.render.render()
            bpy.data.images["Render Result"].save_render(f"{folder}/moment.png")
            with Image.open(f"{folder}/moment.png") as moment:
                picture.paste(moment, (index * (PANEL[0] + 6), 0))
    picture.save(path, optimize=True)


def main() -> None:
    """Write demo.blend, demo.fbx, demo_2.fbx and demo.png."""
    parser = argparse.ArgumentParser(prog="python build.py demo", description=__doc__)
    parser.add_argument("prompt", nargs="?", help="played on an empty floor, in place of the scene")
    parser.add_argument("--film", action="store_true", help="also film the scene as demo.gif, which takes minutes")
    parser.add_argument("--seconds", type=float, default=6)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--output", type=Path, default=Path("out"), help="the folder to write in (default: out)")
    options = parser.parse_args()
    folder = options.output.resolve()
    folder.mkdir(parents=True, exist_ok=True)

    bpy.ops.wm.read_factory_settings(use_empty=True)
    blender_addon.register()
    scene = bpy.context.scene
    scene.render.fps = 30
    scene.duet.prompt, scene.duet.seconds, scene.duet.seed = options.prompt or "", options.seconds, options.seed
    if options.prompt is None:
        bpy.ops.duet.add_mannequins()
        sets.build(scene, (room := furniture.furnished(ROOM)).pieces)
        sets.direct(scene, room)
    try:
        bpy.ops.duet.generate()
        scene.frame_end = scene.duet.takes[0].end
        bpy.ops.duet.export(filepath=str(folder / "demo.fbx"), preset="UNITY")
        build_studio(scene)
        if options.prompt is None:
            film.shoot(scene, room, folder / "demo.png", folder / "demo.gif" if options.film else None)
        else:
            render(scene, folder / "demo.png")
        scene.frame_set(scene.frame_start)
        bpy.ops.wm.save_as_mainfile(filepath=str(folder / "demo.blend"))
    except RuntimeError as error:
        print(str(error).strip(), file=sys.stderr)
        sys.exit(2)
    finally:
        blender_addon.unregister()
    print(*sorted(folder.glob("demo*")), sep="\n")


if __name__ == "__main__":
    main()
