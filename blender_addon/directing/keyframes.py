"""Which frames a user has keyed on a rig, and which parts of the body those keys are about."""

from collections import defaultdict

import numpy as np

from duet_motion.generation.request import Part
from duet_motion.motion.skeleton import ANCESTRY, JOINT

from .. import compat
from ..rigs.armature import floats
from ..rigs.playback import OBJECT_PATHS
from ..rigs.rig import Rig

_LIMBS: dict[Part, str] = {
    "left_hand": "left_collar", "right_hand": "right_collar", "left_foot": "left_hip", "right_foot": "right_hip",
}  # fmt: skip


def _part(rig: Rig, bone: int) -> Part | None:
    """None for a bone that does not move the body, such as one of the face or hair."""
    controls = rig.controls
    if bone in controls.roots or bone in controls.carriers:
        return "root"
    limbs = {**controls.swivels, **{pole: found.limb for pole, found in controls.poles.items()}}
    joints = {**controls.followers, **controls.riders, **{bone: limb[0] for bone, limb in limbs.items()}}
    if bone not in joints and bone not in controls.resting:
        return None
    joint = next((joints[above] for above in rig.armature.tree.path(bone)[::-1] if above in joints), 0)
    limb = next((part for part, base in _LIMBS.items() if ANCESTRY[joint, JOINT[base]]), None)
    return limb or ("root" if joint == 0 and bone in joints else "body")


def parts_by_frame(rig: Rig) -> dict[int, tuple[Part, ...]]:
    """A frame that keys the spine or head, or all four limbs, counts as the whole body."""
    obj = rig.object
    owners = {bone.path_from_id(): rig.armature.index[bone.name] for bone in obj.pose.bones}
    found: dict[int, set[Part]] = defaultdict(set)
    for curve in compat.active_fcurves(obj):
        owner, _, channel = curve.data_path.rpartition(".")
        part = _part(rig, owners[owner]) if owner in owners else None if owner else "root"
        if part and channel in OBJECT_PATHS and not curve.mute:
            for frame in np.rint(floats(curve.keyframe_points, "co", 2)[:, 0]).astype(int).tolist():
                found[frame].add(part)
    return {
        frame: ("body",) if "body" in parts or parts >= set(_LIMBS) else tuple(sorted(parts))
        for frame, parts in sorted(found.items())
    }
