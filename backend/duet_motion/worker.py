"""The process that generates for Blender: `python -m duet_motion.worker`.

It reads one JSON object a line on stdin and answers in the same form on stdout. Each has "version", "id"
and "type", and an answer has the id of the command that it answers. The process ends when stdin closes.

    generate  request, folder   ->  any of `progress` (fraction) and `piece` (path, warnings), then one of
                                    `done`, `cancelled` and `error` (message)
    warm_up   model             ->  `done` or `error`
    read      model, prompt     ->  `script` (script) and `done`, or `error`
    plan      request           ->  `outline` (blocks) and `done`, or `error`
    cancel                      ->  ends the command that has this id

Requests and takes travel as files, so that no line is long enough to block a pipe.
"""

import json
import os
import queue
import sys
import threading
import time
import traceback
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any, Literal

from .errors import DuetError
from .files import check_version
from .generation.request import Request
from .records import parse, to_data

VERSION = 1
_PROGRESS_INTERVAL = 0.05


@dataclass(frozen=True)
class Command:
    """One line of input."""

    version: int
    id: int
    type: Literal["generate", "warm_up", "read", "plan", "cancel"]
    request: str = ""
    """The path of a request file."""
    folder: str = ""
    """Where the pieces are written."""
    model: str = "default"
    prompt: str = ""


class _CancelledError(Exception):
    pass


class Worker:
    """Runs commands one at a time, while a thread listens for more."""

    def __init__(self, commands: IO[bytes], answers: IO[bytes]) -> None:
        self._commands, self._answers = commands, answers
        self._waiting: queue.SimpleQueue[Command | DuetError] = queue.SimpleQueue()
        self._cancelled: set[int] = set()
        self._last_progress = 0.0

    def serve(self) -> None:
        """Answer commands until the process ends."""
        threading.Thread(target=self._listen, daemon=True).start()
        while True:
            command = self._waiting.get()
            if isinstance(command, DuetError):
                self._say(None, "error", message=str(command))
            else:
                self._answer(command)

    def _listen(self) -> None:
        try:
            for line in filter(bytes.strip, self._commands):
                command = _read(line)
                if isinstance(command, Command) and command.type == "cancel":
                    self._cancelled.add(command.id)
                else:
                    self._waiting.put(command)
        finally:
            # The parent has gone, perhaps killed, and the main thread may be deep in a network.
            os._exit(0)

    def _say(self, job: int | None, kind: str, **fields: Any) -> None:
        # The first newline ends whatever a library may have left on the line.
        self._answers.write(
            b"\n" + json.dumps({"version": VERSION, "id": job, "type": kind, **fields}).encode() + b"\n"
        )
        self._answers.flush()

    def _answer(self, command: Command) -> None:
        try:
            self._run(command)
        except _CancelledError:
            self._say(command.id, "cancelled")
        except DuetError as error:
            self._say(command.id, "error", message=str(error))
        except Exception as error:
            traceback.print_exc()
            self._say(command.id, "error", message=f"The engine failed: {type(error).__name__}: {error}")
        else:
            self._say(command.id, "done")
        self._cancelled.discard(command.id)

    def _run(self, command: Command) -> None:
        from . import models
        from .generation import pipeline

        def progress(fraction: float) -> None:
            if command.id in self._cancelled:
                raise _CancelledError
            if time.monotonic() - self._last_progress >= _PROGRESS_INTERVAL:
                self._last_progress = time.monotonic()
                self._say(command.id, "progress", fraction=float(fraction))

        if command.type == "warm_up":
            models.load(command.model)
            return
        if command.type == "read":
            self._say(command.id, "script", script=models.read(command.prompt, command.model).to_json())
            return
        request = Request.load(Path(command.request))
        if command.type == "plan":
            self._say(command.id, "outline", blocks=to_data(models.outline(request)))
            return
        progress(0.0)
        for index, piece in enumerate(pipeline.stream(request, models.load(request.model), progress)):
            path = Path(command.folder) / f"{command.id}-{index}.npz"
            if index:
                piece.request = "{}"  # The first piece has it, and with many keys it outweighs the motion.
            piece.save(path)
            self._say(command.id, "piece", path=str(path), warnings=piece.warnings)


def _read(line: bytes) -> Command | DuetError:
    try:
        data = json.loads(line)
        if isinstance(data, dict):
            check_version(data.get("version"), VERSION, "The command")
        return parse(Command, data, "command")
    except (ValueError, RecursionError) as error:
        return DuetError(f"The command is not valid JSON: {error}.")
    except DuetError as error:
        return error


def main() -> None:
    """Serve on private copies of stdin and stdout, so that no library can read or print on them."""
    commands, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(sys.stderr.fileno(), 1)
    Worker(commands, answers).serve()


if __name__ == "__main__":
    main()
