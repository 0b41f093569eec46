"""Which part of the body each of a rig's bones moves, under the names that a pin has for them."""

from duet_motion.motion.arrays import length
from duet_motion.motion.skeleton import ANCESTRY, ARMS, JOINT, LEGS, PELVIS, SIDES

from .rig import Rig

LIMBS = {"left_hand": ARMS[0], "right_hand": ARMS[1], "left_foot": LEGS[0], "right_foot": LEGS[1]}
LIMB_BASES = dict(zip(LIMBS, (JOINT["left_collar"], JOINT["right_collar"], LEGS[0][0], LEGS[1][0]), strict=True))
FINGER_PARTS = {f"{side}_fingers": list(range(JOINT[f"{side}_index1"], JOINT[f"{side}_thumb3"] + 1)) for side in SIDES}
"""The joints of each part of a pin that is no part of a request's key."""
TOUCHED_JOINTS = {
    "head": JOINT["head"], "face": JOINT["head"], "neck": JOINT["neck"], "chest": JOINT["spine3"],
    "back": JOINT["spine3"], "stomach": JOINT["spine1"], "pelvis": PELVIS,
    **{
        f"{side}_{part}": JOINT[f"{side}_{joint}"]
        for side in SIDES
        for part, joint in (
            ("shoulder", "collar"), ("arm", "shoulder"), ("forearm", "elbow"), ("hand", "wrist"),
            ("hip", "hip"), ("thigh", "hip"), ("shin", "knee"), ("foot", "ankle"),
        )
    },
}  # fmt: skip
"""The joint that carries each part that can touch or be touched."""
_WRIST_METRES = 0.02
"""A control that hangs from the hand and starts further than this from the wrist bends fingers."""


def _own_joints(rig: Rig) -> dict[int, int]:
    controls = rig.controls
    limbs = {**controls.swivels, **{pole: found.limb for pole, found in controls.poles.items()}}
    return {**controls.followers, **controls.riders, **{bone: limb[0] for bone, limb in limbs.items()}}


def joints_of(rig: Rig) -> dict[int, int]:
    """Return the joint that each bone of the body goes with: its own, or that of the nearest bone above it."""
    joints, tree = _own_joints(rig), rig.armature.tree
    return {
        bone: next((joints[above] for above in tree.path(bone)[::-1] if above in joints), PELVIS)
        for bone in sorted({*joints, *rig.controls.keyed})
    }


def parts_of(rig: Rig) -> dict[int, str]:
    """Return the part that each bone moves, less those such as the face's. The spine's and head's is "body"."""
    controls, own = rig.controls, _own_joints(rig)

    def part(bone: int, joint: int) -> str:
        if bone in controls.roots or bone in controls.carriers:
            return "root"
        for side in SIDES:
            beyond = length(rig.armature.tree.heads[bone] - rig.fit.origins[joint]) > _WRIST_METRES * rig.fit.size
            in_palm = joint == JOINT[f"{side}_wrist"] and beyond and bone not in own
            if in_palm or joint in FINGER_PARTS[f"{side}_fingers"]:
                return f"{side}_fingers"
        limb = next((name for name, base in LIMB_BASES.items() if ANCESTRY[joint, base]), None)
        return limb or ("root" if joint == PELVIS and bone in own else "body")

    return {bone: part(bone, joint) for bone, joint in joints_of(rig).items()}
