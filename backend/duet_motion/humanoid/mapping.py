"""Which bone is which joint, and whether that makes a humanoid."""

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
_REQUIRED = {"pelvis": "hips", "head": "head", **_LIMBS}
_WANTED = {"elbow": "elbows", "knee": "knees", "wrist": "hands", "ankle": "feet"}
_UPS = np.array([[0.0, 0, 1], [0, 1, 0], [0, -1, 0], [1, 0, 0], [-1, 0, 0], [0, 0, -1]])


def _completed(tree: Tree, limbs: Bones) -> Bones:
    if not _LIMBS.keys() <= limbs.keys():
        return limbs
    bones = {joint: bone for joint, bone in limbs.items() if joint != "neck"} | find_trunk(tree, limbs)
    for side in SIDES:
        if f"{side}_wrist" in bones:
            bones |= find_fingers(tree, bones[f"{side}_wrist"], side)
    first = {bone: joint for joint in reversed(JOINTS) if (bone := bones.get(joint)) is not None}
    return {joint: bones[joint] for joint in JOINTS if joint in first.values()}


def _upright(tree: Tree, bones: Bones) -> bool:
    """Whether the trunk goes on in the line of the legs, as a quadruped's does not."""

    def centre(part: str) -> Array:
        return tree.heads[[bones[f"{side}_{part}"] for side in SIDES]].mean(0)

    low = next((part for part in ("ankle", "knee") if all(f"{side}_{part}" in bones for side in SIDES)), None)
    up = unit(centre("hip") - centre(low)) if low else tree.up
    return all(unit(top - centre("hip")) @ up > 0.6 for top in (centre("shoulder"), tree.heads[bones["head"]]))


def missing_parts(tree: Tree, bones: Bones) -> list[str]:
    """What keeps a skeleton from being animated."""
    # Hips and head are found from the limbs, so they are not blamed while a limb is missing.
    missing = [part for joint, part in _LIMBS.items() if joint not in bones]
    missing = missing or [part for joint, part in _REQUIRED.items() if joint not in bones]
    if missing:
        return missing
    if not _upright(tree, bones):
        return ["an upright spine above the legs", "left and right arm on that spine"]
    hips = tree.heads[[bones["left_hip"], bones["right_hip"]]]
    if length(np.cross(unit(hips[0] - hips[1]), unit(tree.heads[bones["head"]] - hips.mean(0)))) < 0.3:
        return ["left and right leg side by side under the head"]
    return []


def _worth(tree: Tree, bones: Bones) -> tuple[bool, int, int]:
    """Whether a map is usable, then how many of the required and of the wanted joints it has."""
    wanted = sum(f"{side}_{part}" in bones for side in SIDES for part in _WANTED)
    return not missing_parts(tree, bones), sum(joint in bones for joint in _REQUIRED), wanted


def detect(tree: Tree) -> tuple[str, Bones]:
    """The rig family, or `BY_STRUCTURE`, and the best map there is, which may be incomplete."""
    complete = (True, len(_REQUIRED), 2 * len(_WANTED))
    family, named = families.match(tree)
    best = _completed(tree, named)
    family = family if _worth(tree, best) == complete else families.COMMON
    for attempt, up in enumerate([tree.up, *_UPS]):
        if _worth(tree, best) == complete:
            break
        found = _completed(tree, find_limbs(tree, up))
        # Turned this way and that, any animal has a part of a humanoid in it, so there only a whole one counts.
        if _worth(tree, found) == complete or (not attempt and _worth(tree, found) > _worth(tree, best)):
            family, best = BY_STRUCTURE, found
    return family, best


def check(tree: Tree, bones: Bones, name: str) -> list[str]:
    """Refuse what is not a humanoid. Returns warnings for one that lacks joints."""
    if missing := missing_parts(tree, bones):
        raise DuetError(f"{name} is not a humanoid rig. It is missing: {', '.join(missing)}.")
    lacking = [parts for part, parts in _WANTED.items() if any(f"{side}_{part}" not in bones for side in SIDES)]
    listed = " or ".join(", ".join(lacking).rsplit(", ", 1))
    return [f"{name} has no {listed}, so its limbs get the best fit."] if lacking else []


def resolve(tree: Tree, names: dict[str, str], name: str) -> Bones:
    """A user's map of joints to bone names, checked against a skeleton."""
    index = {bone: number for number, bone in enumerate(tree.names)}
    seen: dict[str, str] = {}
    for joint, bone in names.items():
        if bone not in index:
            raise DuetError(f'The bone map gives "{bone}" for {joint}, and {name} has no such bone to map.')
        if seen.setdefault(bone, joint) != joint:
            raise DuetError(f'The bone map of {name} gives "{bone}" for both {seen[bone]} and {joint}.')
    return {joint: index[names[joint]] for joint in JOINTS if joint in names}
