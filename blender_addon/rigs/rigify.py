"""Rigify's control rig. Its ORG bones are mapped and read, and the controls that move them are keyed."""

from dataclasses import replace

import bpy
import numpy as np

from duet_motion.humanoid.tree import Tree
from duet_motion.motion.arrays import Array, length
from duet_motion.motion.skeleton import ARMS, JOINT, LEGS, PELVIS

from .armature import Armature
from .controls import Controls, Link, Pole
from .playback import animated_paths

_ORIGINAL, _DEFORM = "ORG-", "DEF-"
_MECHANISM = (_ORIGINAL, _DEFORM, "MCH-", "VIS_")
_LINKS = {"COPY_TRANSFORMS", "COPY_ROTATION", "COPY_LOCATION", "DAMPED_TRACK"}
_SAME_PLACE_SHARE = 1e-4
"""A head that is nearer to a tail than this share of the rig's size is joined to it."""
_SWITCH = "IK_FK"
_MASTERS = {"torso": "pelvis", "neck": "neck", "head": "head"}


def is_generated(obj: bpy.types.Object) -> bool:
    """Return whether this is a control rig, and not a metarig or an exported copy without constraints."""
    return any(bone.constraints and bone.name.startswith(_ORIGINAL) for bone in obj.pose.bones)


def anatomy(armature: Armature) -> Tree:
    """Return the ORG bones joined up as in the metarig. All others count as helpers."""
    tree = armature.tree
    originals = [bone for bone, name in enumerate(tree.names) if name.startswith(_ORIGINAL)]
    twins = [armature.index.get(name.replace(_DEFORM, _ORIGINAL)) for name in tree.names]
    joined = replace(tree, parents=list(tree.parents), helpers=frozenset(range(len(twins))) - set(originals))
    meets = length(tree.heads[originals, None] - tree.tails[originals]) < _SAME_PLACE_SHARE * np.ptp(tree.heads)
    for bone, row in zip(originals, meets, strict=True):
        above = [twins[other] for other in tree.path(bone)[-2::-1]]
        touching = [originals[index] for index in np.flatnonzero(row)]
        options = (other for other in (*above[:1], *touching, *above) if other is not None)
        joined.parents[bone] = next((o for o in options if o not in joined.helpers and bone not in joined.path(o)), -1)
    return joined


def original(armature: Armature, name: str) -> int:
    """Return the ORG bone that a deforming bone or one of its segments follows, or else the bone itself."""
    twin = name.replace(_DEFORM, _ORIGINAL, 1) if name.startswith(_DEFORM) else name
    return next(armature.index[each] for each in (twin, twin.rpartition(".")[0], name) if each in armature.index)


def _variant(name: str, suffix: str) -> str:
    """Return the name of an ORG bone's control, such as `thigh_fk.L` for `ORG-thigh.L`."""
    stem, dot, rest = name.removeprefix(_ORIGINAL).partition(".")
    return stem + suffix + dot + rest


def _links(bone: bpy.types.PoseBone, armature: Armature) -> list[Link]:
    """Return the constraints that move a bone. Those in local space are left out: what they copy is held at rest."""
    links = []
    for constraint in bone.constraints:
        kind, target = constraint.type, getattr(constraint, "subtarget", "")
        if kind == "ARMATURE":
            target = next((target.subtarget for target in constraint.targets if target.weight > 0.5), "")
        elif kind not in _LINKS or constraint.owner_space not in ("WORLD", "POSE"):
            continue
        if not constraint.mute and constraint.influence and target in armature.index:
            links.append(Link(kind, armature.index[target], constraint.influence, getattr(constraint, "head_tail", 0)))
    return links


def _add_ik(obj: bpy.types.Object, armature: Armature, bones: Array, controls: Controls) -> None:
    names, index = armature.tree.names, armature.index
    for limb in (*LEGS, *ARMS):
        upper, pole = (index.get(_variant(names[bones[limb[0]]], end)) for end in ("_ik", "_ik_target"))
        if upper is None:
            continue
        controls.swivels[upper] = limb
        solvers = [c for child in obj.pose.bones[names[upper]].children for c in child.constraints if c.type == "IK"]
        if pole is not None and (angles := [c.pole_angle for c in solvers if c.pole_subtarget]):
            controls.poles[pole] = Pole(upper, limb, angles[0])
    for joint in (*(end for _, _, end in (*LEGS, *ARMS)), JOINT["left_foot"], JOINT["right_foot"]):
        if bones[joint] >= 0 and (control := index.get(_variant(names[bones[joint]], "_ik"))) is not None:
            controls.riders[control] = joint


def controls_of(obj: bpy.types.Object, armature: Armature, tree: Tree, bones: Array) -> Controls:
    """Return both the FK and the IK controls, so that either setting of a limb's switch plays the same."""
    names, index = tree.names, armature.index
    controls = Controls()
    joints = {int(bone): joint for joint, bone in enumerate(bones) if bone >= 0}
    for bone in sorted({above for mapped in joints for above in tree.path(mapped)}):
        joint = next((joints[above] for above in tree.path(bone)[::-1] if above in joints), PELVIS)
        controls.followers[bone] = joint
        for name in (_variant(names[bone], "_fk"), _variant(names[bone], ""), f"tweak_{_variant(names[bone], '')}"):
            if name in index and (bone in joints or joint != JOINT["neck"]):
                controls.riders[index[name]] = joint
    controls.riders |= {index[name]: JOINT[joint] for name, joint in _MASTERS.items() if name in index}
    _add_ik(obj, armature, bones, controls)
    controls.links = {index[bone.name]: links for bone in obj.pose.bones if (links := _links(bone, armature))}
    head = int(bones[JOINT["head"]])
    face = set(armature.tree.below(head))
    body = [bone for bone, name in enumerate(names) if bone not in face and not name.startswith(_MECHANISM)]
    controls.resting = [bone for bone in body if bone not in controls.moving]
    controls.curls = {bone for bone in controls.resting if "_master" in names[bone]}
    controls.roots = {index["root"]} if "root" in index else set()
    # Rigify's own constraints aim at the rig itself. Those that aim elsewhere are the user's, as for holding a prop.
    animated = animated_paths(obj)
    added = [
        (names[bone], constraint)
        for bone in controls.keyed
        for constraint in obj.pose.bones[names[bone]].constraints
        if getattr(constraint, "target", None) not in (None, obj)
        and (not constraint.mute or constraint.path_from_id("mute") in animated)
    ]
    controls.switch_off(obj, added)
    for bone in obj.pose.bones:
        if index[bone.name] not in face:
            for name, value in bone.items():
                # Either setting of a limb's switch plays the take, so the user's keys on it may go on.
                if isinstance(value, int | float) and name != _SWITCH:
                    controls.settings[f'{bone.path_from_id()}["{bpy.utils.escape_identifier(name)}"]'] = float(value)
    return controls
