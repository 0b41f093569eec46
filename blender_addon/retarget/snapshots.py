"""What a rig's pose has that 55 joints cannot hold, such as a bend in a fourth spine bone.

At a pinned pose or the edge of kept frames that remainder is put back, and it fades out on both sides.
"""

import bpy
import numpy as np

from duet_motion.motion import rotations as rot
from duet_motion.motion.arrays import Array, length, smoothstep

from ..rigs.armature import rotation_of
from ..rigs.rig import Rig

Snapshot = dict[str, list[float]]
"""Bone names to location, rotation quaternion and scale, as they would be with the object and root unmoved."""

AT_REST = np.array([0.0, 0, 0, 1, 0, 0, 0, 1, 1, 1])
FADE_SECONDS = 0.5


def split(bases: Array) -> Array:
    """(..., 4, 4) to (..., 10) location, quaternion and scale."""
    scale = length(rot.inverse(bases[..., :3, :3]))
    scale[..., 0] *= np.where(np.linalg.det(bases[..., :3, :3]) < 0, -1, 1)
    return np.concatenate([bases[..., :3, 3], rot.matrix_to_quaternion(rotation_of(bases)), scale], -1)


def _carried_by_root(rig: Rig, bone: int) -> bool:
    """Whether only roots and mechanism lie above it, so that its channels depend on where the root is."""
    controls, tree = rig.controls, rig.armature.tree
    above = tree.path(bone)[:-1]
    targets = [link.target for other in above for link in controls.links.get(other, ())]
    posed = {*controls.moving, *controls.resting, *controls.followers} - controls.roots
    return not posed & {*above, *(other for target in targets for other in tree.path(target))}


def take(rig: Rig, obj: bpy.types.Object) -> Snapshot:
    """From the rig's object, or an evaluated copy of it."""
    armature, controls = rig.armature, rig.controls
    bones = [bone for bone in (*controls.moving, *controls.resting) if bone not in controls.roots]
    bases, poses = armature.posed(obj, "matrix_basis"), armature.posed(obj, "matrix")
    moved = np.linalg.inv(rig.matrix) @ np.array(obj.matrix_world)
    for bone in bones:
        if _carried_by_root(rig, bone):
            bases[bone] = armature.basis(bone, armature.rest[bone], moved @ poses[bone])
    return dict(zip((armature.tree.names[bone] for bone in bones), split(bases[bones]).tolist(), strict=True))


def remainder(rig: Rig, bones: list[int], snapshot: Snapshot, values: Array) -> Array:
    """(B, 9) shift, axis-angle turn and scale difference from (B, 10) channel values to the snapshot's."""
    names = rig.armature.tree.names
    wanted = np.array([snapshot.get(names[bone], value) for bone, value in zip(bones, values, strict=True)])
    turn = rot.inverse(rot.quaternion_to_matrix(values[:, 3:7])) @ rot.quaternion_to_matrix(wanted[:, 3:7])
    return np.column_stack([(wanted - values)[:, :3], rot.matrix_to_axis_angle(turn), (wanted - values)[:, 7:]])


def restore(values: Array, first: int, remainders: dict[int, Array], fade: float) -> None:
    """Add the remainders, by frame, to (T, B, 10) channel values that start at frame `first`."""
    anchors, frames = sorted(remainders), first + np.arange(len(values))
    total = np.zeros((*values.shape[:2], 9))
    for before, anchor, after in zip([-np.inf, *anchors], anchors, [*anchors[1:], np.inf], strict=False):
        reach = np.minimum(np.where(frames < anchor, anchor - before, after - anchor), fade)
        near = np.flatnonzero(np.abs(frames - anchor) < reach)
        total[near] += smoothstep(1 - np.abs(frames - anchor) / reach)[near, None, None] * remainders[anchor]
    near = np.flatnonzero(total.any((1, 2)))
    turns = rot.quaternion_to_matrix(values[near, :, 3:7]) @ rot.axis_angle_to_matrix(total[near, :, 3:6])
    values[near, :, 3:7] = rot.matrix_to_quaternion(turns)
    values[..., :3] += total[..., :3]
    values[..., 7:] += total[..., 6:]
