"""Find what lies between the limbs: pelvis, spine, neck and head."""

import re
from itertools import combinations

import numpy as np

from ..motion.arrays import length, unit
from .families import split_name
from .tree import Bones, Tree

_SPINES = {1: ("spine3",), 2: ("spine1", "spine3"), 3: ("spine1", "spine2", "spine3")}
_SPINE_LEVELS = np.array([0.38, 0.63, 0.76])
"""Of our three spine joints, as shares of the way from hips to shoulders."""
_FAR_ROOT = 0.5
"""A common root is no pelvis if it lies this much further from the hips than their own fork, in trunk lengths."""
_CENTRE_LINE = 0.15
"""How far from the centre line a neck or head may lie, in shoulder widths."""
_SAME_PLACE = 0.01
"""How near two bones lie if they share a joint, in shoulder widths."""
_HEAD_LENGTH = 0.75
"""An unnamed head is the first bone above the neck that is at least this share of the longest one's length."""
_ABOVE_SHOULDERS = 1.02
"""The level above which the bone that bears the arms is a neck, where the hips are at 0 and the shoulders at 1."""
_MOST_SPINE_BONES = 12


def _pelvis(tree: Tree, hips: list[int], chest: int) -> int:
    """Return the bone that joins the legs to the trunk, or -1."""
    centre = tree.heads[hips].mean(0)
    gaps = length(tree.heads - centre) / max(float(length(tree.heads[chest] - centre)), 1e-9)
    pelvis, of_legs = tree.fork(*hips, chest), tree.fork(*hips)
    if pelvis < 0 or (of_legs >= 0 and gaps[pelvis] > gaps[of_legs] + _FAR_ROOT):
        return of_legs
    parent = tree.parents[pelvis]
    # A Biped's thighs hang from its first spine bone.
    return parent if parent >= 0 and gaps[parent] < 0.3 * gaps[pelvis] - 0.03 else pelvis


def _neck_to_head(tree: Tree, chest: int, shoulders: list[int], hips: list[int]) -> list[int]:
    """List the bones on the centre line from above the chest to the head."""
    left, right = tree.heads[shoulders]
    levels = tree.heads @ unit((left + right) / 2 - tree.heads[hips].mean(0))
    arms = {bone for shoulder in shoulders for bone in (*tree.path(shoulder, chest), *tree.below(shoulder))}
    central = np.abs((tree.heads - (left + right) / 2) @ unit(left - right)) < _CENTRE_LINE * length(left - right)
    above = [bone for bone in tree.below(chest) if central[bone] and bone not in arms | tree.helpers]
    above = [bone for bone in above if levels[bone] >= levels[chest]]
    if not above:
        return []
    path = tree.path(max(above, key=lambda bone: (levels[bone], bone)), chest)
    named = [bone for bone in path if re.search("(?<!fore)head$", split_name(tree.names[bone])[1])]
    forks = [bone for bone in path if len(set(tree.children[bone]) - tree.helpers) > (2 if bone == path[0] else 1)]
    if not named + forks and len(path) > 2:
        sizes = length(np.diff([*tree.heads[path], tree.tails[path[-1]]], axis=0))[1:]
        forks = [path[1 + int(np.argmax(sizes >= _HEAD_LENGTH * sizes.max()))]]
    path = path[: path.index([*named, *forks, path[-1]][0]) + 1]
    # A face rig has a root of its own, at the head's joint.
    return (
        path[:-1]
        if not named and len(path) > 2 and tree.distance(*path[-2:]) < _SAME_PLACE * length(left - right)
        else path
    )


def find_trunk(tree: Tree, limbs: Bones) -> Bones:
    """Map the trunk between two upper arms and two thighs. A neck or head in `limbs` is kept."""
    hips, shoulders = ([limbs[f"left_{part}"], limbs[f"right_{part}"]] for part in ("hip", "shoulder"))
    chest = tree.fork(*shoulders)
    pelvis = _pelvis(tree, hips, chest) if chest >= 0 else -1
    if pelvis < 0:
        return {}
    base = tree.heads[hips].mean(0)
    rise = tree.heads[shoulders].mean(0) - base
    levels = (tree.heads - base) @ rise / max(rise @ rise, 1e-18)
    trunk = {"pelvis": pelvis}
    top = tree.path(limbs["head"], chest) if "head" in limbs else _neck_to_head(tree, chest, shoulders, hips)
    top = top if top and tree.parents[top[0]] == chest else top[-1:]
    # A Biped's clavicles hang from its neck.
    if chest == limbs.get("neck") or (len(top) == 1 and levels[chest] > _ABOVE_SHOULDERS and chest != pelvis):
        top, chest = [chest, *top], tree.parents[chest]
    if top:
        trunk["head"] = top[-1]
    if len(top) > 1:
        trunk["neck"] = limbs["neck"] if limbs.get("neck") in top else top[0]
    spine = tree.path(chest, tree.fork(pelvis, chest))
    below_chest = [bone for bone in spine[:-1] if levels[bone] > 0 and bone not in tree.helpers]
    spine = below_chest[-_MOST_SPINE_BONES:] + spine[-1:]
    if len(spine) > 3:
        lower = min(combinations(spine[:-1], 2), key=lambda two: np.abs(levels[list(two)] - _SPINE_LEVELS[:2]).sum())
        spine = [*lower, spine[-1]]
    return trunk | dict(zip(_SPINES.get(len(spine), ()), spine, strict=True))
