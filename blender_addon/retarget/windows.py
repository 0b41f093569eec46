"""A take solved on the rigs' proportions, in overlapping windows, as its pieces arrive."""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from duet_motion import Take
from duet_motion.contact.easing import freedom_around
from duet_motion.contact.solver import Character, Miss
from duet_motion.generation.request import Key
from duet_motion.motion import rotations as rot
from duet_motion.motion.arrays import Array, length, smoothstep
from duet_motion.motion.body import UP, Body
from duet_motion.motion.contacts import CONTACT_COUNT
from duet_motion.motion.skeleton import ARMS, LEGS, MIRRORED
from duet_motion.motion.take import at_rest
from duet_motion.motion.touches import Look, Touch, rejoined, within
from duet_motion.scenery import collisions
from duet_motion.scenery.samples import Samples
from duet_motion.scenery.things import Scenery, tiles_near

from ..rigs.parts import LIMBS
from ..steps import Steps
from . import solving
from .digits import DigitKey, lay_over
from .source import Source
from .stage import Stage
from .surroundings import Surroundings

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
        self.props: dict[str, Array] = {}
        """The `PROP` rows of all that was solved."""
        self._collisions: list[list[collisions.Collision]] = [[] for _ in stage.rigs]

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
        frames = np.arange(first - before, stop + after)
        around = Surroundings(take := source.window(frames))
        bodies = yield from self._solve_window(source, frames, take, around)
        bodies = [body[before : len(body) - after] for body in bodies]
        if shared := self.solved - first:
            old = 1 - smoothstep(3 * np.arange(1, shared + 1) / shared - 1)
            for body, tail in zip(bodies, self._tails, strict=True):
                body.root[:shared] += old[:, None] * (tail.root - body.root[:shared])
                body.rotations[:shared] = rot.slerp(body.rotations[:shared], tail.rotations, old[:, None])
        if self.stage.scenery:
            yield from self._note_scenery(self.stage.scenery, around, bodies, first, looping=wrap)
        self._tails, self.solved = [body[-overlap:] for body in bodies], stop
        return first, bodies

    def _samples(self, index: int, body: Body, moved: Collection[str]) -> Samples | None:
        """Return the scenery's surface near a body, less the things that move, with heights from the rig's floor."""
        if not (scenery := self.stage.scenery) or scenery.extent is None:
            return None
        absent = {number for number, thing in enumerate(scenery.things) if thing.name in moved}
        found = scenery.samples(tiles_near(body.root, 1.2), absent | scenery.enclosing(scenery.feet))
        return replace(found, points=found.points - scenery.floor_of(index) * UP)

    def _note_scenery(
        self, scenery: Scenery, around: Surroundings, bodies: list[Body], first: int, *, looping: bool
    ) -> Steps[None]:
        """Note where a window's bodies have their props, and what they run into, in place of an earlier window."""
        surfaces = []
        for index in range(len(bodies)):
            surfaces.append((yield from self.stage.surface(index)))
        floors = list(map(scenery.floor_of, range(len(bodies))))
        for name, rows in {} if looping else around.props(bodies, surfaces, floors).items():
            self.props[name] = np.concatenate([self.props.get(name, at_rest(first))[:first], rows])
        frames = first + np.arange(len(bodies[0]))
        free, absent = ~self.kept_flags(frames), set(scenery.enclosing(scenery.feet))
        props = {n: self.props[t.name][frames] for n, t in enumerate(scenery.things) if t.name in self.props}
        for index, (body, surface, found) in enumerate(zip(bodies, surfaces, self._collisions, strict=True)):
            found[:] = [each for each in found if each.first < first]
            if scenery.extent is not None:
                body = body.moved(0, floors[index] * UP)
                hits = collisions.find(body, surface, scenery, absent, props, self.stage.fps)
                found += [hit.shifted(first) for hit in hits if free[index, hit.first : hit.last + 1].any()]
                yield

    def collisions(self) -> list[str]:
        """Return a warning for each thing that a rig runs into."""
        stage, metres = self.stage, self.stage.scale * self.stage.scene.unit_settings.scale_length
        return [
            text
            for rig, found in zip(stage.rigs, self._collisions, strict=True)
            if stage.scenery
            for text in collisions.warnings(found, rig.name, stage.scenery, self.start, metres)
        ]

    def _solve_window(self, source: Source, frames: Array, take: Take, around: Surroundings) -> Steps[list[Body]]:
        stage, bodies = self.stage, take.bodies()
        travel = source.removed_travel(bodies, take.contacts)
        listed, take.touches = bool(take.touches), solving.touches_of(take, bodies)
        self._note_touches(take.touches, frames, source.frames)
        take = around.lower(bodies)
        yield
        bodies = [stage.fitted(index, replace(body, root=body.root + travel)) for index, body in enumerate(bodies)]
        for rig, body in zip(stage.rigs, bodies, strict=True):
            rig.fit.stiffen(body.rotations, but=[limb[1] for limb in (*ARMS, *LEGS)])
        keys = [key for key in self._keys if frames[0] <= key.frame <= frames[-1] and key.character in self._written]
        pins = []
        for key in keys:
            pins.append(self.pin(key, int(frames[0])))
            around.lower_pose(key.character, pins[-1].frame, pins[-1].pose)
            pins[-1].pose.root += travel[pins[-1].frame]
            if len(pins) % _PINS_A_STEP == 0:
                yield
        builds = []
        for index in range(len(bodies)):
            surface = yield from stage.surface(index)
            floor, rig = (
                stage.floors(index, self.start + frames) / stage.scale + around.floors(index),
                stage.rigs[index],
            )
            builds.append(solving.Build(floor, surface, rig.fit.bones[MIRRORED if rig.mirrored else slice(None)] >= 0))
        held = self.kept_flags(frames)
        misses = yield from solving.solve(bodies, take, held, pins, builds, cleaned=source.cleaned, mend=self._mend)
        for miss in misses:
            if isinstance(miss.wish, Look) or (listed and not around.is_mended(miss.wish)):
                self._warn_of(miss, held, int(frames[0]))
        for index, body in enumerate(bodies):
            lay_over(body, frames, [key for key in self._digits if key.character == index], stage.fps)
        for key, pin in zip(keys, pins, strict=True):
            self._check_reached(key, pin, bodies[key.character][pin.frame : pin.frame + 1])
        for index, (body, build) in enumerate(zip(bodies, builds, strict=True)):
            own = [pin for pin in pins if pin.character == index]
            fixed, hands = held[index].copy(), np.zeros((len(body), 2), bool)
            for pin in own:
                fixed[pin.frame] |= not {"left_hand", "right_hand"}.issuperset(pin.parts)
                hands[pin.frame] |= np.isin(("left_hand", "right_hand"), pin.parts)
            freedom = freedom_around(fixed[None], stage.fps)[0]
            character = Character(body, build.surface, stage.fps, freedom, freedom, np.zeros((len(body), 4)))
            samples = self._samples(index, body, take.props) if source.cleaned and index in self._written else None
            around.restore(index, character, samples, hands)
            yield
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
