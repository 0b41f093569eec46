"""A real SMPL-X body as Blender objects, skinned linearly, without its pose correctives."""

import bpy
import numpy as np

from duet_motion.formats.smplx_model import Model
from duet_motion.motion.skeleton import BODY_JOINT_COUNT, JOINT_COUNT, JOINT_NAMES, PARENTS, Y_UP_TO_Z_UP

from .armature import rigid
from .building import new_armature
from .mannequin.objects import COLOURS

_APART_METRES = 1.5
_BODY_BONE_METRES, _FINGER_BONE_METRES = 0.08, 0.015


def create_body(scene: bpy.types.Scene, name: str, model: Model, index: int) -> bpy.types.Object:
    """Add the first or second of a pair that face each other. Bones have SMPL-X's axes. Returns the armature."""
    metre = 1 / scene.unit_settings.scale_length
    floor = np.array([0, model.vertices[:, 1].min(), 0])
    joints, vertices = ((points - floor) @ Y_UP_TO_Z_UP.T * metre for points in (model.joints, model.vertices))
    sizes = np.where(np.arange(JOINT_COUNT) < BODY_JOINT_COUNT, _BODY_BONE_METRES, _FINGER_BONE_METRES) * metre
    rig = new_armature(name, JOINT_NAMES, PARENTS.tolist(), rigid(Y_UP_TO_Z_UP, joints), sizes)
    rig.location.x, rig.rotation_euler.z = (index - 0.5) * _APART_METRES * metre, (0.5 - index) * np.pi
    mesh = bpy.data.meshes.new(f"{rig.name} Body")
    mesh.from_pydata(vertices.tolist(), [], model.faces.tolist())
    mesh.validate()
    mesh.shade_smooth()
    mesh.materials.append(bpy.data.materials.new(mesh.name))
    mesh.materials[0].diffuse_color = (*COLOURS[index], 1)
    skin = bpy.data.objects.new(mesh.name, mesh)
    for joint, weights in zip(JOINT_NAMES, model.weights.T, strict=True):
        group = skin.vertex_groups.new(name=joint)
        for vertex in np.flatnonzero(weights > 0).tolist():
            group.add([vertex], float(weights[vertex]), "REPLACE")
    skin.parent = rig
    skin.modifiers.new("Armature", "ARMATURE").object = rig
    scene.collection.objects.link(rig)
    scene.collection.objects.link(skin)
    return rig
