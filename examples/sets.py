"""Build the evaluation's rooms of boxes in a Blender scene."""

import math
from itertools import groupby

import bpy
import numpy as np

from duet_motion.evaluation import rooms
from duet_motion.evaluation.furniture import Furnished, Pieces
from duet_motion.formats.scenery import box
from duet_motion.motion import rotations as rot


def build(scene: bpy.types.Scene, pieces: Pieces) -> dict[str, bpy.types.Object]:
    """Add a mesh for each name, with its origin under its first box."""
    made = {}
    for name, own in groupby(pieces, lambda piece: piece["name"]):
        first, *_ = boxes = list(own)
        turns = [rot.about(2, math.radians(each["heading"])) for each in boxes]
        corners = [box("", b["size"]).triangles @ turn.T + b["position"] for b, turn in zip(boxes, turns, strict=True)]
        points = (np.concatenate(corners).reshape(-1, 3) - first["position"]) @ turns[0]
        mesh = bpy.data.meshes.new(name)
        mesh.from_pydata(points.tolist(), [], np.arange(len(points)).reshape(-1, 3).tolist())
        made[name] = obj = bpy.data.objects.new(name, mesh)
        obj.location, obj.rotation_euler.z = first["position"], math.radians(first["heading"])
        scene.collection.objects.link(obj)
    bpy.context.view_layer.update()
    return made


def direct(scene: bpy.types.Scene, room: Furnished) -> None:
    """Stand the two characters where a room has them begin, and type the scene's seven blocks."""
    for rig, start in zip((scene.duet.character_a, scene.duet.character_b), room.starts, strict=True):
        rig.location.xy = start["position"]
        rig.rotation_mode, rig.rotation_euler.z = "XYZ", math.radians(start["heading"])
    first = 1
    for prompt, seconds in rooms.SCENE:
        block = scene.duet.blocks.add()
        block.prompt, block.start, block.end = prompt, first, first + seconds * scene.render.fps - 1
        first = block.end + 1
