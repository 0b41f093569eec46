"""Find arms and legs from hierarchy and geometry alone, for bones whose names say nothing."""

from itertools import combinations

import numpy as np

from ..motion.arrays import Array, length, unit
from ..motion.skeleton import SIDES
from .families import split_name
from .tree import Bones, Tree

Chains = tuple[list[int], list[int]]
"""A limb and its mirror image, each from where they part to a tip."""

_MOST_BONES = 1500
_LONGEST_CHAIN = 14

# Distances, as shares of the skeleton's height.
_OFF_CENTRE = 0.01
"""A bone nearer than this to the plane of symmetry belongs to neither side."""
_MIRROR_TOLERANCE = 0.05
_SAME_PLACE = 0.005
_FULL_DROP = 0.3
"""A chain that drops this far is as leg-like as can be."""
_LOWEST_HIP = 0.15
_LOWEST_SHOULDER = 0.08
"""Above the hips."""
_LOWEST_ARM_FORK = 0.05
"""Below the hips."""

# Levels along a leg, where the floor is at 0 and its highest bone at 1.
_HIP_LEVEL = 0.87
"""The hip is the last bone above this."""
_HIGHEST_KNEE = 0.8
_HIGHEST_ANKLE = 0.33
_LOWEST_TWIST_BONE = 0.17
_USUAL_ANKLE = 0.05

_USUAL_ARM = np.array([0.93, 0.32, 0.33])
"""Forearm over upper arm, arm over height, and the shoulder's distance from the centre line over the arm."""
_ARM_WEIGHTS = (3, 2, 0.7)
"""Of the squared log of each of those ratios, in the cost of taking three bones for an arm."""
_PALM_COST = 9
"""The further cost if the wrist is not the bone from which the fingers branch."""
_STRAIGHT_DOWN = 0.95
"""The share of its distance by which a bone lies lower than another, if it is straight under it."""
_TOE_LEAN = 0.2
"""The least cosine between a foot and the body's front or back for it to tell which is which."""


def _mirror_pairs(points: Array, across: Array, height: float) -> list[tuple[int, int]]:
    """Pair each of the (N, 3) points on the positive side with the one nearest to its reflection."""
    offsets: Array = points @ across
    offsets -= (offsets.min() + offsets.max()) / 2 if len(points) < 9 else np.median(offsets)
    own, other = np.flatnonzero(offsets > _OFF_CENTRE * height), np.flatnonzero(offsets < -_OFF_CENTRE * height)
    if not len(own) or not len(other):
        return []
    gaps = length((points[own] - 2 * offsets[own, None] * across)[:, None] - points[other])
    return [
        (a, other[gap.argmin()]) for a, gap in zip(own, gaps, strict=True) if gap.min() < _MIRROR_TOLERANCE * height
    ]


def _across(points: Array, up: Array, height: float) -> Array:
    """Return the normal of the body's plane of symmetry."""
    flat: Array = points - np.outer(points @ up, up)
    flat -= flat.mean(0)
    axes = [axis for axis in (*np.eye(3), *np.linalg.eigh(flat.T @ flat)[1].T[::-1]) if abs(axis @ up) < 0.1]
    return max(axes, key=lambda axis: len(_mirror_pairs(points, axis, 0.3 * height)) + np.ptp(flat @ axis) / height)


def _mirrored_chains(tree: Tree, used: list[int], across: Array, height: float) -> list[Chains]:
    heads, chains = tree.heads, []
    for own, other in _mirror_pairs(heads[used], across, height):
        reflection = heads[used[other]]
        # Of bones that share a place, the counterpart is the one as deep in the hierarchy.
        twins = [used[i] for i in np.flatnonzero(length(heads[used] - reflection) < _SAME_PLACE * height)]
        twin = min(twins, key=lambda bone: abs(len(tree.path(bone)) - len(tree.path(used[own]))))
        fork = tree.fork(used[own], twin)
        pair = tree.path(used[own], fork), tree.path(twin, fork)
        if fork >= 0 and all(0 < len(chain) <= _LONGEST_CHAIN for chain in pair):
            chains.append(pair)
    return chains


def _with_loose_foot(tree: Tree, chain: list[int], up: Array) -> list[int]:
    """Add a foot that is parented to the root, if one starts at the tail of a shin that points down."""
    shin = tree.tails[chain[-1]] - tree.heads[chain[-1]]
    gaps = length(tree.heads - tree.tails[chain[-1]])
    loose = [bone for bone in np.flatnonzero(gaps < 0.05 * length(shin)).tolist() if bone not in tree.helpers]
    return chain + loose[:1] if len(chain) > 1 and unit(shin) @ up < -0.9 else chain


def _leg(tree: Tree, chain: list[int], levels: Array, floor: float) -> dict[str, int]:
    """Pick the hip, knee, ankle and ball along one chain, by their levels."""
    if len(chain) == 1:
        return {"hip": chain[0]}
    top = max(levels[chain])
    share = {bone: (levels[bone] - floor) / max(top - floor, 1e-9) for bone in chain}
    high = [bone for bone in chain if share[bone] > _HIP_LEVEL]
    if not high:
        return {}
    leg = {"hip": high[-1]}
    rest = chain[chain.index(high[-1]) + 1 :]
    low = [bone for bone in rest if share[bone] < _HIGHEST_ANKLE]
    # A twist bone low on the shin is followed by a bone straight under it, and an ankle by one ahead of it.
    while (
        len(low) > 1
        and share[low[0]] > _LOWEST_TWIST_BONE
        and levels[low[0]] - levels[low[1]] > _STRAIGHT_DOWN * tree.distance(*low[:2])
    ):
        low.pop(0)
    if low:
        leg["ankle"] = low[0]
    middle = (share[leg["hip"]] + share.get(leg.get("ankle", -1), _USUAL_ANKLE)) / 2
    knees = [bone for bone in rest if _HIGHEST_ANKLE <= share[bone] < _HIGHEST_KNEE]
    if knees:
        leg["knee"] = min(knees, key=lambda bone: abs(share[bone] - middle))
    toes = tree.children[leg["ankle"]] if "ankle" in leg else []
    if toes := [bone for bone in toes if bone not in tree.helpers]:
        leg["foot"] = max(toes, key=lambda bone: tree.distance(bone, leg["ankle"]))
    return leg


def _arm(tree: Tree, chain: list[int], offsets: Array, height: float) -> dict[str, int]:
    """Pick the three bones of a chain whose spacing is most like shoulder, elbow and wrist."""
    palms = [bone for bone in chain[2:] if sum(bool(tree.children[child]) for child in tree.children[bone]) >= 3]
    chain = chain[: chain.index(palms[0]) + 1] if palms else chain
    if len(chain) < 3:
        return dict(zip(("shoulder", "elbow"), chain, strict=False))
    along = np.concatenate([[0], np.cumsum(length(np.diff(tree.heads[chain], axis=0)))]) + 1e-9

    def cost(triple: tuple[int, ...]) -> float:
        start, middle, end = along[list(triple)]
        upper, lower = max(middle - start, 1e-9), max(end - middle, 1e-9)
        width = max(abs(offsets[chain[triple[0]]]), 1e-9)
        ratios = np.log(np.array([lower / upper, (upper + lower) / height, width / (upper + lower)]) / _USUAL_ARM)
        return float(ratios**2 @ _ARM_WEIGHTS) + _PALM_COST * bool(palms and triple[2] != len(chain) - 1)

    shoulder, elbow, wrist = min(combinations(range(len(chain)), 3), key=cost)
    arm = {"shoulder": chain[shoulder], "elbow": chain[elbow], "wrist": chain[wrist]}
    return arm | {"collar": chain[0]} if shoulder else arm


def _first_is_left(tree: Tree, limbs: list[dict[str, int]], ahead: Array) -> bool:
    """Tell by names, then toes, then habit whether the first side is the left. If it is, the body faces `ahead`."""
    votes = sum(
        sign * {"left": 1, "right": -1, "": 0}[split_name(tree.names[bone])[0]]
        for sign, limb in zip((1, -1), limbs, strict=True)
        for bone in limb.values()
    )
    if votes:
        return votes > 0
    leg = limbs[0]
    if "ankle" in leg:
        toe = tree.heads[leg["foot"]] if "foot" in leg else tree.tails[leg["ankle"]]
        if abs(lean := unit(toe - tree.heads[leg["ankle"]]) @ ahead) > _TOE_LEAN:
            return bool(lean > 0)
    return bool(ahead @ (0.1, -1, 1) > 0)


def find_limbs(tree: Tree, up: Array) -> Bones:
    """Map both arms and legs, as far as they are there, of a skeleton that stands along `up`."""
    used = [bone for bone in range(len(tree.names)) if bone not in tree.helpers] or list(range(len(tree.names)))
    used, levels = used[:_MOST_BONES], tree.heads @ up
    height = float(np.ptp(levels[used])) if used else 0.0
    if height < 1e-9:
        return {}
    across = _across(tree.heads[used], up, height)
    chains = _mirrored_chains(tree, used, across, height)
    if not chains:
        return {}
    offsets = (tree.heads - tree.heads[tree.parents[chains[0][0][0]]]) @ across

    def drop(pair: Chains) -> float:
        """Legs start at the lowest fork, drop far and end low. Handles under the root do not drop."""
        start, end = levels[pair[0][0]], levels[pair[0][-1]]
        return min(start - end, _FULL_DROP * height) - end - abs(start - levels[tree.parents[pair[0][0]]]) / 10

    above_floor = [pair for pair in chains if levels[pair[0][0]] - levels[used].min() > _LOWEST_HIP * height] or chains
    legs = [_with_loose_foot(tree, chain, up) for chain in max(above_floor, key=drop)]
    hips = levels[legs[0][0]]
    floor = min(levels[legs[0][-1]], max(levels[used].min(), hips - 2.4 * (hips - levels[legs[0][-1]])))
    limbs = [_leg(tree, chain, levels, floor) for chain in legs]

    def span(pair: Chains) -> float:
        """Arms are long and reach far out. Hair and skirts hang."""
        return abs(offsets[pair[0][-1]]) + tree.distance(pair[0][0], pair[0][-1]) / 3

    upper = [
        pair for pair in chains if pair[0][0] != legs[0][0] and levels[pair[0][0]] > hips + _LOWEST_SHOULDER * height
    ]
    hung = [pair for pair in upper if levels[tree.parents[pair[0][0]]] >= hips - _LOWEST_ARM_FORK * height]
    if hung:
        for limb, chain in zip(limbs, max(hung, key=span), strict=True):
            limb.update(_arm(tree, chain, offsets, height))
    sides = SIDES if _first_is_left(tree, limbs, np.cross(across, up)) else SIDES[::-1]
    return {f"{side}_{part}": int(bone) for side, limb in zip(sides, limbs, strict=True) for part, bone in limb.items()}
