"""One character: its armature, fit and controls, and where it stands in the scene."""

import bpy
import numpy as np

from duet_motion import DuetError
from duet_motion.humanoid import mapping
from duet_motion.humanoid.fit import fit_rest
from duet_motion.motion import rotations as rot
from duet_motion.motion.arrays import Array, length
from duet_motion.motion.body import Body
from duet_motion.motion.contacts import soles
from duet_motion.motion.skeleton import MIRRORED

from . import bone_map, direct, rigify, skin
from .armature import Armature, nearest_rotation, placed, rigid, rotation_of
from .playback import OBJECT_PATHS, animated_paths

_FLIP = np.array([-1.0, 1.0, 1.0])


class Rig:
    """Raises `DuetError` for what is not a humanoid armature. Keeps no bpy pointer, so it outlives Undo."""

    def __init__(self, obj: bpy.types.Object) -> None:
        if obj.type != "ARMATURE":
            raise DuetError(f"{obj.name} is not an armature.")
        if obj.mode == "EDIT":
            raise DuetError(f"{obj.name} is in Edit mode. Leave it first.")
        self.name, self._uid = obj.name, obj.session_uid
        self.armature = Armature.of(obj)
        self.tree = bone_map.anatomy(obj, self.armature)
        self.family, bones = bone_map.bones_of(obj, self.tree)
        self.warnings = mapping.check(self.tree, bones, obj.name)
        self.matrix = np.array(obj.matrix_world, float)
        if not np.isfinite(self.matrix).all() or np.linalg.cond(self.matrix[:3, :3]) > 1e3:
            raise DuetError(f"{obj.name} has a scale of zero, or a transform that is not finite.")
        back = np.linalg.inv(self.matrix)
        self.fit = fit_rest(skin.with_skinned_tips(obj, self.tree, bones), bones, floors=[np.zeros(3), back[:3, 3]])
        self.controls = (
            rigify.controls_of(obj, self.armature, self.tree, self.fit.bones)
            if rigify.is_generated(obj)
            else direct.controls_of(obj, self.armature, self.fit)
        )
        self.warnings += self.controls.warnings
        self.root_scales = self._root_scales(obj)
        """A root bone that the user has scaled stays so, and counts as part of the object's `matrix`."""
        self._grown = np.eye(4)
        for bone, factor in self.root_scales.items():
            self._grown = self._grown @ rigid(factor * np.eye(3), (1 - factor) * self.tree.heads[bone])
        self.matrix = self.matrix @ self._grown
        self.mirrored = bool(np.linalg.det(self.matrix) < 0)
        self.scale = float(length(self.matrix[:3, :3] @ self.fit.corrections[0, 1]))
        """Scene units to one of the armature's, along its height."""
        self.floor = self._floor(obj)
        self.bulk = skin.bulk(obj, self.fit)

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
    def size(self) -> float:
        """Scene units to one metre of the standard skeleton."""
        return self.fit.size * self.scale

    def _root_scales(self, obj: bpy.types.Object) -> dict[int, float]:
        scales = {bone: np.array(obj.pose.bones[self.tree.names[bone]].scale) for bone in sorted(self.controls.roots)}
        return {bone: float(s[0]) for bone, s in scales.items() if np.ptp(s) < 1e-4 and s[0] > 0.01 and s[0] != 1}

    def _floor(self, obj: bpy.types.Object) -> float:
        """The height on which it stands at rest. An animated object is at no fixed height, so its pose says."""
        if not animated_paths(obj) & set(OBJECT_PATHS):
            return float(placed(self.matrix, self.fit.ground)[2])
        body = self.read(np.array([obj.matrix_world]), self.armature.posed(obj, "matrix")[None])
        lowest = float(soles(body)[..., 2].min())
        return 0.0 if -0.1 < lowest / self.size < 0.4 else lowest

    def proportions(self) -> tuple[Array, float]:
        """A `Body`'s `rest` and `sole_y`, in scene units."""
        rest = self.fit.rest[MIRRORED] * _FLIP if self.mirrored else self.fit.rest
        return rest * self.scale, self.fit.sole_y * self.scale

    def unmirrored(self, matrices: Array) -> Array:
        """A mirrored object is handled as an ordinary one in a mirrored world."""
        return matrices * np.append(_FLIP, 1)[:, None] if self.mirrored else matrices

    def read(self, matrices: Array, poses: Array) -> Body:
        """The body in the scene's world, from (T, 4, 4) of the object and (T, N, 4, 4) of its bones."""
        matrices, bones = self.unmirrored(matrices @ self._grown), self.fit.bones
        turns = rotation_of(poses[:, bones]) @ rot.inverse(self.armature.rest[bones, :3, :3])
        root = placed(np.linalg.inv(self._grown), poses[:, bones[0], :3, 3])
        root += turns[:, 0] @ (self.fit.origins[0] - self.tree.heads[bones[0]])
        rotations = rot.all_turned(nearest_rotation(matrices[:, :3, :3]), self.fit.rotations(turns))
        body = Body(placed(matrices, root), rotations, *self.proportions())
        return body.mirrored() if self.mirrored else body
