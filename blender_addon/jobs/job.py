"""One press of Generate, run in short steps. It either ends whole or leaves the scene as it was."""

import shutil
import time
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path

import bpy
from mathutils import Vector

from duet_motion import DuetError, load_take
from duet_motion.files import check_version, replacing
from duet_motion.motion.touches import Touch

from .. import engine
from ..directing import between, following, key_poses, plan, schedule
from ..engine.process import WorkerProcess, scratch_folder
from ..keying import actions, rollback, takes
from ..keying.reduction import Tolerance
from ..keying.writer import TakeWriter
from ..retarget.stage import Stage
from ..rigs import base_pose, playback
from ..rigs.mannequin import placing
from ..rigs.mannequin.objects import cast_mannequin, prepare
from ..settings import cast, models, properties

Steps = Iterator[bool | None]
"""True where there is nothing to do but wait for the worker."""

_LEFT_TO_THE_RIGS = "cannot reach its key"
"""The backend says this of its own skeleton. Keys are met again on the rigs, which tell of those that they miss."""


class Job:
    """Runs one generation. Call `advance` until it is `ended`."""

    def __init__(self, scene: bpy.types.Scene, mode: str = "NEW", *, start: int, variations: int = 1) -> None:
        self.mode = mode
        self.progress = 0.0
        self.warnings: list[str] = []
        self.remarks: list[str] = []
        """What is worth knowing and is no fault."""
        self.ended = False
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
        timing = schedule.make(scene, mode, start, gap)
        stage = yield from Stage.preparing(scene, self._rigs[: len(timing.kept)], timing.frames.start)
        stage = yield from stage.over(timing.frames, timing.animated)
        self.warnings += _nla_warnings([self._rigs[index] for index in timing.animated])
        folder = scratch_folder()
        self._always.callback(shutil.rmtree, folder, ignore_errors=True)
        planned = yield from plan.make(scene, stage, timing, folder)
        self.warnings += stage.warnings + planned.warnings
        commands = [self._submit(worker, planned, index, folder) for index in range(variations)]
        results: list[takes.Tracks] = []
        touches: list[list[Touch] | None] = []
        self._on_failure.callback(rollback.remove_takes, results, rollback.Poses(self._rigs))
        for index, command in enumerate(commands):
            # A variation is laid over what the one before it covered.
            for rig, action in results[-1] if results else ():
                base_pose.restore(rig, action)
                actions.swap(rig, None)
            yield None
            writer = self._writer(stage, planned)
            yield from self._receive(worker, command, writer, planned, (index, variations))
            results.append([pair for pair in zip(self._rigs, writer.actions, strict=False) if pair[1]])
            touches.append(None if timing.parts else writer.touches)
            yield from writer.check()
            self.warnings += writer.warnings
        made = [action for tracks in results for _, action in tracks]
        for index in timing.animated:
            takes.keep_additions(stage.rigs[index], made, timing.written)
        for action in made:
            following.note_rows(scene.duet, action)
        self._commit(planned, results, touches)
        if gap and not unprompted:
            filled = f"Filled frames {gap.frames[0]} to {gap.frames[-1]} as the prompt says."
            self.remarks.append(f"{filled} Clear the prompt for plain in-betweens.")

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
            kept=planned.kept,
            snapshots=planned.snapshots,
            digits=planned.digits,
            written=planned.written,
            tolerance=Tolerance(settings.max_angle, settings.max_shift / 1000) if settings.reduce_keys else None,
        )

    def _receive(
        self, worker: WorkerProcess, command: int, writer: TakeWriter, planned: plan.Plan, turn: tuple[int, int]
    ) -> Steps:
        with ExitStack() as unfinished:
            unfinished.callback(writer.discard)
            while (answer := worker.answer(command)) is None or answer["type"] != "done":
                if answer is None:
                    yield True
                elif answer["type"] == "progress":
                    self.progress = (turn[0] + answer["fraction"]) / turn[1]
                elif answer["type"] == "piece":
                    piece = planned.mark.played(load_take(answer["path"]))
                    Path(answer["path"]).unlink()
                    said = (text for text in answer["warnings"] if _LEFT_TO_THE_RIGS not in text)
                    self.warnings += [planned.in_scene_terms(text, self._names) for text in said]
                    yield from writer.write(piece)
            yield from writer.finish()
            unfinished.pop_all()

    def _commit(self, planned: plan.Plan, results: list[takes.Tracks], touches: list[list[Touch] | None]) -> None:
        settings, timing, frames = self._scene.duet, planned.schedule, planned.schedule.written
        listed = [
            (planned.variation(index), *result) for index, result in enumerate(zip(results, touches, strict=True))
        ]
        takes.record(settings, _name(planned), frames, listed, patch=timing.patch, replaced=timing.replaced)
        key_poses.store_keyframes(self._scene, planned.keyframes, results)
        settings.format_version = properties.FORMAT_VERSION
        self._scene.frame_end = max(self._scene.frame_end, frames[-1])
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
