"""How far the bones of a rig stray in the world when the channels of one limb are changed."""

from dataclasses import dataclass

import numpy as np

from duet_motion.motion import rotations as rot
from duet_motion.motion.arrays import Array, dot, length

from ..rigs.armature import rigid

_PROBES = np.vstack([np.zeros(3), np.eye(3)])
"""The points by which a bone is judged: its head, and one along each of its axes."""


def rotation_of(values: Array, mode: str) -> Array:
    """Return the (T, 3, 3) rotations that (T, 3 or 4) channel values stand for in a rotation mode."""
    if mode == "QUATERNION":
        return rot.quaternion_to_matrix(values / length(values)[:, None])
    if mode == "AXIS_ANGLE":
        return rot.axis_angle_to_matrix(values[:, 1:] * (values[:, 0] / length(values[:, 1:]).clip(1e-9))[:, None])
    first, second, third = (rot.about(axis, values[:, axis]) for axis in map("XYZ".index, mode))
    return third @ second @ first


@dataclass(frozen=True)
class Bone:
    """Describes one keyed bone over T frames, in the armature's space, in metres."""

    carrier: int | None
    """The nearest keyed bone above it."""
    poses: Array
    """(T, 3, 4), as baked."""
    mode: str
    turn: slice | None
    shift: slice | None
    """The columns of its rotation and its location among the rig's values, if it has curves for them."""
    radius: float


@dataclass(frozen=True)
class Limit:
    """Says how far a bone may stray: (T,) metres, and along (T, 3) `axes` at most one over their length."""

    metres: Array
    axes: Array | None = None
    whole: bool = True
    """Whether the points round its head count too."""


class LimbErrors:
    """Measures the `limits` of some bones, as the `own` bones leave their (T, N) baked values.

    `moves` has the (T, 4, 4) transform by which each bone that is settled already has strayed. `spreads` are the (N,)
    amounts by which a property may change, and `metres` those in one unit of a location.
    """

    def __init__(
        self,
        bones: dict[int, Bone],
        baked: Array,
        own: list[int],
        limits: dict[int, Limit],
        moves: dict[int, Array],
        spreads: Array,
        metres: float,
    ) -> None:
        self._bones, self._baked, self._own, self._limits = bones, baked, own, limits
        self._moves, self._spreads, self._metres = moves, spreads, metres
        self._properties = [columns for b in own for columns in (bones[b].turn, bones[b].shift) if columns]
        self._rest: dict[int, tuple[Array, Array]] = {}
        """For each of its bones, the (T, 3, 3) axes in which the channels act, and the inverse of the baked ones."""
        for index in own:
            bone = bones[index]
            turn = rotation_of(baked[:, bone.turn], bone.mode) if bone.turn else np.eye(3)
            self._rest[index] = bone.poses[..., :3] @ rot.inverse(turn), rot.inverse(bone.poses[..., :3])
        self._points, self._followed = {}, {}
        for index, limit in limits.items():
            probes = np.column_stack([bones[index].radius * _PROBES, np.ones(4)])[: 4 if limit.whole else 1]
            points = bones[index].poses @ probes.T
            self._points[index] = np.concatenate([points, np.ones_like(points[:, :1])], 1)
            self._followed[index] = next(above for above in lineage(bones, index) if above in own)

    def moved(self, values: Array) -> dict[int, Array]:
        """Return the (T, 4, 4) transform by which each of its bones strays, given the rig's (T, N) values."""
        moves = dict(self._moves)
        for index in self._own:
            bone, (axes, back) = self._bones[index], self._rest[index]
            turn = axes @ rotation_of(values[:, bone.turn], bone.mode) @ back if bone.turn else np.eye(3)
            head = bone.poses[..., 3]
            shift = rot.rotate(axes, (values - self._baked)[:, bone.shift]) * self._metres if bone.shift else 0
            move = rigid(turn, head + shift - (turn @ head[..., None])[..., 0])
            above = next((other for other in lineage(self._bones, index)[1:] if other in moves), None)
            moves[index] = move if above is None else moves[above] @ move
        return moves

    def __call__(self, values: Array) -> tuple[Array, Array]:
        """Return (T, R) residuals and the (T,) worst of them, each as a share of its limit."""
        moves, strays = self.moved(values), []
        for index, limit in self._limits.items():
            stray = (moves[self._followed[index]] @ self._points[index] - self._points[index])[:, :3].swapaxes(1, 2)
            strays.append(stray / limit.metres[:, None, None])
            if limit.axes is not None:
                strays.append((dot(stray[:, 0], limit.axes)[:, None] * (1, 0, 0))[:, None])
        points = np.concatenate(strays, 1)
        changes = [(values[:, own] - self._baked[:, own]) / self._spreads[own] for own in self._properties]
        worst = np.max([length(points).max(1), *map(length, changes)], 0)
        return np.concatenate([points.reshape(len(values), -1), *changes], 1), worst


def lineage(bones: dict[int, Bone], index: int) -> list[int]:
    """Return a bone and then all that carry it, nearest first."""
    carrier = bones[index].carrier
    return [index, *(() if carrier is None else lineage(bones, carrier))]
