"""The bone map as it is kept in the .blend, on each armature object."""

import bpy

from .callbacks import map_edited

VERSION = 1


class DuetJoint(bpy.types.PropertyGroup):
    """`name` is the joint's."""

    bone: bpy.props.StringProperty(name="Bone", description="The bone that starts at this joint", update=map_edited)


class DuetRig(bpy.types.PropertyGroup):
    """Until `edited`, `joints` only shows what was detected, and the map is detected again at each use."""

    version: bpy.props.IntProperty(default=1)
    family: bpy.props.StringProperty(name="Family")
    edited: bpy.props.BoolProperty()
    joints: bpy.props.CollectionProperty(type=DuetJoint)
    active: bpy.props.IntProperty(name="Joint")
    idle: bpy.props.PointerProperty(
        type=bpy.types.Action,
        name="Idle Pose",
        description="Every clip of an exported set starts and ends on the first frame of this Action",
    )


_register, _unregister = bpy.utils.register_classes_factory((DuetJoint, DuetRig))


def register() -> None:
    """Add `object.duet_rig`."""
    _register()
    bpy.types.Object.duet_rig = bpy.props.PointerProperty(type=DuetRig)


def unregister() -> None:
    """Remove `object.duet_rig`. The file keeps its values."""
    del bpy.types.Object.duet_rig
    _unregister()
