"""The clean-up as a whole: the order of its passes."""

from collections.abc import Iterator

import numpy as np

from ..motion.arrays import Array, smoothstep
from ..motion.body import Body
from ..motion.contacts import FEET
from ..motion.curves import distance_to
from . import arms, feet, hands, limbs, overlap, stepping


def freedom_around(held: Array, fps: float) -> Array:
    """From (P, T) flags to weights that are 0 on held frames and rise to 1 over half a second."""
    return smoothstep(np.stack([distance_to(flags) for flags in held]) / (0.5 * fps))


def clean(
    bodies: list[Body],
    contacts: Array,
    fps: float,
    held: Array | None = None,
    *,
    travel: bool = True,
    placed: Array | None = None,
) -> None:
    """Run all of `steps` at once."""
    for _ in steps(bodies, contacts, fps, held, travel=travel, placed=placed):
        pass


def steps(
    bodies: list[Body],
    contacts: Array,
    fps: float,
    held: Array | None = None,
    *,
    travel: bool = True,
    angles: bool = True,
    placed: Array | None = None,
) -> Iterator[None]:
    """Mend one or two bodies in place, as their (P, T, 10) contacts say, pausing between passes.

    Frames flagged in the (P, T) `held` stay as they are, and those in `placed` keep their place on
    the floor. With `travel`, a body is moved to match its own steps, and takes more steps where
    those will not do, which are noted in `contacts`. Without `angles`, what one clean-up mends for
    any proportions is left out. Passes that move the pelvis come before those that bend the limbs,
    which therefore have the last word.
    """
    if len(bodies[0]) < 3:
        return
    held = np.zeros(contacts.shape[:2], bool) if held is None else held
    originals = [body[frames] for body, frames in zip(bodies, held, strict=True)]
    freedom = freedom_around(held, fps)
    planted = smoothstep((contacts[:, :, FEET] - 0.2) / 0.5)
    roaming = freedom if placed is None else freedom_around(held | placed, fps)
    for body, on_floor, free, roams in zip(bodies, planted, freedom, roaming, strict=True):
        if angles:
            limbs.limit_bends(body, fps, free)
        feet.settle(body, on_floor, fps, free)
        if travel:
            feet.follow_feet(body, on_floor, fps, roams)
        feet.lift_trunk(body, fps, free)
        yield
    if len(bodies) == 2:
        hands.step_closer(bodies, contacts, fps, roaming)
        overlap.separate(bodies, fps, roaming)
        yield
    for body, on_floor, free, labels in zip(bodies, planted, freedom, contacts, strict=True):
        if travel:
            released = stepping.take_steps(body, on_floor, fps, free)
            on_floor *= released
            labels[:, FEET] *= released
        if angles:
            feet.steady_feet(body, on_floor, fps, free)
        feet.plant_feet(body, on_floor, fps, free)
        feet.lift_trunk(body, fps, free)
        yield
    if len(bodies) == 2:
        hands.close_hands(bodies, contacts, fps, freedom)
        arms.keep_out(bodies, contacts, fps, freedom, passing=angles)
    for body, original, frames, free in zip(bodies, originals, held, freedom, strict=True):
        feet.lift_hands(body, fps, free)
        body.root[frames], body.rotations[frames] = original.root, original.rotations
