"""What Blender calls when a property is picked or set.

Nothing here may import bpy at the top. Blender 4.2 never frees a callback, and as a Python module it
crashes on exit if that keeps bpy alive.
"""

from typing import Any


def is_rig(group: Any, candidate: Any) -> bool:
    """Whether a character picker offers an object."""
    return candidate.type == "ARMATURE" and candidate.name in group.id_data.objects


def take_chosen(settings: Any, _context: Any) -> None:
    """Play the take."""
    from . import takes

    takes.show_chosen(settings)


def live_switched(_settings: Any, _context: Any) -> None:
    """Watch for changes."""
    from . import live

    live.watch()


def sound_strips(settings: Any, _context: Any, _typed: str) -> list[str]:
    """The names that the strip picker offers."""
    from . import compat

    return [strip.name for strip in compat.sound_strips(settings.id_data)]
