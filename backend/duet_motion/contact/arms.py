"""Hands and forearms stay out of the partner's trunk and head."""

import numpy as np

from ..motion import curves
from ..motion import rotations as rot
from ..motion.arrays import Array, cross, dot, length, unit
from ..motion.body import Body
from ..motion.contacts import HAND_TO_BODY
from ..motion.skeleton import ARMS, JOINT, KNUCKLES
from .hands import Hand, clasped
from .limbs import swivel
from .overlap import nearest_on_segment

# Each end of a capsule's line is a joint and an offset in its rest frame. Two side by side make the trunk.
_ENDS = (
    ("pelvis", (-0.045, -0.03, -0.012)), ("pelvis", (0.045, -0.03, -0.012)), ("head", (0, 0.03, 0.026)),
    ("spine3", (-0.045, 0.06, 0.01)), ("spine3", (0.045, 0.06, 0.01)), ("head", (0, 0.09, 0.015)),
)  # fmt: skip
_RADII = np.array([0.1, 0.1, 0.085])
_FLESH = 0.015
"""How far the bones are kept from the partner's skin."""
_TOWARD_ELBOW = np.array([0, 0, 0.5, 1])
"""The points that are tested: the knuckle, the wrist, the forearm's middle and the elbow."""
_MOST_SWIVEL = 0.7
_SWIVEL_RATE = 7.0
"""Radians of the elbow's swing that count as much as a metre of the hand's shift."""


class Solid:
    """A body's trunk and head, as capsules of the mannequin's build."""

    def __init__(self, body: Body) -> None:
        joints, offsets = [JOINT[name] for name, _ in _ENDS], np.array([offset for _, offset in _ENDS])
        ends = body.joints(joints) + rot.rotate(body.rotations[:, joints], body.size * offsets)
        self._starts, self._ends, self._radii = ends[:, None, :3], ends[:, None, 3:], body.size * _RADII

    def holds(self, points: Array) -> bool:
        """Whether any of the (T, N, 3) points is ever inside."""
        ways = points[:, :, None] - (self._starts + self._ends) / 2
        near = (length(ways) < length(self._ends - self._starts) / 2 + self._radii).any()
        return bool(near and self.depths(points)[0].max() > 0)

    def depths(self, points: Array) -> tuple[Array, Array]:
        """How deep (T, N, 3) points lie, negative outside; and the way to each from its nearest capsule's line."""
        ways = points[:, :, None] - nearest_on_segment(self._starts, self._ends, points[:, :, None])
        depths = self._radii - length(ways)
        return depths.max(2), np.take_along_axis(ways, depths.argmax(2)[..., None, None], 2)[:, :, 0]


def probes(body: Body, side: int) -> Array:
    """(T, 4, 3) points of one arm, as `_TOWARD_ELBOW` lists them."""
    points = body.joints([KNUCKLES[side], ARMS[side][2], ARMS[side][2], ARMS[side][1]])
    points[:, 2] = (points[:, 1] + points[:, 3]) / 2
    return points


def _way_out(points: Array, solid: Solid, levers: Array, flesh: float, fps: float) -> Array:
    """(T, K) amounts that clear the points, where the (T, 4, K, 3) levers say how each amount moves each point."""
    amounts = np.zeros((len(points), levers.shape[2]))
    for _ in range(4):
        depth, ways = solid.depths(points + np.einsum("tk,tpkx->tpx", amounts, levers))
        depth = (depth + flesh).clip(0)
        if depth.max() < 0.3 * flesh:
            break
        # The deepest frames count least here, so an arm that goes right through is sent round one side.
        ways = unit(curves.gaussian(ways * (depth > 0)[..., None], 0.1 * fps))
        slopes = dot(levers, ways[:, :, None])
        steps = slopes * (depth / (dot(slopes, slopes) + 0.1))[..., None]
        direction = unit(curves.gaussian(steps.sum(1), 0.1 * fps))
        amounts += curves.gaussian(direction * curves.envelope(length(steps).max(1), 0.05 * fps)[:, None], 0.06 * fps)
    return amounts


def _clear(body: Body, side: int, solid: Solid, loose: Array, fps: float, freedom: Array) -> None:
    """Shift the hand as far as it is `loose`, and swing the elbow round the line from shoulder to wrist."""
    points, flesh = probes(body, side), _FLESH * body.size
    shoulder, elbow, wrist = body.joints(ARMS[side]).swapaxes(0, 1)
    axis = unit(wrist - shoulder)
    levers = np.zeros((len(points), 4, 4, 3))
    levers[:, :, :3] = loose[:, None, None, None] * (1 - _TOWARD_ELBOW / 2)[:, None, None] * np.eye(3)
    levers[:, :, 3] = _TOWARD_ELBOW[:, None] * _SWIVEL_RATE * cross(axis, elbow - shoulder)[:, None]
    amounts = _way_out(points, solid, levers, flesh, fps) * freedom[:, None]
    swivel(body, ARMS[side], axis * _MOST_SWIVEL * np.tanh(amounts[:, 3:] / _MOST_SWIVEL * _SWIVEL_RATE))
    hand = Hand(body, side)
    hand.shift(amounts[:, :3] * loose[:, None])
    hand.bend_arm(fps, freedom)


def keep_out(bodies: list[Body], contacts: Array, fps: float, freedom: Array, *, passing: bool = True) -> None:
    """Bend the arms round the partner: those that rest on it and, with `passing`, the others too.

    A hand that holds the partner's stays, and only its elbow gives way.
    """
    # A try falls short near the arm's limits. A second suits a resting hand, and would jolt a passing one.
    tries = np.where(contacts[:, :, HAND_TO_BODY].max(1) > 0.9, 2, int(passing))
    for index in np.flatnonzero(tries.any(1)):
        body, solid = bodies[index], Solid(bodies[1 - index])
        for side in (0, 1):
            for _ in range(tries[index, side]):
                if not solid.holds(probes(body, side)):
                    break
                loose = 1 - curves.envelope(clasped(contacts)[index, side], 0.1 * fps).clip(0, 1)
                _clear(body, side, solid, loose, fps, freedom[index])
