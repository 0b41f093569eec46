"""Key the things that a take moves. The keys are ordinary ones, in an Action that plays only while the take does."""

from collections.abc import Mapping

import bpy
import numpy as np
from mathutils import Quaternion

from duet_motion.motion import curves
from duet_motion.motion import rotations as rot
from duet_motion.motion.arrays import Array

from ..keying import fingerprints, props
from ..keying.channels import Channel, Keys, rotation_path
from ..keying.props import Hold
from ..retarget.placement import may_move
from ..retarget.stage import Stage
from ..rigs.armature import rotation_of
from ..rigs.sampling import sampling
from ..steps import Steps, finished
from .reading import Found

_GROUP, _STILL = "Object Transforms", 1e-6


def _own_rotation(obj: bpy.types.Object) -> Array:
    """Return the (3, 3) rotation of an object's own property, which leaves its delta out."""
    if obj.rotation_mode == "AXIS_ANGLE":
        turn = Quaternion(obj.rotation_axis_angle[1:], obj.rotation_axis_angle[0])
    else:
        turn = obj.rotation_quaternion.normalized() if obj.rotation_mode == "QUATERNION" else obj.rotation_euler
    return np.array(turn.to_matrix())


def _carriers(stage: Stage, name: str, frames: range) -> Steps[Array]:
    """Return the (T or 1, 4, 4) transforms by which an object's parent and constraints carry it."""

    def read(obj: bpy.types.Object) -> Array:
        return np.array(obj.matrix_world @ obj.matrix_basis.inverted_safe())

    obj = stage.scene.objects[name]
    if not (obj.constraints or may_move(obj.parent) or obj.parent_type == "BONE"):
        return np.array([obj.parent.matrix_world @ obj.matrix_parent_inverse if obj.parent else np.eye(4)])
    return np.array((yield from sampling(lambda: (stage.scene, stage.scene.objects[name]), frames, read)))


def _action(obj: bpy.types.Object, bases: Array, start: int, title: str) -> bpy.types.Action:
    """Return an Action that gives an object those (T, 4, 4) bases. While it lies still it has no keys but the ends."""
    scale = np.where(np.array(obj.scale) * obj.delta_scale < 0, -1, 1)
    delta = rotation_of(np.array(obj.matrix_basis)[:3, :3] * scale) @ _own_rotation(obj).T
    turns = rot.matrix_to_quaternion(delta.T @ rotation_of(bases[:, :3, :3] * scale))
    moving = np.pad(np.abs(np.diff(bases, axis=0)).max((1, 2)) > _STILL, 1, constant_values=True)
    kept, action = moving[1:] | moving[:-1], bpy.data.actions.new(f"{title[:36]} - {obj.name}")
    for path, mode, values in (
        ("location", "", bases[:, :3, 3] - obj.delta_location),
        (rotation_path(obj.rotation_mode), obj.rotation_mode, turns),
    ):
        channel = Channel(path, _GROUP, values[0], mode)
        channel.put(np.arange(len(values)), values)
        keys = finished(channel.choosing_keys(len(values)))
        channel.write_keys(obj, action, start, Keys(keys.frames[kept], keys.values[kept]))
    fingerprints.of(action).mark(action)
    return action


def write(stage: Stage, found: Found, moves: Mapping[str, Array], frames: range, title: str) -> Steps[props.Props]:
    """Make an Action for each thing that its `PROP` rows move on those frames, and leave them unplayed."""
    made, things = props.Props(), {thing.name: number for number, thing in enumerate(found.scenery.things)}
    grow, scene = np.diag([*[stage.scale] * 3, 1]), stage.scene
    for name, rows in moves.items():
        thing, hands = found.scenery.things[things[name]], rows["hands"]
        if name not in scene.objects or (thing.attached and not np.ptp(hands)):
            continue
        carried = np.linalg.pinv(stage.from_scene(0, frames))
        worlds = carried @ grow @ rows["pose"] @ np.linalg.inv(grow) @ found.matrices[name]
        bases = np.linalg.pinv((yield from _carriers(stage, name, frames))) @ worlds
        made.tracks.append((obj := scene.objects[name], _action(obj, bases, frames.start, title)))
        portable = found.scenery.is_portable(things[name])
        made.holds += [
            Hold(len(made.tracks) - 1, hand // 2, hand % 2, span, portable)
            for hand in range(2 * len(stage.rigs))
            for span in curves.runs(hands >> hand & 1)
        ]
    return made
