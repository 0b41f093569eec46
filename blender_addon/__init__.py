"""Duet Motion for Blender.

Enabling must be instant, so the modules imported here take numpy and the backend only when first used.
"""


def register() -> None:
    """Called by Blender when the extension is enabled."""


def unregister() -> None:
    """Called by Blender when the extension is disabled."""
