"""Scenes to export, and what the tests read from them."""

import json
from dataclasses import replace

import bpy
import numpy as np

from blender_addon import compat
from blender_addon.export.files import export
from blender_addon.export.presets import Options
from blender_addon.keying import takes
from blender_addon.keying.writer import apply_take
from blender_addon.retarget.stage import Stage
from blender_addon.settings import cast
from duet_motion import Take
from duet_motion.generation.request import Request
from duet_motion.motion import rotations as rot

FRAMES = range(11, 23)
SUFFIXES = {"UNITY": ".fbx", "UNREAL": ".fbx", "GODOT": ".glb"}


def perform(rigs, take):
    """A short excerpt of a take, on rigs that become the scene's characters."""
    scene = bpy.context.scene
    scene.duet.character_a, scene.duet.character_b = [*rigs, None][:2]
    stage, some = Stage(scene, rigs), np.s_[: len(rigs), : 3 * len(FRAMES) : 3]
    excerpt = replace(take, poses=take.poses[some], trans=take.trans[some], contacts=0 * take.contacts[some])
    excerpt.trans = excerpt.trans + np.outer(np.linspace(0, 6, len(FRAMES)), (1, 0, 0))
    apply_take(stage, replace(excerpt, fps=stage.fps), FRAMES[0], "Take")
    return scene


def add_take(rigs, take, name, start=1, *, patch=False, skip=(), touches=(), **request):
    """List a starred take, as Generate does."""
    scene = bpy.context.scene
    made = apply_take(Stage(scene, rigs), take, start, name, skip=skip)
    request = Request.from_dict({"segments": [{"prompt": "they meet", "seconds": 4}], **request})
    tracks = [(rig, action) for rig, action in zip(rigs, made, strict=True) if action]
    takes.record(scene.duet, name, range(start, start + take.frames), [(request, tracks, list(touches))], patch=patch)
    scene.duet.takes[-1].keep = True


def excerpt(take, step=12, turn=0.0):
    """A quick version of a take, in which the pair also wheels about by `turn` radians."""
    take = take.picked(np.arange(0, take.frames, step))
    turns = rot.about(2, np.linspace(turn / 2, turn * 1.5, take.frames))
    bodies = [
        replace(b, root=rot.rotate(turns, b.root + np.array([turn, 0, 0])), rotations=turns[:, None] @ b.rotations)
        for b in take.bodies()
    ]
    return Take.from_bodies(bodies, take.fps, 0 * take.contacts)


def described(folder, name="set.json"):
    return json.loads((folder / name).read_text("utf-8"))


def scene_joints(rig):
    scene, found = bpy.context.scene, []
    for frame in FRAMES:
        scene.frame_set(frame)
        found.append([rig.matrix_world @ bone.head for bone in rig.pose.bones])
    return dict(zip(rig.pose.bones.keys(), np.swapaxes(found, 0, 1) * scene.unit_settings.scale_length, strict=True))


def exported(folder, preset, name="clip", **options):
    """Character A's file, and the warnings as one text."""
    scene = bpy.context.scene
    result = export(scene, cast.rigs(scene), str(folder / name), Options(preset, **options))
    return result.paths[0], "\n".join(result.warnings)


def _plain(value):
    is_array = hasattr(value, "__len__") and not isinstance(value, str | set)
    return np.array(value, float).round(5).tolist() if is_array else value


def _settings(struct):
    """Every property that holds numbers or text, and can be set."""
    simple = (p for p in struct.bl_rna.properties if p.type not in ("POINTER", "COLLECTION") and not p.is_readonly)
    return {p.identifier: _plain(getattr(struct, p.identifier)) for p in simple if p.identifier != "tag"}


def _animation(data):
    if data is None:
        return None
    tracks = [(_settings(track), [(s.action, _settings(s)) for s in track.strips]) for track in data.nla_tracks]
    return data.action, compat.slot_of(data), _settings(data), tracks, [driver.mute for driver in data.drivers]


def state():
    """All that an export must leave as it was."""
    context = bpy.context
    context.view_layer.update()
    kinds = ("objects", "meshes", "armatures", "actions", "scenes", "materials", "images", "node_groups", "shape_keys")
    found = {kind: [(block.name, block.users) for block in getattr(bpy.data, kind)] for kind in kinds}
    for obj in bpy.data.objects:
        parts = (obj, *obj.modifiers, *obj.constraints, *((*obj.pose.bones, obj.data) if obj.pose else ()))
        found[obj.name] = [_settings(part) for part in parts], _animation(obj.animation_data), obj.mode
    found["curves"] = [[curve.mute for curve in compat.fcurves(action)] for action in bpy.data.actions]
    found["shapes"] = [[block.value for block in keys.key_blocks] for keys in bpy.data.shape_keys]
    found["context"] = context.scene, context.scene.frame_current, context.object, context.selected_objects[:]
    return found
