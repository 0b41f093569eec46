"""Blocking a scene of declared parts: each actor's captured motion, on one clock and one floor."""

from dataclasses import dataclass, replace

import numpy as np

from ....motion import features as ft
from ....motion import rotations as rot
from ....motion.arrays import Array, length
from ....motion.body import Body
from ....motion.skeleton import JOINT, both
from ...clips import world_paths
from .. import routes
from ..actor import Actor, Performance, Player, Rejected
from ..posture import point_on
from ..scenes import CATALOGUE, Place, Range, Scene
from ..tracks import Database, Track, pick
from . import captured, cues

_SUSTAINED_SECONDS = (4.0, 7.5)
_HOLD_SCALES = (0.6, 2.0)
_LONGEST_LEAD_FRAMES = round(4.5 * ft.FPS)
_LONGEST_FRAMES = round(11 * ft.FPS)
_MARGIN_FRAMES = (2, 9)
_MOST_CURVATURE = 0.6
"""Radians a metre, of a walk in or out. Two who travel together turn half as tightly."""
_IN_STEP_CHANCE = 0.4
_UNDER_WAY_CHANCE, _SETTLING_FRAMES = 0.4, round(1.5 * ft.FPS)
"""How often a clip of a sustained action begins so many frames into it."""
_STANDOFF_METRES = {"hand": (0.38, 0.56), "foot": (0.35, 0.55), "head": (0.26, 0.38), "pelvis": (0.16, 0.22)}
"""Along the floor, from a target to the joint in `_BASES`."""
_BASES = {"hand": "shoulder", "foot": "hip", "head": "head", "pelvis": "pelvis"}
_NEARER_PER_METRE = 0.2
_UNDERSIDE = -0.7
_CORE_JOINTS = [JOINT["pelvis"], JOINT["spine3"], JOINT["head"], *both("knee"), *both("ankle"), *both("foot")]
_CLEARANCES = np.array([0.15, 0.15, 0.12, *[0.07] * 6])
"""Metres that each of those joints keeps free around it."""


@dataclass(frozen=True)
class Clock:
    """Turns a scene's times into true ones, where its hold is longer or shorter than written."""

    hold: Range = (0.0, 0.0)
    scale: float = 1.0

    def true(self, seconds: float) -> float:
        """Return the true seconds from the mark."""
        return seconds + (self.scale - 1) * float(np.clip(seconds - self.hold[0], 0, self.hold[1] - self.hold[0]))

    def written(self, seconds: Array) -> Array:
        """Return the scene's times for true ones."""
        held = (seconds - self.hold[0]).clip(0, self.scale * (self.hold[1] - self.hold[0]))
        return seconds - held * (1 - 1 / self.scale)


def _chain(options: tuple[str, ...], default: str, rng: np.random.Generator) -> list[str]:
    chain = pick(options, rng) if options else default
    return _chain(CATALOGUE.chains[chain[1:]], "", rng) if chain.startswith("@") else chain.split()


def _core(database: Database, state: str, frames: int, loop: bool, rng: np.random.Generator) -> Track:
    track = database.draw(state, frames + 1, rng)
    return database.fill(track, state, frames, rng) if loop or database.states[state].is_free else track


def _cores(scene: Scene, database: Database, clock: Clock, rng: np.random.Generator) -> tuple[list[Track], list[Range]]:
    """Return each actor's core with the scene's mark, and the true seconds of its action."""
    sustained = (0.0, rng.uniform(*_SUSTAINED_SECONDS))
    cores: list[Track] = []
    spans: list[Range] = []
    for part in scene.parts:
        written = part.during or scene.event
        start, stop = map(clock.true, written) if written else sustained
        frames = max(round((stop - part.delay) * ft.FPS), round(ft.FPS))
        if not (scene.pair and cores):
            core = _core(database, scene.pair or part.core, frames, not (written or part.once), rng)
            core = replace(core, features=routes.reconciled(core.features)) if scene.pair else core
        cores.append(replace(core.only(len(cores) * bool(scene.pair)), mark=core.mark - round(part.delay * ft.FPS)))
        spans.append((part.delay, part.delay + len(core) / ft.FPS) if part.once else (start, stop))
    return cores, spans


def _tracks(
    scene: Scene, database: Database, cores: list[Track], spans: list[Range], rng: np.random.Generator
) -> list[Track]:
    """Return the cores with their lead-ins and lead-outs, all over the same frames."""
    tracks, fillers = [], []
    for index, (core, part) in enumerate(zip(cores, scene.parts, strict=False)):
        active = index == 0 or scene.b is None
        *way_in, first = _chain(part.before, "idle" if scene.pair else "@arrive" if active else "@wait", rng)
        *way_out, last = _chain(part.after, "idle" if scene.pair else "@leave" if active else "@stay", rng)
        if not (scene.event or part.during or part.once):
            way_out, last = [], "hold" if scene.pair else part.core
        tracks.append(database.follow(database.follow(core, way_in, rng, backward=True), way_out, rng))
        fillers.append((first, last))
    start, stop = round(min(span[0] for span in spans) * ft.FPS), round(max(span[1] for span in spans) * ft.FPS)
    before = min(
        max(0, -start, *(track.mark for track in tracks)) + rng.integers(*_MARGIN_FRAMES), _LONGEST_LEAD_FRAMES
    )
    if scene.pair and not scene.event and not any(track.mark for track in tracks):
        before = 0
    # Whoever is touched needs time to turn round.
    stop += round(ft.FPS) * bool(scene.event and scene.a.touch and not scene.alone)
    after = max(stop, *(len(track) - track.mark for track in tracks))
    after = max(min(after + bool(scene.event) * rng.integers(*_MARGIN_FRAMES), _LONGEST_FRAMES - before), stop)
    return [
        database.fill(database.fill(track, last, after, rng), first, before, rng, backward=True)
        for track, (first, last) in zip(tracks, fillers, strict=True)
    ]


def _travelling(
    scene: Scene, database: Database, cores: list[Track], spans: list[Range], rng: np.random.Generator
) -> list[Track]:
    """Return the tracks of two who keep a formation: the same steps for both, or each its own at one pace."""
    first, second = scene.parts
    if first.core == second.core and rng.random() < _IN_STEP_CHANCE:
        (track,) = _tracks(scene, database, cores[:1], spans, rng)
        return [track, track.mirrored() if rng.random() < 0.6 else track]
    track = cores[0]
    other = database.fill(cores[1], second.core, round(1.4 * len(track)), rng)
    if routes.pace(track.features[0]).mean() < 0.25:
        return [track, other.cut(0, len(track))]
    if (features := routes.at_pace(other.features[0], routes.pace(track.features[0]))) is None:
        raise Rejected("their paces differ")
    return [track, Track(features[None], other.states[: len(track)], track.mark)]


def _wandered(track: Track, core: Track, rng: np.random.Generator) -> ft.Paths:
    """Return the track's path with a random bend in the walks before and after its core."""
    frame, features = np.arange(len(track)) - track.mark + core.mark, track.features[0].copy()
    curvature = np.select([frame < 0, frame >= len(core)], list(rng.uniform(-_MOST_CURVATURE, _MOST_CURVATURE, 2)))
    features[:, ft.TURN] += routes.turn_rate(features, curvature / routes.pace(features).clip(1))
    return routes.alone(features)


def _drawn(place: Place, rng: np.random.Generator) -> tuple[Array, float]:
    """Return a (2,) offset in the first character's heading frame, and the second's turn in radians."""
    return routes.ahead(rng.uniform(*place.forward), rng.uniform(*place.left)), np.radians(rng.uniform(*place.turn))


def _within_reach(scene: Scene, own: Body, other: Body, rng: np.random.Generator) -> tuple[Array, float]:
    """Return a place and heading for A's one-frame body at the origin, from which its touches on B's are easy."""
    touches = [touch for touch in scene.a.touch if touch.at in CATALOGUE.sites]
    sites = [CATALOGUE.sites[touch.at] for touch in touches]
    side, _, limb = touches[0].by.rpartition("_")
    target = np.mean([point_on(other, JOINT[site.joint], np.array(site.point))[0] for site in sites], 0)
    normal = np.sum([other.rotations[0, JOINT[site.joint]] @ site.normal for site in sites], 0)
    if normal[2] < _UNDERSIDE * length(normal):
        raise Rejected("the spot faces the floor")
    base = own.joint(JOINT[f"{side}_{_BASES[limb]}".lstrip("_")])[0, :2] * (len({each.by for each in touches}) == 1, 1)
    # An arm that must reach far up or down has less left to reach across.
    nearer = _NEARER_PER_METRE * min(abs(target[2] - own.joint(JOINT["neck"])[0, 2]), 0.6) * (limb == "hand")
    outward = normal[:2] / length(normal).clip(0.5) + 2 * (target - other.root[0])[:2]
    for attempt in range(40):
        bearing = routes.azimuth(outward) + rng.normal() * (0.35 + 0.35 / (0.5 + length(outward)))
        if scene.bearing:
            bearing = other.heading()[0] + np.radians(rng.uniform(*scene.bearing))
        distance = rng.uniform(*_STANDOFF_METRES[limb]) + sites[0].radius - nearer + 0.005 * attempt
        askew = rng.choice([-1, 1]) * rng.uniform(1.3, 1.8) if limb == "pelvis" else rng.uniform(-0.4, 0.4)
        heading = bearing + np.pi + askew
        position = target[:2] + ft.turned(routes.ahead(distance), bearing) - ft.turned(base, heading)
        joints = rot.rotate(rot.about(2, heading), own.joints(_CORE_JOINTS)[0]) + np.append(position, 0)
        if (length(joints[:, None] - other.joints(_CORE_JOINTS)) > _CLEARANCES[:, None] + _CLEARANCES).all():
            return position, float(heading)
    raise Rejected("no room to stand")


def _placed(scene: Scene, tracks: list[Track], cores: list[Track], rng: np.random.Generator) -> list[Actor]:
    """Return the actors in their places, each with its feet planted."""
    place, last = scene.place, len(tracks[0]) - 1
    if place and place.wander is not None:
        pace = routes.pace(tracks[0].features[0]).mean().clip(1)
        curvature = routes.wandering(len(tracks[0]), np.radians(place.wander), rng) / pace
        paths, slip = routes.in_formation([each.features[0] for each in tracks], *_drawn(place, rng), curvature)
        if slip > routes.MOST_SLIP * pace:
            raise Rejected("a formation drags the feet")
        return [Actor.planted(each.features, routes.of(paths, index)) for index, each in enumerate(tracks)]
    if scene.copy:
        # Mirror images keep their distance only while neither turns or moves forward.
        features, still = tracks[0].features, np.zeros(len(tracks[0]))
        path, _ = routes.steered(features[0], routes.ahead(still, routes.alone(features[0]).position[0, :, 0]), still)
        actors = [first := Actor.planted(features, path), first.mirrored()]
    else:
        actors = [
            Actor.planted(track.features, _wandered(track, core, rng), travel=True)
            for track, core in zip(tracks, cores, strict=True)
        ]
    marks = [int(np.clip(tracks[0].mark + round(part.delay * ft.FPS), 0, last)) for part in scene.parts]
    if scene.pair:
        middle = len(cores[0]) // 2
        frame = min(tracks[0].mark - cores[0].mark + middle, last)
        paths = world_paths(np.concatenate([core.features[:, middle : middle + 1] for core in cores]))
        # A dancer's smoothed facing lags the heading that the features are measured by.
        headings = paths.heading[:, 0] + [each.facing[frame] - ft.heading_of(each.body)[frame] for each in actors]
        return [each.placed(frame, paths.position[i, 0], headings[i]) for i, each in enumerate(actors)]
    if place:
        (offset, turn), heading = _drawn(place, rng), actors[0].facing[marks[0]]
        position = actors[0].body.root[marks[0], :2] + ft.turned(offset, heading)
        actors[1] = actors[1].placed(marks[1], position, heading + turn)
    elif not scene.alone:
        frame = min(marks[0] + round(max(scene.a.touch[0].time[0], 0.5) * ft.FPS), last)
        own, other = (each[frame : frame + 1] for each in actors)
        actors[0] = actors[0].placed(frame, *_within_reach(scene, own.placed(0, np.zeros(2), 0).body, other.body, rng))
    return actors


def block(scene: Scene, database: Database, rng: np.random.Generator) -> tuple[Performance, list[Player]]:
    """Choose, join and place each actor's capture, or raise `Rejected`."""
    clock = Clock(scene.hold, float(np.exp(rng.uniform(*np.log(_HOLD_SCALES))))) if scene.hold else Clock()
    cores, spans = _cores(scene, database, clock, rng)
    travelling = scene.place and scene.place.wander is not None
    tracks = (_travelling if travelling else _tracks)(scene, database, cores[: 1 if scene.copy else 2], spans, rng)
    tracks += [tracks[0].mirrored()] if scene.copy else []
    mark, count, players = tracks[0].mark, len(tracks[0]), []
    time = clock.written((np.arange(count) - mark) / ft.FPS)
    for part, actor, span in zip(scene.parts, _placed(scene, tracks, cores, rng), spans, strict=True):
        start, stop = (int(np.clip(mark + round(each * ft.FPS), 0, count)) for each in span)
        players.append(Player(**vars(actor), part=part, time=time - part.delay, span=(start, stop)))
    performance = Performance([*players], cues.accounts(scene, players, tracks))
    if scene.pair:
        captured.add_touches(performance, np.concatenate([track.features for track in tracks]), scene.action)
    if not (scene.event or any(part.once or part.during for part in scene.parts)) and rng.random() < _UNDER_WAY_CHANCE:
        performance.frames = slice(players[0].span[0] + _SETTLING_FRAMES, None)
    return performance, players
