"""The order of the solver's passes: from the place on the floor, over the trunk, to the limbs and fingers."""

from collections.abc import Iterator, Sequence

import numpy as np

from ...motion.arrays import Array, length
from ...motion.body import Body
from ...motion.contacts import detect_feet
from ...motion.skeleton import ARMS
from .. import feet, stepping
from ..easing import freedom_around
from ..limbs import Limb, jolts
from ..surface import Surface, default_surface
from ..touches import Look, Touch, frames_of
from . import clasps, gaze, overlap, placing, reaching, receiving, spots
from .cast import LIMBS, Character, Goal, Miss

_MISSED_METRES, _MISSED_DEGREES = 0.03, 20.0
"""A touch or look that is further off than this is reported."""
_NEAR = 2.5
"""Beyond this distance between the pelvises, in units of the larger body's size, two bodies cannot overlap."""
_SLID = 0.005
"""Metres of added travel from which the feet are planted anew."""
_WRENCH, _HOPELESS = 40.0, 0.15
"""A guessed touch is given up if it adds these m/s^2 to a limb, or leaves it these metres short."""
_ON_LIMBS = ("shoulder", "arm", "hand", "thigh", "shin", "foot")


class Solver:
    """Solves one or two bodies in place. Whoever calls `place_bodies` mends the feet before `place_limbs`."""

    def __init__(
        self,
        cast: list[Character],
        touches: Sequence[Touch],
        looks: Sequence[Look],
        *,
        guesses: Sequence[Touch] = (),
        apart: bool = True,
    ) -> None:
        count = len(cast[0].body)
        self.cast, self.apart = cast, apart and len(cast) == 2
        self._guesses = guesses
        self.touches = [touch for touch in (*touches, *guesses) if len(frames_of(touch, count))]
        self._certain = [touch for touch in self.touches if touch not in guesses]
        self.looks = [look for look in looks if len(frames_of(look, count))]
        self._goals: list[Goal] = []
        self._leaning = np.zeros(count, bool)
        """The frames on which one trunk rests on the other on purpose."""
        for touch in self.touches:
            self._leaning[frames_of(touch, count)] |= touch.effector == "pelvis" and touch.position is None

    def _may_overlap(self) -> bool:
        first, second = self.cast[0], self.cast[-1]
        size = max(first.surface.size, second.surface.size)
        return self.apart and length(first.body.root - second.body.root).min() < _NEAR * size

    def place_bodies(self) -> Iterator[None]:
        """Slide the bodies to within reach of their touches, and out of each other."""
        reaching.step_closer(self.touches, self.cast)
        receiving.step_in(self._certain, self.cast)
        yield
        if self._may_overlap():
            overlap.part_trunks(self.cast, self._leaning, shifting=True)
            yield

    def _pose_trunks(self) -> None:
        before = [own.body.joint(ARMS[0][0]) for own in self.cast]
        for touch in self.touches:
            if touch.effector == "pelvis":
                reaching.sit(touch, self.cast)
        reaching.lean(self.touches, self.cast)
        gaze.turn_heads(self.looks, self.cast, twist=True)
        moved = any(
            length(own.body.joint(ARMS[0][0]) - b).max() > _SLID for own, b in zip(self.cast, before, strict=True)
        )
        if moved and self._may_overlap():
            overlap.part_trunks(self.cast, self._leaning, shifting=False)
        receiving.sway_in(self._certain, self.cast)
        for touch in self.touches:
            if touch.effector == "head":
                reaching.rest_head(touch, self.cast)
        gaze.turn_heads(self.looks, self.cast, twist=False)

    def _by_limb(self, goals: list[Goal]) -> list[list[Goal]]:
        limbs: dict[tuple[int, Limb], list[Goal]] = {}
        for goal in goals:
            limbs.setdefault((goal.character, goal.limb), []).append(goal)
        return list(limbs.values())

    def _meet(self, touch: Touch) -> None:
        """Plan a touch and bend its limbs to it. One that is only a guess is given up if it would wrench a limb."""
        planned = clasps.goals(touch, self.cast) if touch.is_clasp else [spots.goal(touch, self.cast)]
        limbs = [(self.cast[goal.character].body, goal.limb, self.cast[0].fps) for goal in planned]
        before = [(body.rotations.copy("K"), jolts(body, limb, fps).max()) for body, limb, fps in limbs]
        for goal in planned:
            placing.place(self.cast, [goal], first=True)
        wrenched = any(jolts(*limb).max() > jolt + _WRENCH for limb, (_, jolt) in zip(limbs, before, strict=True))
        if touch in self._guesses and (wrenched or length(planned[0].gaps(self.cast)).max() > _HOPELESS):
            self.touches.remove(touch)
            for (body, *_), (rotations, _) in zip(limbs, before, strict=True):
                body.rotations[:] = rotations
        else:
            self._goals += planned

    def place_limbs(self) -> Iterator[None]:
        """Pose the trunks, then the limbs and fingers, pausing between passes."""
        self._pose_trunks()
        yield
        # A limb that is itself touched is posed before the hand that goes to it.
        ordered = sorted(self.touches, key=lambda t: (not t.is_clasp, (t.on or "").endswith(_ON_LIMBS), t.frames))
        for touch in ordered:
            if touch.effector in LIMBS:
                self._meet(touch)
                yield
        limbs = self._by_limb(self._goals)
        if short := [g for g in self._goals if not g.touch.is_clasp and length(g.gaps(self.cast)).max() > _SLID]:
            reaching.lean_further(short, self.cast)
            gaze.turn_heads(self.looks, self.cast, twist=False)
            self._close(limbs)
            yield
        for goals in limbs:
            if goals[0].limb in ARMS:
                placing.shape_fingers(self.cast, goals)
        if self._may_overlap():
            yield from overlap.clear_limbs(self.cast, self._goals)
        for touch in (touch for touch in self.touches if touch.is_clasp):
            clasps.rejoin([goal for goal in self._goals if goal.touch is touch], self.cast)
        self._close(limbs)

    def _close(self, limbs: list[list[Goal]]) -> None:
        for goals in limbs:
            if max(goal.worst_gap(self.cast) for goal in goals) > _SLID / 10:
                placing.place(self.cast, goals, first=False)

    def misses(self) -> list[Miss]:
        """Measure what is left of each touch and look, and return those that are too far off."""
        errors: dict[Touch | Look, Array] = {look: gaze.errors(look, self.cast) for look in self.looks}
        for touch in self.touches:
            gaps = [goal.gaps(self.cast) for goal in self._goals if goal.touch is touch]
            gaps = gaps or [reaching.trunk_gaps(touch, self.cast)]
            errors[touch] = length(gaps[0] - gaps[1] if len(gaps) == 2 else gaps[0])
        return [
            Miss(wish, int(frames_of(wish, len(self.cast[0].body))[error.argmax()]), float(error.max()))
            for wish, error in errors.items()
            if error.max() > (_MISSED_DEGREES if isinstance(wish, Look) else _MISSED_METRES)
        ]


def solve(
    bodies: list[Body],
    touches: Sequence[Touch],
    looks: Sequence[Look],
    fps: float,
    held: Array | None = None,
    *,
    surfaces: Sequence[Surface] | None = None,
    apart: bool = True,
) -> list[Miss]:
    """Make one or two bodies meet their touches and looks, in place, and return what could not be met.

    Frames flagged in the (P, T) `held` stay as they are. `surfaces` are the default body's unless given. Without
    `apart`, the bodies are not kept out of each other.
    """
    if len(bodies[0]) < 3:
        return []
    held = np.zeros((len(bodies), len(bodies[0])), bool) if held is None else held
    originals = [body[frames] for body, frames in zip(bodies, held, strict=True)]
    cast = [
        Character(body, surface, fps, free, free, detect_feet(body, fps))
        for body, surface, free in zip(
            bodies, surfaces or list(map(default_surface, bodies)), freedom_around(held, fps), strict=True
        )
    ]
    solver, roots = Solver(cast, touches, looks, apart=apart), [body.root.copy() for body in bodies]
    for _ in solver.place_bodies():
        pass
    for own, root in zip(cast, roots, strict=True):
        if length(own.body.root - root).max() > _SLID:
            own.planted *= stepping.take_steps(own.body, own.planted, fps, own.freedom, own.body.root - root)
            feet.plant_feet(own.body, own.planted, fps, own.freedom)
    for _ in solver.place_limbs():
        pass
    for body, original, frames in zip(bodies, originals, held, strict=True):
        body.root[frames], body.rotations[frames] = original.root, original.rotations
    return solver.misses()
