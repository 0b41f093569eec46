"""A pose that the user has keyed into a take, as Auto Keying does, before asking for it to be blended in."""

import bpy
import numpy as np

from .. import compat
from ..keying import fingerprints
from ..rigs import base_pose, playback
from ..rigs.rig import Rig

Value = tuple[str, int, float]
"""A data path, an index and what was keyed there."""


def is_keyed(rig: bpy.types.Object, frame: int) -> bool:
    """Return whether the user has keyed a pose at that frame into the rig's active take."""
    action = rig.animation_data and rig.animation_data.action
    return playback.is_generated(action) and frame in fingerprints.edited_frames(action, compat.fcurves(action))


def is_spike(rig: bpy.types.Object, frame: int) -> bool:
    """Return whether that take is baked, so that the pose shows for the one frame only."""
    return is_keyed(rig, frame) and not fingerprints.is_reduced(rig.animation_data.action)


def _close_gap(before: bpy.types.Keyframe, after: bpy.types.Keyframe) -> None:
    """Give two keys back the handles that Blender shortened when it put a key between them."""
    third = (after.co.x - before.co.x) / 3
    for key, handle in ((before, before.handle_right), (after, after.handle_left)):
        if key.handle_left_type == "ALIGNED" and handle.x != key.co.x:
            handle[:] = key.co + (handle - key.co) * (third / abs(handle.x - key.co.x))


def lift(rig: Rig, frame: int) -> list[Value]:
    """Take the body's keys that were added at a frame out of the active take, and return them.

    Between reduced keys they bend the motion already. Beyond a patch's end they freeze all that lies between.
    """
    obj, lifted, emptied = rig.object, [], set()
    if not is_keyed(obj, frame):
        return []
    action = obj.animation_data.action
    inside = frame in fingerprints.made_frames(action)
    if inside and not fingerprints.is_reduced(action):
        return []
    bones = [obj.pose.bones[rig.tree.names[bone]] for bone in rig.controls.keyed]
    paths = {bone.path_from_id(name) for bone in bones for name in playback.OBJECT_PATHS}
    for curve in (curve for curve in compat.fcurves(action) if curve.data_path in paths):
        keys = curve.keyframe_points
        for index in np.flatnonzero(playback.key_points(curve)[:, 0] == frame).tolist():
            # Blender gives easing defaults to a key that is inserted, and none to the take's own, which came in bulk.
            if inside and not keys[index].back:
                continue
            lifted.append((curve.data_path, curve.array_index, keys[index].co.y))
            keys.remove(keys[index], fast=True)
            if 0 < index < len(keys):
                _close_gap(keys[index - 1], keys[index])
            curve.update()
        if not keys:
            emptied.add(curve)
    compat.remove_fcurves(action, emptied.__contains__)
    action.update_tag()
    return lifted


def pose(obj: bpy.types.Object, values: list[Value]) -> None:
    """Set lifted values, without keys."""
    for path, index, value in values:
        getattr(*base_pose.owner_of(obj, path))[index] = value
