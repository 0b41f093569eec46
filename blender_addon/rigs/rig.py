"""One character: its armature, fit and controls, and where it stands in the scene."""

import bpy
import numpy as np

from duet_motion import DuetError
from duet_motion.humanoid import mapping
from duet_motion.motion import rotations as rot
from duet_motion.motion.arrays import Array, length
from duet_motion.motion.body import Body
from duet_motion.motion.skeleton import JOINT, MIRRORED, PARENTS, PELVIS

from . import bone_map, direct, rigify, skin
from .armature import Armature, nearest_rotation, placed, rigid, rotation_of
from .standing import fit_standing

_FLIP = np.array([-1.0, 1.0, 1.0])


_MOST_STRETCH = 1e3
"""An object whose axes differ in scale by more than this factor is flat."""
_ROOT_HEIGHT_METRES = 0.15
"""A root bone that is higher above the ground than this is a centre of gravity, and does not stand for the floor."""
_UPRIGHT_COSINE = 0.99
_ORIGIN_SLACK = 0.5
"""A leaning rig stands on its origin if that is a hip height from its hips, to within this share."""
_LEAST_SCALE = 0.01


def is_usable(matrix: Array) -> bool:
    """Return whether an object's (4, 4) transform is finite and can be inverted."""
    return bool(np.isfinite(matrix).all() and np.linalg.cond(matrix[:3, :3]) < _MOST_STRETCH)


class Rig:
    """Describes one humanoid armature, or raises `DuetError`. It keeps no bpy pointer, so it outlives Undo.

    `matrix` is the object's (4, 4) place in the world, by default the one at the playhead.
    """

    def __init__(self, obj: bpy.types.Object, matrix: Array | None = None) -> None:
        if obj.type != "ARMATURE":
            raise DuetError(f"{obj.name} is not an armature.")
        if obj.mode == "EDIT":
            raise DuetError(f"{obj.name} is in Edit mode. Leave it first.")
        self.name, self._uid = obj.name, obj.session_uid
        matrix = np.array(obj.matrix_world, float) if matrix is None else matrix
        if not is_usable(matrix):
            raise DuetError(f"{obj.name} has a scale of zero, or a transform that is not finite.")
        self.armature = Armature.of(obj, matrix)
        self.tree = bone_map.anatomy(obj, self.armature)
        self.family, bones = bone_map.bones_of(obj, self.tree)
        self.warnings = mapping.check(self.tree, bones, obj.name)
        self.fit = fit_standing(obj, skin.with_skinned_tips(obj, self.tree, bones), bones, matrix)
        self.controls = (
            rigify.controls_of(obj, self.armature, self.tree, self.fit.bones)
            if rigify.is_generated(obj)
            else direct.controls_of(obj, self.armature, self.fit)
        )
        self.warnings += self.controls.warnings
        self.root_scales = self._root_scales(obj)
        """A root bone that the user has scaled stays so, and counts as part of the object's `matrix`."""
        self.root_scaling = np.eye(4)
        """(4, 4): what those scales do to the body, in the armature's space."""
        for bone, factor in self.root_scales.items():
            self.root_scaling = self.root_scaling @ rigid(factor * np.eye(3), (1 - factor) * self.tree.heads[bone])
        self.growth, self._stretch = self._bone_scales(obj)
        """(55,): how much the user's scale on the other bones enlarges each joint's flesh, and the bone up to it."""
        self.matrix = matrix @ self.root_scaling
        self.mirrored = bool(np.linalg.det(self.matrix) < 0)
        self.scale = float(length(self.matrix[:3, :3] @ self.up))
        """Scene units to one of the armature's, along its height."""
        self.footing = self._footing()
        """(3,): the point of the armature's space that rests on the floor."""
        self.floor = float(placed(self.matrix, self.footing)[2])
        """The height at which it stands. A stage corrects this for animation, and has it frame by frame."""
        self.ground_root = self._ground_root()
        """The root bone that lies on the floor and that the user may place the character with, or None."""

    @property
    def object(self) -> bpy.types.Object:
        """The armature, whatever it is called by now."""
        obj = next((obj for obj in bpy.data.objects if obj.session_uid == self._uid), None)
        if obj is None or not obj.users:
            raise DuetError(f"{self.name} was deleted.")
        if obj.data.bones.keys() != self.armature.tree.names:
            raise DuetError(f"The bones of {obj.name} were changed. Try again.")
        return obj

    @property
    def up(self) -> Array:
        """(3,): the direction in the armature's space along which the body stands at rest."""
        return self.fit.corrections[PELVIS, 1]

    @property
    def size(self) -> float:
        """Scene units to one metre of the standard skeleton."""
        return self.fit.size * self.scale

    def _root_scales(self, obj: bpy.types.Object) -> dict[int, float]:
        scales = {bone: np.array(obj.pose.bones[self.tree.names[bone]].scale) for bone in sorted(self.controls.roots)}
        return {
            bone: float(s[0]) for bone, s in scales.items() if np.ptp(s) < 1e-4 and s[0] > _LEAST_SCALE and s[0] != 1
        }

    def _bone_scales(self, obj: bpy.types.Object) -> tuple[Array, Array]:
        bones, tree = self.fit.bones, self.armature.tree
        maps = np.tile(np.eye(3), (len(tree.names) + 1, 1, 1))  # The last stands for no bone.
        # Limbs that reach for IK targets end on those, however long they are.
        for bone in (
            sorted(set(self.controls.keyed) - self.controls.roots) if {*self.controls.riders} <= {*bones} else ()
        ):
            posed, axes = obj.pose.bones[tree.names[bone]], self.armature.rest[bone, :3, :3]
            above = maps[-1 if posed.bone.inherit_scale.startswith("NONE") else tree.parents[bone]]
            maps[bone] = above @ (axes * np.abs(posed.scale).clip(_LEAST_SCALE)) @ axes.T
        spans = self.fit.origins - self.fit.origins[PARENTS]
        carriers = np.where(bones >= 0, np.array(tree.parents)[bones], bones[PARENTS])
        stretch = (length(rot.rotate(maps[carriers], spans)) + 1e-12) / (length(spans) + 1e-12)
        return np.cbrt(np.linalg.det(maps[bones])), stretch

    def _footing(self) -> Array:
        """Return the ground under the feet, unless the rest pose leans in the scene and has its feet in the air."""
        hips = self.fit.origins[PELVIS]
        height, world_up = length(hips - self.fit.ground), self.armature.tree.up
        if self.up @ world_up > _UPRIGHT_COSINE:
            return self.fit.ground
        return np.zeros(3) if abs(length(hips) / height - 1) < _ORIGIN_SLACK else hips - height * world_up

    def _ground_root(self) -> int | None:
        heights = (self.tree.heads - self.footing) @ self.up / self.fit.size
        roots = [bone for bone in sorted(self.controls.roots) if not self.armature.connected[bone]]
        return next((bone for bone in reversed(roots) if abs(heights[bone]) < _ROOT_HEIGHT_METRES), None)

    def proportions(self) -> tuple[Array, float]:
        """Return the rig's (55, 3) `rest` and its `sole_y` as a `Body` has them, in scene units."""
        rest, ankle = self.fit.rest.copy(), JOINT["left_ankle"]
        spans = (rest - rest[PARENTS]) * self._stretch[:, None]
        for joint in range(1, len(rest)):
            rest[joint] = rest[PARENTS[joint]] + spans[joint]
        sole_y = rest[ankle, 1] + (self.fit.sole_y - self.fit.rest[ankle, 1]) * self.growth[ankle]
        return (rest[MIRRORED] * _FLIP if self.mirrored else rest) * self.scale, float(sole_y * self.scale)

    def unmirrored(self, matrices: Array) -> Array:
        """Return (..., 4, 4) matrices of a mirrored object as those of an ordinary one in a mirrored world."""
        return matrices * np.append(_FLIP, 1)[:, None] if self.mirrored else matrices

    def read(self, matrices: Array, poses: Array) -> Body:
        """Return the body in the world, from the object's (T, 4, 4) matrices and its bones' (T, N, 4, 4) poses."""
        matrices, bones = self.unmirrored(matrices @ self.root_scaling), self.fit.bones
        turns = rotation_of(poses[:, bones]) @ rot.inverse(self.armature.rest[bones, :3, :3])
        root = placed(np.linalg.inv(self.root_scaling), poses[:, bones[PELVIS], :3, 3])
        root += turns[:, PELVIS] @ (self.fit.origins[PELVIS] - self.tree.heads[bones[PELVIS]])
        rotations = rot.all_turned(nearest_rotation(matrices[:, :3, :3]), self.fit.rotations(turns))
        body = Body(placed(matrices, root), rotations, *self.proportions())
        return body.mirrored() if self.mirrored else body
