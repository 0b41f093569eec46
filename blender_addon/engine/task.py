"""Run commands one after another while Blender goes on."""

import os
import shutil
import signal
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress

from duet_motion import DuetError
from duet_motion.libraries import remedy

from . import launch
from .process import scratch_folder
from .step import Step

_HALF_WAY_LINES = 40
"""A step is shown as half done once it has printed this many lines."""
_STATUS_CHARACTERS, _FAILURE_CHARACTERS = 90, 300


class Task:
    """Steps that run as `advance` is called. `ended` is called once, with whether every one succeeded."""

    def __init__(self, steps: list[Step], ended: Callable[[bool], None]) -> None:
        self.progress = 0.0
        self.lines: list[str] = []
        """What the present step has printed."""
        self._steps, self._ended = steps, ended
        self._log, self._done = scratch_folder() / "log", 0.0
        self._process: subprocess.Popen[bytes] | None = None

    def status(self) -> str:
        """Return the step's name and the last thing that it said."""
        return ": ".join([*(step.name for step in self._steps[:1]), *self.lines[-1:]])[:_STATUS_CHARACTERS]

    def advance(self) -> bool:
        """Go on without waiting, and return whether all is done. A step that fails raises `DuetError`."""
        step = self._steps[0]
        try:
            if self._process is None:
                with self._log.open("wb") as log:
                    self._process = launch.spawn(step.command, step.variables, log, log)
            code = self._process.poll()
            self.lines = list(filter(None, map(str.strip, self._log.read_text("utf-8", "replace").splitlines())))
        except OSError as error:
            code, self.lines = 1, [str(error)]
        # How much pip has left is not known, so the bar slows as it nears the step's end.
        self.progress = step.progress - (step.progress - self._done) / (1 + len(self.lines) / _HALF_WAY_LINES)
        if code:
            self.stop()
            last_words = " ".join(self.lines[-2:])[-_FAILURE_CHARACTERS:] or f"Its exit code was {code}."
            raise DuetError(f"{step.name} failed.{remedy(' '.join([*self.lines, str(code)]))} {last_words}")
        if code == 0:
            self._reap()
            self._steps, self._done = self._steps[1:], step.progress
            if not self._steps:
                self.stop()
        return not self._steps

    def _reap(self) -> None:
        if self._process:
            if self._process.poll() is None and sys.platform != "win32":
                with suppress(OSError):
                    os.killpg(self._process.pid, signal.SIGKILL)
            self._process.kill()
            self._process.communicate()
            self._process = None

    def stop(self) -> None:
        """End the task, finished or not."""
        self._reap()
        shutil.rmtree(self._log.parent, ignore_errors=True)
        self._ended(not self._steps)
