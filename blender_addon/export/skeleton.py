"""Which of a rig's bones an engine needs, and how they hang together there."""

import re

import bpy
import numpy as np

from ..rigs import rigify
from ..rigs.rig import Rig

ENGINE_BONE = re.compile(
    r"(.*:)?(ik_(foot|hand)(_\w+)?|interaction|center_of_mass)|(.*[^a-z])?(socket|weapon|attach)(?![a-z]).*",
    re.IGNORECASE,
)
"""Unreal's own bones, and sockets for props. An engine looks for them by name, though they move no skin."""


def _weighted(meshes: list[bpy.types.Object]) -> set[str]:
    """Return the names of the vertex groups that hold any weight."""
    names = set()
    for mesh in meshes:
        used = {entry.group for vertex in mesh.data.vertices for entry in vertex.groups if entry.weight > 0}
        names |= {group.name for group in mesh.vertex_groups if group.index in used}
    return names


def _rigify_parents(rig: Rig, kept: set[int]) -> dict[int, int]:
    """Return each kept bone's parent. A deform bone hangs from mechanism, whose deforming twin takes its place."""
    tree, index = rig.armature.tree, rig.armature.index
    parents: dict[int, int] = {}

    def hangs_from(bone: int, other: int) -> bool:
        return bone == other or (bone in parents and hangs_from(parents[bone], other))

    for bone in sorted(kept):
        original = index.get(tree.names[bone].replace("DEF-", "ORG-"), bone)
        above = [*tree.path(bone)[-2::-1][:1], *rig.tree.path(original)[::-1], *tree.path(bone)[::-1]]
        twins = (index.get(tree.names[other].replace("ORG-", "DEF-"), -1) for other in above)
        parents[bone] = next((twin for twin in twins if twin in kept and not hangs_from(twin, bone)), -1)
    return parents


def exported_parents(rig: Rig, meshes: list[bpy.types.Object], carriers: set[str]) -> dict[int, int]:
    """Return the bones to export, each with its parent or -1.

    `meshes` are those that are skinned to the rig, and `carriers` the bones that something is attached to.
    """
    tree = rig.armature.tree
    carriers = carriers | set(filter(ENGINE_BONE.fullmatch, tree.names))
    kept = {bone for bone, name in enumerate(tree.names) if bone not in tree.helpers or name in carriers}
    if rigify.is_generated(rig.object):
        return _rigify_parents(rig, kept | rig.controls.roots)
    mapped = set(rig.fit.bones[rig.fit.bones >= 0].tolist())
    if meshes:
        # Imported IK handles count as deform bones, but they lie outside the body and have no skin.
        skinned = _weighted(meshes) | carriers
        kept = {bone for bone in kept if tree.names[bone] in skinned or mapped & set(tree.path(bone))}
    bones = np.unique([above for bone in kept | mapped for above in tree.path(bone)]).tolist()
    return {bone: tree.parents[bone] for bone in bones}
