"""The clean-up as a whole: the order of its passes."""

from collections.abc import Generator, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field

import numpy as np

from ..motion import curves, limits
from ..motion.arrays import Array, smoothstep
from ..motion.body import Body
from ..motion.contacts import FEET, detect_feet, soles
from ..motion.touches import Look, Touch, Wish
from . import anatomy, feet, gravity, limbs, stepping
from .detection import found_touches
from .easing import freedom_around
from .solver import Character, Miss, Solver
from .surface import Surface, default_surface

_PLANTED_FROM, _PLANTED_BY = 0.2, 0.7
"""The labels between which a foot goes from free to firmly planted."""
_GROUNDED_METRES, _LETTING_GO_SECONDS = 0.08, 0.15


@dataclass(frozen=True)
class Options:
    """What the clean-up should do beyond mending the feet."""

    touches: Sequence[Touch] = ()
    looks: Sequence[Look] = ()
    find: bool = True
    """Whether further touches are read off the contact channels."""
    travel: bool = True
    """Whether a body is moved to match its own steps, and takes more steps where those will not do."""
    angles: bool = True
    """Whether knees, elbows and ankles are mended, which one clean-up does for any proportions."""
    placed: Array | None = None
    """(P, T) flags for the frames that keep their place on the floor."""
    surfaces: Sequence[Surface] | None = None
    """The characters' skins, which are the default body's unless given."""
    floors: Array | None = None
    """(P, T) heights of the characters' floors. A body and its touches' positions count from its own."""


@dataclass
class Outcome:
    """The touches that were given, with those that were found; and what could not be met of the given."""

    touches: list[Touch] = field(default_factory=list)
    misses: list[Miss] = field(default_factory=list)


def clean(
    bodies: list[Body],
    contacts: Array,
    fps: float,
    held: Array | None = None,
    *,
    travel: bool = True,
    placed: Array | None = None,
    touches: Sequence[Touch] = (),
    looks: Sequence[Look] = (),
) -> Outcome:
    """Run all of `steps` at once."""
    work = steps(bodies, contacts, fps, held, Options(touches, looks, travel=travel, placed=placed))
    while True:
        try:
            next(work)
        except StopIteration as end:
            return end.value


@contextmanager
def _on_their_floors(bodies: list[Body], floors: Array) -> Iterator[None]:
    for body, floor in zip(bodies, floors, strict=False):
        body.root[:, 2] += floor
    yield
    for body, floor in zip(bodies, floors, strict=False):
        body.root[:, 2] -= floor


def _raised(wishes: Sequence[Wish], floors: Array) -> list[Wish]:
    return [wish.shifted((0, 0, floors[wish.character].take(wish.frames[0], mode="clip"))) for wish in wishes]


def make_sound(bodies: list[Body], contacts: Array, fps: float, held: Array, placed: Array) -> None:
    """Give a network's bodies whole joints and weight, in place, before they are snapped to keys and cleaned.

    The (P, T) `held` frames stay as they are, and the `placed` ones keep their place on the floor.
    """
    if len(bodies[0]) < 3:
        return
    freedom, roaming = freedom_around(held, fps), freedom_around(held | placed, fps)
    surfaces = list(map(default_surface, bodies))
    for body, surface, free in zip(bodies, surfaces, freedom, strict=True):
        anatomy.make_whole(body, surface, fps, free)
        gravity.lift(body, surface, fps, free)
    holding = gravity.in_hold(bodies)
    grounded = [gravity.lowest_skin(*each) < _GROUNDED_METRES for each in zip(bodies, surfaces, strict=True)]
    for index, (body, surface) in enumerate(zip(bodies, surfaces, strict=True)):
        borne = holding & grounded[-1 - index]
        dropped = gravity.fall(body, surface, borne, fps, freedom[index]) > _GROUNDED_METRES / 4
        contacts[index, dropped, FEET] = detect_feet(body, fps)[dropped]
        contacts[index, :, FEET] *= smoothstep(3 - soles(body)[..., 2] / _GROUNDED_METRES)
        gravity.sit(body, surface, holding, fps, freedom[index])
        feet.lift_hands(body, fps, freedom[index])
        gravity.lie_still(body, surface, holding, fps, roaming[index])


def _mend_travel(own: Character, options: Options) -> None:
    if options.angles:
        limbs.limit_bends(own.body, own.fps, own.freedom)
    feet.settle(own.body, own.planted, own.fps, own.freedom)
    if options.travel:
        feet.follow_feet(own.body, own.planted, own.fps, own.roaming)
    gravity.lift(own.body, own.surface, own.fps, own.freedom)


def _mend_feet(own: Character, labels: Array, slid: Array, options: Options) -> None:
    """Step and plant the feet of a body that the solver has `slid` by (T, 3). New steps are noted in `labels`."""
    if options.travel or stepping.needs_steps(slid, own.body.size):
        released = stepping.take_steps(own.body, own.planted, own.fps, own.freedom, slid)
        own.planted *= released
        labels[:, FEET] *= released
    if options.angles:
        feet.steady_feet(own.body, own.planted, own.fps, own.freedom)
    if options.travel:
        released = feet.within_stride(own.body, own.planted, own.fps, own.freedom)
        own.planted *= released
        labels[:, FEET] *= released
    feet.plant_feet(own.body, own.planted, own.fps, own.freedom)
    gravity.lift(own.body, own.surface, own.fps, own.freedom)


def _mend_after_meeting(cast: list[Character], touches: Sequence[Touch]) -> None:
    """Bring limbs that have given way to the partner back into range and out of the floor, away from the touches."""
    touching = np.zeros(len(cast[0].body), bool)
    for touch in touches:
        touching[max(touch.frames[0], 0) : max(touch.frames[1], 0)] = True
    for own in cast:
        freedom = own.freedom * smoothstep(curves.distance_to(touching) / (_LETTING_GO_SECONDS * own.fps))
        limits.restrain(own.body, freedom)
        feet.lift_hands(own.body, own.fps, freedom)


def steps(
    bodies: list[Body], contacts: Array, fps: float, held: Array | None, options: Options
) -> Generator[None, None, Outcome]:
    """Mend one or two bodies in place, as their (P, T, 10) contacts say, pausing between passes.

    Frames flagged in the (P, T) `held` stay as they are. Passes that move the pelvis come before those that bend the
    limbs, which therefore have the last word.
    """
    if len(bodies[0]) < 3:
        return Outcome(list(options.touches))
    held = np.zeros(contacts.shape[:2], bool) if held is None else held
    originals = [body[frames] for body, frames in zip(bodies, held, strict=True)]
    freedom = freedom_around(held, fps)
    roaming = freedom if options.placed is None else freedom_around(held | options.placed, fps)
    planted = smoothstep((contacts[:, :, FEET] - _PLANTED_FROM) / (_PLANTED_BY - _PLANTED_FROM))
    surfaces = options.surfaces or [default_surface(body) for body in bodies]
    cast = [Character(body, surfaces[i], fps, freedom[i], roaming[i], planted[i]) for i, body in enumerate(bodies)]
    for own in cast:
        _mend_travel(own, options)
        yield
    found = found_touches(bodies, contacts, fps, options.touches) if options.find else []
    floors = np.zeros(held.shape) if options.floors is None else options.floors
    touches, looks = _raised(options.touches, floors), _raised(options.looks, floors)
    solver, roots = Solver(cast, touches, looks, guesses=found), [body.root.copy() for body in bodies]
    with _on_their_floors(bodies, floors):
        yield from solver.place_bodies()
    for own, labels, root in zip(cast, contacts, roots, strict=True):
        _mend_feet(own, labels, own.body.root - root, options)
        feet.lift_hands(own.body, fps, own.freedom)
        yield
    with _on_their_floors(bodies, floors):
        yield from solver.place_limbs()
    if options.angles and len(cast) == 2:
        _mend_after_meeting(cast, solver.touches)
    with _on_their_floors(bodies, floors):
        misses = solver.misses()
    for body, original, frames in zip(bodies, originals, held, strict=True):
        body.root[frames], body.rotations[frames] = original.root, original.rotations
    kept = [touch for touch in found if touch in solver.touches]
    return Outcome([*options.touches, *kept], [miss for miss in misses if miss.wish not in found])
