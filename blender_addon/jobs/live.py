"""The Live switch: generate again once a change to the direction has settled."""

from typing import Any

import bpy

from .. import compat
from ..scenery import changes
from ..settings import callbacks
from . import session

INTERVAL = 0.15
_OWN = (
    "prompt", "seconds", "seed", "model", "start", "animate", "placement", "loop", "in_place", "cleanup",
    "music", "music_file", "music_strip", "library", "solo", "speed", "energy", "spacing", "voice_a", "voice_b",
    "use_scenery",
)  # fmt: skip
_IGNORED = ("rna_type", "locked", "start_shift", "end_shift")
_DRAGS = ("TRANSFORM_OT_", "DUET_OT_drag_block")

_generated: list[Any] = []
_seen: list[Any] = []


def _values(item: Any) -> list[Any]:
    values = (getattr(item, name) for name in item.bl_rna.properties.keys() if name not in _IGNORED)  # noqa: SIM118
    return [
        list(map(_values, value))
        if isinstance(value, bpy.types.bpy_prop_collection)
        else getattr(value, "session_uid", value)
        for value in values
    ]


def _shape(target: bpy.types.Object | None) -> list[Any]:
    if target is None:
        return []
    splines = target.data.splines if target.type == "CURVE" else ()
    places = [*target.matrix_world, *(point.co for spline in splines for point in spline.points)]
    for point in (point for spline in splines for point in spline.bezier_points):
        places += [point.co, point.handle_left, point.handle_right]
    return [tuple(place) for place in places]


def direction_of(scene: bpy.types.Scene) -> list[Any]:
    """Return all that Live answers to, in a form that can be compared. The scene's identity comes first."""
    settings = scene.duet
    aimed = (*settings.guides, *settings.touches)
    items = (*settings.blocks, *settings.beats, *aimed, *(pin for pin in settings.pins if not pin.from_keyframe))
    # A target's own animation moves it with the playhead, which is no change to the direction.
    targets = (item.target for item in aimed if item.target and not item.target.animation_data)
    spoken = (strip for strip in compat.sound_strips(scene) if strip.name in (settings.voice_a, settings.voice_b))
    own = [*(getattr(settings, name) for name in _OWN), *map(compat.strip_frames, spoken)]
    own += [getattr(settings.scenery, "session_uid", None), changes.edits(scene)]
    return [scene.session_uid, *own, *map(_values, items), *map(_shape, targets)]


def is_dragging() -> bool:
    """Return whether the user is moving an object or a block."""
    windows = bpy.context.window_manager.windows
    return any(running.bl_idname.startswith(_DRAGS) for window in windows for running in window.modal_operators)


def tick() -> float | None:
    """Look for a change. Returns the time until the next look, or None once no scene is live."""
    window = next(iter(bpy.context.window_manager.windows), None)
    if window is None or not any(scene.duet.live for scene in bpy.data.scenes):
        return None
    direction = direction_of(window.scene)
    settled = direction == _seen and not is_dragging()
    _seen[:] = direction
    if not window.scene.duet.live or direction[:1] != _generated[:1]:
        _generated[:] = direction
    elif settled and direction != _generated:
        _generated[:] = direction
        mode = "BETWEEN" if session.job and session.job.mode == "BETWEEN" else "NEW"
        with bpy.context.temp_override(window=window):
            bpy.ops.duet.generate("INVOKE_DEFAULT", True, mode=mode, live=True)
    return INTERVAL


def watch(*_: Any) -> None:
    """Take the scene as it stands for what has been generated, and watch from here."""
    _generated[:] = direction_of(bpy.context.scene)
    if not bpy.app.timers.is_registered(tick):
        bpy.app.timers.register(tick, first_interval=INTERVAL)


@bpy.app.handlers.persistent
def _scene_replaced(*_: Any) -> None:
    """Undo and loading change the direction too, but generating then would take the Undo back."""
    if any(scene.duet.live for scene in bpy.data.scenes):
        watch()


def _handler_lists() -> tuple[list[Any], ...]:
    return bpy.app.handlers.load_post, bpy.app.handlers.undo_post, bpy.app.handlers.redo_post


def register() -> None:
    """Follow the switch and the file."""
    callbacks.listeners["live"] = watch
    for handlers in _handler_lists():
        handlers.append(_scene_replaced)


def unregister() -> None:
    """Stop watching."""
    for handlers in _handler_lists():
        handlers.remove(_scene_replaced)
    if bpy.app.timers.is_registered(tick):
        bpy.app.timers.unregister(tick)
