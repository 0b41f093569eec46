"""Which bones move a mesh in the file. Bones are added for motion that none of the rig's has."""

from dataclasses import dataclass

import bpy
import numpy as np

from duet_motion.motion.arrays import Array, length

from ...rigs.armature import placed
from ..baking import LEAST_SCALE, Baked, in_metres
from ..probe import ArmatureMotion
from . import weights
from .weights import Weights

SAME_METRES = 5e-4
"""Two motions that stay this close are one."""
_SPAN_METRES = 0.1
"""Motions are compared at points this far from a bone's head."""
_COMPARED_FRAMES = 64
_MOST_TWINS = 4
"""A skinned mesh that also moves by itself gets twins of its bones, if it has no more than this many."""
_FAR_METRES = 10.0


@dataclass
class Surface:
    """What is known of one mesh of V vertices over T frames, of which F were sampled. The world is in metres."""

    name: str
    matrices: Array
    """(T, 4, 4) from its own space to the world."""
    visible: Array
    """(T,) flags."""
    resting: Array
    """(4, 4) from its own space to bind space, with the rig in its rest pose."""
    rows: Array
    """(F,) the sampled frames."""
    shaped: Array
    """(F, V, 3) in its own space: at rest, with the shape keys of each sampled frame."""
    posed: Array | None
    """(F, V, 3) in its own space: as the scene has it. It is None if the number of vertices changes."""

    def in_world(self) -> Array:
        """Return `posed` in the world."""
        assert self.posed is not None
        return placed(self.matrices[self.rows, None], self.posed)


def _around(place: Array) -> Array:
    """Return four (4, 3) points about a (3,) place, which together show any turn."""
    return place + _SPAN_METRES * np.eye(4, 3)


def _gaps(first: Array, second: Array, points: Array) -> Array:
    """Return the (...) largest distance between (P, 3) points under two (T, ..., 4, 4) motions."""
    return length(placed((first - second)[..., None, :, :], points)).max((0, -1))


class Binder:
    """Ties meshes to one character's baked skeleton."""

    def __init__(self, baked: Baked, rig: bpy.types.Object, metres: float) -> None:
        self.baked, self._rig, self._metres = baked, rig, metres
        self._own = len(baked.names)
        self._rows = np.unique(np.linspace(0, len(baked.poses) - 1, _COMPARED_FRAMES).round().astype(int))

    def _nearest(self, gaps: Array, place: Array) -> int:
        """Return the bone with the least of (N,) `gaps`. Of those that tie, it is the nearest to a (3,) place."""
        away = weights.distances(place[None], self.baked.rest[: len(gaps)], self.baked.lengths[: len(gaps)])[0]
        return int(np.where(gaps <= gaps.min() + SAME_METRES, away, np.inf).argmin())

    def _bone_for(self, name: str, rest: Array, moves: Array, parent: int | None = None, *, even: bool = True) -> int:
        """Return a bone whose skinning transforms are (T, 4, 4) `moves`. If none has, one is added at `rest`."""
        baked, points = self.baked, _around(rest[:3, 3])
        gaps = _gaps(baked.skinning(self._rows), moves[self._rows, None], points)
        if _gaps(baked.skinning(bones=(best := self._nearest(gaps, rest[:3, 3]))), moves, points) < SAME_METRES:
            return best
        parent = self._nearest(gaps[: self._own], rest[:3, 3]) if parent is None else parent
        return baked.add(name, parent, rest, moves, even=even)

    def rigid(self, surface: Surface, bone_name: str) -> tuple[Array, Weights]:
        """Return the (4, 4) place in bind space and the weights of a mesh that keeps its shape.

        It goes on the named bone, or on another that it is fixed to. Otherwise it gets a bone of its own, which
        shrinks to nothing while the mesh is hidden.
        """
        baked, matrices = self.baked, surface.matrices.copy()
        sizes = np.abs(np.linalg.det(matrices))
        row = int(np.argmax(sizes > sizes.max() / 2))
        places = np.linalg.inv(baked.skinning(np.array([row]), np.s_[: self._own])[0]) @ matrices[row]  # (N, 4, 4)
        low, high = surface.shaped[0].min(0), surface.shaped[0].max(0)
        corners = np.where(np.eye(4, 3, dtype=bool), high, low)
        gaps = _gaps(baked.skinning(self._rows, np.s_[: self._own]) @ places, matrices[self._rows, None], corners)
        if bone_name in baked.names[: self._own]:
            bone = baked.names.index(bone_name)
        else:
            bone = self._nearest(gaps, placed(places[gaps.argmin()], (low + high) / 2))
        place = places[bone]
        fixed = _gaps(baked.skinning(bones=bone) @ place, matrices, corners) < SAME_METRES
        if not (fixed and surface.visible.all()):
            matrices[~surface.visible, :3, :3] *= LEAST_SCALE
            bone = baked.add(f"{surface.name}_bone", bone, place, matrices @ np.linalg.pinv(place), even=False)
        return place, Weights.on(bone, surface.shaped.shape[1])

    def skin_bones(self, surface: Surface, motion: ArmatureMotion, names: list[str]) -> dict[str, int]:
        """Return the file's bone for each named bone of an armature that deforms the mesh.

        In the scene a bone moves the mesh by `world @ pose @ inverse(rest) @ inside`, where `inside` goes from bind
        space to the armature's.
        """
        baked, armature = self.baked, motion.armature
        world = in_metres(motion.matrices, self._metres)
        inside = np.linalg.pinv(world) @ surface.matrices @ np.linalg.pinv(surface.resting)
        fixed = _gaps(world @ inside, world @ inside[0], _around(np.zeros(3))) < SAME_METRES
        direct = motion.object == self._rig and (fixed or len(names) > _MOST_TWINS)
        found: dict[str, int] = {}
        for bone in sorted(armature.index[name] for name in names):
            name = armature.tree.names[bone]
            if direct and name in baked.names[: self._own] and baked.names.index(name) != baked.root:
                found[name] = baked.names.index(name)
                continue
            above = (found.get(armature.tree.names[other]) for other in reversed(armature.tree.path(bone)))
            moves = world @ motion.poses[:, bone] @ np.linalg.inv(armature.rest[bone]) @ inside
            rest = np.linalg.pinv(inside[0]) @ armature.rest[bone]
            found[name] = self._bone_for(name, rest, moves, next((p for p in above if p is not None), None))
        return found

    def fitted(self, surface: Surface, vertices: Array, samples: slice) -> Weights:
        """Return weights that make those vertices move as they do on some of the sampled frames.

        The object's own motion is on offer beside the bones', for vertices that nothing deforms.
        """
        baked, rows = self.baked, surface.rows[samples]
        moves = surface.matrices @ np.linalg.pinv(surface.resting)
        skinning = np.concatenate([baked.skinning(rows), moves[rows, None]], 1)
        far = np.eye(4)
        far[:3, 3] = _FAR_METRES
        found = weights.fit(
            placed(surface.resting, surface.shaped[samples, vertices]), surface.in_world()[samples, vertices], skinning,
            np.concatenate([baked.rest, [far]]), np.append(baked.lengths, 0),
        )  # fmt: skip
        on_object = found.bones == len(baked.names)
        used = found.shares[on_object].any()
        found.bones[on_object] = (
            self._bone_for(f"{surface.name}_bone", surface.resting, moves, even=False) if used else 0
        )
        return found

    def carried_share(self, surface: Surface) -> float | None:
        """Return the share of a mesh's motion that the character's bones account for, or None if it is still."""
        if surface.posed is None:
            points = placed(surface.matrices[surface.rows, None], surface.shaped)
        else:
            points = surface.in_world()
        points = points[:, :: points.shape[1] // _COMPARED_FRAMES + 1]
        skinning = self.baked.skinning(surface.rows, np.s_[: self._own])
        carried = placed((skinning @ np.linalg.inv(skinning[0]))[:, :, None], points[0])  # (F, N, V, 3)
        left = length(carried - points[:, None]).mean(0).min(0).mean()
        moved = length(points - points[0]).mean()
        return float(1 - left / moved) if moved > SAME_METRES else None
