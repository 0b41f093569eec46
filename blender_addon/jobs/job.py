"""One press of Generate, run in short steps. It either ends whole or leaves the scene as it was."""

import shutil
import time
from collections.abc import Generator, Iterator
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path

import bpy
from mathutils import Vector

from duet_motion import DuetError, load_take
from duet_motion.files import check_version, replacing
from duet_motion.motion.touches import Touch
from duet_motion.scenery.collisions import INSIDE

from .. import engine
from ..directing import between, following, key_poses, lanes, plan, schedule
from ..editing import performance
from ..engine.process import WorkerProcess, scratch_folder
from ..keying import actions, rollback, takes
from ..keying.props import Props
from ..keying.writer import TakeWriter
from ..retarget.grafting import concerns
from ..retarget.stage import Stage
from ..rigs import base_pose, playback
from ..rigs.mannequin import placing
from ..rigs.mannequin.objects import cast_mannequin, prepare
from ..scenery import prop_keys
from ..settings import cast, models, properties

Steps = Iterator[bool | None]
"""True where there is nothing to do but wait for the worker."""

_LEFT_TO_THE_RIGS = ("cannot reach its key", INSIDE)
"""The backend says these of its own skeleton. They are checked again on the rigs."""


@dataclass
class _Result:
    """Holds the variations of one lane, and the touches of each."""

    planned: plan.Plan
    stage: Stage
    tracks: list[takes.Tracks] = field(default_factory=list)
    touches: list[list[Touch] | None] = field(default_factory=list)
    props: list[Props] = field(default_factory=list)


class Job:
    """Runs one generation. Call `advance` until it is `ended`."""

    def __init__(self, scene: bpy.types.Scene, mode: str = "NEW", *, start: int, variations: int = 1) -> None:
        self.mode = mode
        self.progress = 0.0
        self.warnings: list[str] = []
        self.remarks: list[str] = []
        """What is worth knowing and is no fault."""
        self.ended = False
        self._share = 0.0, 1.0
        """The progress before the lane in hand, and what each of its variations adds."""
        self._scene, self._rigs = scene, cast.rigs(scene)
        self._names = [rig.name for rig in self._rigs]
        self._always, self._on_failure = ExitStack(), ExitStack()
        self._view, self._new = placing.View.of(scene), dict[str, bpy.types.Object]()
        self._steps = self._run(mode, start, variations)

    def advance(self, seconds: float) -> None:
        """Work for about that long, or until there is nothing to do but wait. A fault undoes the job."""
        deadline = time.perf_counter() + seconds
        try:
            self._check_scene()
            for waiting in self._steps:
                if waiting or time.perf_counter() > deadline:
                    return
        except BaseException:
            self.abort()
            raise
        self._on_failure.pop_all()
        self.abort()

    def finish(self) -> None:
        """Block until the job has ended."""
        try:
            while not self.ended:
                self.advance(1.0)
                time.sleep(0.002)
        finally:
            self.abort()

    def abort(self) -> None:
        """Take back all that an unfinished job has done."""
        self.ended = True
        with self._always, self._on_failure:
            self._steps.close()  # type: ignore[attr-defined]

    def _check_scene(self) -> None:
        if bpy.context.scene != self._scene:
            raise DuetError("Generation was cancelled, because another scene was opened.")
        for rig, name in zip(self._rigs, self._names, strict=True):
            if not rollback.exists(rig) or not cast.present(self._scene, rig):
                raise DuetError(f'Generation was cancelled, because "{name}" was deleted.')
            if rig.mode == "EDIT":
                raise DuetError(f'"{rig.name}" is in Edit mode. Leave it, then generate.')
        if self._rigs != cast.rigs(self._scene):
            raise DuetError("Generation was cancelled, because the characters were changed.")

    def _run(self, mode: str, start: int, variations: int) -> Steps:
        scene = self._scene
        if scene.library:
            raise DuetError(f'The scene "{scene.name}" is linked from another file, and cannot be changed.')
        check_version(scene.duet.format_version, properties.FORMAT_VERSION, "This scene's Duet Motion data")
        if mode != "NEW":
            following.follow(scene, self._on_failure)
        gap = (yield from between.gap(scene)) if mode == "BETWEEN" else None
        unprompted = gap is not None and not gap.is_prompted(scene.duet)
        yield from self._add_mannequins(partner=not (models.is_solo(scene) or (unprompted and len(self._rigs) == 1)))
        worker = engine.worker()
        worker.warm_up(models.chosen(scene)["model"][:1000])
        yield None
        bpy.context.view_layer.update()
        results = []
        for number, lane in enumerate(busy := self._busy_lanes(mode, start, gap)):
            self._share = number / len(busy), 1 / len(busy) / variations
            results.append(
                (yield from self._generate(worker, schedule.make(scene, mode, start, gap, lane), variations))
            )
        self._commit(results)
        if gap and not unprompted:
            filled = f"Filled frames {gap.frames[0]} to {gap.frames[-1]} as the prompt says."
            self.remarks.append(f"{filled} Clear the prompt for plain in-betweens.")

    def _busy_lanes(self, mode: str, start: int, gap: schedule.Gap | None) -> list[lanes.Lane]:
        """Return the lanes that have frames to generate. A bad block in any is refused before the first begins."""
        busy, every = [], lanes.of(self._scene)
        for lane in every:
            try:
                schedule.make(self._scene, mode, start, gap, lane)
                busy.append(lane)
            except schedule.NothingToDoError:
                if lane is every[-1] and not busy:
                    raise
        return busy

    def _generate(
        self, worker: WorkerProcess, timing: schedule.Schedule, variations: int
    ) -> Generator[bool | None, None, _Result]:
        """Generate one lane, and leave its first variation playing."""
        scene, rigs = self._scene, timing.rigs
        stage = yield from Stage.preparing(scene, rigs[: len(timing.kept)], timing.frames.start)
        stage = yield from stage.over(timing.frames, timing.animated)
        self.warnings += _nla_warnings([rigs[index] for index in timing.animated])
        folder = scratch_folder()
        self._always.callback(shutil.rmtree, folder, ignore_errors=True)
        planned = yield from plan.make(scene, stage, timing, folder)
        self.warnings += stage.warnings + planned.warnings
        planned.save_scenery(folder)
        commands = [self._submit(worker, planned, index, folder) for index in range(variations)]
        result = _Result(planned, stage)
        self._on_failure.callback(rollback.remove_takes, result.tracks, rollback.Poses(rigs))
        for index, command in enumerate(commands):
            # A variation is laid over what the one before it covered.
            for rig, action in result.tracks[-1] if result.tracks else ():
                base_pose.restore(rig, action)
                actions.swap(rig, None)
            yield None
            writer = self._writer(stage, planned)
            yield from self._receive(worker, command, writer, planned, index)
            result.tracks.append([pair for pair in zip(rigs, writer.actions, strict=False) if pair[1]])
            grafted = stage, timing.written, timing.animated, timing.parts
            result.touches.append(performance.grafted_touches(*grafted) if timing.parts else writer.touches)
            if planned.found and not timing.parts:
                made = yield from prop_keys.write(stage, planned.found, writer.props, timing.written, _name(planned))
                self._on_failure.callback(rollback.remove_unplayed, [action for _, action in made.tracks])
                result.props.append(made)
            yield from writer.check()
            self.warnings += [text for text in writer.warnings if concerns(text, timing.parts)]
        for rig, action in result.tracks[0] if variations > 1 else ():
            actions.swap(rig, action)
        return result

    def _add_mannequins(self, *, partner: bool) -> Steps:
        scene, settings = self._scene, self._scene.duet
        for letter in (letter for letter in cast.vacant(scene) if letter == "A" or partner):
            prepare()
            yield None
            if gone := getattr(settings, cast.SLOTS[letter]):
                self.warnings.append(f'"{gone.name}" is not in this scene, so a new mannequin plays {letter}.')
            self._new[letter] = cast_mannequin(scene, letter)
            self._on_failure.callback(rollback.dismiss, scene, letter, self._new[letter], gone)
            self._rigs = cast.rigs(scene)
            self._names = [rig.name for rig in self._rigs]
            yield None
        if self._new:
            placing.stand(scene, self._new, self._view, Vector(), staged=True)
        if settings.character_a == settings.character_b and not models.is_solo(scene):
            raise DuetError(f'"{settings.character_a.name}" is picked as both characters. Pick two different rigs.')

    def _submit(self, worker: WorkerProcess, planned: plan.Plan, index: int, folder: Path) -> int:
        path = folder / f"request-{index}.json"
        with replacing(path) as scratch:
            scratch.write_text(planned.variation(index).to_json(), encoding="utf-8")
        command = worker.generate(path)
        self._always.callback(worker.cancel, command)
        return command

    def _writer(self, stage: Stage, planned: plan.Plan) -> TakeWriter:
        first, settings = planned.schedule.frames.start, self._scene.duet
        return TakeWriter(
            stage,
            first,
            _name(planned),
            skip=planned.unchanged,
            keys=planned.pins,
            parts=planned.schedule.parts,
            sources=planned.schedule.sources,
            kept=planned.kept,
            snapshots=planned.snapshots,
            digits=planned.digits,
            written=planned.written,
            tolerance=performance.tolerance_of(settings) if settings.reduce_keys else None,
        )

    def _receive(self, worker: WorkerProcess, command: int, writer: TakeWriter, planned: plan.Plan, turn: int) -> Steps:
        with ExitStack() as unfinished:
            unfinished.callback(writer.discard)
            while (answer := worker.answer(command)) is None or answer["type"] != "done":
                if answer is None:
                    yield True
                elif answer["type"] == "progress":
                    self.progress = self._share[0] + self._share[1] * (turn + answer["fraction"])
                elif answer["type"] == "piece":
                    piece = planned.mark.played(load_take(answer["path"]))
                    Path(answer["path"]).unlink()
                    said = (text for text in answer["warnings"] if not any(own in text for own in _LEFT_TO_THE_RIGS))
                    said = (text for text in said if concerns(text, planned.schedule.parts))
                    names = [rig.name for rig in writer.stage.rigs]
                    self.warnings += filter(None, (planned.in_scene_terms(text, names) for text in said))
                    yield from writer.write(piece)
            yield from writer.finish()
            unfinished.pop_all()

    def _list(self, result: _Result, made: list[bpy.types.Action]) -> None:
        settings, planned, timing = self._scene.duet, result.planned, result.planned.schedule
        frames, rigs = timing.written, timing.rigs[: len(timing.kept)]
        for index in timing.animated:
            takes.keep_additions(result.stage.rigs[index], made, frames)
        listed = list(zip(map(planned.variation, range(len(made))), result.tracks, result.touches, strict=False))
        beats = [span.frames.start - frames.start for span in timing.spans if span.frames.start in frames[1:]]
        takes.record(
            settings,
            _name(planned),
            frames,
            listed,
            patch=timing.patch,
            replaced=timing.replaced,
            rigs=rigs,
            beats=beats,
            props=result.props,
        )
        key_poses.store_keyframes(settings, rigs, planned.keyframes, result.tracks)
        for block in (block for index, block in enumerate(settings.blocks) if index in timing.lane.blocks):
            if block.start in frames and block.end in frames:
                block.start_shift = block.end_shift = 0
        self._scene.frame_end = max(self._scene.frame_end, frames[-1])

    def _commit(self, results: list[_Result]) -> None:
        made = [action for result in results for tracks in result.tracks for _, action in tracks]
        for action in made:
            following.note_rows(self._scene.duet, action)
        for result in results:
            self._list(result, made)
        self._scene.duet.format_version = properties.FORMAT_VERSION
        if self._new:
            self._view.frame(self._scene, cast.performers(self._scene))
        self.warnings = list(dict.fromkeys(self.warnings))


def _nla_warnings(rigs: list[bpy.types.Object]) -> list[str]:
    return [
        f"The NLA of {rig.name} was off. It is switched on to play the earlier Action, with its other tracks muted."
        for rig in rigs
        if (data := rig.animation_data) and not data.use_nla and data.action and not playback.is_generated(data.action)
    ]


def _name(planned: plan.Plan) -> str:
    return takes.name_for(span.prompt for span in planned.schedule.spans)
