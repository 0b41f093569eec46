"""A take solved on the rigs' proportions, in overlapping windows, as its pieces arrive."""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from duet_motion import Take
from duet_motion.contact.solver import Miss
from duet_motion.generation.request import Key
from duet_motion.motion import rotations as rot
from duet_motion.motion.arrays import Array, length, smoothstep
from duet_motion.motion.body import Body
from duet_motion.motion.contacts import CONTACT_COUNT
from duet_motion.motion.skeleton import ARMS, LEGS, MIRRORED
from duet_motion.motion.touches import Look, Touch, rejoined, within

from ..rigs.parts import LIMBS
from ..steps import Steps
from . import solving
from .digits import DigitKey, lay_over
from .source import Source
from .stage import Stage

WINDOW_FRAMES = 360
_OVERLAP_SECONDS = 3.0
"""Solved by two windows, which are blended over the middle third, where neither is near its edge."""
_PINS_A_STEP = 30
_REACH_METRES = 0.01


class WindowSolver:
    """Turns the frames of a take into a body for each rig, with feet, touches and keys met. It changes no rig.

    Only the characters in `written` may move, and not in their `kept` spans of character, start and stop.
    """

    def __init__(
        self,
        stage: Stage,
        start_frame: int,
        written: Collection[int],
        kept: Sequence[tuple[int, int, int]],
        keys: Sequence[Key],
        digits: Sequence[DigitKey],
        *,
        mend: bool = False,
    ) -> None:
        self.stage, self.start, self._mend = stage, start_frame, mend
        self._written, self._kept, self._keys, self._digits = written, kept, keys, digits
        self.solved = 0
        """How many frames have been solved. Set it to 0 to solve them again."""
        self.warnings: list[str] = []
        self.touches: list[Touch] = []
        """The touches of all that was solved, in the take's frames and world."""
        self._missed: set[Touch | Look] = set()
        self._tails: list[Body] = []

    def pin(self, key: Key, first: int = 0) -> solving.Pin:
        """Return a key on its rig's proportions, with its frame counted from the take's frame `first`."""
        take = Take(np.array([[key.pose]]), np.array([[key.trans]]), 1, np.zeros((1, 1, CONTACT_COUNT)))
        return solving.Pin(
            key.character, key.frame - first, key.parts, self.stage.fitted(key.character, take.bodies()[0])
        )

    def kept_flags(self, frames: Array) -> Array:
        """Return (P, T) flags for the characters who stay as they are at those (T,) frames of the take."""
        kept = np.array([np.full(len(frames), index not in self._written) for index in range(len(self.stage.rigs))])
        for index, start, stop in self._kept:
            kept[index] |= (start <= frames) & (frames < stop)
        return kept

    def next_window(self, source: Source, *, wrap: bool) -> Steps[tuple[int, list[Body]]]:
        """Solve on, and return the first frame and the bodies of a window that overlaps the last one.

        With `wrap`, the take's ends are solved as though it went on into itself.
        """
        overlap = 3 * max(1, round(_OVERLAP_SECONDS * self.stage.fps / 3))
        first, stop = self.solved - min(overlap, self.solved), min(source.frames, self.solved + WINDOW_FRAMES)
        before, after = wrap * overlap * (first == 0), wrap * overlap * (stop == source.frames)
        bodies = yield from self._solve_window(source, np.arange(first - before, stop + after))
        bodies = [body[before : len(body) - after] for body in bodies]
        if shared := self.solved - first:
            old = 1 - smoothstep(3 * np.arange(1, shared + 1) / shared - 1)
            for body, tail in zip(bodies, self._tails, strict=True):
                body.root[:shared] += old[:, None] * (tail.root - body.root[:shared])
                body.rotations[:shared] = rot.slerp(body.rotations[:shared], tail.rotations, old[:, None])
        self._tails, self.solved = [body[-overlap:] for body in bodies], stop
        return first, bodies

    def _solve_window(self, source: Source, frames: Array) -> Steps[list[Body]]:
        take, stage = source.window(frames), self.stage
        bodies = take.bodies()
        travel = source.removed_travel(bodies, take.contacts)
        listed, take.touches = bool(take.touches), solving.touches_of(take, bodies)
        self._note_touches(take.touches, frames, source.frames)
        yield
        bodies = [stage.fitted(index, replace(body, root=body.root + travel)) for index, body in enumerate(bodies)]
        for rig, body in zip(stage.rigs, bodies, strict=True):
            rig.fit.stiffen(body.rotations, but=[limb[1] for limb in (*ARMS, *LEGS)])
        keys = [key for key in self._keys if frames[0] <= key.frame <= frames[-1] and key.character in self._written]
        pins = []
        for key in keys:
            pins.append(self.pin(key, int(frames[0])))
            pins[-1].pose.root += travel[pins[-1].frame]
            if len(pins) % _PINS_A_STEP == 0:
                yield
        builds = []
        for index in range(len(bodies)):
            surface = yield from stage.surface(index)
            floor, rig = stage.floors(index, self.start + frames) / stage.scale, stage.rigs[index]
            builds.append(solving.Build(floor, surface, rig.fit.bones[MIRRORED if rig.mirrored else slice(None)] >= 0))
        held = self.kept_flags(frames)
        misses = yield from solving.solve(bodies, take, held, pins, builds, cleaned=source.cleaned, mend=self._mend)
        for miss in misses:
            if listed or isinstance(miss.wish, Look):
                self._warn_of(miss, held, int(frames[0]))
        for index, body in enumerate(bodies):
            lay_over(body, frames, [key for key in self._digits if key.character == index], stage.fps)
        for key, pin in zip(keys, pins, strict=True):
            self._check_reached(key, pin, bodies[key.character][pin.frame : pin.frame + 1])
        return [replace(body, root=body.root - travel) for body in bodies]

    def _note_touches(self, touches: list[Touch], frames: Array, count: int) -> None:
        """List a window's touches in place of what an earlier window made of the same frames."""
        first = int(frames[0])
        fresh = within((touch.shifted(frames=first) for touch in touches), 0, count)
        self.touches = rejoined([*within(self.touches, 0, max(first, 0)), *fresh])

    def _warn_of(self, miss: Miss, held: Array, first: int) -> None:
        """Warn once of each touch or look that is missed, in the scene's metres, unless its frame was kept."""
        wish, stage = miss.wish, self.stage
        what = replace(wish, frames=(0, 0))
        if what not in self._missed and not held[wish.character, miss.frame]:
            self._missed.add(what)
            metres = stage.scale * stage.scene.unit_settings.scale_length if isinstance(wish, Touch) else 1
            scaled = replace(miss, amount=miss.amount * metres)
            self.warnings.append(scaled.message(stage.rigs[wish.character].name, self.start + first))

    def _check_reached(self, key: Key, pin: solving.Pin, solved: Body) -> None:
        for part in set(key.parts) & set(LIMBS):
            joint, name = LIMBS[part][2], self.stage.rigs[key.character].name
            warning = f"{name} cannot reach the {part.replace('_', ' ')} key at frame {self.start + key.frame}."
            if length(solved.joint(joint) - pin.pose.joint(joint))[0] > _REACH_METRES and warning not in self.warnings:
                self.warnings.append(warning)
