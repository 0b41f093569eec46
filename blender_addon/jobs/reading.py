"""Keep each prompt's preview up to date in the background, and remember the last one meanwhile."""

import time
from dataclasses import dataclass, field
from typing import Any

import bpy

from duet_motion import DuetError
from duet_motion.language.script import Script

from .. import compat
from ..directing import scripts
from ..directing.block_layout import Band
from ..editing import overruling
from ..redraw import redraw, shows_tab
from ..rigs import playback
from ..settings import cast, properties
from . import live, previews, session
from .previews import Preview, Previews, Waiting

_SETTLE_SECONDS, _PAUSE_SECONDS, _WORK_SECONDS = 0.1, 0.02, 0.02
_MOST_REMEMBERED = 1000


@dataclass
class _Watch:
    """Holds the work in hand, and the states of the scene as `_state` gives them."""

    steps: Waiting[Previews] | None = None
    begun: list[Any] = field(default_factory=list)
    """The state for which the steps were last begun."""
    seen: list[Any] = field(default_factory=list)
    """The state at the timer's last look."""


_watch = _Watch()
_answers: dict[tuple[Any, ...], Preview | DuetError] = {}


def _question(owner: Any) -> tuple[Any, ...]:
    """Return what has to stay the same for a preview to be shown while the next is made."""
    scene = owner.id_data
    return scene.session_uid, owner.path_from_id(), scene.duet.model, owner.prompt, scripts.is_overruled(owner)


def _standing(rig: bpy.types.Object) -> list[Any]:
    """Return who a rig is, where it stands unless that changes with the playhead, and how many keys it has."""
    curves = [curve for player in playback.players(rig) for curve in compat.played_fcurves(player)]
    place = any(curve.data_path in playback.PLACING_PATHS for curve in curves) or repr(rig.matrix_basis)
    return [rig.session_uid, rig.name, rig.mode == "EDIT", place, sum(len(curve.keyframe_points) for curve in curves)]


def _state(scene: bpy.types.Scene) -> list[Any]:
    """Return all on which the previews depend, in a form that can be compared."""
    settings = scene.duet
    reading = settings.beats_prompt, settings.use_keyframes, properties.fixed_start(scene), properties.frame_rate(scene)
    kept = [block.locked for block in settings.blocks], len(settings.takes), settings.take_index
    return [*live.direction_of(scene), reading, kept, *map(_standing, cast.rigs(scene))]


def answer(owner: Any) -> Preview | DuetError | None:
    """Return the preview of a block's or the scene's prompt, or why there is none, or None if not yet known."""
    found = _answers.get(_question(owner))
    return found if owner.prompt.strip() or scripts.is_overruled(owner) else found or Preview(Script())


def shown(owner: Any) -> Preview | None:
    """Return `answer`, if it is a preview."""
    return found if isinstance(found := answer(owner), Preview) else None


def playing(owner: Any) -> Script | None:
    """Return the script that Generate would play, if it is known."""
    preview = shown(owner)
    return scripts.overruled(owner) or (preview.script if preview else None)


def beat_frames(owner: Any) -> list[int]:
    """Return `overruling.beat_frames` where the prompt lies now, or nothing if it has no plan."""
    if (found := shown(owner)) is None or found.plan is None:
        return []
    frames = found.frames if owner == owner.id_data.duet else range(owner.start, owner.end + 1)
    return overruling.beat_frames(found.plan, frames)


def in_timeline(context: bpy.types.Context, band: Band) -> list[tuple[int | None, Any, Band]]:
    """Return the prompts that a Timeline shows, each with its key among the previews and its lane.

    The scene's only prompt shows while the Duet tab does, unless touches need its room.
    """
    settings = context.scene.duet
    if settings.blocks:
        return list(zip(range(len(settings.blocks)), settings.blocks, band.lanes(settings), strict=True))
    shows = not settings.touches and any(map(shows_tab, context.screen.areas)) and beat_frames(settings)
    return [(None, settings, band)] if shows else []


def ask() -> None:
    """Have the previews brought up to date. Panels call this as they draw, so it never waits."""
    if not bpy.app.timers.is_registered(tick):
        bpy.app.timers.register(tick, first_interval=_SETTLE_SECONDS)


def preview(owner: Any) -> Preview:
    """Wait until the prompt's preview is up to date, and return it or raise `DuetError`."""
    scene = owner.id_data
    if session.busy():
        if known := shown(owner):
            return known
        raise DuetError("The prompt can be read when the generation has ended.")
    if _watch.begun != _state(scene) or not (_watch.steps or shown(owner)):
        _begin(scene)
    while _advance(scene):
        time.sleep(0.002)
    if not isinstance(found := answer(owner), Preview):
        raise DuetError(str(found or "No block is highlighted. Click one in the list."))
    return found


def _drop() -> None:
    if _watch.steps:
        _watch.steps.close()
    _watch.steps, _watch.begun = None, []


def _begin(scene: bpy.types.Scene) -> None:
    _drop()
    _watch.steps, _watch.begun = previews.make(scene), _state(scene)


def _advance(scene: bpy.types.Scene) -> bool:
    """Work for a moment, or until there is nothing to do but wait. Return whether more is left."""
    deadline = time.perf_counter() + _WORK_SECONDS
    steps, _watch.steps = _watch.steps, None
    try:
        while steps and not next(steps) and time.perf_counter() < deadline:
            pass
    except StopIteration as end:
        _remember(scene, end.value)
    else:
        _watch.steps = steps
    return _watch.steps is not None


def _remember(scene: bpy.types.Scene, found: Previews) -> None:
    for key, owner in previews.owners(scene.duet).items():
        _answers.pop(question := _question(owner), None)
        if key in found:
            _answers[question] = found[key]
    for oldest in list(_answers)[: -max(_MOST_REMEMBERED, len(found))]:
        del _answers[oldest]
    redraw()


def tick() -> float | None:
    """Begin again once a change has settled, or go on. Returns the time until the next look, if any is needed."""
    if session.busy():  # Asking may replace the worker, which a job holds.
        return _SETTLE_SECONDS
    scene = bpy.context.scene
    seen, _watch.seen = _watch.seen, _state(scene)
    if _watch.seen != _watch.begun:
        _drop()
        if _watch.seen != seen or live.is_dragging() or bpy.app.is_job_running("RENDER"):
            return _SETTLE_SECONDS
        _begin(scene)
    return _PAUSE_SECONDS if _advance(scene) else None


def stop() -> None:
    """Drop the work in hand. The next `ask` begins afresh, so a failed reading is tried again."""
    _drop()
    if bpy.app.timers.is_registered(tick):
        bpy.app.timers.unregister(tick)
