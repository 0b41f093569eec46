"""Takes onto any humanoid armature, and back. Start at `stage.Stage` and `writer.TakeWriter`."""

import bpy

from . import operators, panel, properties

_CLASSES = (properties.DuetJoint, properties.DuetRig, *operators.CLASSES, panel.DUET_UL_joints, panel.DUET_PT_rigs)
_register_classes, _unregister_classes = bpy.utils.register_classes_factory(_CLASSES)


def register() -> None:
    """Add the bone map, its panel and the operators."""
    _register_classes()
    bpy.types.Object.duet_rig = bpy.props.PointerProperty(type=properties.DuetRig)
    bpy.types.WindowManager.duet_shown_rig = bpy.props.EnumProperty(name="Character", items=panel.CHARACTERS)


def unregister() -> None:
    """Take them away."""
    del bpy.types.Object.duet_rig, bpy.types.WindowManager.duet_shown_rig
    _unregister_classes()
