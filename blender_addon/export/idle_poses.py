"""Each character's idle pose: the first frame of the Action that `duet_rig.idle` names."""

import bpy
import numpy as np

from duet_motion import DuetError

from .. import compat
from ..keying.channels import rotation_path
from ..rigs.playback import animated_channels, frames_of
from ..rigs.rig import Rig
from .clips import Clip

_ON_BONES = "pose.bones["


def _has(rig: bpy.types.Object, path: str) -> bool:
    try:
        rig.path_resolve(path)
    except ValueError:
        return False
    return path.startswith(_ON_BONES)


def capture(scene: bpy.types.Scene, rig: bpy.types.Object) -> None:
    """Make the pose that a rig shows now its idle pose, with the animated switches of its bones and constraints."""
    Rig(rig)  # Refuses what is no humanoid.
    if rig.library:
        raise DuetError(f"{rig.name} is linked, so it cannot keep an idle pose. Make a library override of it.")
    paths = {path for path, _ in animated_channels(rig) if _has(rig, path)}
    for bone in rig.pose.bones:
        paths |= {bone.path_from_id(name) for name in ("location", rotation_path(bone.rotation_mode), "scale")}
    action = bpy.data.actions.new(f"Idle - {rig.name}")
    for path in sorted(paths):
        if not isinstance(value := rig.path_resolve(path), str):
            values = np.array(value, float).ravel()
            curves = compat.new_fcurves(rig, action, path, range(len(values)), path.split('"')[1])
            for curve, number in zip(curves, values, strict=True):
                curve.keyframe_points.insert(scene.frame_current, number)
    rig.duet_rig.idle = action


def clip_of(rig: bpy.types.Object) -> Clip | None:
    """Return a clip of one frame that shows a rig's idle pose, if it has one."""
    if (action := rig.duet_rig.idle) is None:
        return None
    if not any(curve.keyframe_points and _has(rig, curve.data_path) for curve in compat.fcurves(action)):
        raise DuetError(f'The idle pose of {rig.name}, "{action.name}", keys none of its bones. Choose another.')
    return Clip(action.name, [rig], [frames_of(action).start], [], {rig: [action]})
