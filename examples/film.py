"""Pictures of the scene in a room, from a fixed camera over walls that are cut low."""

import cmath
import math
import tempfile
from pathlib import Path

import bpy
from mathutils import Vector
from PIL import Image, ImageDraw, ImageFont

from duet_motion.evaluation.furniture import Furnished

from . import sets

_SIZE, _FILM_FPS, _FILM_COLOURS = (512, 320), 8, 96
_WALL_METRES, _MOMENT = 0.35, 0.55
"""How much of the walls' height shows, and how far into each block its picture is taken."""
_CUT, _PLASTER, _WOOD = "Cut walls", (0.6, 0.57, 0.5, 1), (0.36, 0.2, 0.1, 1)


def _set_up(scene: bpy.types.Scene, room: Furnished) -> None:
    walls = [piece for piece in room.pieces if piece["name"] == "Walls" and not piece["position"][2]]
    # Tops that overlap at one height would render black.
    cut = [each | {"name": _CUT, "size": (*each["size"][:2], _WALL_METRES + n / 1000)} for n, each in enumerate(walls)]
    sets.build(scene, cut)
    scene.objects["Walls"].hide_render = True
    for name in {piece["name"] for piece in room.pieces + cut}:
        material = bpy.data.materials.new(name)
        material.use_nodes = True
        material.node_tree.nodes["Principled BSDF"].inputs["Base Color"].default_value = (
            _PLASTER if name == _CUT else _WOOD
        )
        scene.objects[name].data.materials.append(material)
    eye, target = (room.turn * place for place in (7.4 * cmath.exp(1.4j), 0.6 - 0.2j))
    scene.camera.location, scene.camera.data.lens = (eye.real, eye.imag, 3.8), 40
    ahead = Vector((target.real, target.imag, 0.75)) - scene.camera.location
    scene.camera.rotation_euler = ahead.to_track_quat("-Z", "Y").to_euler()
    scene.objects["Sun"].rotation_euler = math.radians(40), 0, cmath.phase(eye) + 2.4
    (scene.render.resolution_x, scene.render.resolution_y), scene.cycles.samples = _SIZE, 6
    scene.render.use_persistent_data, scene.cycles.max_bounces = True, 1
    scene.cycles.denoising_prefilter, scene.cycles.denoising_quality = "NONE", "FAST"


def _picture(scene: bpy.types.Scene, frame: int) -> Image.Image:
    """Render a frame, with the prompt of its block."""
    scene.frame_set(frame)
    bpy.ops.render.render()
    with tempfile.TemporaryDirectory() as folder:
        bpy.data.images["Render Result"].save_render(f"{folder}/frame.png")
        picture = Image.open(f"{folder}/frame.png").convert("RGB")
    prompt = next(block.prompt for block in scene.duet.blocks if frame <= block.end)
    ImageDraw.Draw(picture).text((16, 12), prompt, "black", ImageFont.load_default(19))
    return picture


def shoot(scene: bpy.types.Scene, room: Furnished, sheet: Path, film: Path | None) -> None:
    """Write a picture of six of the blocks, and the film if it has a path."""
    _set_up(scene, room)
    whole, blocks = Image.new("RGB", (3 * _SIZE[0], 2 * _SIZE[1])), list(scene.duet.blocks)
    for number, block in enumerate(blocks[:4] + blocks[-2:]):
        frame = round(block.start + _MOMENT * (block.end - block.start))
        whole.paste(_picture(scene, frame), (number % 3 * _SIZE[0], number // 3 * _SIZE[1]))
    whole.save(sheet, optimize=True)
    if film:
        step, palette = scene.render.fps / _FILM_FPS, whole.quantize(_FILM_COLOURS)
        frames = (_picture(scene, 1 + round(step * index)) for index in range(int(blocks[-1].end / step)))
        first, *rest = (each.quantize(palette=palette, dither=Image.Dither.NONE) for each in frames)
        first.save(film, save_all=True, append_images=rest, duration=1000 // _FILM_FPS, loop=0, optimize=True)
    scene.objects["Walls"].hide_render = False
    bpy.data.objects.remove(scene.objects[_CUT])
