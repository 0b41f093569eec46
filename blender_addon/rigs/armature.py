"""An armature's bones as arrays, so that the rest of the work needs no bpy pointers."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import bpy
import numpy as np
from mathutils import Matrix

from duet_motion.humanoid.tree import Tree
from duet_motion.motion import rotations as rot
from duet_motion.motion.arrays import Array, length, unit

LOCATION, ROTATION, SCALE = slice(0, 3), slice(3, 7), slice(7, 10)
"""The parts of a bone's 10 channel values. The rotation is a quaternion."""
AT_REST = np.array([0.0, 0, 0, 1, 0, 0, 0, 1, 1, 1])


def floats(collection: bpy.types.bpy_prop_collection, name: str, width: int) -> Array:
    """Return the (N, width) values of one property of a collection's items."""
    values = np.empty(len(collection) * width, np.float32)
    collection.foreach_get(name, values)
    return values.reshape(-1, width).astype(float)


def matrices(collection: bpy.types.bpy_prop_collection, name: str) -> Array:
    """Return the (N, 4, 4) values of one matrix property of a collection's items."""
    return floats(collection, name, 16).reshape(-1, 4, 4).swapaxes(1, 2)


def rigid(rotations: Array, positions: Array) -> Array:
    """Return (..., 4, 4) transforms from (..., 3, 3) rotations and (..., 3) positions."""
    transforms = np.zeros((*np.broadcast(rotations[..., 0], positions).shape[:-1], 4, 4))
    transforms[..., :3, :3], transforms[..., :3, 3], transforms[..., 3, 3] = rotations, positions, 1
    return transforms


def times(transforms: Array, fixed: Array) -> Array:
    """Return `transforms @ fixed` for one (4, 4) `fixed`, as one product and not one for each frame."""
    return (transforms.reshape(-1, 4) @ fixed).reshape(transforms.shape)


def inverted(transforms: Array) -> Array:
    """Return the inverse of rigid (..., 4, 4) transforms."""
    back = rot.inverse(transforms[..., :3, :3])
    return rigid(back, -rot.rotate(back, transforms[..., :3, 3]))


def placed(transforms: Array, points: Array) -> Array:
    """Apply (..., 4, 4) transforms to (..., 3) points."""
    return rot.rotate(transforms[..., :3, :3], points) + transforms[..., :3, 3]


def nearest_rotation(linear: Array) -> Array:
    """Return the (..., 3, 3) rotations nearest to linear maps that may scale and shear."""
    left, _, right = np.linalg.svd(linear)
    return left @ right


def rotation_of(transforms: Array) -> Array:
    """Return the (..., 3, 3) rotations of transforms that may be scaled. A bone's own axis, Y, keeps its direction."""
    y, z, x = np.moveaxis(
        rot.matrix_from_6d(np.concatenate([transforms[..., :3, 1], transforms[..., :3, 2]], -1)), -1, 0
    )
    return np.stack([x, y, z], -1)


def split(transforms: Array) -> Array:
    """Return the (..., 10) location, quaternion and scale of (..., 4, 4) transforms."""
    scale = length(rot.inverse(transforms[..., :3, :3]))
    scale[..., 0] *= np.where(np.linalg.det(transforms[..., :3, :3]) < 0, -1, 1)
    return np.concatenate([transforms[..., :3, 3], rot.matrix_to_quaternion(rotation_of(transforms)), scale], -1)


def composed(values: Array) -> Array:
    """Return the (..., 4, 4) transforms whose `split` is those (..., 10) values."""
    return rigid(rot.quaternion_to_matrix(values[..., ROTATION]) * values[..., None, SCALE], values[..., LOCATION])


@dataclass
class Armature:
    """Holds an armature's bones in its own space, in the order of `data.bones`, which has parents first."""

    tree: Tree
    rest: Array
    """(N, 4, 4)."""
    connected: Array
    """(N,) bones that ignore their location channels."""
    hinged: Array
    """(N,) bones that do not inherit rotation."""
    local_location: Array

    @classmethod
    def of(cls, obj: bpy.types.Object, matrix: Array | None = None) -> Self:
        """Read an armature object. Its (4, 4) world `matrix`, by default the present one, says which way is up."""
        bones = obj.data.bones
        index = {name: number for number, name in enumerate(bones.keys())}
        parents = [index[bone.parent.name] if bone.parent else -1 for bone in bones]
        rest = matrices(bones, "matrix_local")
        connected, inherits, local, deforms = (
            np.array([getattr(bone, flag) for bone in bones], bool)
            for flag in ("use_connect", "use_inherit_rotation", "use_local_location", "use_deform")
        )
        helpers = frozenset(np.flatnonzero(~deforms).tolist() if deforms.any() else ())
        tree = Tree(list(index), parents, rest[:, :3, 3], floats(bones, "tail_local", 3), helpers)
        tree.up = unit(np.array((obj.matrix_world if matrix is None else Matrix(matrix)).inverted_safe())[:3, 2])
        return cls(tree, rigid(rotation_of(rest), tree.heads), connected & (np.array(parents) >= 0), ~inherits, local)

    @cached_property
    def index(self) -> dict[str, int]:
        """Bone names to numbers."""
        return {name: number for number, name in enumerate(self.tree.names)}

    @cached_property
    def _from_parent(self) -> Array:
        return inverted(self.rest[self.tree.parents]) @ self.rest

    def posed(self, obj: bpy.types.Object, name: str) -> Array:
        """Return the (N, 4, 4) `matrix` or `matrix_basis` of the pose bones."""
        values = np.empty_like(self.rest)
        values[[self.index[bone] for bone in obj.pose.bones.keys()]] = matrices(obj.pose.bones, name)  # noqa: SIM118
        return values

    def unposed(self, bone: int, parent_pose: Array) -> Array:
        """Return the (..., 4, 4) pose of a bone whose channels are at rest, given its parent's pose."""
        pose = times(parent_pose, self._from_parent[bone])
        if self.hinged[bone]:
            pose[..., :3, :3] = self.rest[bone, :3, :3]
        return pose

    def basis(self, bone: int, unposed: Array, pose: Array) -> Array:
        """Return the (..., 4, 4) channel transform that takes a bone from `unposed` to `pose`."""
        basis = np.array(np.broadcast_arrays(pose, unposed)[0]) if pose.ndim < unposed.ndim else pose.copy()
        basis[..., :3, 3] -= unposed[..., :3, 3]
        basis[..., :3, :] = rot.inverse(unposed[..., :3, :3]) @ basis[..., :3, :]
        if self.connected[bone]:
            basis[..., :3, 3] = 0
        elif not self.local_location[bone]:
            parent = self.tree.parents[bone]
            axes = self.rest[parent, :3, :3].T if parent >= 0 else np.eye(3)
            basis[..., :3, 3] = basis[..., :3, 3] @ (axes @ self.rest[bone, :3, :3]).T
        return basis
