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
