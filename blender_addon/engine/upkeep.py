"""The preferences' two chores: building the PyTorch environment, and the doctor."""

import time

import bpy

from duet_motion import DuetError

from .. import preferences, session
from ..redraw import redraw
from . import environment, launch, stop
from .chore import Chore

_INTERVAL = 0.2


def build() -> None:
    """Begin to build the environment."""
    session.cancel_chore()
    folder, steps = environment.begin(preferences.current().package_index)

    def ended(whole: bool) -> None:
        if whole:
            session.cancel("Generation was cancelled, because the engine was replaced.")
            stop()
            session.findings[:] = ["The PyTorch environment is ready."]
        environment.end(folder, whole)

    session.chore = Chore(steps, {}, ended)


def examine() -> None:
    """Begin to run `duet doctor` as the worker would be run."""
    session.cancel_chore()

    def ended(_whole: bool) -> None:
        session.findings[:] = chore.lines

    steps = [("Checking", [*launch.command("duet_motion"), "doctor"], 1.0)]
    session.chore = chore = Chore(steps, launch.settings(), ended)


def _advance() -> None:
    try:
        if session.chore and session.chore.advance():
            session.chore = None
    except DuetError as error:
        session.chore, session.findings[:] = None, [str(error)]
        raise


def _tick() -> float | None:
    try:
        _advance()
    except DuetError:
        pass  # It is among the findings.
    finally:
        redraw(timeline=False)
    return _INTERVAL if session.chore else None


def see_through(*, wait: bool) -> None:
    """Take the chore to its end: now, or while Blender goes on."""
    if not wait and not bpy.app.timers.is_registered(_tick):
        bpy.app.timers.register(_tick, persistent=True)
    while wait and session.chore:
        _advance()
        time.sleep(_INTERVAL / 10)
