"""The sidebar, and the blocks in the Timeline."""

import bpy

from . import lists, menus, panels, timeline

_register, _unregister = bpy.utils.register_classes_factory((*lists.LISTS, *menus.MENUS, *panels.PANELS))


def register() -> None:
    """Show them."""
    _register()
    timeline.register()


def unregister() -> None:
    """Take them away."""
    timeline.unregister()
    _unregister()
