"""The limbs of known rig families, by name. To add a family, add a row to `FAMILIES`."""

import re
import unicodedata
from functools import lru_cache

from ..motion.skeleton import SIDES
from .tree import Bones, Tree

PARTS = ("collar", "shoulder", "elbow", "wrist", "hip", "knee", "ankle", "foot", "neck", "head")
COMMON = "Common names"
FAMILIES = {
    "SMPL-X": "collar shoulder elbow wrist hip knee ankle foot neck head",
    "Mixamo": "shoulder arm forearm hand upleg leg foot toebase neck head",
    "Unreal": "clavicle upperarm lowerarm hand thigh calf foot ball neck01 head",
    "Rigify": "shoulder upperarm forearm hand thigh shin foot toe neck head",
    "VRM, VRoid, Unity or Godot": "shoulder upperarm lowerarm hand upperleg lowerleg foot toes|toebase|toe neck head",
    "3ds Max Biped": "clavicle upperarm forearm hand thigh calf foot toe0 neck head",
    "Character Creator": "clavicle upperarm forearm hand thigh calf foot toebase necktwist01 head",
    "Daz": "collar shldrbend|shldr forearmbend|forearm hand thighbend|thigh shin foot toe necklower|neck head",
    "Daz Genesis 9": "shoulder upperarm forearm hand thigh shin foot toes neck1 head",
    "MakeHuman": "clavicle upperarm01 lowerarm01 wrist upperleg01 lowerleg01 foot toe11 neck01 head",
    "MMD": "肩 腕 ひじ 手首 足 ひざ 足首 足先ex|つま先 首 頭",
    "MMD in English": "shoulder arm elbow wrist leg knee ankle toe neck head",
    COMMON: "clavicle|collar|shoulder upperarm|uparm|arm|humerus lowerarm|forearm|lowarm|elbow|radius "
    "wrist|hand|palm upperleg|upleg|thigh|femur|leg|hip lowerleg|lowleg|shin|calf|knee|tibia|leg ankle|foot "
    "toes|toe|toebase|ball neck|neck1|neck01 head",
}
"""The names of `PARTS` in order, with `|` between spellings, less prefix, side, case and separators.
The trunk and fingers are found from the hierarchy."""

_ANCHORS = (PARTS.index("shoulder"), PARTS.index("hip"))
"""The parts whose names give away a prefix."""
_ALL_BONES = 2 * len(PARTS) - 2
_SIDE_WORDS = {"l": "left", "left": "left", "左": "left", "r": "right", "right": "right", "右": "right"}
_WORD = re.compile(r"[左右]|[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+|[^\W\d_]")
_HELPER_SCORE = 0.9
"""What a matched bone that deforms nothing is worth, where any other is worth 1."""


@lru_cache(4096)
def split_name(name: str) -> tuple[str, str]:
    """Split a bone's name into its side, or "", and the rest in bare lower case."""
    name = unicodedata.normalize("NFKC", re.split(r"[:|]", name)[-1])
    words = [word.lower() for word in _WORD.findall(re.sub(r"(?i)(left|right)", lambda m: f" {m[0].lower()} ", name))]
    sides = [index for index, word in enumerate(words) if word in _SIDE_WORDS]
    side = _SIDE_WORDS[words.pop(sides[-1])] if sides else ""
    return side, "".join(words)


def _look_up(index: dict[tuple[str, str], int], spellings: list[list[str]], prefix: str) -> Bones:
    bones: Bones = {}
    # VRoid marks the centre line with a C where the limbs have their side.
    centre = [("", prefix), ("", prefix + "c")]
    for part, names in zip(PARTS, spellings, strict=True):
        places = {part: centre} if part in ("neck", "head") else {f"{s}_{part}": [(s, prefix)] for s in SIDES}
        for joint, starts in places.items():
            found = (index.get((side, start + name)) for name in names for side, start in starts)
            bone = next((bone for bone in found if bone is not None and bone not in bones.values()), None)
            if bone is not None:
                bones[joint] = bone
    return bones


def match(tree: Tree) -> tuple[str, Bones]:
    """Return the family whose names cover most bones, and those bones."""
    index: dict[tuple[str, str], int] = {}
    for bone in sorted(range(len(tree.names)), key=tree.helpers.__contains__):
        index.setdefault(split_name(tree.names[bone]), bone)
    candidates: list[tuple[str, Bones]] = [("", {})]
    endings = tuple(name for row in FAMILIES.values() for part in _ANCHORS for name in row.split()[part].split("|"))
    limbs = {name for side, name in index if side and name.endswith(endings)}
    for family, row in FAMILIES.items():
        if len(set(candidates[-1][1].values()) - tree.helpers) == _ALL_BONES:
            break
        spellings = [names.split("|") for names in row.split()]
        anchors = [name for part in _ANCHORS for name in spellings[part]]
        prefixes = {name.removesuffix(end) for name in limbs for end in anchors if name.endswith(end)}
        candidates += [(family, _look_up(index, spellings, prefix)) for prefix in sorted(prefixes)]

    def score(bones: Bones) -> float:
        limbs = sum(joint.endswith(("shoulder", "hip")) for joint in bones)
        return limbs + sum(_HELPER_SCORE if bone in tree.helpers else 1 for bone in bones.values())

    return max(candidates, key=lambda found: score(found[1]))
