"""What Generate would make of each prompt: its reading, its times and its paths, with no motion made."""

import math
import shutil
from collections.abc import Callable, Generator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import bpy
import numpy as np

from duet_motion import DuetError
from duet_motion.files import replacing
from duet_motion.generation.request import MAX_PROMPT_LENGTH, Request, Start
from duet_motion.language.script import Script
from duet_motion.motion.arrays import Array
from duet_motion.planning.plan import Outline, Plan
from duet_motion.records import parse

from .. import engine
from ..directing import guides, lanes, plan, schedule, scripts
from ..directing.manner import Manner
from ..directing.schedule import Span
from ..engine.process import Answer, WorkerProcess, scratch_folder
from ..retarget.stage import Stage
from ..rigs.armature import placed
from ..settings import cast, models, properties
from ..steps import Value

Waiting = Generator[bool | None, None, Value]
"""Steps that yield True where there is nothing to do but wait for the worker."""


@dataclass(frozen=True)
class Route:
    """Describes where one character goes in a block."""

    frames: Array
    points: Array
    """(N, 3): on the floor of the scene's world, at those (N,) frames."""
    heading: float
    """Radians at the start."""
    placed: bool
    """Whether the scene says where the character's take begins. If not, the planner has chosen."""


@dataclass(frozen=True)
class Preview:
    """Describes one prompt, and keeps no bpy pointer. A model with no reader has only the script."""

    script: Script
    """Cast onto the block's characters."""
    plan: Plan | None = None
    frames: range = range(0)
    too_short: str = ""
    """The warning, if its actions are rushed."""
    routes: dict[int, Route] = field(default_factory=dict)
    """By the character's place in the block, for those who are in the scene and would be generated."""
    mimed: tuple[str, ...] = ()
    """The words for things that are not there. The scenery is read only once there are characters."""


Previews = dict[int | None, Preview | DuetError]
"""By a block's place in the list, or under None for the scene's only prompt."""


def owners(settings: Any) -> dict[int | None, Any]:
    """Return what holds each prompt, under the keys of `Previews`."""
    return dict(enumerate(settings.blocks)) or {None: settings}


def _answer(ask: Callable[[WorkerProcess], int]) -> Waiting[Answer]:
    """Return the first answer to a command. A worker that is replaced meanwhile is asked again."""
    while True:
        command = ask(worker := engine.worker())
        try:
            while not worker.stopped:
                if answer := worker.answer(command):
                    return answer
                yield True
        finally:
            worker.forget(command)


def _outlines(request: Request, planned: plan.Plan | None = None) -> Waiting[tuple[Outline, ...]]:
    path = scratch_folder() / "request.json"
    try:
        if planned:
            planned.save_scenery(path.parent)
        with replacing(path) as scratch:
            scratch.write_text(request.to_json(), encoding="utf-8")
        answer = yield from _answer(lambda worker: worker.plan(path))
    finally:
        shutil.rmtree(path.parent, ignore_errors=True)
    if len(blocks := answer.get("blocks", ())) != len(request.segments):
        raise DuetError("The engine did not plan the prompt.")
    outlines = []
    for block in blocks:
        outlines.append(parse(Outline, block, "The outline"))
        yield None
    return tuple(outlines)


def _preview(span: Span, outline: Outline) -> Preview:
    short = plan.too_short(outline.warnings[-1], span.block) if outline.plan.too_short else ""
    return Preview(outline.script, outline.plan, span.frames, short)


def _mimed(outline: Outline) -> tuple[str, ...]:
    said = (name for track in outline.plan.tracks for each in track for name in (each.role.place, each.role.prop))
    return tuple(dict.fromkeys(name for name in said if name and name not in outline.things))


def _route(stage: Stage, planned: plan.Plan, span: Span, outline: Outline, index: int) -> Route:
    character, request = span.pair[index], planned.request
    places = stage.to_scene(planned.mark.staged(np.array(outline.routes[index])))
    frames = np.linspace(span.frames[0], span.frames[-1], len(places))
    levels = stage.scale * np.array(outline.levels[index] if outline.levels else 0)
    points = np.column_stack([places, stage.floors(character, frames) + levels])
    carried = np.linalg.pinv(stage.from_scene(character, frames.tolist()))
    heading = math.radians(outline.headings[index]) + planned.mark.turn
    known = {each.character for each in request.starts} | {key.character for key in request.keys}
    known |= {kept.character for kept in request.keep}
    return Route(frames, placed(carried, points), heading, character in known)


def _staged(scene: bpy.types.Scene, lane: lanes.Lane) -> Waiting[Previews]:
    """Outline the very request that Generate would make of a lane."""
    timing = schedule.make(scene, "NEW", properties.fixed_start(scene), None, lane)
    stage = yield from Stage.preparing(scene, timing.rigs[: len(timing.kept)], timing.frames.start)
    stage = yield from stage.over(timing.frames, timing.animated)
    planned = yield from plan.make(scene, stage, timing, None)
    resumed = yield from guides.resumed(stage, timing)
    starts = (*(parse(Start, start, "The start") for start in resumed), *planned.request.starts)
    outlines = yield from _outlines(replace(planned.request, starts=starts), planned)
    found: Previews = {}
    for number, (span, outline) in enumerate(zip(timing.spans, outlines, strict=True)):
        if span.block is not None or (span.worded and not lane.blocks):
            moving = (index for index, each in enumerate(span.pair) if timing.generates(each, span.frames.start))
            routes = {index: _route(stage, planned, span, outline, index) for index in moving}
            preview = replace(_preview(span, outline), routes=routes, mimed=_mimed(outline))
            found[span.block] = preview if number in planned.played else replace(preview, too_short="")
            yield None
    return found


def _unstaged(scene: bpy.types.Scene) -> Waiting[Previews]:
    """Outline the prompts alone, one after another, with nobody placed."""
    settings, fps = scene.duet, properties.frame_rate(scene)
    people = [] if settings.blocks else cast.in_order(settings)[: 1 if models.is_solo(scene) else 2]
    spans = schedule.spans_of(enumerate(settings.blocks), people)
    if not spans:
        frames = schedule.duration(settings, properties.fixed_start(scene), fps, "NEW")
        manner, script = Manner.of(settings), scripts.overruled(settings)
        spans = [Span(frames, settings.prompt, pair=tuple(range(len(people))), manner=manner, script=script)]
    too_long = DuetError(f"The prompt is longer than {MAX_PROMPT_LENGTH} characters.")
    found: Previews = {span.block: too_long for span in spans if len(span.prompt) > MAX_PROMPT_LENGTH}
    if spans := [span for span in spans if span.worded and span.block not in found]:
        segments, model = [span.segment(0, fps, 1) for span in spans], models.chosen(scene)["model"]
        request = Request.from_dict({"segments": segments, "fps": fps, "model": model, "cast": plan.cast_of(people)})
        locked = {index for index, block in enumerate(settings.blocks) if block.locked}
        for span, outline in zip(spans, (yield from _outlines(request)), strict=True):
            preview = _preview(span, outline)
            found[span.block] = replace(preview, too_short="") if span.block in locked else preview
    return found


def _read(model: str, prompt: str) -> Waiting[Preview | DuetError]:
    try:
        answer = yield from _answer(lambda worker: worker.read(model[:1000], prompt[: MAX_PROMPT_LENGTH + 1]))
        return Preview(Script.from_json(answer.get("script")))
    except DuetError as error:
        return error


def make(scene: bpy.types.Scene) -> Waiting[Previews]:
    """Preview every prompt in short steps, without changing the scene.

    Where Generate would refuse the scene or has yet to add mannequins, there is still a reading, with no paths.
    """
    model, every = models.chosen(scene), owners(scene.duet)
    wanted = {key: owner.prompt for key, owner in every.items() if owner.prompt.strip() or scripts.is_overruled(owner)}
    found: Previews = {}
    if not model["reader"]:
        for key, prompt in wanted.items():
            found[key] = yield from _read(model["model"], prompt)
        return found
    with suppress(DuetError):
        for lane in () if cast.vacant(scene) else lanes.of(scene):
            with suppress(DuetError):
                found |= yield from _staged(scene, lane)
    try:
        return (yield from _unstaged(scene)) | found if wanted.keys() - found.keys() else found
    except DuetError as error:
        return {key: found.get(key, error) for key in wanted}
