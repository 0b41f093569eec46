"""Throws, takedowns and holds: GrappleMap's key poses, given timing, a way in and an aftermath."""

from dataclasses import replace

import numpy as np

from ....contact.regions import region
from ....contact.surface import carried, default_surface
from ....contact.touches import PARTS, Touch
from ....motion import curves, fingers
from ....motion.arrays import Array, cross, length, unit
from ....motion.body import UP, Body
from ....motion.features import FPS
from ....motion.skeleton import KNUCKLES, SIDES, both
from ..acting import markers, ragdoll, reactions
from ..acting.markers import MARKER, pair
from ..acting.moves import hermite
from ..acting.stances import stance, walk_up
from ..actor import Actor, Performance, ramp
from ..fights import Grapple
from ..routes import azimuth
from ..tracks import Database, pick
from ..wording import Cue
from . import grapplemap

_TRUNK = [MARKER[name] for name in ("left_hip", "right_hip", "spine2", "neck")]
_BODY_SPEED, _LIMB_SPEED, _FLUNG_SPEED = 0.95, 2.6, 7.0
"""The most metres a second for a whole body and for any limb under muscle, and for a limb in a fall."""
_GRAVITY = 7.5
"""Metres a square second, a little short of free fall since the two hold on to each other."""
_LAUNCH_SPEED, _FALLING_METRES = 0.6, 0.06
"""A fall begins at this speed, and is any step in which the trunk drops this far."""
_SHORTEST_STEP_SECONDS = 0.07
_PACE, _PACE_SPREAD = (0.85, 1.2), 0.12
_LEAD_SECONDS, _ENTRY_SECONDS, _ENTRY_METRES = (0.2, 0.7), (0.7, 1.0), (0.25, 0.55)
_HOLD_SECONDS, _PIN_SECONDS = (1.8, 3.2), (0.8, 1.6)
_SWAY_METRES, _FIDGET_METRES, _SWAY_SECONDS = 0.045, 0.012, 0.45
"""How far the two sway together at a height of one metre, how far each marker strays, and how quickly."""
_RELEASE_METRES = 0.68
"""Someone who is thrown is let go as their trunk falls through this height."""
_RECOVERY_FRAMES, _RECOVERY_METRES = 20, 0.35
_WALK_CHANCE, _WALK_SECONDS, _RISE_CHANCE = 0.35, (0.5, 1.2), 0.3
_ON_FLOOR_METRES, _ON_FEET_METRES = 0.07, 0.55
"""A foot bears weight below the first height, while the hips are above the second."""
_GRIP_METRES, _GRIP_FRAMES = 0.09, 10
_GRIPPED = tuple(part for part in PARTS if not part.endswith(("hand", "face", "foot")))
_OWN_PHRASE_SECONDS = 1.6
"""A throw that ends sooner after the grab is not told apart from it, or its words would begin in mid-air."""


def key_times(poses: Array, pace: float, rng: np.random.Generator) -> Array:
    """Return the (K,) seconds of (K, 2, 19, 3) poses, of which the second person is thrown.

    Muscle moves a body at a limited speed. A trunk that has dropped by h falls at sqrt(v_0^2 + 2 g h).
    """
    moved, drops = length(np.diff(poses, axis=0)), -np.diff(poses[:, 1, _TRUNK, 2].mean(1))
    seconds = np.maximum(moved.mean(2).max(1) / _BODY_SPEED, moved.max((1, 2)) / _LIMB_SPEED)
    seconds *= np.exp(_PACE_SPREAD * rng.normal(size=len(seconds))) / (pace * rng.uniform(*_PACE))
    speed = _LAUNCH_SPEED
    for step, drop in enumerate(drops):
        before, speed = speed, np.sqrt(speed**2 + 2 * _GRAVITY * drop) if drop > _FALLING_METRES else _LAUNCH_SPEED
        if drop > _FALLING_METRES:
            seconds[step] = max(min(seconds[step], 2 * drop / (before + speed)), moved[step].max() / _FLUNG_SPEED)
    return np.concatenate([[0], np.cumsum(seconds.clip(_SHORTEST_STEP_SECONDS))])


def _forward(pose: Array) -> Array:
    """Return the level direction in which (..., 19, 3) markers face."""
    return unit(cross(pose[..., MARKER["left_shoulder"], :] - pose[..., MARKER["right_shoulder"], :], UP))


def _doer(poses: Array, rule: str) -> int:
    trunks = poses[-1][:, _TRUNK].mean(1)
    if rule == "behind":
        return int(_forward(poses[-1]).sum(0) @ (trunks[1] - trunks[0]) < 0)
    return int(trunks[:, 2].argmax()) if rule == "top" else int(rule == "second")


def _wander(shape: tuple[int, ...], rng: np.random.Generator) -> Array:
    """Return smooth noise of spread about 1 over the first axis."""
    knots = np.arange(shape[0]) / (_SWAY_SECONDS * FPS)
    return curves.sample(rng.normal(size=(int(knots[-1]) + 2, *shape[1:])).clip(-2, 2), knots)


def _struggling(points: Array, sway: float, rng: np.random.Generator) -> Array:
    """Let (T, 2, 19, 3) markers sway together, so that their holds last. What lies on the floor stays."""
    heights = (points[..., 2:] - _ON_FLOOR_METRES).clip(0)
    together = _wander((len(points), 1, 1, 3), rng) * (1, 1, 0.3) * _SWAY_METRES * np.sqrt(heights)
    return points + sway * (together + _FIDGET_METRES * _wander(points.shape, rng) * (heights / 0.2).clip(0, 1))


def posed(points: Array, facing: float, shape: str = "grip") -> Actor:
    """Return an actor on (T, 19, 3) markers."""
    grounded = (points[:, pair("foot"), 2] < _ON_FLOOR_METRES) & (points[:, pair("hip"), 2] > _ON_FEET_METRES)
    hands = np.tile(fingers.SHAPES[shape], (len(points), 2, 1))
    return Actor(markers.fitted(points), grounded.astype(float), hands, np.full(len(points), facing))


def _grips(bodies: list[Body], frames: slice) -> list[Touch]:
    """Return the touches of hands that stay on one part of the partner within those frames."""
    regions, touches = [region(default_surface(bodies[0]), part) for part in _GRIPPED], []
    joints, offsets = (np.concatenate([getattr(each, name) for each in regions]) for name in ("joints", "offsets"))
    edges = np.cumsum([0] + [len(each.joints) for each in regions[:-1]])
    for index, body in enumerate(bodies):
        skin, own = carried(bodies[1 - index][frames], joints, offsets), body[frames]
        for side, palms in zip(
            SIDES, ((own.joints(KNUCKLES) + own.joints(both("wrist"))) / 2).swapaxes(0, 1), strict=True
        ):
            gaps = np.minimum.reduceat(length(skin - palms[:, None]), edges, 1)
            nearest = curves.gaussian(gaps, _GRIP_FRAMES / 2).argmin(1)
            runs = [
                (stop - start, start, stop, part)
                for part in set(nearest.tolist())
                for start, stop in curves.runs((nearest == part) & (gaps[:, part] < _GRIP_METRES))
            ]
            if runs and max(runs)[0] >= _GRIP_FRAMES:
                _, start, stop, part = max(runs)
                kind = "rest" if _GRIPPED[part] in ("back", "chest", "stomach", "head") else "grip"
                span = frames.start + start, frames.start + stop
                touches.append(Touch(index, f"{side}_hand", span, kind, 1 - index, _GRIPPED[part]))
    return touches


def _enter(
    actors: list[Actor], entry: str, arrival: int, walks: bool, database: Database, rng: np.random.Generator
) -> None:
    """Let each stand a little way off at first, and step into the first pose by that frame. The doer may walk up."""
    frames = round(rng.uniform(*_ENTRY_SECONDS) * FPS)
    for index, actor in enumerate(actors):
        surprised = entry == "behind" and index == 1
        back = 0 if surprised else rng.uniform(*_ENTRY_METRES) * (1 + (entry == "behind"))
        place = actor.body.joints(both("ankle"))[0].mean(0) - back * actor.axes()[0, :, 2]
        standing = stance(database, "stand" if entry == "behind" or rng.random() < 0.5 else "guard", arrival + 4, rng)
        start, stop = (arrival - 5, arrival + 3) if surprised else (arrival - frames, arrival)
        standing = standing.placed(0, place, actor.facing[0])
        if walks and not index:
            walk_up(database, standing, (start + stop) // 2, rng)
        actor.blend(standing, 1 - ramp(len(standing), max(start, 0), stop))


def _release(actors: list[Actor], frame: int, database: Database, rng: np.random.Generator) -> int:
    """Let the thrown one fall freely from that frame, while the thrower straightens up. Return when all is still."""
    count, thrown = len(actors[0]), actors[1]
    actors[0] = thrower = actors[0].at(np.cumsum(1 - ramp(count, frame - 2, frame + 5)) - 1)
    ankles = thrower.body.joints(both("ankle"))[frame]
    base = ankles[ankles[:, 2] < ankles[:, 2].min() + 0.1].mean(0)
    way = unit((thrown.body.root[frame + 4] - base) * (1, 1, 0))
    standing = stance(database, "stand", count - frame, rng).placed(
        0, base - _RECOVERY_METRES * way, float(azimuth(way))
    )
    thrower.blend(standing, ramp(len(standing), 2, 2 + _RECOVERY_FRAMES * rng.uniform(0.85, 1.2)), frame)
    return ragdoll.fall(thrown, thrower.body, frame, "backward", rng)


def block(scene: Grapple, origin: str, database: Database, rng: np.random.Generator) -> Performance:
    """Stage one throw, takedown or hold."""
    chain, end = pick(scene.chains, rng), pick(scene.ends, rng)
    poses = grapplemap.load(database.footage).chain(chain)
    poses = poses[:, ::-1] if _doer(poses, scene.doer) else poses
    lead = 0 if scene.entry == "none" else round((rng.uniform(*_LEAD_SECONDS) + _ENTRY_SECONDS[1]) * FPS)
    walks = bool(lead) and rng.random() < _WALK_CHANCE
    lead += walks * round(rng.uniform(*_WALK_SECONDS) * FPS)
    times = key_times(poses, scene.pace, rng) + lead / FPS
    finish = round(times[-1] * FPS)
    rises = end == "release" and rng.random() < _RISE_CHANCE
    tail = rng.uniform(*{"hold": _HOLD_SECONDS, "pin": _PIN_SECONDS, "release": (2.0, 2.4)}[end]) + 3.5 * rises
    count = max(finish + round(tail * FPS), round(4 * FPS))
    points = curves.gaussian(_struggling(hermite(times, poses, np.arange(count) / FPS), scene.sway, rng), 0.6)
    ways = np.array([1, -1])[:, None] * (poses[0, 1, _TRUNK] - poses[0, 0, _TRUNK]).mean(0)
    facings = azimuth(_forward(poses[0]) if scene.entry == "behind" else ways)
    actors = [posed(points[:, index], float(facings[index])) for index in (0, 1)]
    if lead:
        _enter(actors, scene.entry, lead, walks, database, rng)
    cues = [Cue(0, 0, scene.words), Cue(1, 0, (scene.undergo,) if scene.undergo else scene.words, bool(scene.undergo))]
    held = count
    if end == "release":
        heights = points[:, 1, _TRUNK, 2].mean(1)
        held = int(np.flatnonzero(heights > _RELEASE_METRES)[-1])
        still = _release(actors, held, database, rng)
        if rises:
            cues += [Cue(1, still - 12, ("get_up",)), Cue(0, still - 12)]
            count = min(reactions.stand_up(actors[1], still - 12, database, rng), count)
    touches = _grips([each.body for each in actors], slice(lead, held))
    accounts = [cues, cues]
    if origin == "throws":
        # As in "she grabs him and throws him". The first transition of a throw takes hold.
        grabbed = round(times[len(grapplemap.load(database.footage).poses(chain[0])) - 1] * FPS)
        throw = [replace(cue, frame=max(cue.frame, grabbed)) for cue in cues]
        if finish - grabbed >= _OWN_PHRASE_SECONDS * FPS:
            accounts.append([Cue(0, 0, ("take_hold",)), Cue(1, 0), *throw])
        if end == "pin":
            # Users ask for a pin between two who stand, so it is told as a whole too.
            accounts.append([Cue(0, 0, ("pin_down",)), cues[1]])
            accounts.append([*cues, Cue(0, finish, ("pin",)), Cue(1, finish, ("be_pinned",), True)])
    return Performance.rough(actors, accounts, touches, count)
