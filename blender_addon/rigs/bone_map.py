"""A rig's bone map: detected each time, until the user edits it."""

from pathlib import Path

import bpy

from duet_motion.files import check_version
from duet_motion.humanoid import mapping, presets
from duet_motion.humanoid.tree import Bones, Tree

from ..settings.rig_properties import VERSION
from . import rigify
from .armature import Armature


def anatomy(obj: bpy.types.Object, armature: Armature) -> Tree:
    """Return the bones with the parents that they have in a body, which a control rig hides."""
    return rigify.anatomy(armature) if rigify.is_generated(obj) else armature.tree


def bones_of(obj: bpy.types.Object, tree: Tree) -> tuple[str, Bones]:
    """Return the family and the map in force."""
    stored = obj.duet_rig
    check_version(stored.version, VERSION, f"The bone map of {obj.name}")
    if stored.edited:
        return stored.family, mapping.resolve(tree, {row.name: row.bone for row in stored.joints if row.bone}, obj.name)
    return mapping.detect(tree)


def _store(obj: bpy.types.Object, names: dict[str, str], family: str, *, edited: bool) -> None:
    stored = obj.duet_rig
    stored.joints.clear()
    for joint in mapping.JOINTS:
        row = stored.joints.add()
        row.name, row.bone = joint, names.get(joint, "")
    stored.version, stored.family, stored.edited = VERSION, family, edited


def detect(obj: bpy.types.Object) -> None:
    """Show the detected map, in place of any edits."""
    tree = anatomy(obj, Armature.of(obj))
    family, bones = mapping.detect(tree)
    _store(obj, {joint: tree.names[bone] for joint, bone in bones.items()}, family, edited=False)


def save_preset(obj: bpy.types.Object, path: Path) -> None:
    """Write the map in force."""
    tree = anatomy(obj, Armature.of(obj))
    presets.save({joint: tree.names[bone] for joint, bone in bones_of(obj, tree)[1].items()}, path)


def load_preset(obj: bpy.types.Object, path: Path) -> None:
    """Use a preset, unless it does not fit the rig."""
    names, tree = presets.load(path), anatomy(obj, Armature.of(obj))
    mapping.check(tree, mapping.resolve(tree, names, obj.name), f"With this preset, {obj.name}")
    _store(obj, names, path.stem, edited=True)
