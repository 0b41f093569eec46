"""Rendered frames of the scene's characters, side by side in one picture."""

import tempfile
from collections.abc import Sequence
from pathlib import Path

import bpy
import numpy as np
from mathutils import Vector
from PIL import Image

from blender_addon.retarget.stage import Stage


def _set(scene: bpy.types.Scene, size: tuple[int, int], samples: int) -> None:
    """A floor, a sun, a sky and a camera. Cycles needs no graphics driver."""
    scene.render.engine, scene.cycles.samples, scene.cycles.max_bounces = "CYCLES", samples, 2
    scene.cycles.use_denoising, scene.view_settings.view_transform = False, "Standard"
    scene.render.threads_mode, scene.render.threads, scene.render.use_persistent_data = "FIXED", 1, True
    scene.render.resolution_x, scene.render.resolution_y = size
    scene.world = bpy.data.worlds.new("Sky")
    scene.world.use_nodes = True
    scene.world.node_tree.nodes["Background"].inputs["Color"].default_value = (0.75, 0.76, 0.78, 1)
    for material in bpy.data.materials:
        nodes = material.node_tree.nodes if material.node_tree else []
        for node in [node for node in nodes if node.type == "TEX_IMAGE" and not node.image.size[0]]:
            nodes.remove(node)  # A texture that did not come with the file would be magenta.
    bpy.ops.mesh.primitive_plane_add(size=500)
    bpy.context.object.data.materials.append(bpy.data.materials.new("Floor"))
    bpy.context.object.active_material.use_nodes = True
    bpy.context.object.active_material.node_tree.nodes["Principled BSDF"].inputs[0].default_value = (0.3, 0.33, 0.37, 1)
    bpy.ops.object.light_add(type="SUN", rotation=(0.6, 0.3, 0))
    bpy.context.object.data.energy = 1.3
    bpy.ops.object.camera_add()
    scene.camera = bpy.context.object
    scene.camera.data.lens = 70


def render(stage: Stage, frames: Sequence[int], size: tuple[int, int], samples: int, height: float) -> Image.Image:
    """A row of frames, each seen from the side of the pair. `height` is the taller one's, in scene units."""
    scene, row = stage.scene, Image.new("RGB", (size[0] * len(frames), size[1]))
    first, second = (stage.to_scene(body.root[:, :2]) for body in stage.read(frames).bodies())
    _set(scene, size, samples)
    x, y = (second - first).mean(0)
    toward = Vector((y + 0.3 * x, 0.3 * y - x, 0)).normalized() + Vector((0, 0, 0.15))
    scene.camera.rotation_euler = toward.to_track_quat("Z", "Y").to_euler()
    with tempfile.TemporaryDirectory() as folder:
        scene.render.filepath = str(Path(folder, "frame.png"))
        for column, (frame, centre) in enumerate(zip(frames, (first + second) / 2, strict=True)):
            distance = 2.45 * height * max(1, size[0] / size[1])
            scene.camera.location = Vector(np.append(centre, 0.48 * height)) + toward * distance
            scene.frame_set(frame)
            bpy.ops.render.render(write_still=True)
            with Image.open(scene.render.filepath) as image:
                row.paste(image, (column * size[0], 0))
    return row


def close_up(stage: Stage, frame: int, centre: np.ndarray, width: float, pixels: int, samples: int) -> Image.Image:
    """Render a square of that width round a point, from the first character's right and a little above."""
    scene = stage.scene
    first, second = (body.root[0] for body in stage.read([frame]).bodies())
    _set(scene, (pixels, pixels), samples)
    x, y, _ = second - first
    toward = (Vector((y - 0.3 * x, -0.3 * y - x, 0)).normalized() + Vector((0, 0, 0.3))).normalized()
    scene.camera.rotation_euler = toward.to_track_quat("Z", "Y").to_euler()
    scene.camera.location = Vector(centre) + toward * width * scene.camera.data.lens / scene.camera.data.sensor_width
    scene.frame_set(frame)
    with tempfile.TemporaryDirectory() as folder:
        scene.render.filepath = str(Path(folder, "frame.png"))
        bpy.ops.render.render(write_still=True)
        with Image.open(scene.render.filepath) as image:
            return image.convert("RGB")
