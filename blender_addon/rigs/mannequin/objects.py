"""The mannequin as Blender objects: an armature and a mesh skinned to it."""

from functools import cache

import bpy
import numpy as np

from duet_motion.humanoid.figure import figure, fingertip
from duet_motion.motion.arrays import Array, length, unit
from duet_motion.motion.skeleton import BODY_JOINT_COUNT, JOINT, JOINT_NAMES, PARENTS, REST_JOINTS, SOLE_Y, Y_UP_TO_Z_UP

from ...settings import cast
from ..building import new_armature

COLOURS = ((0.85, 0.24, 0.04), (0.04, 0.24, 0.72), (0.08, 0.42, 0.14), (0.40, 0.12, 0.52))
_CORE_COLOUR = (0.025, 0.028, 0.035)
_LEAF_TAILS = {"head": (0, 0.15, 0), "jaw": (0, -0.03, 0.06), "eye": (0, 0, 0.02), "foot": (0, 0, 0.05)}
_WEIGHT_STEPS = 64


def prepare() -> None:
    """Work out what all mannequins share. A job does it as a step of its own, to shorten its longest pause."""
    _weight_groups()


def create_mannequin(name: str, colour: int = 0) -> bpy.types.Object:
    """Add a mannequin to the current scene, standing at the origin and facing -Y. Returns its armature."""
    scene = bpy.context.scene
    metre = 1 / scene.unit_settings.scale_length
    rig = _armature(name, metre)
    scene.collection.objects.link(rig)
    skin = bpy.data.objects.new(f"{rig.name} Body", _mesh(f"{rig.name} Body", metre))
    skin.data.materials.append(_material(f"{rig.name} Shell", COLOURS[colour % len(COLOURS)], 0.38))
    skin.data.materials.append(_material(f"{rig.name} Core", _CORE_COLOUR, 0.5))
    _add_weights(skin)
    skin.parent = rig
    skin.modifiers.new("Armature", "ARMATURE").object = rig
    scene.collection.objects.link(skin)
    return rig


def cast_mannequin(scene: bpy.types.Scene, letter: str) -> bpy.types.Object:
    """Have a new mannequin play "A" or "B", and return its armature."""
    rig = create_mannequin(cast.name_of(letter), list(cast.SLOTS).index(letter))
    setattr(scene.duet, cast.SLOTS[letter], rig)
    return rig


def remove_mannequin(rig: bpy.types.Object) -> None:
    """Delete all that `create_mannequin` made."""
    meshes = [skin.data for skin in rig.children]
    materials = [material for mesh in meshes for material in mesh.materials]
    bpy.data.batch_remove([*rig.children, *meshes, *materials, rig.data, rig])


def _standing(points: Array, metre: float) -> Array:
    return (points - (0, SOLE_Y, 0)) @ Y_UP_TO_Z_UP.T * metre


def _tail(joint: int) -> Array:
    name = JOINT_NAMES[joint]
    for part, offset in _LEAF_TAILS.items():
        if part in name:
            return REST_JOINTS[joint] + offset
    if name.endswith("wrist"):
        return REST_JOINTS[JOINT[name.replace("wrist", "middle1")]]
    children = np.flatnonzero(joint == PARENTS)
    if not len(children):
        return fingertip(name[:-1])
    return REST_JOINTS[min(children, key=lambda child: abs(REST_JOINTS[child, 0]))]


def _armature(name: str, metre: float) -> bpy.types.Object:
    """Build the armature. Each bone's Z axis points up, or forward where the bone itself is upright."""
    heads = _standing(REST_JOINTS, metre)
    bones = _standing(np.stack([_tail(joint) for joint in range(len(JOINT_NAMES))]), metre) - heads
    along = unit(bones)
    across = unit(np.cross(along, np.where(np.abs(along[:, 2:]) > 0.7, (0, -1, 0), (0, 0, 1))))
    rest = np.tile(np.eye(4), (len(heads), 1, 1))
    rest[:, :3] = np.stack([across, along, np.cross(across, along), heads], -1)
    rig = new_armature(name, JOINT_NAMES, PARENTS.tolist(), rest, length(bones))
    rig.data.display_type = "STICK"
    # Drawn at a distance, so many small bones would blacken the hands.
    body, details = rig.data.collections.new("Body"), rig.data.collections.new("Fingers and Face")
    details.is_visible = False
    for joint, bone in enumerate(JOINT_NAMES):
        (body if joint < BODY_JOINT_COUNT else details).assign(rig.data.bones[bone])
    return rig


def _mesh(name: str, metre: float) -> bpy.types.Mesh:
    surface = figure().surface
    mesh = bpy.data.meshes.new(name)
    mesh.vertices.add(len(surface.points))
    mesh.vertices.foreach_set("co", _standing(surface.points, metre).astype(np.float32).ravel())
    mesh.loops.add(surface.quads.size)
    mesh.loops.foreach_set("vertex_index", surface.quads.astype(np.int32).ravel())
    mesh.polygons.add(len(surface.quads))
    mesh.polygons.foreach_set("loop_start", np.arange(0, surface.quads.size, 4, dtype=np.int32))
    mesh.polygons.foreach_set("material_index", figure().materials.astype(np.int32))
    mesh.update(calc_edges=True)
    mesh.shade_smooth()
    return mesh


@cache
def _weight_groups() -> list[dict[float, list[int]]]:
    """Return each joint's vertices by weight, rounded, since Blender takes one call for each distinct value."""
    steps = np.diff(np.round(np.cumsum(figure().weights, 1) * _WEIGHT_STEPS), axis=1, prepend=0)
    return [
        {step / _WEIGHT_STEPS: np.flatnonzero(column == step).tolist() for step in set(column[column > 0].tolist())}
        for column in steps.T
    ]


def _add_weights(skin: bpy.types.Object) -> None:
    for name, by_weight in zip(JOINT_NAMES, _weight_groups(), strict=True):
        group = skin.vertex_groups.new(name=name)
        for weight, vertices in by_weight.items():
            group.add(vertices, weight, "REPLACE")


def _material(name: str, colour: tuple[float, float, float], roughness: float) -> bpy.types.Material:
    material = bpy.data.materials.new(name)
    material.diffuse_color, material.roughness = (*colour, 1), roughness
    if material.node_tree is None:
        material.use_nodes = True
    shader = next(node for node in material.node_tree.nodes if node.type == "BSDF_PRINCIPLED")
    shader.inputs["Base Color"].default_value = (*colour, 1)
    shader.inputs["Roughness"].default_value = roughness
    return material
