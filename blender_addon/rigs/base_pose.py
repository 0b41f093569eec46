"""The pose that a rig had without keys, kept in an NLA track of its own for as long as the rig has takes.

Blender leaves a property at its last value when its curve goes, and the NLA resets it where no strip keys it.
Either would lose a pose that the user set and did not key.
"""

from contextlib import suppress
from typing import Any

import bpy
import numpy as np

from duet_motion.motion.arrays import Array

from .. import compat
from .playback import BASE_TRACK, OBJECT_PATHS

_SWITCHES = ("mute", "lock_ik_y")


def owner_of(obj: bpy.types.Object, path: str) -> tuple[Any, str]:
    """Return the struct that has the built-in property at that data path, and the property's name."""
    owner, _, name = path.rpartition(".")
    return obj.path_resolve(owner) if owner else obj, name


def default_of(obj: bpy.types.Object, path: str) -> Array:
    """Return the values that the NLA gives a built-in property on frames where no strip keys it."""
    owner, name = owner_of(obj, path)
    about = owner.bl_rna.properties[name]
    return np.array(about.default_array if about.is_array else [about.default], float)


def _action(obj: bpy.types.Object) -> bpy.types.Action | None:
    track = obj.animation_data.nla_tracks.get(BASE_TRACK)
    return track.strips[0].action if track and track.strips else None


def hold(obj: bpy.types.Object, path: str, index: int, group: str, frame: int, value: float) -> None:
    """Add one channel's value to the base pose, unless the base pose has that channel already."""
    action = _action(obj) or bpy.data.actions.new(BASE_TRACK)
    (curve,) = compat.new_fcurves(obj, action, path, [index], group)
    if not curve.keyframe_points:
        curve.keyframe_points.insert(frame, value)
    if not action.users:
        track = obj.animation_data.nla_tracks.new()
        track.name = BASE_TRACK
        compat.bind(track.strips.new(action.name, frame, action))


def restore(obj: bpy.types.Object, leaving: bpy.types.Action) -> None:
    """Put the bones and constraints that a departing take keys back to the base pose, or else to rest.

    A prop is put back where it was.
    """
    base = _action(obj)
    curves = [curve for curve in compat.fcurves(base) if curve.keyframe_points] if base else []
    held = {(curve.data_path, curve.array_index): curve.keyframe_points[0].co.y for curve in curves}
    for (path, index), value in held.items() if not obj.pose else ():
        obj.path_resolve(path)[index] = value
    for path in {curve.data_path for curve in compat.fcurves(leaving) if curve.data_path.startswith("pose.bones")}:
        if path.rpartition(".")[2] not in (*OBJECT_PATHS, *_SWITCHES):
            continue
        with suppress(ValueError):  # The bone or the constraint is gone.
            owner, name = owner_of(obj, path)
            # A take of an earlier release kept no base pose for a scaled root bone.
            fallback = owner.scale if name == "scale" else default_of(obj, path)
            values = [held.get((path, index), value) for index, value in enumerate(fallback)]
            setattr(owner, name, bool(values[0]) if name in _SWITCHES else values)


def remove(obj: bpy.types.Object) -> None:
    """Delete the base pose's track, if there is one, and its Action."""
    if track := obj.animation_data.nla_tracks.get(BASE_TRACK):
        poses = [strip.action for strip in track.strips if strip.action]
        obj.animation_data.nla_tracks.remove(track)
        bpy.data.batch_remove([action for action in poses if not action.users])
