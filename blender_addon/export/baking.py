"""A rig's animation as a plain skeleton with no controls, in metres, with the object's transform folded in."""

from dataclasses import dataclass

import numpy as np

from duet_motion.motion import curves
from duet_motion.motion import rotations as rot
from duet_motion.motion.arrays import Array, length
from duet_motion.motion.skeleton import Y_UP_TO_Z_UP

from ..retarget.stage import Stage
from ..rigs.armature import inverted, rigid, rotation_of
from ..rigs.rig import Rig
from ..steps import finished
from .presets import Options

_ROOT_SMOOTHING_SECONDS = 0.25
"""Sway faster than this stays on the hips."""


@dataclass
class Clip:
    """In the scene's axes. At rest the character stands on the origin and faces -Y."""

    names: list[str]
    parents: list[int]
    lengths: Array
    rest: Array
    """(N, 4, 4), rigid."""
    poses: Array
    """(T, N, 4, 4), rigid."""
    scales: Array
    """(T, N) each bone's size against its rest. Squash and stretch are left out, since engines cannot shear."""
    bind: Array
    """(4, 4) from the armature's own space to that of `rest`."""


def _bind(rig: Rig, metres: float) -> Array:
    _, stretch, axes = np.linalg.svd(rig.matrix[:3, :3])
    facing = Y_UP_TO_Z_UP @ rig.fit.corrections[0]
    facing = facing.round() if np.abs(facing - facing.round()).max() < 0.1 else facing
    linear = np.diag([-1 if rig.mirrored else 1, 1, 1]) @ facing @ axes.T @ np.diag(stretch * metres) @ axes
    origin = np.zeros(3) if length(rig.fit.ground) < 0.25 * rig.fit.size else rig.fit.ground
    return rigid(linear, -linear @ origin)


def _without_scale(transforms: Array) -> Array:
    return rigid(rotation_of(transforms), transforms[..., :3, 3])


def _track(rig: Rig, matrices: Array, poses: Array, fps: float, metres: float) -> Array:
    """(T, 4, 4): the floor under the pelvis, turned the way that it faces."""
    body, sigma = rig.read(matrices, poses), _ROOT_SMOOTHING_SECONDS * fps
    path = np.column_stack([body.root[:, :2], np.full(len(body), rig.floor)]) * metres
    heading = curves.gaussian(body.heading(), sigma, keep_slope=True)
    return rigid(rot.about(2, heading), curves.gaussian(path, sigma, keep_slope=True))


def _root(clip: Clip, pelvis: int) -> int:
    """The one bone that all others hang from, added if the pelvis is topmost."""
    root = pelvis
    while clip.parents[root] >= 0:
        root = clip.parents[root]
    if root == pelvis:
        root = len(clip.names)
        taken = {name.lower() for name in clip.names}
        clip.names.append(next(name for name in ("root", "root_motion", "duet_root") if name not in taken))
        clip.parents.append(-1)
        clip.lengths, clip.rest = np.append(clip.lengths, 0.2), np.concatenate([clip.rest, [np.eye(4)]])
        clip.poses = np.concatenate([clip.poses, clip.poses[:, :1]], 1)
        clip.scales = np.column_stack([clip.scales, np.ones(len(clip.scales))])
    clip.parents = [root if parent < 0 and bone != root else parent for bone, parent in enumerate(clip.parents)]
    return root


def bake(stage: Stage, index: int, parents: dict[int, int], frames: range, options: Options) -> Clip:
    """Sample those bones of one rig."""
    rig, metres = stage.rigs[index], stage.scene.unit_settings.scale_length
    armature, bones = rig.armature, list(parents)
    samples = finished(stage.sampling(index, frames, lambda o: (np.array(o.matrix_world), armature.posed(o, "matrix"))))
    matrices, poses = map(np.array, zip(*samples, strict=True))
    bind = _bind(rig, metres)
    world = np.diag([metres, metres, metres, 1]) @ matrices[:, None] @ poses[:, bones]
    names = [armature.tree.names[bone] for bone in bones]
    clip = Clip(
        names,
        [bones.index(parents[bone]) if parents[bone] >= 0 else -1 for bone in bones],
        length(armature.tree.tails - armature.tree.heads)[bones] * rig.scale * metres,
        _without_scale(bind @ armature.rest[bones]),
        _without_scale(world),
        np.cbrt(np.abs(np.linalg.det(world) / np.linalg.det(bind))).clip(1e-4),
        bind,
    )
    if options.root_motion != "HIPS":
        track = _track(rig, matrices, poses, stage.fps, metres)
        pelvis = armature.tree.names[rig.fit.bones[0]]
        root = _root(clip, next((names.index(n) for n in (pelvis.replace("ORG-", "DEF-"), pelvis) if n in names), 0))
        clip.poses[:, root], clip.scales[:, root] = track @ clip.rest[root], 1
        if options.root_motion == "IN_PLACE":
            clip.poses[..., :3, 3] -= (track - track[0])[:, None, :3, 3]
            clip.poses[:, root] = clip.poses[0, root]
            if not options.one_file:
                clip.poses = inverted(track[0]) @ clip.poses
    return clip
