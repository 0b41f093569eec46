"""Commands that run one after another while Blender goes on."""

import os
import shutil
import signal
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress

from duet_motion import DuetError

from . import launch
from .environment import Step
from .process import scratch_folder

_HALF_WAY_LINES = 40


class Task:
    """Call `advance` until it returns True. `ended` is called once, with whether every step succeeded."""

    def __init__(self, steps: list[Step], variables: dict[str, str], ended: Callable[[bool], None]) -> None:
        self.progress = 0.0
        self.lines: list[str] = []
        """What the present step has printed."""
        self._steps, self._variables, self._ended = steps, variables, ended
        self._log, self._done = scratch_folder() / "log", 0.0
        self._process: subprocess.Popen[bytes] | None = None

    def status(self) -> str:
        """The step, and the last thing that it said."""
        return ": ".join([*(step[0] for step in self._steps[:1]), *self.lines[-1:]])[:90]

    def advance(self) -> bool:
        """Never waits. A step that fails raises `DuetError`."""
        name, line, share = self._steps[0]
        try:
            if self._process is None:
                with self._log.open("wb") as log:
                    self._process = launch.spawn(line, self._variables, log, log)
            code = self._process.poll()
            self.lines = list(filter(None, map(str.strip, self._log.read_text("utf-8", "replace").splitlines())))
        except OSError as error:
            code, self.lines = 1, [str(error)]
        # How much pip has left is not known, so the bar slows as it nears the step's end.
        self.progress = share - (share - self._done) / (1 + len(self.lines) / _HALF_WAY_LINES)
        if code:
            self.stop()
            raise DuetError(f"{name} failed. {' '.join(self.lines[-2:])[-300:]}")
        if code == 0:
            self._reap()
            self._steps, self._done = self._steps[1:], share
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
        """End it, finished or not."""
        self._reap()
        shutil.rmtree(self._log.parent, ignore_errors=True)
        self._ended(not self._steps)
