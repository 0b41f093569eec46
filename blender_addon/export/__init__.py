"""The characters' animation to game engines and motion files. Start at `files.export`."""

import bpy

from . import operators, panel

register, unregister = bpy.utils.register_classes_factory((operators.DUET_OT_export, panel.DUET_PT_export))
