"""What the model makes of each prompt. The worker is asked in the background, and its answers are remembered."""

import time
from typing import Any

import bpy

from duet_motion import DuetError
from duet_motion.generation.request import MAX_PROMPT_LENGTH
from duet_motion.language.script import Script

from .. import engine
from ..directing import scripts
from ..engine.process import WorkerProcess
from ..redraw import redraw
from ..settings import models
from . import session

Question = tuple[str, str]
"""A model and a prompt."""
_INTERVAL = 0.05
_MOST_REMEMBERED = 1000

_answers: dict[Question, Script | DuetError] = {}
_wanted: list[Question] = []
_asked: list[tuple[Question, WorkerProcess, int]] = []


def _question(owner: Any) -> Question:
    return models.chosen(owner.id_data)["model"][:1000], owner.prompt[: MAX_PROMPT_LENGTH + 1]


def answer(owner: Any) -> Script | DuetError | None:
    """Return the model's reading of a block's or the scene's prompt, or why there is none, or None if not yet known."""
    return _answers.get(_question(owner)) if owner.prompt.strip() else Script()


def playing(owner: Any) -> Script | None:
    """Return the script that Generate would play, if it is known."""
    read = answer(owner)
    return scripts.overruled(owner) or (read if isinstance(read, Script) else None)


def ask(owner: Any) -> None:
    """Have the prompt read, unless it has been since the last job. Panels call this as they draw, so it never waits."""
    question = _question(owner)
    if owner.prompt.strip() and question not in session.read_prompts:
        session.read_prompts.add(question)
        _wanted.append(question)
        if not bpy.app.timers.is_registered(tick):
            bpy.app.timers.register(tick, first_interval=_INTERVAL, persistent=True)


def read(owner: Any) -> Script:
    """Wait for the model's reading of the prompt, and return it or raise `DuetError`."""
    if not isinstance(answer(owner), Script):
        if session.busy():
            raise DuetError("The prompt can be read when the generation has ended.")
        _wanted.insert(0, question := _question(owner))
        _answers.pop(question, None)
        while question not in _answers:
            tick()
            time.sleep(0.002)
    result = answer(owner)
    if not isinstance(result, Script):
        raise DuetError(str(result))
    return result


def tick() -> float | None:
    """Collect the worker's answer, or ask the next question. Returns the time until the next look, if any is needed."""
    if _asked:
        _collect(*_asked[0])
    elif _wanted and not session.busy():  # Asking may replace the worker, which a job holds.
        question = _wanted.pop(0)
        try:
            worker = engine.worker()
            _asked.append((question, worker, worker.read(*question)))
        except DuetError as error:
            _remember(question, error)
    return _INTERVAL if _asked or _wanted else None


def _collect(question: Question, worker: WorkerProcess, command: int) -> None:
    if worker.stopped:
        _asked.clear()
        _wanted.append(question)
        return
    try:
        while reply := worker.answer(command):
            if reply["type"] != "script":
                _asked.clear()
                if question not in _answers:
                    raise DuetError("The engine did not read the prompt.")
                return
            _remember(question, Script.from_json(reply["script"]))
    except DuetError as error:
        _asked.clear()
        _remember(question, error)


def _remember(question: Question, result: Script | DuetError) -> None:
    if len(_answers) >= _MOST_REMEMBERED:
        session.read_prompts.discard(oldest := next(iter(_answers)))
        del _answers[oldest]
    _answers[question] = result
    redraw()


def stop() -> None:
    """Drop the open questions, so that none starts a worker again."""
    _wanted.clear()
    _asked.clear()
    if bpy.app.timers.is_registered(tick):
        bpy.app.timers.unregister(tick)
