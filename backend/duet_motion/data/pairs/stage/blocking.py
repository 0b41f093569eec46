"""The first half of staging: each actor's captured motion, on one clock and one floor."""

from dataclasses import dataclass, field, replace

import numpy as np

from ....contact.passes import clean
from ....motion import features as ft
from ....motion import rotations as rot
from ....motion.arrays import Array, length
from ....motion.body import Body
from ....motion.contacts import FEET
from ....motion.skeleton import JOINT, both
from ...clips import world_paths
from ...staging import placement
from ...staging.gestures import Performance
from ...staging.script import Place, Range
from . import routes
from .playbook import Part, Playbook, Scene
from .posture import point_on, straighten_knees
from .tracks import Stock, Track

_SUSTAINED_SECONDS = (4.0, 7.5)
_HOLD_SCALES = (0.6, 2.0)
_LONGEST_LEAD_FRAMES = round(4.5 * ft.FPS)
_LONGEST_FRAMES = round(11 * ft.FPS)
_MARGIN_FRAMES = (2, 9)
_MOST_CURVATURE = 0.6
"""Radians a metre, of a walk in or out. Two who travel together turn half as tightly."""
_IN_STEP_CHANCE = 0.4
_STANDOFF_METRES = {"hand": (0.38, 0.56), "foot": (0.35, 0.55), "head": (0.26, 0.38), "pelvis": (0.16, 0.22)}
"""Along the floor, from a target to the joint in `_BASES`."""
_BASES = {"hand": "shoulder", "foot": "hip", "head": "head", "pelvis": "pelvis"}
_NEARER_PER_METRE = 0.2
_UNDERSIDE = -0.7
_CORE_JOINTS = [JOINT["pelvis"], JOINT["spine3"], JOINT["head"], *both("knee"), *both("ankle"), *both("foot")]
_CLEARANCES = np.array([0.15, 0.15, 0.12, *[0.07] * 6])
"""Metres that each of those joints keeps free around it."""


class Rejected(Exception):
    """One try at a scene came out wrong, for the reason given."""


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


@dataclass(kw_only=True)
class Actor(Performance):
    """A performance with what is known of its making."""

    part: Part = field(kw_only=False)
    track: Track
    span: tuple[int, int]
    """The frames of its action."""

    def frames(self, time: Range) -> tuple[int, int]:
        """Return the first frame of a span of the part's time, and the one after its last."""
        first, last = np.searchsorted(self.time, time)
        return int(first), max(int(last), int(first) + 1)


def parts_of(scene: Scene) -> list[Part]:
    """Return each character's part."""
    return [scene.a] if scene.alone else [scene.a, scene.b or scene.a]


def _chain(book: Playbook, options: tuple[str, ...], default: str, rng: np.random.Generator) -> list[str]:
    chain = options[rng.integers(len(options))] if options else default
    return _chain(book, book.chains[chain[1:]], "", rng) if chain.startswith("@") else chain.split()


def _core(stock: Stock, pool: str, frames: int, loop: bool, rng: np.random.Generator) -> Track:
    track = stock.draw(pool, frames + 1, rng)
    return stock.fill(track, pool, frames, rng) if loop or stock.pools[pool].is_free else track


def _cores(scene: Scene, stock: Stock, clock: Clock, rng: np.random.Generator) -> tuple[list[Track], list[Range]]:
    """Return each actor's core with the scene's mark, and the true seconds of its action."""
    sustained = (0.0, rng.uniform(*_SUSTAINED_SECONDS))
    cores: list[Track] = []
    spans: list[Range] = []
    for part in parts_of(scene):
        written = part.during or scene.event
        start, stop = map(clock.true, written) if written else sustained
        frames = max(round((stop - part.delay) * ft.FPS), round(ft.FPS))
        if not (scene.pair and cores):
            core = _core(stock, scene.pair or part.core, frames, not (written or part.once), rng)
            core = replace(core, features=routes.reconciled(core.features)) if scene.pair else core
        cores.append(replace(core.only(len(cores) * bool(scene.pair)), mark=core.mark - round(part.delay * ft.FPS)))
        spans.append((part.delay, part.delay + len(core) / ft.FPS) if part.once else (start, stop))
    return cores, spans


def _tracks(
    scene: Scene, book: Playbook, stock: Stock, cores: list[Track], spans: list[Range], rng: np.random.Generator
) -> list[Track]:
    """Return the cores with their lead-ins and lead-outs, all over the same frames."""
    tracks, fillers = [], []
    for index, (core, part) in enumerate(zip(cores, parts_of(scene), strict=False)):
        active = index == 0 or scene.b is None
        *way_in, first = _chain(book, part.before, "@arrive" if active else "@wait", rng)
        *way_out, last = _chain(book, part.after, "@leave" if active else "@stay", rng)
        if not (scene.event or part.during or part.once):
            way_out, last = [], "hold" if scene.pair else part.core
        tracks.append(stock.follow(stock.follow(core, way_in, rng, backward=True), way_out, rng))
        fillers.append((first, last))
    start, stop = round(min(span[0] for span in spans) * ft.FPS), round(max(span[1] for span in spans) * ft.FPS)
    before = min(
        max(0, -start, *(track.mark for track in tracks)) + rng.integers(*_MARGIN_FRAMES), _LONGEST_LEAD_FRAMES
    )
    if scene.pair and not scene.event and not any(track.mark for track in tracks):
        before = 0
    after = max(stop, *(len(track) - track.mark for track in tracks))
    after = max(min(after + bool(scene.event) * rng.integers(*_MARGIN_FRAMES), _LONGEST_FRAMES - before), stop)
    return [
        stock.fill(stock.fill(track, last, after, rng), first, before, rng, backward=True)
        for track, (first, last) in zip(tracks, fillers, strict=True)
    ]


def _travelling(
    scene: Scene, book: Playbook, stock: Stock, cores: list[Track], spans: list[Range], rng: np.random.Generator
) -> list[Track]:
    """Return the tracks of two who keep a formation: the same steps for both, or each its own at one pace."""
    first, second = parts_of(scene)
    if first.core == second.core and rng.random() < _IN_STEP_CHANCE:
        (track,) = _tracks(scene, book, stock, cores[:1], spans, rng)
        return [track, track.mirrored() if rng.random() < 0.6 else track]
    track = cores[0]
    other = stock.fill(cores[1], second.core, round(1.4 * len(track)), rng)
    if routes.pace(track.features[0]).mean() < 0.25:
        return [track, other.cut(0, len(track))]
    if (features := routes.at_pace(other.features[0], routes.pace(track.features[0]))) is None:
        raise Rejected("their paces differ")
    return [track, Track(features[None], other.pools[: len(track)], track.mark)]


def planted(features: Array, path: ft.Paths, *, travel: bool) -> Body:
    """Return the body of (1, T, 186) features with its feet planted. With `travel`, it may leave its path."""
    bodies, frames = ft.decode(features, path), features.shape[:2]
    clean(bodies, features[..., ft.CONTACTS].astype(float), ft.FPS, placed=np.full(frames, not travel))
    straighten_knees(bodies[0], features[0, :, ft.CONTACTS][:, FEET].reshape(-1, 2, 2).max(2))
    return bodies[0]


def _wandered(track: Track, core: Track, rng: np.random.Generator) -> ft.Paths:
    """Return the track's path with a random bend in the walks before and after its core."""
    frame, features = np.arange(len(track)) - track.mark + core.mark, track.features[0].copy()
    curvature = np.select([frame < 0, frame >= len(core)], list(rng.uniform(-_MOST_CURVATURE, _MOST_CURVATURE, 2)))
    features[:, ft.TURN] += routes.turn_rate(features, curvature / routes.pace(features).clip(1))
    return routes.alone(features)


def _put(body: Body, frame: int, position: Array, heading: float) -> Body:
    body = body.moved(heading - ft.heading_of(body)[frame])
    body.root[:, :2] += position - body.root[frame, :2]
    return body


def _by_place(first: Body, frame: int, place: Place, rng: np.random.Generator) -> tuple[Array, float]:
    offset, turn = placement.draw(place, rng)
    origin, heading = first.root[frame, :2], ft.heading_of(first)[frame]
    if place.strike:
        tip = first.joint(JOINT[place.strike])[frame, :2]
        origin, heading = tip, float(routes.azimuth(tip - origin))
    return origin + ft.turned(offset, heading), heading + turn


def _within_reach(
    scene: Scene, book: Playbook, own: Body, other: Body, rng: np.random.Generator
) -> tuple[Array, float]:
    """Return a place and heading for A's one-frame body, from which its touches on B's are easy."""
    touches = [touch for touch in scene.a.touch if touch.at in book.sites]
    sites = [book.sites[touch.at] for touch in touches]
    side, _, limb = touches[0].by.rpartition("_")
    target = np.mean([point_on(other, JOINT[site.joint], np.array(site.point))[0] for site in sites], 0)
    normal = np.sum([other.rotations[0, JOINT[site.joint]] @ site.normal for site in sites], 0)
    if normal[2] < _UNDERSIDE * length(normal):
        raise Rejected("the spot faces the floor")
    own = _put(own, 0, np.zeros(2), 0.0)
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


def _bodies(
    scene: Scene, book: Playbook, tracks: list[Track], cores: list[Track], rng: np.random.Generator
) -> list[Body]:
    """Return the actors in their places, each with its feet planted."""
    place, parts = scene.place, parts_of(scene)
    if place and place.keep == "pelvis":
        curvature = routes.wandering(len(tracks[0]), np.radians(place.wander), rng)
        curvature /= routes.pace(tracks[0].features[0]).mean().clip(1)
        paths, slip = routes.in_formation([each.features[0] for each in tracks], *placement.draw(place, rng), curvature)
        if slip > routes.MOST_SLIP * routes.pace(tracks[0].features[0]).mean().clip(1):
            raise Rejected("a formation drags the feet")
        return [planted(each.features, routes.of(paths, i), travel=False) for i, each in enumerate(tracks)]
    if scene.copy:
        # Mirror images keep their distance only while neither turns or moves forward.
        features, still = tracks[0].features, np.zeros(len(tracks[0]))
        path, _ = routes.steered(features[0], routes.ahead(still, routes.alone(features[0]).position[0, :, 0]), still)
        bodies = [body := planted(features, path, travel=False), body.mirrored()]
    else:
        bodies = [
            planted(track.features, _wandered(track, core, rng), travel=True)
            for track, core in zip(tracks, cores, strict=True)
        ]
    marks = [int(np.clip(tracks[0].mark + round(part.delay * ft.FPS), 0, len(tracks[0]) - 1)) for part in parts]
    if scene.pair:
        middle = len(cores[0]) // 2
        frame = min(tracks[0].mark - cores[0].mark + middle, len(tracks[0]) - 1)
        paths = world_paths(np.concatenate([core.features[:, middle : middle + 1] for core in cores]))
        return [
            _put(*each) for each in zip(bodies, (frame, frame), paths.position[:, 0], paths.heading[:, 0], strict=True)
        ]
    if place:
        bodies[1] = _put(bodies[1], marks[1], *_by_place(bodies[0], marks[0], place, rng))
        if place.keep:
            placement.keep_formation(bodies, place, rng)
            clean(
                bodies,
                np.concatenate([track.features[..., ft.CONTACTS] for track in tracks]).astype(float),
                ft.FPS,
                travel=False,
            )
    elif not scene.alone:
        frame = min(marks[0] + round(max(scene.a.touch[0].time[0], 0.5) * ft.FPS), len(tracks[0]) - 1)
        stills = [body[frame : frame + 1] for body in bodies]
        bodies[0] = _put(bodies[0], frame, *_within_reach(scene, book, stills[0], stills[1], rng))
    return bodies


def block(scene: Scene, book: Playbook, stock: Stock, rng: np.random.Generator) -> list[Actor]:
    """Choose, join and place each actor's capture. Raises `Rejected`."""
    clock = Clock(scene.hold, float(np.exp(rng.uniform(*np.log(_HOLD_SCALES))))) if scene.hold else Clock()
    cores, spans = _cores(scene, stock, clock, rng)
    travelling = scene.place and scene.place.keep == "pelvis"
    tracks = (_travelling if travelling else _tracks)(scene, book, stock, cores[: 1 if scene.copy else 2], spans, rng)
    tracks += [tracks[0].mirrored()] if scene.copy else []
    bodies, mark, actors = _bodies(scene, book, tracks, cores, rng), tracks[0].mark, []
    seconds = (np.arange(len(tracks[0])) - mark) / ft.FPS
    for part, body, track, span in zip(parts_of(scene), bodies, tracks, spans, strict=True):
        start, stop = (int(np.clip(mark + round(each * ft.FPS), 0, len(track))) for each in span)
        contacts = track.features[0, :, ft.CONTACTS].astype(float)
        actors.append(
            Actor(part, body, contacts, clock.written(seconds) - part.delay, seconds, track=track, span=(start, stop))
        )
    return actors
