"""A rig's bone map: detected each time, until the user edits it."""

from dataclasses import replace
from pathlib import Path

import bpy
import numpy as np

from duet_motion.files import check_version
from duet_motion.motion.humanoid import mapping, presets
from duet_motion.motion.humanoid.tree import Bones, Tree

from . import rigify
from .armature import Armature
from .properties import VERSION


def anatomy(obj: bpy.types.Object, armature: Armature) -> Tree:
    """The bones with the parents that they have in a body, which a control rig hides."""
    return rigify.anatomy(armature) if rigify.is_generated(obj) else armature.tree


def bones_of(obj: bpy.types.Object, tree: Tree) -> tuple[str, Bones]:
    """The family and the map in force."""
    stored = obj.duet_rig
    check_version(stored.version, VERSION, f"The bone map of {obj.name}")
    if stored.edited:
        return stored.family, mapping.resolve(tree, stored.names(), obj.name)
    return mapping.detect(tree)


def detect(obj: bpy.types.Object) -> None:
    """Show the detected map, in place of any edits."""
    tree = anatomy(obj, Armature.of(obj))
    family, bones = mapping.detect(tree)
    obj.duet_rig.fill(mapping.JOINTS, {joint: tree.names[bone] for joint, bone in bones.items()}, family, edited=False)


def save_preset(obj: bpy.types.Object, path: Path) -> None:
    """Write the map in force."""
    tree = anatomy(obj, Armature.of(obj))
    presets.save({joint: tree.names[bone] for joint, bone in bones_of(obj, tree)[1].items()}, path)


def load_preset(obj: bpy.types.Object, path: Path) -> None:
    """Use a preset, unless it does not fit the rig."""
    names, tree = presets.load(path), anatomy(obj, Armature.of(obj))
    mapping.check(tree, mapping.resolve(tree, names, obj.name), f"With this preset, {obj.name}")
    obj.duet_rig.fill(mapping.JOINTS, names, path.stem, edited=True)


def with_skinned_tips(obj: bpy.types.Object, tree: Tree, bones: Bones) -> Tree:
    """An arm without a hand bone ends where its skin does, which an imported bone's tail does not say."""
    tails = tree.tails.copy()
    for side in ("left", "right"):
        if f"{side}_wrist" not in bones:
            bone = bones.get(f"{side}_elbow", bones[f"{side}_shoulder"])
            if len(points := _skin_of(obj, tree.names[bone])):
                tails[bone] = tree.heads[bone] + 0.85 * (points.min(0) + points.max(0) - 2 * tree.heads[bone])
    return replace(tree, tails=tails)


def _skin_of(obj: bpy.types.Object, bone: str) -> np.ndarray:
    points = []
    for mesh in obj.children_recursive:
        if mesh.type == "MESH" and (group := mesh.vertex_groups.get(bone)):
            to_armature = obj.matrix_world.inverted_safe() @ mesh.matrix_world
            some = (
                mesh.data.vertices[i] for i in range(0, len(mesh.data.vertices), len(mesh.data.vertices) // 5000 + 1)
            )
            points += [
                to_armature @ v.co for v in some if any(g.group == group.index and g.weight > 0.5 for g in v.groups)
            ]
    return np.array(points)
