"""The bones that an engine moves a character by: one root on the floor, and Unreal's IK bones."""

import re
from dataclasses import replace

import numpy as np

from duet_motion.motion import curves
from duet_motion.motion import rotations as rot
from duet_motion.motion.arrays import Array
from duet_motion.motion.body import Body

from ..rigs.armature import inverted, rigid
from ..rigs.rig import Rig
from .baking import Baked, bone_of

_SMOOTHING_SECONDS = 0.25
"""Sway that is faster than this stays on the hips."""
_IK_LEADERS = {
    "ik_foot_l": "left_ankle", "ik_foot_r": "right_ankle",
    "ik_hand_l": "left_wrist", "ik_hand_r": "right_wrist", "ik_hand_gun": "right_wrist",
}  # fmt: skip
"""The joint that Unreal expects each of its IK bones to follow."""
_ON_THE_ROOT = re.compile(r"ik_(foot|hand)_root|interaction|center_of_mass")
_STILL_TOLERANCE = 1e-4
"""The change in a bone's channels, in radians and armature units, below which it counts as not animated."""


def track(body: Body, floor: Array, fps: float, lap: Array | None = None) -> Array:
    """Return the (T, 4, 4) place under the pelvis at the (T,) heights `floor`, turned as it faces.

    A loop, whose last frame is its first moved by the (4, 4) `lap`, is smoothed round its seam.
    """
    sigma, path = _SMOOTHING_SECONDS * fps, np.column_stack([body.root[:, :2], floor, body.heading()])
    if lap is None:
        path = curves.gaussian(path, sigma, keep_slope=True)
    else:
        steady, margin = np.linspace(path[0], path[-1], len(path)), int(3 * sigma) + 1
        sway = (path - steady)[:-1].take(np.arange(-margin, len(path) + margin), 0, mode="wrap")
        path = steady + curves.gaussian(sway, sigma)[margin:-margin]
    tracks = rigid(rot.about(2, path[:, 3]), path[:, :3])
    if lap is not None:
        tracks[-1] = lap @ tracks[0]
    return tracks


def add_root(baked: Baked, rig: Rig, tracks: Array) -> None:
    """Hang all bones from one that moves along (T, 4, 4) `tracks`. It is added if the pelvis is topmost."""
    root = pelvis = bone_of(baked, rig, "pelvis") or 0
    while baked.parents[root] >= 0:
        root = baked.parents[root]
    if root == pelvis:
        taken = {name.lower() for name in baked.names}
        name = next(name for name in ("root", "root_motion", "duet_root") if name not in taken)
        root = baked.add(name, -1, np.eye(4), tracks)
    baked.parents = [root if parent < 0 and bone != root else parent for bone, parent in enumerate(baked.parents)]
    baked.root = root


def ik_leaders(baked: Baked, rig: Rig, poses: Array) -> dict[int, int]:
    """Return the hand, foot or root that each of Unreal's IK bones follows, unless (T, N, 4, 4) `poses` move it."""
    armature, leaders = rig.armature, {}
    for bone, name in enumerate(baked.names):
        short = name.lower().rpartition(":")[2]
        leader = bone_of(baked, rig, _IK_LEADERS[short]) if short in _IK_LEADERS else None
        leader = baked.root if _ON_THE_ROOT.fullmatch(short) else leader
        if leader is None or name not in armature.index:
            continue
        own, parent = armature.index[name], armature.tree.parents[armature.index[name]]
        local = np.linalg.pinv(poses[:, parent]) @ poses[:, own] if parent >= 0 else poses[:, own]
        if np.ptp(local, axis=0).max() < _STILL_TOLERANCE * max(1, rig.fit.size):
            leaders[bone] = leader
    return leaders


def drive(baked: Baked, tracks: Array, leaders: dict[int, int]) -> None:
    """Move the root along (T, 4, 4) `tracks`, and the IK bones with their leaders."""
    if baked.root is not None:
        baked.poses[:, baked.root], baked.scales[:, baked.root] = tracks @ baked.rest[baked.root], 1
    for bone, leader in leaders.items():
        baked.poses[:, bone] = baked.skinning(bones=leader) @ baked.rest[bone]
        baked.poses[:, bone, :3, :3] /= baked.scales[:, leader, None]


def in_place(baked: Baked, tracks: Array, *, on_origin: bool) -> Baked:
    """Return one clip with its travel taken out, where it starts or else on the origin and facing forward."""
    poses = baked.poses.copy()
    poses[..., :3, 3] -= (tracks - tracks[0])[:, None, :3, 3]
    poses[:, baked.root] = poses[0, baked.root]
    return replace(baked, poses=inverted(tracks[0]) @ poses if on_origin else poses)
