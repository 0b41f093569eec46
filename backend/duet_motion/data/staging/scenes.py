"""Stage one scene: cores, placement, lead-in and lead-out, gestures, repair."""

from dataclasses import dataclass

import numpy as np

from ...contact.overlap import trunk_gap
from ...contact.passes import clean
from ...motion import contacts as ct
from ...motion import curves
from ...motion.arrays import Array, length
from ...motion.body import Body
from ...motion.features import FPS
from ...motion.skeleton import BODY_JOINT_COUNT
from . import gestures
from .placement import keep_formation, place_second
from .script import Actor, Place, Scene
from .sources import Clip, Sources, mean_speed
from .stitching import append, extend

SUSTAINED = round(10.6 * FPS)
_HALF_FRAMES = round(5.4 * FPS)
_FOREIGN_FRAMES = round(1.2 * FPS)
"""How long the other action lasts with which a prelude begins."""
_LONGEST_PRELUDE_FRAMES = round(3.4 * FPS)
_LATE_SECONDS = 4.0
_MATCHED_RATES = (0.87, 1.13)
"""How far two who travel together may be retimed toward one speed."""
_TRIES = 4
_COLLISION_METRES = 0.15
_POP = 130.0
"""Metres a second squared that no joint reaches in sound capture."""
_APART = (Place((1.3, 2.8), (-0.2, 0.2)), Place((1.3, 2.8), (-0.2, 0.2)), Place((-0.2, 0.2), (1.4, 2.2), (-15, 15)))


@dataclass
class Staged:
    """A finished scene at the features' frame rate."""

    bodies: list[Body]
    contacts: Array
    event: tuple[int, int] | None
    begin: int
    """The frames before this belong to another action, and are only ever given as known."""
    onset: int | None


def pops(body: Body, allowance: float = 1.0) -> Array:
    """Return (T,) flags for frames on which a joint jumps as it never does in sound capture, times `allowance`."""
    jumps = length(np.diff(body.joints(range(BODY_JOINT_COUNT)), 2, axis=0)).max(1) * FPS**2
    return np.pad(jumps >= _POP * allowance, 1, "edge")


def _core(name: str, sustained: bool, sources: Sources, rng: np.random.Generator) -> Clip:
    clips, pool = sources.pool(name), sources.script.pools[name]
    clip = clips[rng.integers(len(clips))]
    free = pool.is_free
    frames = SUSTAINED if sustained else round(pool.seconds[1] * FPS)
    start = int(rng.integers(max(len(clip) - frames, 0) + 1)) if free else 0
    clip = clip.cut(start, start + frames + 40 if free else len(clip))
    clip.mark += start
    return extend(clip, name, SUSTAINED + 30, sources, rng) if sustained else clip


def _in_formation(cores: list[Clip], place: Place, rng: np.random.Generator) -> list[Clip]:
    speeds = np.array([mean_speed(core.bodies[0]) for core in cores])
    rates = (np.sqrt(speeds.prod()) / speeds).clip(*_MATCHED_RATES) if speeds.min() > 0.3 else (1, 1)
    bodies = [core.bodies[0].at(np.arange(SUSTAINED + 1) * rate) for core, rate in zip(cores, rates, strict=True)]
    keep_formation(bodies, place, rng)
    return [Clip([body], np.zeros((1, len(body), ct.CONTACT_COUNT))) for body in bodies]


def _lead_in(clip: Clip, part: Actor, sources: Sources, rng: np.random.Generator) -> Clip:
    """Add the part's own way into the core, less its final wait, after one of the script's preludes."""
    *own, wait = str(rng.choice(part.before)).split()
    prelude = str(rng.choice(sources.script.preludes)).split() if wait == "idle" else [wait]
    if own[-1:] == ["start"]:
        # The part walks already, so the prelude only says how it sets off.
        own, prelude = (own[:-1], prelude[1:]) if prelude[0] == "stop" else (own, prelude)
    clip = clip.reversed()
    for name in own + prelude:
        clip = append(clip, name, sources, rng, backward=True)
    return clip.reversed()


def _tracks(
    cores: list[Clip],
    parts: list[Actor],
    span: tuple[int, int],
    prelude: bool,
    sources: Sources,
    rng: np.random.Generator,
) -> list[Clip]:
    """Return each actor's motion over the same frames."""
    before, after = span
    waits = [part.before[0].split()[-1] for part in parts]
    if prelude:
        cores = [_lead_in(core, part, sources, rng) for core, part in zip(cores, parts, strict=True)]
        before = (
            max(*(core.mark for core, wait in zip(cores, waits, strict=True) if wait != "hold"), 10)
            if set(waits) != {"hold"}
            else 10
        )
        before = min(before, _LONGEST_PRELUDE_FRAMES)
        after = max(after, SUSTAINED - before) if after < SUSTAINED else after
    tracks = []
    choice = rng.random(2)
    for core, part, wait in zip(cores, parts, waits, strict=True):
        chain = wait if prelude else part.before[int(choice[0] * len(part.before))]
        track = extend(core, chain, before, sources, rng, backward=True)
        if prelude:
            foreign = "any" if wait == "idle" and rng.random() < 0.7 else wait
            track = extend(track, f"{foreign} {wait}", before + _FOREIGN_FRAMES, sources, rng, backward=True)
        tracks.append(extend(track, part.after[int(choice[1] * len(part.after))], after, sources, rng))
    return tracks


def _stage(
    scenes: list[Scene], parts: list[Actor], prelude: bool, sources: Sources, rng: np.random.Generator
) -> Staged:
    first = scenes[0]
    if first.pair:
        pair = _core(first.pair, first.event is None, sources, rng)
        cores = [pair.only(0), pair.only(1)]
    else:
        cores = [_core(part.core, scene.event is None, sources, rng) for part, scene in zip(parts, scenes, strict=True)]
        place = first.place or _APART[rng.integers(len(_APART))]
        if place.keep:
            cores = _in_formation(cores, place, rng)
        else:
            place_second(cores[0], cores[1], place, rng)
    events = [scene.event for scene in scenes if scene.event]
    # Beside a sustained action, a single one comes in the middle of it.
    late = _LATE_SECONDS if len(events) == 1 and not prelude else 0.0
    delays = [part.delay + (late if scene.event else 0) for part, scene in zip(parts, scenes, strict=True)]
    if scenes[0] is not scenes[1]:
        delays[rng.integers(2)] += rng.uniform(0, 0.3)
    for core, delay in zip(cores, delays, strict=True):
        core.mark -= round(delay * FPS)
    event = (late + min(e[0] for e in events), late + max(e[1] for e in events)) if events else None
    middle = round(sum(event) / 2 * FPS) if event else 0
    span = (_HALF_FRAMES - middle, _HALF_FRAMES + middle) if len(events) == 2 else (0, SUSTAINED)
    tracks = _tracks(cores, parts, span, prelude, sources, rng)

    mark = tracks[0].mark
    time = (np.arange(len(tracks[0])) - mark) / FPS
    actors = [
        gestures.Performance(part, track.bodies[0], track.contacts[0].copy(), time - delay)
        for part, track, delay in zip(parts, tracks, delays, strict=True)
    ]
    noise = rng.normal(size=4).clip(-2, 2)
    for actor in actors:
        gestures.move_trunk(actor, rng)
    for actor, partner, scene in zip(actors, actors[::-1], scenes, strict=True):
        gestures.move_arms(actor, partner, noise)
        gestures.shape_hands(actor, scene.event or (0, 99))
        actor.contacts[:, ct.FEET] = ct.detect_feet(actor.body, FPS)
    frames = (mark + round(event[0] * FPS), mark + round(event[1] * FPS)) if event else None
    begin, onset = _FOREIGN_FRAMES if prelude else 0, frames[0] if frames else mark if prelude else None
    contacts = np.stack([curves.gaussian(actor.contacts, 0.5) for actor in actors])
    return Staged([actor.body.smoothed(0.7) for actor in actors], contacts, frames, begin, onset)


def stage(scenes: list[Scene], prelude: bool, sources: Sources, rng: np.random.Generator) -> Staged | None:
    """Stage one paired scene, or two solo scenes together. Gives up if every try collides or pops."""
    parts = [scenes[0].a, scenes[0].b or scenes[0].a] if len(scenes) == 1 else [scene.a for scene in scenes]
    for _ in range(_TRIES):
        staged = _stage([scenes[0], scenes[-1]], parts, prelude, sources, rng)
        if np.mean(length(trunk_gap(*staged.bodies)) < _COLLISION_METRES) < 0.02:
            clean(staged.bodies, staged.contacts, FPS, travel=False)
            if not any(pops(body).any() for body in staged.bodies):
                return staged
    return None
