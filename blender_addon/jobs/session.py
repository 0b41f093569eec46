"""What lasts only while Blender runs: the job in hand, and what the last one had to say."""

import sys
from typing import TYPE_CHECKING, Any

import bpy

from ..editing import blocks
from ..settings import callbacks
from ..settings.preferences import ADDON

if TYPE_CHECKING:
    from .job import Job

job: "Job | None" = None
notes: list[tuple[str, str]] = []
"""Level ("INFO", "WARNING" or "ERROR") and text, for the panel."""
dragged_beats: list[int] = []
"""Where the beats of the take or of the highlighted prompt would lie, while one is being dragged."""


def busy() -> bool:
    """Return whether a job is running."""
    return job is not None and not job.ended


def cancel(reason: str) -> None:
    """Stop the running job, if there is one, and take back what it has done."""
    if job is not None and not job.ended:
        job.abort()
        notes[:] = [("INFO", reason)]


def reading() -> Any:
    """Return the module `reading` if anything has been read. Importing it takes a moment."""
    return sys.modules.get(f"{ADDON}.jobs.reading")


def stop_reading() -> None:
    """Drop the look ahead that is under way, which holds Blender's data."""
    if module := reading():
        module.stop()


@bpy.app.handlers.persistent
def _before_undo(*_: Any) -> None:
    stop_reading()
    notes.clear()
    cancel("Generation was cancelled by Undo.")


@bpy.app.handlers.persistent
def _before_load(*_: Any) -> None:
    global job
    stop_reading()
    notes.clear()
    cancel("Generation was cancelled, because another file was opened.")
    job = None


def _take_chosen(settings: Any) -> None:
    from ..keying import takes

    takes.show_chosen(settings)


@bpy.app.handlers.persistent
def _after_load(*_: Any) -> None:
    """Stash the takes of a file from a release that did not."""
    for scene in bpy.data.scenes:
        if len(scene.duet.takes) > 1:
            from ..keying import takes

            takes.stash_idle(scene.duet)


def _hooks() -> list[tuple[list[Any], Any]]:
    """Return each handler list with its hook. Undo and loading free the data that a job holds."""
    handlers = bpy.app.handlers
    return [
        (handlers.undo_pre, _before_undo),
        (handlers.redo_pre, _before_undo),
        (handlers.load_pre, _before_load),
        (handlers.load_post, _after_load),
    ]


def register() -> None:
    """Guard jobs against Undo and loading, and play whichever take is highlighted."""
    callbacks.listeners["take_index"] = _take_chosen
    callbacks.listeners.update(length=blocks.stretch, place=blocks.move)
    for handlers, hook in _hooks():
        handlers.append(hook)


def unregister() -> None:
    """End the job and the worker."""
    cancel("")
    notes.clear()
    for handlers, hook in _hooks():
        handlers.remove(hook)
    stop_reading()
    if setup := sys.modules.get(f"{ADDON}.engine.setup"):
        setup.cancel()
    if engine := sys.modules.get(f"{ADDON}.engine"):
        engine.stop()
