"""A skeleton as the engines' humanoid mappers expect it: their names, in one unbroken hierarchy.

Godot's mapper takes the shortest name with a word such as "foot", follows each finger from its last bone, and finds
arms only under shoulders. Unity's allows at most one bone between two of a limb, and none within a finger.
"""

import re
from dataclasses import replace

import numpy as np

from duet_motion.motion.skeleton import JOINT, JOINT_NAMES, MIRRORED, PARENTS, PELVIS, SIDES

from ..rigs.armature import placed, rigid
from ..rigs.rig import Rig
from .baking import Baked, bone_of
from .names import folded, unused
from .skeleton import ENGINE_BONE

_ROOT = "Root"
_SPINE = {"spine1": "Spine", "spine2": "Chest", "spine3": "UpperChest"}
_LIMBS = {
    "collar": "Shoulder", "shoulder": "UpperArm", "elbow": "LowerArm", "wrist": "Hand",
    "hip": "UpperLeg", "knee": "LowerLeg", "ankle": "Foot",
}  # fmt: skip
_PHALANGES = ("Proximal", "Intermediate", "Distal")
_GODOT_THUMB = ("Metacarpal", "Proximal", "Distal")
_NEEDED = {"neck", *(f"{side}_{part}" for side in SIDES for part in _LIMBS)}
"""The joints that get a bone if the rig has none."""
_BODY_WORDS = re.compile("hip|foot|toe|hand|shoulder|neck|head", re.IGNORECASE)
_FINGER_WORDS = re.compile("thumb|index|fore|middle|ring|little|pink", re.IGNORECASE)
_LONGEST_BODY_NAME = len("RightShoulder")


def joint_names(*, godot: bool) -> dict[str, str]:
    """Return the engine's name for each joint of the standard skeleton. Godot and Unity differ in the thumb."""
    names = {"pelvis": "Hips", **_SPINE, "neck": "Neck", "head": "Head", "jaw": "Jaw"}
    for side in SIDES:
        parts = _LIMBS | {"foot": "Toes", "eye_smplhf": "Eye"}
        for finger in ("thumb", "index", "middle", "ring", "pinky"):
            word = "Little" if finger == "pinky" else finger.title()
            for number, phalanx in enumerate(_GODOT_THUMB if godot and finger == "thumb" else _PHALANGES, 1):
                parts[f"{finger}{number}"] = word + phalanx
        names |= {f"{side}_{part}": side.title() + name for part, name in parts.items()}
    return names


def _above(joint: int, bones: dict[int, int]) -> int:
    """Return the bone of the nearest joint above that has one."""
    return bones[PARENTS[joint]] if PARENTS[joint] in bones else _above(PARENTS[joint], bones)


def _joint_bones(baked: Baked, rig: Rig) -> dict[int, int]:
    """Return the bone of each joint that has one. Those that a mapper needs are added, and move with their parents."""
    bones = {joint: bone for joint, name in enumerate(JOINT_NAMES) if (bone := bone_of(baked, rig, name)) is not None}
    for name in ("jaw", "left_eye_smplhf", "right_eye_smplhf"):
        if name in baked.names:
            bones.setdefault(JOINT[name], baked.names.index(name))
    needed = _NEEDED | (set() if bones.keys() & {JOINT[name] for name in _SPINE} else {"spine1"})
    for joint in sorted({JOINT[name] for name in needed} - bones.keys()):
        parent, place = _above(joint, bones), rig.fit.origins[joint]
        if JOINT_NAMES[joint].endswith(
            "collar"
        ):  # Its estimate lies on the upper arm's head, and would have no length.
            place = (place + rig.fit.origins[JOINT["neck"]]) / 2
        rest = rigid(baked.rest[parent, :3, :3], placed(baked.bind, place))
        bones[joint] = baked.add(JOINT_NAMES[joint], parent, rest, baked.skinning(bones=parent))
    return bones


def _other_name(name: str, below: str, taken: list[str]) -> str:
    """Return a name for a further bone that no mapper prefers to the engine's own. It hangs `below` one of those."""
    in_hand = "Hand" in below or _FINGER_WORDS.search(below)
    like_body = _BODY_WORDS.search(name) and len(name) <= _LONGEST_BODY_NAME
    rival = like_body or (in_hand and _FINGER_WORDS.search(name)) or _FINGER_WORDS.search(below)
    if (rival and not ENGINE_BONE.fullmatch(name)) or folded(name) in map(folded, taken):
        return unused(f"{below}Extra", taken, "{}{}")
    return name


def humanoid(baked: Baked, rig: Rig, *, godot: bool) -> Baked:
    """Return the same bones and motion under the engine's names, each hanging straight from the one before it.

    Twist bones, palms and further spine bones become branches, so that they stand between no two of the engine's.
    """
    baked = replace(baked, names=list(baked.names), parents=list(baked.parents))
    bones, standard = _joint_bones(baked, rig), joint_names(godot=godot)
    standard |= dict(zip((name for name in _SPINE if JOINT[name] in bones), _SPINE.values(), strict=False))
    sides = MIRRORED if rig.mirrored else np.arange(len(JOINT_NAMES))
    names = {bone: standard[JOINT_NAMES[sides[joint]]] for joint, bone in bones.items()}
    root = baked.parents[bones[PELVIS]]
    while root >= 0 and baked.parents[root] >= 0:
        root = baked.parents[root]
    if root >= 0:
        names[root] = _ROOT
    for joint, bone in bones.items():
        baked.parents[bone] = root if joint == PELVIS else _above(joint, bones)
    taken, renamed = [_ROOT, *joint_names(godot=godot).values()], dict(names)
    for bone in (bone for bone in range(len(baked.names)) if bone not in names):
        above = bone
        while above >= 0 and above not in names:
            above = baked.parents[above]
        own = baked.names[bone]
        if own in ("Jaw", "LeftEye", "RightEye") and own not in renamed.values():
            renamed[bone] = own
        else:
            taken.append(renamed.setdefault(bone, _other_name(own, names.get(above, _ROOT), taken)))
    baked.names = [renamed[bone] for bone in range(len(baked.names))]
    return baked
