"""Recover the rest pose of a skeleton that is known only in motion, since each of its bones lies along its own axis.

No one frame will do: whatever is bent in it would stay bent the other way throughout. So each joint starts from its
typical pose, and is then straightened by what holds for any body: limbs and spine are straight, knees and elbows are
hinges, a planted foot is flat, and a rigger lays a bone's own axes along the body's.
"""

from itertools import permutations, product

import numpy as np

from ..motion import rotations as rot
from ..motion.arrays import Array, cross, dot, length, unit
from ..motion.skeleton import SIDES
from .tree import Bones, Tree

_LEFT, _UP, _FORWARD = np.eye(3)
_AXES = np.concatenate([np.eye(3), -np.eye(3)])
_SQUARE = np.array([
    turn for order in permutations(np.eye(3)) for signs in product((1, -1), repeat=3)
    if np.linalg.det(turn := np.array(order) * signs) > 0
])  # fmt: skip
"""The 24 rotations that lay a bone's own axes along the body's."""
_SQUARE_RADIANS = np.radians(35)
"""A bone's roll is taken to be square if it is this near."""
_STRAIGHT_COSINE, _BENT_SINE = np.cos(np.radians(20)), np.sin(np.radians(25))
_FLAT_COSINE = np.cos(np.radians(40))
"""A foot that would have to tilt more than this from its typical pose is never planted."""
_PLANTED_SHARE = 0.3
"""Of the frames in which a foot is the lower one, those with the ankle nearest to the floor."""
_JUMP_RADIANS = np.radians(30)
_CHAINS = (("hip", "knee", "ankle"), ("shoulder", "elbow", "wrist"))


def typical(rotations: Array) -> Array:
    """Return the median of (T, ..., 3, 3) rotations."""
    return rot.matrix_from_6d(np.median(rot.matrix_to_6d(rotations), 0))


def _angle(rotations: Array) -> Array:
    return length(rot.matrix_to_axis_angle(rotations))


def _frame(first: Array, second: Array) -> Array:
    return rot.matrix_from_6d(np.concatenate([first, second]))


class _Recovery:
    """Finds each bone's rotation at rest, from the root down, in axes that run left, up and forward."""

    def __init__(self, tree: Tree, bones: Bones, heads: Array, turns: Array, tips: dict[int, Array]) -> None:
        self.tree, self.bones, self.heads, self.turns, self.tips = tree, bones, heads, turns, tips
        self.limbs = {
            (side, chain[0]): [bones[f"{side}_{part}"] for part in chain]
            for side, chain in product(SIDES, _CHAINS)
            if all(f"{side}_{part}" in bones for part in chain)
        }
        self.begins_straight = all(dot(*self._limb(limb))[0] > _STRAIGHT_COSINE for limb in self.limbs.values())
        hips = self.heads[:, [bones["left_hip"], bones["right_hip"]]]
        self.across, self.trunk = hips[:, 0] - hips[:, 1], self.heads[:, bones["head"]] - hips.mean(1)

    def _limb(self, limb: list[int]) -> Array:
        """Return the (2, T, 3) directions of a limb's two bones."""
        return unit(np.diff(self.heads[:, limb], axis=1)).swapaxes(0, 1)

    def _own(self, bone: int, vectors: Array, frames: Array | slice = slice(None)) -> Array:
        """Return where (T, 3) vectors typically point in a bone's own axes."""
        return unit(np.median(rot.rotate(rot.inverse(self.turns[:, bone]), unit(vectors))[frames], 0))

    def _toward(self, bone: int, child: int) -> Array:
        return self._own(bone, self.heads[:, child] - self.heads[:, bone])

    def _aimed(self, guesses: list[Array], own: Array | None, wanted: Array) -> Array:
        """Swing a direction of a bone's, or else its nearest axis, to `wanted`. Keep the guess that is most square."""
        found = []
        for rank, guess in enumerate(guesses):
            along = _AXES[(_AXES @ guess.T @ wanted).argmax()] if own is None else own
            aimed = rot.between(guess @ along, wanted) @ guess
            square = rot.between(_SQUARE @ along, wanted) @ _SQUARE
            off = _angle(square @ aimed.T) + np.pi * (_SQUARE @ along @ wanted < 0.5)
            found.append((off.min() + 0.05 * rank, square[off.argmin()] if off.min() < _SQUARE_RADIANS else aimed))
        return min(found, key=lambda pair: pair[0])[1]

    def _limb_bone(self, limb: list[int], place: int, guesses: list[Array], wanted: Array, hinge: Array) -> Array:
        bone, own, normal = limb[place], self._toward(*limb[place : place + 2]), cross(*self._limb(limb))
        if not place and (bent := length(normal) > _BENT_SINE).any():
            guesses = [_frame(wanted, hinge) @ _frame(own, self._own(bone, normal, bent)).T]
        return self._aimed(guesses, own, wanted)

    def _foot(self, side: int, guess: Array) -> Array:
        """Lay the sole flat as it is when planted, and point the toes forward."""
        ankle, other = (self.bones[f"{name}_ankle"] for name in (SIDES[side], SIDES[1 - side]))
        up = _AXES[(_AXES @ unit(self.trunk).mean(0)).argmax()]
        height = self.heads[:, ankle] @ up
        lower = height <= self.heads[:, other] @ up + 0.02 * np.median(length(self.trunk))
        if lower.any():
            planted = lower & (height <= np.quantile(height[lower], _PLANTED_SHARE))
            flat = guess @ self._own(ankle, np.tile(up, (len(height), 1)), planted)
            guess = rot.between(flat, _UP) @ guess if flat @ _UP > _FLAT_COSINE else guess
        if ankle in self.tips:
            x, _, z = guess @ self.tips[ankle]
            guess = rot.about(1, -np.arctan2(x, z)) @ guess
        return guess

    def _straightened(self, bone: int, guesses: list[Array]) -> Array:
        for (side, base), limb in self.limbs.items():
            sign = 1 - 2 * SIDES.index(side)
            wanted, hinge = (-_UP, _LEFT) if base == "hip" else (sign * _LEFT, -sign * _UP)
            if bone in limb[:2]:
                return self._limb_bone(limb, limb.index(bone), guesses, wanted, hinge)
            if bone == limb[2] and base == "shoulder":
                return self._aimed(guesses, self.tips.get(bone), wanted)
            if bone == limb[2] and all(f"{name}_ankle" in self.bones for name in SIDES):
                return self._foot(SIDES.index(side), guesses[0])
        # A neck leans by an amount of its own, so it stays as it typically is, like collars and toes.
        upright = bone in self.tree.path(self.bones["head"]) and bone != self.bones.get("neck")
        return self._aimed(guesses, self.tips.get(bone), _UP) if upright else guesses[0]

    def at_rest(self) -> Array:
        """Return the (N, 3, 3) rotations from each bone's own axes to the body's."""
        pelvis, parents = self.bones["pelvis"], self.tree.parents
        guess = _frame(_LEFT, _UP) @ _frame(self._own(pelvis, self.across), self._own(pelvis, self.trunk)).T
        upright = self._aimed([guess], None, _UP)
        rest = np.empty_like(self.turns[0])
        rest[pelvis] = upright if _angle(upright @ guess.T) < _SQUARE_RADIANS / 2 else guess
        below = self.tree.below(pelvis)
        for bone in [*(other for other in range(len(rest)) if other != pelvis and other not in below), *below]:
            anchor = parents[bone] if bone in below else pelvis
            local = rot.inverse(self.turns[:, anchor]) @ self.turns[:, bone]
            guesses = [rest[anchor] @ pose for pose in (typical(local), *local[: self.begins_straight])]
            rest[bone] = self._straightened(bone, guesses) if bone in below else guesses[0]
        return rest


def at_rest(tree: Tree, bones: Bones, heads: Array, turns: Array, tips: dict[int, Array]) -> Array:
    """Return each bone's (N, 3, 3) rotation at rest, from its (T, N, 3) places and (T, N, 3, 3) rotations in the world.

    `tips` are the directions, in their own axes, of the bones that lead to just one point.
    A first frame with straight limbs that stands apart from the motion was put there as the rest pose, and is taken.
    """
    recovery = _Recovery(tree, bones, heads, turns, tips)
    apart = len(turns) < 2 or _angle(turns[1] @ rot.inverse(turns[0])).max() > _JUMP_RADIANS
    return turns[0] if recovery.begins_straight and apart else recovery.at_rest()
