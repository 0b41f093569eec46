"""Every `bpy.ops.duet` operator. Each module lists its own in `OPERATORS`."""

import bpy

from . import blocks, characters, direction, editing, export, generate, planning, reading, rigs, setup, takes

_MODULES = (generate, reading, planning, characters, blocks, direction, takes, editing, setup, rigs, export)
register, unregister = bpy.utils.register_classes_factory([each for module in _MODULES for each in module.OPERATORS])
