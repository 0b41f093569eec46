"""One character's motion, and its forward kinematics."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Self

import numpy as np

from . import curves
from . import rotations as rot
from .arrays import Array
from .skeleton import ANCESTRY, HIPS, JOINT_COUNT, MIRRORED, PARENTS, PELVIS, REST_JOINTS, SOLE_Y, Y_UP_TO_Z_UP

UP = np.array([0.0, 0.0, 1.0])


@cache
def _chain(which: tuple[int, ...]) -> list[tuple[int, int]]:
    """List those joints and all above them but the pelvis, each with its parent, parents first."""
    return [(joint, int(PARENTS[joint])) for joint in np.flatnonzero(ANCESTRY[list(which)].any(0))[1:].tolist()]


@dataclass
class Body:
    """World-space motion in metres, Z up, with the floor at z = 0.

    `rest` may hold any proportions, as long as its pose is the skeleton's T.
    """

    root: Array
    """(T, 3) pelvis positions."""
    rotations: Array
    """(T, 55, 3, 3): each joint's rotation from the rest frame to the world.
    Work on one joint is several times as quick where its frames lie together in memory, as `from_local` has them."""
    rest: Array = field(default_factory=lambda: REST_JOINTS)
    sole_y: float = SOLE_Y
    """Where the floor lies in `rest`."""

    @classmethod
    def from_local(cls, root: Array, local: Array, rest: Array = REST_JOINTS, sole_y: float = SOLE_Y) -> Self:
        """Build a body from (T, 3) pelvis positions and (T, 55, 3, 3) rotations relative to each joint's parent."""
        entries = np.array(np.moveaxis(local, 0, -1), float, order="C")
        for joint in range(1, JOINT_COUNT):
            entries[joint] = np.einsum("ijt,jkt->ikt", entries[PARENTS[joint]], entries[joint])
        return cls(np.array(root, dtype=float), np.moveaxis(entries, -1, 1).copy().swapaxes(0, 1), rest, sole_y)

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        """Concatenate the parts' frames."""
        root, rotations = np.concatenate([p.root for p in parts]), np.concatenate([p.rotations for p in parts])
        return replace(parts[0], root=root, rotations=rotations)

    def __len__(self) -> int:
        return len(self.root)

    def __getitem__(self, frames: slice | Array) -> Self:
        """Copy those frames."""
        return replace(self, root=self.root[frames].copy(), rotations=self.rotations[frames].copy("K"))

    @property
    def size(self) -> float:
        """Hip height as a multiple of the standard skeleton's."""
        return float((self.rest[HIPS[0], 1] - self.sole_y) / (REST_JOINTS[HIPS[0], 1] - SOLE_Y))

    def local(self) -> Array:
        """Return the (T, 55, 3, 3) rotations relative to each joint's parent."""
        local = self.rotations.copy()
        local[:, 1:] = rot.inverse(self.rotations[:, PARENTS[1:]]) @ self.rotations[:, 1:]
        return local

    def joints(self, which: Sequence[int] = range(JOINT_COUNT)) -> Array:
        """Return the (T, len(which), 3) world positions: p_joint = p_parent + R_parent (rest_joint - rest_parent)."""
        places, bones = {PELVIS: self.root}, self.rest - self.rest[PARENTS]
        for joint, parent in _chain(tuple(which)):
            places[joint] = places[parent] + (self.rotations[:, parent].reshape(-1, 3) @ bones[joint]).reshape(-1, 3)
        return np.array([places[joint] for joint in which], float).swapaxes(0, 1)

    def joint(self, index: int) -> Array:
        """Return the (T, 3) world positions of one joint."""
        return self.joints([index])[:, 0]

    def heading(self) -> Array:
        """Return the (T,) unwrapped turn of the pelvis about Z, in radians. At 0 the character faces -Y."""
        return np.unwrap(rot.twist(self.rotations[:, PELVIS] @ Y_UP_TO_Z_UP.T, UP))

    def turn(self, joint: int, change: Array) -> None:
        """Rotate a joint and all that hangs from it by (T, 3, 3) world rotations, in place."""
        below = np.flatnonzero(ANCESTRY[:, joint])
        self.rotations[:, below] = rot.all_turned(change, self.rotations[:, below])

    def moved(self, yaw: float = 0.0, shift: Array | float = 0.0) -> Self:
        """Return the body turned by `yaw` radians about the world's Z axis, then shifted."""
        turn = rot.about(2, yaw)
        return replace(self, root=self.root @ turn.T + shift, rotations=rot.all_turned(turn, self.rotations))

    def mirrored(self) -> Self:
        """Return the body reflected in the plane x = 0, with left and right exchanged."""
        flip = np.array([-1.0, 1.0, 1.0])
        return replace(self, root=self.root * flip, rotations=self.rotations[:, MIRRORED] * np.outer(flip, flip))

    def at(self, frames: Array) -> Self:
        """Interpolate the body at fractional frames."""
        rotations = rot.matrix_from_6d(curves.sample(rot.matrix_to_6d(self.rotations), frames))
        return replace(self, root=curves.sample(self.root, frames), rotations=rotations)

    def smoothed(self, sigma: float) -> Self:
        """Return the body without jitter that is faster than about `sigma` frames."""
        rotations = rot.matrix_from_6d(curves.low_pass(rot.matrix_to_6d(self.rotations), sigma))
        return replace(self, root=curves.low_pass(self.root, sigma), rotations=rotations)
