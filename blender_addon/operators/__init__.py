"""The `bpy.ops.duet` operators, but for those of rigs and export."""

import bpy

from . import blocks, characters, direction, generate, setup, variations

register, unregister = bpy.utils.register_classes_factory(
    [
        operator
        for module in (generate, characters, blocks, direction, variations, setup)
        for operator in module.OPERATORS
    ]
)
