"""The sidebar, the preferences' page, and what is drawn in the Timeline and the viewport."""

import bpy

from . import export, lists, menus, overlays, panels, preferences, rigs, sections, touches

_CLASSES = (
    preferences.DuetPreferences, *lists.LISTS, *menus.MENUS, touches.DUET_MT_touches, rigs.DUET_UL_joints,
    panels.DUET_PT_main, panels.DUET_PT_takes, export.DUET_PT_export, export.DUET_PT_game_clips,
    sections.DUET_PT_characters, rigs.DUET_PT_rigs, sections.DUET_PT_voices, sections.DUET_PT_manner,
    touches.DUET_PT_touches, sections.DUET_PT_pins, sections.DUET_PT_scenery, sections.DUET_PT_placement,
    sections.DUET_PT_redo, sections.DUET_PT_edit, sections.DUET_PT_options, sections.DUET_PT_music,
)  # fmt: skip
"""The panels stand in the order in which they are shown."""
_register, _unregister = bpy.utils.register_classes_factory(_CLASSES)


def register() -> None:
    """Show them."""
    _register()
    bpy.types.WindowManager.duet_shown_rig = bpy.props.EnumProperty(name="Character", items=rigs.CHARACTERS)
    bpy.types.VIEW3D_MT_editor_menus.append(panels.draw_in_header)
    overlays.register()


def unregister() -> None:
    """Take them away."""
    overlays.unregister()
    bpy.types.VIEW3D_MT_editor_menus.remove(panels.draw_in_header)
    del bpy.types.WindowManager.duet_shown_rig
    _unregister()
