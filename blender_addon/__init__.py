"""Duet Motion for Blender.

Enabling must be instant, so the modules imported here take numpy and the backend only when first used.
"""

from . import operators, ui
from .jobs import live, session
from .scenery import changes
from .settings import properties, rig_properties

_PARTS = (properties, rig_properties, operators, ui, session, live, changes)


def register() -> None:
    """Called by Blender when the extension is enabled."""
    for part in _PARTS:
        part.register()


def unregister() -> None:
    """Called by Blender when the extension is disabled."""
    for part in reversed(_PARTS):
        part.unregister()
