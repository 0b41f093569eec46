"""A take onto rigs: posed and keyed as its pieces arrive."""

import sys
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from typing import Any

import bpy
import numpy as np

from duet_motion import DuetError, Take
from duet_motion.generation.request import Key
from duet_motion.motion.arrays import Array, length
from duet_motion.motion.body import Body
from duet_motion.motion.touches import Touch, within

from ..retarget import checks, grafting, snapshots
from ..retarget.digits import DigitKey
from ..retarget.source import Source
from ..retarget.stage import Stage
from ..retarget.windows import WINDOW_FRAMES, WindowSolver
from ..steps import Steps, finished
from .layer import Layer
from .reduction import LONG_FRAMES, Tolerance
from .simplifying import simplify

_SAMPLE_FRAMES = 240
_PINS_A_STEP = 30
_SAME_POSE_METRES = 1e-3
_GROWTH = 1.25
"""A take is keyed again when it has grown by this factor, so the time for keying stays linear in its length."""
_PREVIEW_FRAMES = 2400
"""Once this many frames play, the rest of a take is keyed only when it is whole."""


class TakeWriter:
    """Puts a take on rigs. Call `write` with each piece, then `finish`, or `discard` to leave the rigs as they were.

    Characters in `skip` get no Action. `keys` are hit on the rigs. `kept` lists character, start and
    stop of take frames that go on playing as they do now. `snapshots` has `Stage.snapshot`s of pinned
    poses by character and take frame. `digits` are keys on fingers and toes. With a `tolerance`, keys are
    reduced. `written` are the take's frames that get keys, by default all. With `parts`, the rest of the body
    plays as it does now. Kept frames are read through `Stage.replaying` of the `sources`. `mend` is for motion that
    was never cleaned up. For rigs whose objects move, `stage` must be `over` the take's frames.
    """

    def __init__(
        self,
        stage: Stage,
        start_frame: int,
        name: str,
        *,
        skip: Collection[int] = (),
        keys: Sequence[Key] = (),
        kept: Sequence[tuple[int, int, int]] = (),
        snapshots: Mapping[tuple[int, int], snapshots.Snapshot] | None = None,
        digits: Sequence[DigitKey] = (),
        tolerance: Tolerance | None = None,
        written: range = range(sys.maxsize),
        parts: Collection[str] = (),
        sources: Mapping[int, Mapping[float, float]] | None = None,
        mend: bool = False,
    ) -> None:
        self._written, self._parts, self._kept_stage = written, parts, stage.replaying(sources or {})
        self.stage, self.start = stage, start_frame
        self.actions: list[bpy.types.Action | None] = [None] * len(stage.rigs)
        self.warnings = stage.warnings + checks.overrides(
            stage.scene, [rig for index, rig in enumerate(stage.rigs) if index not in skip]
        )
        self._keys, self._snapshots = keys, dict(snapshots or {})
        self._digits, self._tolerance = digits, tolerance
        self._probes: dict[int, dict[int, Body]] = {}
        self._kept = [span for span in kept if span[0] not in skip and span[1] < span[2]]
        self._layers = {
            index: Layer(rig, stage.placements[index], start_frame + written.start, name)
            for index, rig in enumerate(stage.rigs)
            if index not in skip
        }
        self._remainders: dict[int, dict[int, Array]] = {index: {} for index in self._layers}
        self._solver = WindowSolver(stage, start_frame, self._layers.keys(), self._kept, keys, digits, mend=mend)
        self._source: Source | None = None
        self._keyed = 0

    @property
    def touches(self) -> list[Touch]:
        """The touches of all that was written, in the take's world, with frames that count from the first written."""
        return within(self._solver.touches, self._written.start, self._written.stop)

    @property
    def props(self) -> dict[str, Array]:
        """The `PROP` rows of the written frames."""
        return {name: rows[self._written.start : self._written.stop] for name, rows in self._solver.props.items()}

    def write(self, piece: Take) -> Steps[None]:
        """Take the next frames. They are keyed in ever larger batches, and play from then on."""
        if len(piece.poses) != len(self.stage.rigs):
            raise DuetError(f"The take has {len(piece.poses)} characters, and {len(self.stage.rigs)} rigs are picked.")
        if abs(piece.fps / self.stage.fps - 1) > 1e-6:
            piece = piece.resampled(self.stage.fps)
        if self._source is None:
            self._source = Source(piece)
            yield from self._sample_kept()
            yield from self._sample_keys()
        else:
            self._source.add(piece)
        # Feet have to know of the kept frames that lie ahead.
        if not self._kept or self._source.frames >= self._solver.solved + WINDOW_FRAMES:
            yield from self._solve(self._source, wrap=False)
        if (
            not self._parts
            and _GROWTH * self._keyed < self._solver.solved <= LONG_FRAMES
            and self._keyed < _PREVIEW_FRAMES
        ):
            yield from self._flush()

    def finish(self) -> Steps[None]:
        """Key what is left after the last piece, and fill `actions`."""
        if self._source is None:
            raise DuetError("The take has no frames.")
        if self._source.loops:
            self._solver.solved = self._keyed = 0
        yield from self._solve(self._source, wrap=self._source.loops)
        switching = [index for index, layer in self._layers.items() if layer.switches]
        for index in switching:
            yield from self._layers[index].sample_switches(self.stage, index, self._fixed().shape[1])
        if self._solver.solved > self._keyed or switching:
            yield from self._flush()
        for index, layer in self._layers.items():
            if self._tolerance and (action := layer.action):
                yield from simplify(self.stage, index, action, self._fixed()[index], self.touches, self._tolerance)
        for index, layer in self._layers.items():
            self.actions[index] = layer.action
            layer.finish(reduced=self._tolerance is not None)
        self.warnings += self._solver.warnings + self._solver.collisions()

    def check(self) -> Steps[None]:
        """After `finish`, play the rigs and warn of each key that they miss and of anything that overrides them."""
        for index in self._layers if self._solver.solved <= LONG_FRAMES else ():
            pins = [self._solver.pin(key, -self.start) for key in self._keys if key.character == index]
            self.warnings += yield from checks.missed_keys(self.stage, index, pins)
            self.warnings += yield from checks.stray_bones(self.stage, index, self._probes[index])

    def discard(self) -> None:
        """Take back all that was written."""
        for layer in self._layers.values():
            obj = None
            with suppress(DuetError):
                obj = layer.rig.object
            layer.discard(obj)

    def _snapshots_at(self, index: int, frames: list[int]) -> Steps[None]:
        rig = self.stage.rigs[index]
        found = yield from self._kept_stage.sampling(
            index, [self.start + f for f in frames], lambda o: snapshots.take(rig, o)
        )
        self._snapshots |= {(index, frame): snapshot for frame, snapshot in zip(frames, found, strict=True)}

    def _sample_kept(self) -> Steps[None]:
        whole = [(index, self._written.start, self._written.stop) for index in self._layers]
        for index, start, stop in whole if self._parts else self._kept:
            layer, last = self._layers[index], min(stop, self._written.stop)
            for first in range(max(start, self._written.start), last, _SAMPLE_FRAMES):
                frames = np.arange(first, min(last, first + _SAMPLE_FRAMES))
                samples = yield from self._kept_stage.sampling(index, (self.start + frames).tolist(), layer.sample)
                layer.put_samples(frames - self._written.start, samples)
        for index, start, stop in self._kept:
            yield from self._snapshots_at(index, [start, stop - 1])

    def _sample_keys(self) -> Steps[None]:
        """Take a snapshot for each key that the rig plays already, so that it is hit with all of the rig's bones."""
        for index in self._layers:
            keys = [k for k in self._keys if k.character == index and "body" in k.parts]
            keys = [key for key in keys if (index, key.frame) not in self._snapshots]
            for first in range(0, len(keys), _PINS_A_STEP):
                some = keys[first : first + _PINS_A_STEP]
                played = yield from self.stage.reading_body(index, [self.start + key.frame for key in some])
                wanted = Body.joined([self._solver.pin(key).pose for key in some])
                gaps = length(played.joints() - wanted.joints()).max(1)
                yield from self._snapshots_at(
                    index, [k.frame for k, gap in zip(some, gaps, strict=True) if gap < _SAME_POSE_METRES]
                )

    def _solve(self, source: Source, *, wrap: bool) -> Steps[None]:
        while self._solver.solved < source.frames:
            first, bodies = yield from self._solver.next_window(source, wrap=wrap)
            for index in self._layers:
                yield
                yield from self._pose(index, bodies[index], first)

    def _pose(self, index: int, body: Body, first: int) -> Steps[None]:
        layer, remainders = self._layers[index], self._remainders[index]
        frames = first + np.arange(len(body))
        if self._parts:
            old = yield from self.stage.reading_body(index, (self.start + frames).tolist())
            body = grafting.grafted(old, body, self._parts)
        posing = self.stage.posing(index, body, self.start + frames)
        values = posing.values()
        yield
        for frame in frames.tolist():
            if snapshot := self._snapshots.get((index, frame)):
                remainders[frame] = snapshots.remainder(posing, frame - first, snapshot, values[frame - first])
                yield
        if remainders:
            snapshots.restore(values, first, remainders, snapshots.FADE_SECONDS * self.stage.fps)
        free = ~self._solver.kept_flags(frames)[index]
        free &= (self._written.start <= frames) & (frames < self._written.stop)
        self._keep_probes(index, body, first, frames[free])
        if free.any():
            rows = grafting.rows_of(layer.rig, self._parts) if self._parts else None
            layer.put(frames[free] - self._written.start, values if free.all() else values[free], rows)

    def _keep_probes(self, index: int, body: Body, first: int, frames: Array) -> None:
        """Remember a few poses of the latest window for `check`, from frames that no snapshot changes."""
        fade = snapshots.FADE_SECONDS * self.stage.fps
        for anchor in self._remainders[index]:
            frames = frames[np.abs(frames - anchor) > fade]
        some = frames[:: len(frames) // 3 + 1].tolist()
        self._probes[index] = {self.start + frame: body[frame - first : frame - first + 1] for frame in some}

    def _fixed(self) -> Array:
        """Return (P, T) flags for the written frames that are pinned or kept, and so keep their keys."""
        solved = self._solver.solved
        fixed = self._solver.kept_flags(np.arange(solved))
        keyed = [(key.character, key.frame) for key in self._keys] + [(k.character, k.frame) for k in self._digits]
        for character, frame in keyed:
            if 0 <= frame < solved:
                fixed[character, frame] = True
        return fixed[:, self._written.start : self._written.stop]

    def _flush(self) -> Steps[None]:
        solved, fixed = self._solver.solved, self._fixed()
        if not fixed.shape[1]:
            return
        for index, layer in self._layers.items():
            yield
            own = None
            if solved > LONG_FRAMES:
                layer.start_afresh()
                own = yield from layer.long_tolerance(fixed.shape[1])
            yield from layer.flush(fixed.shape[1], own, fixed[index])
        for layer in self._layers.values():
            layer.play()
            if solved > _PREVIEW_FRAMES:  # Blender copies the Action now, and one at a time is a shorter stall.
                bpy.context.view_layer.update()
                yield
        self._keyed = solved


def apply_take(stage: Stage, take: Take, start_frame: int, name: str, **options: Any) -> list[bpy.types.Action | None]:
    """Write a whole take now, with the options of `TakeWriter`. On a fault the rigs stay as they were."""
    frames = range(start_frame, start_frame + max(1, round(take.frames * stage.fps / take.fps)))
    written = [index for index in range(len(stage.rigs)) if index not in options.get("skip", ())]
    writer = TakeWriter(finished(stage.over(frames, written)), start_frame, name, **options)
    try:
        finished(writer.write(take))
        finished(writer.finish())
    except BaseException:
        writer.discard()
        raise
    stage.warnings = writer.warnings
    return writer.actions
