"""Some parts of a new motion on the body of an old one."""

import re
from collections.abc import Collection

import numpy as np

from duet_motion.contact.limbs import reach
from duet_motion.motion import rotations as rot
from duet_motion.motion.arrays import Array
from duet_motion.motion.body import Body
from duet_motion.motion.skeleton import ANCESTRY, PARENTS, PELVIS

from ..rigs.parts import FINGER_PARTS, LIMB_BASES, LIMBS, parts_of
from ..rigs.rig import Rig

_MISS = re.compile(r"'s ([a-z ]+) misses |° past the target")


def concerns(warning: str, parts: Collection[str]) -> bool:
    """Return whether a warning about a new motion holds for its graft. A miss with a part that is left out does not."""
    found = _MISS.search(warning)
    return not (parts and found) or str(found[1]).replace(" ", "_") in parts


def with_fingers(parts: Collection[str]) -> set[str]:
    """Return the parts with the fingers of each hand among them, since a hand stands for its whole limb."""
    return {*parts, *(part.replace("hand", "fingers") for part in parts)}


def _copy(body: Body, new: Body, joints: Array | list[int], parent: int) -> None:
    """Have some joints turn against a parent of theirs as they do in the new body."""
    change = body.rotations[:, parent] @ rot.inverse(new.rotations[:, parent])
    body.rotations[:, joints] = rot.all_turned(change, new.rotations[:, joints])


def grafted(old: Body, new: Body, parts: Collection[str]) -> Body:
    """Return the old body with those parts of the new. Under a new root, old hands and feet stay where they were."""
    body = old[:]
    if "root" in parts:
        body.root = new.root.copy()
        body.turn(PELVIS, new.rotations[:, PELVIS] @ rot.inverse(old.rotations[:, PELVIS]))
    for part, limb in LIMBS.items():
        if part in parts:
            _copy(body, new, np.flatnonzero(ANCESTRY[:, LIMB_BASES[part]]), PARENTS[LIMB_BASES[part]])
        if part in parts or "root" in parts:
            aim, end = new if part in parts else old, np.flatnonzero(ANCESTRY[:, limb[2]])
            reach(body, limb, aim.joint(limb[2]))
            body.rotations[:, end] = aim.rotations[:, end]
    for joints in (joints for part, joints in FINGER_PARTS.items() if part in parts):
        _copy(body, new, joints, PARENTS[joints[0]])
    return body


def rows_of(rig: Rig, parts: Collection[str]) -> list[int]:
    """Return the places among `controls.keyed` of the bones whose channels a graft of those parts changes."""
    changed = with_fingers(parts) | ({"body", *LIMBS} if "root" in parts else set())
    own = parts_of(rig)
    return [row for row, bone in enumerate(rig.controls.keyed) if own[bone] in changed]
