"""The sidebar, the preferences' page, and the blocks in the Timeline."""

import bpy

from . import export, lists, menus, panels, preferences, rigs, timeline

_CLASSES = (
    preferences.DuetPreferences, *lists.LISTS, *menus.MENUS, *panels.PANELS,
    rigs.DUET_UL_joints, rigs.DUET_PT_rigs, export.DUET_PT_export,
)  # fmt: skip
_register, _unregister = bpy.utils.register_classes_factory(_CLASSES)


def register() -> None:
    """Show them."""
    _register()
    bpy.types.WindowManager.duet_shown_rig = bpy.props.EnumProperty(name="Character", items=rigs.CHARACTERS)
    timeline.register()


def unregister() -> None:
    """Take them away."""
    timeline.unregister()
    del bpy.types.WindowManager.duet_shown_rig
    _unregister()
