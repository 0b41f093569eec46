"""What every performance goes through: it is closed on the skin, checked, and recorded as a clip."""

from dataclasses import replace

import numpy as np

from ...contact import feet, gravity, solver
from ...contact.limbs import reach, swivel
from ...contact.overlap import trunk_gap
from ...contact.surface import PIECES, Solid, carried, default_surface
from ...motion import contacts as ct
from ...motion import curves, fingers, limits
from ...motion import features as ft
from ...motion import rotations as rot
from ...motion.arrays import Array, cross, length, unit
from ...motion.body import UP, Body
from ...motion.skeleton import ARMS, BODY_JOINT_COUNT, LEGS, SIDES
from ...motion.touches import Touch, Wish, within
from ..capture import repair
from ..clips import Clip
from . import wording
from .actor import Performance, Rejected

_MOST_MISS_METRES = {"hand": 0.04, "foot": 0.04, "head": 0.06, "pelvis": 0.09}
"""The solver aims at one spot of a part, and a head or a pelvis that misses it may well rest beside it."""
NEAR_METRES = 0.3
"""Two whose nearest joints are further apart are not in each other's way."""
_NEAREST_TRUNKS_METRES = 0.12
_BRUSH_SHARE, _BRUSH_SECONDS = 0.65, 0.6
"""A limb may lie deeper in the partner than this share of the tolerance for no longer than this."""
_DOWN_METRES, _ELBOW_METRES = 0.5, 0.04
_POP_RADIANS = 1.75
"""No joint turns this far between two frames, even in a punch."""
_HOVER_METRES, _HOVER_SECONDS, _UNDER_FLOOR_METRES = 0.06, 0.7, 0.06


def gaps(first: Body, second: Body) -> Array:
    """Return the (T,) distances between the nearest joints of the two."""
    own, other = (body.joints(range(BODY_JOINT_COUNT)) for body in (first, second))
    return length(own[:, :, None] - other[:, None]).min((1, 2))


def _lift_legs(body: Body) -> None:
    """Raise a foot that went under the floor, as one may when the hip or knee of someone who is down is restrained."""
    sunk = -ct.soles(body)[..., 2].reshape(-1, 2, 2).min(2) * (body.root[:, 2:] < _DOWN_METRES)
    for leg, depth in zip(LEGS, curves.envelope(sunk.clip(0), 1).T, strict=True):
        reach(body, leg, body.joint(leg[2]) + np.outer(depth, UP))


def _lift_elbows(body: Body) -> None:
    """Swing an elbow out of the floor, whichever way is shorter, with the hand left where it is."""
    for arm in ARMS:
        shoulder, elbow, wrist = body.joints(arm).swapaxes(0, 1)
        if (depth := (_ELBOW_METRES - elbow[:, 2]).clip(0)).any():
            axis = unit(wrist - shoulder)
            aside = cross(axis, elbow - shoulder)
            sign, height = np.sign(aside[:, 2] @ depth), cross(aside, axis)[:, 2]
            highest = np.hypot(height, aside[:, 2]).clip(1e-3)
            angle = np.arctan2(sign * aside[:, 2], height) % (2 * np.pi) - np.arccos(
                ((height + depth) / highest).clip(-1, 1)
            )
            swivel(body, arm, axis * sign * curves.envelope(angle.clip(0, 1.5) * (depth > 0), 1.5)[:, None])


def close(performance: Performance) -> None:
    """Close the touches, keep the bodies apart and off the floor, and bring every joint into range, in place."""
    bodies, touches = performance.bodies, performance.touches
    free = np.ones(len(bodies[0]))
    for actor in performance.actors:
        fingers.pose(actor.body, curves.gaussian(actor.hands, 1.0))
        limits.restrain(actor.body)
        gravity.lift(actor.body, default_surface(actor.body), ft.FPS, free)
        _lift_legs(actor.body)
    if touches or (len(bodies) == 2 and gaps(*bodies).min() < NEAR_METRES):
        for miss in solver.solve(bodies, touches, [], ft.FPS):
            touch = miss.wish
            if isinstance(touch, Touch) and miss.amount > _MOST_MISS_METRES[touch.effector.rpartition("_")[2]]:
                if touch.kind in performance.tolerance.binding:
                    raise Rejected(f"the {touch.effector} misses")
                performance.touches = [each for each in performance.touches if each != touch]
    for body in bodies:
        feet.lift_hands(body, ft.FPS, free)
        _lift_elbows(body)
        limits.restrain(body)


def _depths(first: Body, second: Body) -> Array:
    """Return the (T,) depths in metres by which the two lie in each other, measured on every second frame."""
    found = np.zeros(len(first) + 1)
    if len(near := np.flatnonzero(gaps(first, second) < NEAR_METRES)[::2]):
        surface = default_surface(first)
        joints, offsets, radii = surface.spheres(PIECES)
        overlaps = Solid(second[near], surface).overlaps(carried(first[near], joints, offsets), radii)
        found[near] = found[near + 1] = overlaps.deepest((len(near), len(radii))).max(1)
    return found[:-1]


def slide(body: Body) -> float:
    """Return the mean speed in metres a second of the soles that are planted."""
    planted = ct.detect_feet(body, ft.FPS) > 0.9
    steps = length(np.diff(ct.soles(body)[..., :2], axis=0))[planted[1:] & planted[:-1]]
    return float(steps.mean() * ft.FPS) if len(steps) else 0.0


def _pops(body: Body, acceleration: float) -> Array:
    turns = body.rotations[:, :BODY_JOINT_COUNT]
    spins = ((turns[1:] * turns[:-1]).sum((-1, -2)) < 1 + 2 * np.cos(_POP_RADIANS)).any(1)
    jumps = length(np.diff(body.joints(range(BODY_JOINT_COUNT)), 2, axis=0)).max(1) * ft.FPS**2 > acceleration
    return np.pad(jumps, 1) | np.pad(spins, (1, 0))


def faults(performance: Performance) -> dict[str, Array]:
    """Return (T,) flags for each thing that can be wrong with a frame."""
    bodies, tolerance = performance.bodies, performance.tolerance
    joints, offsets, radii = default_surface(bodies[0]).spheres(PIECES)
    lowest = np.min([carried(body, joints, offsets)[..., 2] - radii for body in bodies], (0, 2))
    found = {
        "a joint pops": np.any([_pops(body, tolerance.acceleration) for body in bodies], 0),
        "the feet slide": np.full(len(lowest), max(map(slide, bodies)) > tolerance.slide),
        "someone is under the floor": lowest < -_UNDER_FLOOR_METRES,
        "nobody is on the floor": curves.distance_to(lowest < _HOVER_METRES) > _HOVER_SECONDS * ft.FPS / 2,
    }
    if len(bodies) == 2:
        deep = _depths(*bodies)
        brushing = deep > _BRUSH_SHARE * tolerance.depth
        found["they collide"] = length(trunk_gap(*bodies)) < _NEAREST_TRUNKS_METRES
        found["one goes through the other"] = (
            brushing if brushing.sum() > _BRUSH_SECONDS * ft.FPS else deep > tolerance.depth
        )
    return found


def _contacts(performance: Performance, touches: list[Touch]) -> Array:
    """Return the (P, T, 10) contact channels: the hands' from the touches, and the feet's read off the motion."""
    bodies = performance.bodies
    found = performance.touching.copy()
    for touch in touches:
        if touch.on and touch.effector.endswith("hand"):
            frames, own = slice(*touch.frames), SIDES.index(touch.effector.split("_")[0])
            if touch.is_clasp:
                other = SIDES.index(touch.on.split("_")[0])
                found[touch.character, frames, ct.HAND_TO_HAND.start + 2 * own + other] = 1
                found[1 - touch.character, frames, ct.HAND_TO_HAND.start + 2 * other + own] = 1
            else:
                found[touch.character, frames, ct.HAND_TO_BODY.start + own] = 1
    found = np.stack([curves.gaussian(each, 0.5) for each in found])
    found[..., ct.FEET] = [ct.detect_feet(body, ft.FPS) for body in bodies]
    return found


def _rebased(wishes: list[Wish], frames: range, paths: ft.Paths) -> list[Wish]:
    """Return touches or looks within those frames, in the world where the first character starts at the origin."""
    origin, unturn = np.append(paths.position[0, 0], 0), rot.about(2, -paths.heading[0, 0])
    return [
        replace(each, position=each.position and tuple((unturn @ (each.position - origin)).tolist()))
        for each in within(wishes, frames.start, frames.stop)
    ]


def recorded(performance: Performance, name: str, origin: str, rng: np.random.Generator) -> Clip:
    """Return a closed performance as a clip."""
    bodies, kept = performance.bodies, performance.frames
    frames, touches = range(len(bodies[0]))[kept], performance.touches + performance.moving
    heading = np.stack(list(map(repair.steady_heading, bodies)))
    paths = ft.Paths(np.stack([body.root[kept, :2] for body in bodies]), heading[:, kept])
    features = ft.encode([body[kept] for body in bodies], _contacts(performance, touches)[:, kept], paths)
    annotations = (wording.annotation(cues, paths, frames.start, origin, rng) for cues in performance.accounts)
    return Clip(
        name,
        features.astype(np.float16),
        [each for each in annotations if each.phrases],
        coarse=performance.coarse,
        fingers=performance.fingers,
        touches=_rebased(touches, frames, paths),
        looks=_rebased(performance.looks, frames, paths),
    )


def finished(performance: Performance, name: str, origin: str, rng: np.random.Generator) -> Clip:
    """Close, check and record a performance, or raise `Rejected`."""
    close(performance)
    for reason, flags in faults(performance).items():
        if flags[performance.frames].any():
            raise Rejected(reason)
    return recorded(performance, name, origin, rng)
