"""A take, and real rigs to play it on: the third-party ones beside the checkout, and Rigify's human."""

import subprocess
import sys
from pathlib import Path

import bpy

import duet_motion

HUMANOIDS = {
    "mesh2motion": "mesh2motion_female.glb",
    "rocketbox": "rocketbox_male_adult_01.fbx",
    "vroid": "vroid_test_kun.fbx",
    "quaternius": "quaternius_male_casual.blend",
    "cesium": "cesium_man.glb",
    "knight": "kaykit_knight.glb",
    "kenney": "kenney_soldier/character-soldier.glb",
}


def handshake() -> duet_motion.Take:
    """A generated take of four seconds in which two walk up and clasp hands. It is stored, so new weights leave it."""
    return duet_motion.load_take(Path(__file__).with_name("handshake.npz"))


def empty_scene() -> bpy.types.Scene:
    """A new file at 30 frames a second."""
    bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
    bpy.context.scene.render.fps = 30
    return bpy.context.scene


def load(path: Path) -> bpy.types.Object:
    """Import a character into the current scene, as a user would, and return its armature."""
    scene, before = bpy.context.scene, set(bpy.data.objects)
    rate = scene.render.fps, scene.render.fps_base
    if path.suffix == ".blend":
        with bpy.data.libraries.load(str(path)) as (stored, wanted):
            wanted.objects = stored.objects
        for obj in wanted.objects:
            scene.collection.objects.link(obj)
    elif path.suffix == ".fbx":
        bpy.ops.import_scene.fbx(filepath=str(path))
    else:
        bpy.ops.import_scene.gltf(filepath=str(path), disable_bone_shape=True)
    scene.render.fps, scene.render.fps_base = rate
    return next(obj for obj in set(bpy.data.objects) - before if obj.type == "ARMATURE")


def generate_rigify(folder: Path) -> None:
    """Write rigify.blend, the human control rig, and a file for each metarig, such as wolf.blend, for `load`."""
    subprocess.run(
        [sys.executable, Path(__file__).with_name("rigify_files.py"), folder], check=True, capture_output=True
    )


def resize(rig: bpy.types.Object, factor: float) -> None:
    """Scale a character about the point under it. Keys on the object itself would undo that, so they go."""
    if rig.animation_data and rig.location.z:
        rig.animation_data.action = None
    rig.scale *= factor
    rig.location.z *= factor
    bpy.context.view_layer.update()
