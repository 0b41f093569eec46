"""A rig's animation as a plain skeleton with no controls, in metres, with the object's transform folded in."""

from dataclasses import dataclass

import numpy as np

from duet_motion.motion.arrays import Array, length
from duet_motion.motion.skeleton import JOINT, JOINT_NAMES, MIRRORED, PELVIS, Y_UP_TO_Z_UP

from ..rigs.armature import inverted, rigid, rotation_of
from ..rigs.rig import Rig
from .names import shortened, unused
from .probe import ArmatureMotion

LEAST_SCALE = 1e-4
"""What stands for a scale of zero, which engines cannot invert."""
_SQUARE_TOLERANCE = 0.1
"""A rest pose that faces along an axis to within about this many radians is taken to do so exactly."""
_OFF_CENTRE_METRES = 0.25
"""A character that rests further than this from its armature's origin is moved onto it."""
_ADDED_BONE_METRES = 0.2
_BONE_NAME_BYTES = 56
"""Blender's limit of 63, less room for a number."""


@dataclass
class Baked:
    """N bones over T frames, in the scene's axes. In bind space the character rests on the origin and faces -Y."""

    names: list[str]
    parents: list[int]
    lengths: Array
    """(N,) metres."""
    rest: Array
    """(N, 4, 4), rigid, in bind space."""
    poses: Array
    """(T, N, 4, 4), rigid, in the world."""
    scales: Array
    """(T, N, 3): each bone's size against its rest. It is uneven only without children, since engines cannot shear."""
    bind: Array
    """(4, 4) from the armature's own space to bind space."""
    root: int | None = None
    """The bone that carries root motion, and so does not move as it does in the scene."""

    def skinning(self, rows: Array | slice = np.s_[:], bones: Array | slice | int = np.s_[:]) -> Array:
        """Return the (rows, bones, 4, 4) transforms from bind space to the world: pose @ scale @ inverse rest."""
        posed = self.poses[rows][:, bones].copy()
        posed[..., :3, :3] *= self.scales[rows][:, bones][..., None, :]
        return posed @ inverted(self.rest[bones])

    def add(self, name: str, parent: int, rest: Array, moves: Array, *, even: bool = True) -> int:
        """Add a bone that lies at (4, 4) `rest` and has the (T, 4, 4) skinning transforms `moves`, and return it."""
        rest = _without_scale(rest)
        world = moves @ rest
        scales = _even_scales(world) if even else length(world[:, :3, :3].swapaxes(1, 2)).clip(LEAST_SCALE)
        self.names.append(unused(shortened(name, _BONE_NAME_BYTES), self.names, "{}_{}"))
        self.parents.append(parent)
        self.lengths, self.rest = np.append(self.lengths, _ADDED_BONE_METRES), np.concatenate([self.rest, [rest]])
        self.poses = np.concatenate([self.poses, _without_scale(world)[:, None]], 1)
        self.scales = np.concatenate([self.scales, scales[:, None]], 1)
        return len(self.names) - 1


def bone_of(baked: Baked, rig: Rig, joint: str) -> int | None:
    """Return the exported bone of a joint of the standard skeleton. Rigify exports a twin of the mapped one."""
    if (bone := rig.fit.bones[JOINT[joint]]) < 0:
        return None
    name = rig.armature.tree.names[bone]
    return next((baked.names.index(n) for n in (name.replace("ORG-", "DEF-"), name) if n in baked.names), None)


def carrying_joints(baked: Baked, rig: Rig) -> Array:
    """Return the (N,) joints of the rig's `Body` that the bones ride on: their own, or the nearest above them."""
    own = {bone_of(baked, rig, name): joint for joint, name in enumerate(JOINT_NAMES)}

    def joint_of(bone: int) -> int:
        return PELVIS if bone < 0 else own[bone] if bone in own else joint_of(baked.parents[bone])

    joints = np.array([joint_of(bone) for bone in range(len(baked.names))])
    return MIRRORED[joints] if rig.mirrored else joints


def _bind(rig: Rig, metres: float) -> Array:
    _, stretch, axes = np.linalg.svd(rig.matrix[:3, :3])
    facing = Y_UP_TO_Z_UP @ rig.fit.corrections[0]
    facing = facing.round() if np.abs(facing - facing.round()).max() < _SQUARE_TOLERANCE else facing
    linear = np.diag([-1 if rig.mirrored else 1, 1, 1]) @ facing @ axes.T @ np.diag(stretch * metres) @ axes
    origin = np.zeros(3) if length(rig.fit.ground) < _OFF_CENTRE_METRES * rig.fit.size else rig.fit.ground
    return rigid(linear, -linear @ origin)


def _without_scale(transforms: Array) -> Array:
    """Return the rigid part of (..., 4, 4). One that is scaled to nothing has no rotation to keep."""
    turns = rotation_of(transforms)
    valid = np.abs(np.linalg.det(np.nan_to_num(turns)) - 1) < 1e-3
    return rigid(np.where(valid[..., None, None], turns, np.eye(3)), transforms[..., :3, 3])


def _even_scales(transforms: Array, volume: float = 1.0) -> Array:
    """Return the (..., 3) even scales that change volume as (..., 4, 4) do, against that of the rest pose."""
    return np.cbrt(np.abs(np.linalg.det(transforms) / volume)).clip(LEAST_SCALE)[..., None].repeat(3, -1)


def in_metres(transforms: Array, metres: float) -> Array:
    """Return (..., 4, 4) transforms into the scene's world as ones into a world in metres."""
    return np.diag([metres, metres, metres, 1]) @ transforms


def bake(rig: Rig, motion: ArmatureMotion, parents: dict[int, int], metres: float) -> Baked:
    """Return the bones that `parents` lists, as they move in the scene. A scene unit is so many `metres`."""
    armature, bones, bind = rig.armature, list(parents), _bind(rig, metres)
    world = in_metres(motion.matrices, metres)[:, None] @ motion.poses[:, bones]
    return Baked(
        [armature.tree.names[bone] for bone in bones],
        [bones.index(parents[bone]) if parents[bone] >= 0 else -1 for bone in bones],
        length(armature.tree.tails - armature.tree.heads)[bones] * rig.scale * metres,
        _without_scale(bind @ armature.rest[bones]),
        _without_scale(world),
        _even_scales(world, np.linalg.det(bind)),
        bind,
    )
