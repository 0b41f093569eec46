"""Notice when the scenery changes, so that it is read again only then."""

from collections import Counter
from typing import Any

import bpy

reshaped: Counter[int] = Counter()
"""How often each object's geometry has changed, by its `session_uid`. Under 0 are the times that all may have."""
_edits: Counter[int] = Counter()


def edits(scene: bpy.types.Scene) -> int:
    """Return how often the user has moved or reshaped something that could be a scene's scenery."""
    return _edits[scene.session_uid] * scene.duet.use_scenery


def _is_still(obj: bpy.types.Object | None) -> bool:
    """Return whether an object is no rig, and hangs on nothing that is one or is animated."""
    return obj is None or not (obj.pose or obj.animation_data or obj.constraints or not _is_still(obj.parent))


@bpy.app.handlers.persistent
def _updated(scene: bpy.types.Scene, graph: bpy.types.Depsgraph) -> None:
    for update in graph.updates if not scene.name.startswith(".duet") else ():
        if isinstance(obj := update.id.original, bpy.types.Object):
            reshaped[obj.session_uid] += update.is_updated_geometry
            shows = obj.type == "MESH" or obj.instance_collection or obj.children
            if (update.is_updated_geometry or update.is_updated_transform) and shows and _is_still(obj):
                _edits[scene.session_uid] += obj.find_armature() is None


@bpy.app.handlers.persistent
def _replaced(*_: Any) -> None:
    reshaped[0] += 1


def _hooks() -> list[tuple[list[Any], Any]]:
    handlers = bpy.app.handlers
    replacing = (handlers.load_post, handlers.undo_post, handlers.redo_post)
    return [(handlers.depsgraph_update_post, _updated), *((each, _replaced) for each in replacing)]


def register() -> None:
    """Begin to watch."""
    _replaced()
    for handlers, hook in _hooks():
        handlers.append(hook)


def unregister() -> None:
    """Stop."""
    for handlers, hook in _hooks():
        handlers.remove(hook)
