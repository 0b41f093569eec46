"""Speak Blender's end of the protocol in `duet_motion.worker`.

The worker's stdout and stderr are files. Reading a file never blocks and a file never fills, on any
system and without a thread, which Blender does not allow. Only the short commands go through a pipe,
and its closing tells the worker that Blender has gone.
"""

import json
import shutil
import tempfile
import time
from collections import deque
from contextlib import suppress
from pathlib import Path
from typing import Any

import bpy

from duet_motion import DuetError
from duet_motion.libraries import remedy
from duet_motion.worker import VERSION

from . import launch

SILENCE_SECONDS = 60.0
"""A worker that says nothing for this long has hung."""
TORCH_PATIENCE = 10
"""The torch engine may be silent this many times longer, since it may have gigabytes to load."""
CANCEL_SECONDS = 2.0
"""A worker that takes longer than this to cancel is replaced."""
_LOG_TAIL_BYTES, _QUOTED_CHARACTERS = 2000, 200

Answer = dict[str, Any]
_FIELDS: dict[str, dict[str, type]] = {
    "progress": {"fraction": float}, "piece": {"path": str, "warnings": list}, "script": {"script": dict},
    "outline": {"blocks": list}, "done": {}, "cancelled": {}, "error": {"message": str},
}  # fmt: skip
_LAST = ("done", "cancelled", "error")


def command_line() -> list[str]:
    """Return the command that starts the worker."""
    return launch.command("duet_motion.worker")


def scratch_folder(parent: Path | None = None) -> Path:
    """Make a new folder, by default in the one that Blender clears when it quits."""
    parent = parent or Path(bpy.app.tempdir or tempfile.gettempdir())
    try:
        parent.mkdir(parents=True, exist_ok=True)
        return Path(tempfile.mkdtemp(prefix="duet-", dir=parent))
    except OSError as error:
        raise DuetError(f"Cannot write in the temporary folder {parent}: {error.strerror}.") from error


def _parsed(line: bytes) -> Answer | None:
    """Return a well-formed answer, and None for any other line."""
    with suppress(ValueError, KeyError, TypeError, RecursionError):
        answer = json.loads(line)
        fields = {"id": int, **_FIELDS[answer["type"]]}
        if answer["version"] == VERSION and all(isinstance(answer[name], kind) for name, kind in fields.items()):
            return dict(answer)
    return None


class WorkerProcess:
    """A running worker. No method waits for it."""

    def __init__(self) -> None:
        self._launch = command_line(), launch.settings()
        self._patience = TORCH_PATIENCE if self._launch[1]["DUET_ENGINE"] == "torch" else 1
        self._folder = scratch_folder()
        answers, self._log = self._folder / "answers.jsonl", self._folder / "worker.log"
        try:
            with answers.open("ab") as stdout, self._log.open("ab") as stderr:
                self.process = launch.spawn(*self._launch, stdout, stderr)
            self._answers = answers.open("rb")
        except OSError as error:
            raise DuetError(f"Cannot start the engine: {error}.") from error
        self._unfinished_line = b""
        self._last_id = 0
        self._inboxes: dict[int, deque[Answer]] = {}
        self._cancelled_at: dict[int, float] = {}
        self._heard_at = time.monotonic()

    def usable(self) -> bool:
        """Tell whether a new command would be answered, and as the preferences now say."""
        if (
            self.process.poll() is not None
            or not self._log.exists()
            or self._launch != (command_line(), launch.settings())
        ):
            return False
        self._collect()
        return all(time.monotonic() - then < CANCEL_SECONDS for then in self._cancelled_at.values())

    def warm_up(self, model: str) -> None:
        """Have a model loaded ahead of need. A failure will show when it is used."""
        self._last_id += 1
        self._send(self._last_id, "warm_up", model=model)

    def generate(self, request: Path) -> int:
        """Queue a request file, whose pieces will be written beside it. Returns the command's id."""
        return self._ask("generate", request=str(request), folder=str(request.parent))

    def read(self, model: str, prompt: str) -> int:
        """Queue a prompt to be read. Returns the command's id."""
        return self._ask("read", model=model, prompt=prompt)

    def plan(self, request: Path) -> int:
        """Queue a request file to be outlined. Returns the command's id."""
        return self._ask("plan", request=str(request))

    def forget(self, command: int) -> None:
        """Drop the answers of a command that is too short to need cancelling."""
        self._inboxes.pop(command, None)

    @property
    def stopped(self) -> bool:
        """Whether `stop` was called, after which no answer can be read."""
        return self._answers.closed

    def cancel(self, command: int) -> None:
        """Give a command up, if it has not ended. Its answers are dropped from now on."""
        inbox = self._inboxes.pop(command, None)
        if inbox is not None and not any(answer["type"] in _LAST for answer in inbox):
            self._cancelled_at[command] = time.monotonic()
            self._send(command, "cancel")

    def answer(self, command: int) -> Answer | None:
        """Return that command's next answer, if there is one yet. A failure of any kind raises `DuetError`."""
        code = self.process.poll()
        self._collect()
        if self._inboxes[command]:
            answer = self._inboxes[command].popleft()
            if answer["type"] in _LAST:
                del self._inboxes[command]
            if answer["type"] == "error":
                raise DuetError(answer["message"])
            return answer
        if code is not None:
            raise DuetError(self._why_it_stopped(code))
        if time.monotonic() - self._heard_at > (limit := SILENCE_SECONDS * self._patience):
            self.stop()
            raise DuetError(f"The engine gave no answer for {limit:g} seconds. Generate again to restart it.")
        return None

    def stop(self) -> None:
        """End the process and delete its files."""
        self.process.kill()
        self.process.communicate()
        self.process.stdin = None
        self._answers.close()
        shutil.rmtree(self._folder, ignore_errors=True)

    def _ask(self, kind: str, **fields: str) -> int:
        self._last_id += 1
        self._inboxes[self._last_id] = deque()
        self._heard_at = time.monotonic()
        self._send(self._last_id, kind, **fields)
        return self._last_id

    def _send(self, command: int, kind: str, **fields: str) -> None:
        line = json.dumps({"version": VERSION, "id": command, "type": kind, **fields}) + "\n"
        with suppress(OSError):  # `answer` reports a dead worker, with the reason.
            if self.process.stdin:
                self.process.stdin.write(line.encode())

    def _collect(self) -> None:
        *lines, self._unfinished_line = (self._unfinished_line + self._answers.read()).split(b"\n")
        for answer in filter(None, map(_parsed, filter(None, lines))):
            self._heard_at = time.monotonic()
            if answer["id"] in self._inboxes:
                self._inboxes[answer["id"]].append(answer)
            elif answer["type"] in _LAST:
                self._cancelled_at.pop(answer["id"], None)

    def _why_it_stopped(self, code: int) -> str:
        """Quote the end of the log, and add the remedy if the cause is a known one."""
        log = ""
        with suppress(OSError):
            log = self._log.read_bytes()[-_LOG_TAIL_BYTES:].decode(errors="replace").strip()
        quoted = f' Its last words were "{log.splitlines()[-1][:_QUOTED_CHARACTERS]}".' if log else ""
        advice = remedy(f"{log} {code}") or " Generate again to restart it."
        return f"The engine stopped with code {code}.{quoted}{advice}"
