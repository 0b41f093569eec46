"""What Blender calls when a property is picked or set.

Nothing here may keep bpy alive. Blender 4.2 never frees a callback, and as a Python module it crashes on exit if
that holds bpy. So bpy is not imported at the top, and listeners are held weakly.
"""

from collections.abc import Callable
from typing import Any
from weakref import WeakValueDictionary

listeners: WeakValueDictionary[str, Callable[..., None]] = WeakValueDictionary()
"""By the name of a property of `scene.duet`, the function that is called with `scene.duet` when it is set."""


def is_rig(group: Any, candidate: Any) -> bool:
    """Return whether a character picker offers an object."""
    return candidate.type == "ARMATURE" and candidate.name in group.id_data.objects


def on_update(name: str) -> Callable[[Any, Any], None]:
    """Return an `update` callback that tells the listener of that property."""

    def update(settings: Any, _context: Any) -> None:
        if listener := listeners.get(name):
            listener(settings)

    return update


def length(block: Any) -> int:
    """Return how many frames a block has."""
    return int(block.end - block.start + 1)


def place(block: Any) -> int:
    """Return a block's first frame."""
    return int(block.start)


def on_set(name: str) -> Callable[[Any, int], None]:
    """Return a `set` callback that hands the settings, a block's number and the value to that property's listener."""

    def setter(block: Any, value: int) -> None:
        if listener := listeners.get(name):
            listener(block.id_data.duet, list(block.id_data.duet.blocks).index(block), value)

    return setter


def map_edited(entry: Any, _context: Any) -> None:
    """Mark the whole bone map as the user's, since one of its rows was changed."""
    entry.id_data.duet_rig.edited = True


def sound_strips(settings: Any, _context: Any, _typed: str) -> list[str]:
    """Return the names that the strip picker offers."""
    from .. import compat

    return [strip.name for strip in compat.sound_strips(settings.id_data)]


def things(beat: Any, _context: Any, _typed: str) -> list[str]:
    """Return the names that a role's place and prop offer."""
    scene = beat.id_data
    objects = scene.duet.scenery.all_objects if scene.duet.scenery else scene.objects
    return sorted(obj.name for obj in objects if obj.type in ("MESH", "EMPTY") and not obj.find_armature())
