"""Property callbacks, in a module that does not import bpy. `blender_addon.callbacks` says why."""

from typing import Any


def map_edited(entry: Any, context: Any) -> None:
    """A changed row makes the whole map the user's."""
    entry.id_data.duet_rig.edited = True
