"""Run the engine's set-up from the preferences: the build of the PyTorch environment, and the doctor."""

import time
from collections.abc import Callable

import bpy

from duet_motion import DuetError

from ..redraw import redraw
from ..settings import preferences
from . import environment, launch, stop
from .step import Step
from .task import Task

_POLL_SECONDS = 0.2

task: Task | None = None
"""The set-up that is running."""
findings: list[str] = []
"""What the last one had to say, as lines for the preferences."""


def cancel() -> None:
    """Stop the running set-up, if there is one."""
    global task
    if task:
        task.stop()
    task = None
    findings.clear()


def build(before_replacing: Callable[[], None] = lambda: None) -> None:
    """Begin to build the environment. `before_replacing` is called before the worker of the old one is stopped."""
    global task
    cancel()
    folder, steps = environment.begin(preferences.current().package_index)

    def ended(whole: bool) -> None:
        if whole:
            summary = [line for line in building.lines if line.startswith("PyTorch ")]
            before_replacing()
            stop()
            findings[:] = ["The PyTorch environment is ready.", *summary]
        environment.end(folder, whole)

    task = building = Task(steps, ended)


def run_doctor() -> None:
    """Begin to run `duet doctor` as the worker would be run."""
    global task
    cancel()

    def ended(_whole: bool) -> None:
        findings[:] = doctor.lines

    step = Step("Checking", [*launch.command("duet_motion"), "doctor"], 1.0, launch.settings())
    task = doctor = Task([step], ended)


def _advance() -> None:
    global task
    try:
        if task and task.advance():
            task = None
    except DuetError as error:
        task, findings[:] = None, [str(error)]
        raise


def _tick() -> float | None:
    try:
        _advance()
    except DuetError:
        pass  # It is among the findings.
    finally:
        redraw(overlays=False)
    return _POLL_SECONDS if task else None


def finish(*, wait: bool) -> None:
    """Take the set-up to its end: now, or while Blender goes on."""
    if not wait and not bpy.app.timers.is_registered(_tick):
        bpy.app.timers.register(_tick, persistent=True)
    while wait and task:
        _advance()
        time.sleep(_POLL_SECONDS / 10)
