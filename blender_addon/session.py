"""What lasts only while Blender runs: the job and the chore in hand, and what the last ones had to say."""

import sys
from typing import TYPE_CHECKING, Any

import bpy

if TYPE_CHECKING:
    from .engine.chore import Chore
    from .job import Job

job: "Job | None" = None
notes: list[tuple[str, str]] = []
"""Level ("INFO", "WARNING" or "ERROR") and text, for the panel."""
chore: "Chore | None" = None
findings: list[str] = []
"""Lines for the preferences."""


def busy() -> bool:
    """Whether a job is running."""
    return job is not None and not job.ended


def cancel(reason: str) -> None:
    """Stop the running job, if there is one, and take back what it has done."""
    if job is not None and not job.ended:
        job.abort()
        notes[:] = [("INFO", reason)]


def cancel_chore() -> None:
    """Stop the running chore, if there is one."""
    global chore
    if chore:
        chore.stop()
    chore = None
    findings.clear()


@bpy.app.handlers.persistent
def _before_undo(*_: Any) -> None:
    notes.clear()
    cancel("Generation was cancelled by Undo.")


@bpy.app.handlers.persistent
def _before_load(*_: Any) -> None:
    notes.clear()
    cancel("Generation was cancelled, because another file was opened.")


def _hooks() -> list[tuple[list[Any], Any]]:
    """Each of these frees the data that a job holds."""
    handlers = bpy.app.handlers
    return [(handlers.undo_pre, _before_undo), (handlers.redo_pre, _before_undo), (handlers.load_pre, _before_load)]


def register() -> None:
    """Guard jobs against Undo and loading."""
    for handlers, hook in _hooks():
        handlers.append(hook)


def unregister() -> None:
    """End the job and the worker."""
    cancel("")
    cancel_chore()
    notes.clear()
    for handlers, hook in _hooks():
        handlers.remove(hook)
    if engine := sys.modules.get(f"{__package__}.engine"):
        engine.stop()
