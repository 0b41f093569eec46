"""What a rig's pose has that 55 joints cannot hold, such as a bend in a fourth spine bone.

At a pinned pose or the edge of kept frames that remainder is put back, and it fades out on both sides.
"""

import bpy
import numpy as np

from duet_motion.motion import rotations as rot
from duet_motion.motion.arrays import Array, smoothstep
from duet_motion.motion.skeleton import PELVIS

from ..rigs.armature import LOCATION, ROTATION, SCALE, composed, inverted, rigid, rotation_of, split
from ..rigs.rig import Rig
from .posing import Posing

Snapshot = dict[str, list[float]]
"""Maps bones' names to their 10 channel values.

From version 2, a bone that only the root carries has its pose against the pelvis instead, which holds wherever the
object and the root are. The version stands under the empty name, which no bone can have. Version 1 has none.
"""

FADE_SECONDS = 0.5
_VERSION_NAME = ""
_SHIFT, _TURN, _GROWTH = slice(0, 3), slice(3, 6), slice(6, 9)
"""The parts of a remainder."""


def _carried_by_root(rig: Rig, bone: int) -> bool:
    """Return whether only roots and mechanism lie above a bone, so that its channels depend on where the root is."""
    controls, tree = rig.controls, rig.armature.tree
    above = tree.path(bone)[:-1]
    targets = [link.target for other in above for link in controls.links.get(other, ())]
    posed = {*controls.keyed, *controls.followers} - controls.roots
    return not posed & {*above, *(other for target in targets for other in tree.path(target))}


def take(rig: Rig, obj: bpy.types.Object) -> Snapshot:
    """Return the snapshot of the rig's object, or of an evaluated copy of it."""
    armature, controls = rig.armature, rig.controls
    bones = [bone for bone in controls.keyed if bone not in controls.roots]
    bases, poses = armature.posed(obj, "matrix_basis"), np.linalg.inv(rig.root_scaling) @ armature.posed(obj, "matrix")
    pelvis = poses[rig.fit.bones[PELVIS]]
    carried = [bone for bone in bones if _carried_by_root(rig, bone)]
    bases[carried] = inverted(rigid(rotation_of(pelvis), pelvis[:3, 3])) @ poses[carried]
    names = (armature.tree.names[bone] for bone in bones)
    return {_VERSION_NAME: [2.0], **dict(zip(names, split(bases[bones]).tolist(), strict=True))}


def remainder(posing: Posing, frame: int, snapshot: Snapshot, values: Array) -> Array:
    """Return the (B, 9) shift, axis-angle turn and growth from that frame's (B, 10) values to the snapshot's."""
    rig, wanted = posing.rig, values.copy()

    def at_frame(poses: Array) -> Array:
        return poses[frame] if poses.ndim == 3 else poses

    pelvis = at_frame(posing.pose(int(rig.fit.bones[PELVIS])))
    for row, bone in enumerate(rig.controls.keyed):
        if (stored := snapshot.get(rig.armature.tree.names[bone])) is None:
            continue
        wanted[row] = stored
        if _VERSION_NAME in snapshot and _carried_by_root(rig, bone):
            wanted[row] = split(
                rig.armature.basis(bone, at_frame(posing.unposed(bone)), pelvis @ composed(wanted[row]))
            )
    turn = rot.inverse(rot.quaternion_to_matrix(values[:, ROTATION])) @ rot.quaternion_to_matrix(wanted[:, ROTATION])
    return np.column_stack(
        [(wanted - values)[:, LOCATION], rot.matrix_to_axis_angle(turn), (wanted - values)[:, SCALE]]
    )


def restore(values: Array, first: int, remainders: dict[int, Array], fade: float) -> None:
    """Add the remainders, by frame, to (T, B, 10) channel values that start at frame `first`.

    Each fades out over `fade` frames, or by the next one if that is nearer.
    """
    frames = first + np.arange(len(values))
    anchors = sorted(frame for frame in remainders if first - 2 * fade < frame < frames[-1] + 2 * fade)
    total = np.zeros((*values.shape[:2], 9))
    for before, anchor, after in zip([-np.inf, *anchors], anchors, [*anchors[1:], np.inf], strict=False):
        reach = np.minimum(np.where(frames < anchor, anchor - before, after - anchor), fade)
        near = np.flatnonzero(np.abs(frames - anchor) < reach)
        total[near] += smoothstep(1 - np.abs(frames - anchor) / reach)[near, None, None] * remainders[anchor]
    near = np.flatnonzero(total.any((1, 2)))
    turns = rot.quaternion_to_matrix(values[near, :, ROTATION]) @ rot.axis_angle_to_matrix(total[near, :, _TURN])
    values[near, :, ROTATION] = rot.matrix_to_quaternion(turns)
    values[..., LOCATION] += total[..., _SHIFT]
    values[..., SCALE] += total[..., _GROWTH]
