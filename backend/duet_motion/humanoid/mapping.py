"""Decide which bone is which joint, and whether that makes a humanoid."""

import numpy as np

from ..errors import DuetError
from ..motion.arrays import Array, length, unit
from ..motion.skeleton import JOINT_NAMES, SIDES
from . import families
from .fingers import find_fingers
from .structure import find_limbs
from .tree import Bones, Tree
from .trunk import find_trunk

BY_STRUCTURE = "Structure"
JOINTS = tuple(name for name in JOINT_NAMES if name != "jaw" and "eye" not in name)
"""Those that can be mapped. The face is left to its own animation."""

_LIMBS = {f"{side}_{part}": f"{side} {limb}" for part, limb in (("shoulder", "arm"), ("hip", "leg")) for side in SIDES}
REQUIRED = {"pelvis": "hips", "head": "head", **_LIMBS}
_WANTED = {"elbow": "elbows", "knee": "knees", "wrist": "hands", "ankle": "feet"}
_UPS = np.array([[0.0, 0, 1], [0, 1, 0], [0, -1, 0], [1, 0, 0], [-1, 0, 0], [0, 0, -1]])
_UPRIGHT_COSINE = 0.6
"""The least cosine between the legs' line and the trunk's."""
_SIDE_BY_SIDE_SINE = 0.3
"""The least sine between the line across the hips and the line from them to the head."""


def _completed(tree: Tree, limbs: Bones) -> Bones:
    """Add the trunk and the fingers to a map of the limbs. A bone serves only its first joint."""
    if not _LIMBS.keys() <= limbs.keys():
        return limbs
    bones = {joint: bone for joint, bone in limbs.items() if joint != "neck"} | find_trunk(tree, limbs)
    for side in SIDES:
        if f"{side}_wrist" in bones:
            bones |= find_fingers(tree, bones[f"{side}_wrist"], side)
    first = {bone: joint for joint in reversed(JOINTS) if (bone := bones.get(joint)) is not None}
    return {joint: bones[joint] for joint in JOINTS if joint in first.values()}


def _upright(tree: Tree, bones: Bones) -> bool:
    """Tell whether the trunk goes on in the line of the legs, as a quadruped's does not."""

    def centre(part: str) -> Array:
        return tree.heads[[bones[f"{side}_{part}"] for side in SIDES]].mean(0)

    low = next((part for part in ("ankle", "knee") if all(f"{side}_{part}" in bones for side in SIDES)), None)
    up = unit(centre("hip") - centre(low)) if low else tree.up
    return all(
        unit(top - centre("hip")) @ up > _UPRIGHT_COSINE for top in (centre("shoulder"), tree.heads[bones["head"]])
    )


def missing_parts(tree: Tree, bones: Bones) -> list[str]:
    """List what keeps a skeleton from being animated, in words for the user."""
    # Hips and head are found from the limbs, so they are not blamed while a limb is missing.
    missing = [part for joint, part in _LIMBS.items() if joint not in bones]
    missing = missing or [part for joint, part in REQUIRED.items() if joint not in bones]
    if missing:
        return missing
    if not _upright(tree, bones):
        return ["an upright spine above the legs", "left and right arm on that spine"]
    hips = tree.heads[[bones["left_hip"], bones["right_hip"]]]
    if length(np.cross(unit(hips[0] - hips[1]), unit(tree.heads[bones["head"]] - hips.mean(0)))) < _SIDE_BY_SIDE_SINE:
        return ["left and right leg side by side under the head"]
    return []


def _score(tree: Tree, bones: Bones) -> tuple[bool, int, int]:
    """Rank a map by whether it is usable, then by how many of the required and of the wanted joints it has."""
    wanted = sum(f"{side}_{part}" in bones for side in SIDES for part in _WANTED)
    return not missing_parts(tree, bones), sum(joint in bones for joint in REQUIRED), wanted


def detect(tree: Tree) -> tuple[str, Bones]:
    """Return the rig family, or `BY_STRUCTURE`, and the best map there is, which may be incomplete."""
    complete = (True, len(REQUIRED), 2 * len(_WANTED))
    family, named = families.match(tree)
    best = _completed(tree, named)
    family = family if _score(tree, best) == complete else families.COMMON
    for attempt, up in enumerate([tree.up, *_UPS]):
        if _score(tree, best) == complete:
            break
        found = _completed(tree, find_limbs(tree, up))
        # Turned this way and that, any animal has a part of a humanoid in it, so there only a whole one counts.
        if _score(tree, found) == complete or (not attempt and _score(tree, found) > _score(tree, best)):
            family, best = BY_STRUCTURE, found
    return family, best


def check(tree: Tree, bones: Bones, name: str) -> list[str]:
    """Refuse what is not a humanoid, and return warnings for one that lacks joints."""
    if missing := missing_parts(tree, bones):
        raise DuetError(f"{name} is not a humanoid rig. It is missing: {', '.join(missing)}.")
    lacking = [parts for part, parts in _WANTED.items() if any(f"{side}_{part}" not in bones for side in SIDES)]
    listed = " or ".join(", ".join(lacking).rsplit(", ", 1))
    return [f"{name} has no {listed}, so its limbs get the best fit."] if lacking else []


def resolve(tree: Tree, names: dict[str, str], name: str) -> Bones:
    """Check a user's map of joints to bone names against a skeleton, and return it with bone indices."""
    index = {bone: number for number, bone in enumerate(tree.names)}
    seen: dict[str, str] = {}
    for joint, bone in names.items():
        if bone not in index:
            raise DuetError(f'The bone map gives "{bone}" for {joint}, and {name} has no such bone to map.')
        if seen.setdefault(bone, joint) != joint:
            raise DuetError(f'The bone map of {name} gives "{bone}" for both {seen[bone]} and {joint}.')
    return {joint: index[names[joint]] for joint in JOINTS if joint in names}
