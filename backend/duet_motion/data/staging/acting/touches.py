"""Acting out declared parts: authored leans, looks, touches and hand shapes over the blocked capture."""

from dataclasses import dataclass

import numpy as np

from ....contact.touches import Look, Touch
from ....motion import contacts as ct
from ....motion import curves
from ....motion import features as ft
from ....motion import rotations as rot
from ....motion.arrays import Array, dot, length, smoothstep, unit
from ....motion.body import UP
from ....motion.skeleton import ARMS, JOINT, LEGS, PARENTS, REST_JOINTS, SIDES
from .. import posture
from ..actor import Performance, Player
from ..scenes import CATALOGUE, Clasp, Contact, Gaze, Scene
from ..tracks import Database
from . import arms, moves, responses, speech
from .arms import Reach, Spot

_EASY_REACH_METRES = (0.52, 0.565)
"""From shoulder to palm. Beyond it the body leans."""
_LEAN_STEPS = 4
_LEAN_LEAD = 1.25
"""A lean takes this many times as long as its reach, so that the body leads the hand."""
_SKULL, _SKULL_METRES = np.array([0.0, 0.32, 0.01]), 0.092
_MOUTH = np.array([0.0, 0.245, 0.1])
_HIPS, _HIPS_METRES = np.array([0.0, -0.38, -0.014]), np.array([0.15, 0.125, 0.105])
_SOLE = np.array([0.0, -0.075, 0.11])
"""The ball of the sole, from the ankle."""
_USUAL_GAZE = Gaze((-1.5, 99.0), chance=0.8)
_USUAL_YAW = np.radians(70)
_GAZE_EASE_SECONDS = (0.6, 0.7)
_SHORTEST_FRAMES = 10


@dataclass
class _Play:
    """What is being staged."""

    performance: Performance
    actors: list[Player]
    rng: np.random.Generator

    def __post_init__(self) -> None:
        frames = [min(actor.frames((0.5, 0.5))[0], len(actor) - 1) for actor in self.actors]
        self._anchors = [(a.body.root[f] * (1, 1, 0), a.axes()[f]) for a, f in zip(self.actors, frames, strict=True)]

    def world(self, index: int, point: tuple[float, ...]) -> Array:
        """Return the world place of a point that is measured from the floor under an actor at the mark."""
        origin, axes = self._anchors[index]
        return origin + axes @ point

    def spot(self, index: int, contact: Contact) -> Spot:
        """Return where a contact is aimed, on the bodies as they are now."""
        frames = len(self.actors[index].time)
        if contact.at == "world":
            point, axes = self.world(index, contact.point), self._anchors[index][1]
            return Spot(np.tile(point, (frames, 1)), np.tile(axes, (frames, 1, 1)), unit(np.array(contact.normal)))
        site = CATALOGUE.sites[contact.at.removeprefix("own.")]
        body, joint = self.actors[index if contact.at.startswith("own.") else 1 - index].body, JOINT[site.joint]
        child = int(np.argmax(joint == PARENTS))
        axis = unit(REST_JOINTS[child] - REST_JOINTS[joint]) if site.radius else None
        point = posture.point_on(body, joint, np.array(site.point))
        return Spot(point, body.rotations[:, joint].copy(), unit(np.array(site.normal)), site.radius, axis)

    def clasp_spots(self, clasp: Clasp) -> list[Spot]:
        """Return where each of the two palms lies."""
        first = self.actors[0]
        axes, offset = first.axes(), moves.keyed(clasp.path, first.time)
        if clasp.shake:
            ramp = first.window(clasp.time[0], clasp.time[0] + 0.2, clasp.time[1] - 0.3, clasp.time[1])
            offset += np.outer(
                ramp * np.sin(2 * np.pi * clasp.shake[0] * np.arange(len(first)) / ft.FPS), clasp.shake[1:]
            )
        middle = np.mean([actor.body.joint(JOINT[clasp.between]) for actor in self.actors], 0)
        point = curves.gaussian(middle, 0.1 * ft.FPS, keep_slope=True) + rot.rotate(axes, offset)
        palm = unit(np.array(clasp.palm))
        if clasp.knuckles:
            apart = axes[:, :, 2] * (arms.PALM_TO_KNUCKLE_METRES + 0.015)
            return [Spot(point - apart, axes, -palm), Spot(point + apart, axes, -palm)]
        return [Spot(point, axes, -palm), Spot(point, axes, palm)]


def _side(effector: str) -> int:
    return SIDES.index(effector.partition("_")[0])


def _weight(actor: Player, time: tuple[float, float], ease: tuple[float, float], scale: float = 1.0) -> Array:
    return smoothstep(arms.progress(len(actor.time), actor.frames(time), (ease[0] * scale, ease[1] * scale)))


def _lean_to_reach(play: _Play, index: int, clasps: tuple[Clasp, ...]) -> None:
    """Lean an actor until each hand's spot is in easy reach."""
    actor, easy = play.actors[index], play.rng.uniform(*_EASY_REACH_METRES)
    hands = [each for each in actor.part.touch if each.by.endswith("hand") and not each.at.startswith("own.")]
    goals = [(_side(each.by), play.spot(index, each).skin(), each.time, each.ease) for each in hands]
    goals += [(_side(each.hands[index]), play.clasp_spots(each)[index].point, each.time, each.ease) for each in clasps]
    if not goals:
        return
    body, held = actor.body, [arms.held_frames(len(actor.time), actor.frames(goal[2])) for goal in goals]
    with posture.arms_hanging(body), posture.feet_held(body):
        for (side, target, time, ease), frames in list(zip(goals, held, strict=True)) * _LEAN_STEPS:
            shoulder = body.joint(ARMS[side][0])
            way = (target - shoulder)[frames]
            if (short := (length(way) - easy).clip(0)).max() > 0.005:
                # Outside the touch, the lean stays as it is in the body's own frame, and fades.
                axes = actor.axes()
                shift = rot.rotate(axes @ rot.inverse(axes[frames]), unit(way) * short[:, None])
                weight = _weight(actor, time, ease, _LEAN_LEAD)
                posture.lean(body, shoulder, curves.gaussian(shift, 0.15 * ft.FPS) * weight[:, None])


def _gaze(play: _Play, index: int, gaze: Gaze) -> Array | None:
    """Turn an actor's face, and return the (T,) weight with which it was turned."""
    actor = play.actors[index]
    if play.rng.random() >= gaze.chance or (gaze.point is None and len(play.actors) == 1):
        return None
    weight = _weight(actor, gaze.time, _GAZE_EASE_SECONDS)
    limit = (_USUAL_YAW,) if gaze is _USUAL_GAZE else ()
    for _ in range(2):
        posture.gaze(actor.body, _gaze_target(play, index, gaze), weight * 0.9, *limit)
    return weight


def _gaze_target(play: _Play, index: int, gaze: Gaze) -> Array:
    if gaze.point is None:
        return posture.face(play.actors[1 - index].body)
    return np.tile(play.world(index, gaze.point), (len(play.actors[index].time), 1))


def _note_look(play: _Play, index: int, gaze: Gaze, weight: Array) -> None:
    """Record the stretches in which the face really is on its target."""
    target = _gaze_target(play, index, gaze)
    looking = posture.is_looking(play.actors[index].body, target) & (weight > 0.9)
    aim = {"partner": 1 - index} if gaze.point is None else {"position": tuple(target[0].tolist())}
    play.performance.looks += [
        Look(index, run, **aim) for run in curves.runs(looking) if run[1] - run[0] >= _SHORTEST_FRAMES
    ]  # type: ignore[arg-type]


def _note_touch(play: _Play, index: int, contact: Contact, spot: Spot) -> None:
    actor = play.actors[index]
    if contact.kind == "near" or contact.at.startswith("own."):
        return
    frames = actor.frames(contact.time)
    if contact.at == "world":
        play.performance.touches.append(
            Touch(index, contact.by, frames, contact.kind, position=tuple(spot.point[0].tolist()))
        )
        return
    listed = (
        play.performance.moving if contact.pat or contact.rub or contact.shape == "mouth" else play.performance.touches
    )
    listed.append(Touch(index, contact.by, frames, contact.kind, 1 - index, CATALOGUE.sites[contact.at].part))


def _touch_with_trunk(play: _Play, index: int, contact: Contact) -> None:
    """Bring the head or the pelvis to its spot."""
    actor, spot = play.actors[index], play.spot(index, contact)
    body, weight = actor.body, _weight(actor, contact.time, contact.ease)
    held = arms.held_frames(len(body), actor.frames(contact.time))
    target, inward = spot.skin() + contact.gap * spot.outward(), -spot.outward()
    with posture.arms_hanging(body), posture.feet_held(body):
        for _ in range(_LEAN_STEPS + 1):
            if contact.by == "pelvis":
                local = rot.rotate(rot.inverse(body.rotations[:, 0]), inward) * _HIPS_METRES
                point = posture.point_on(body, 0, _HIPS) + rot.rotate(body.rotations[:, 0], unit(local) * _HIPS_METRES)
                body.root += curves.gaussian((target - point)[held], 1.5) * weight[:, None]
                break
            if contact.shape == "mouth":
                posture.gaze(body, (target + 0.3 * inward)[held], 0.5 * weight)
                point = posture.point_on(body, JOINT["head"], _MOUTH)
            else:
                point = posture.point_on(body, JOINT["head"], _SKULL) + _SKULL_METRES * inward
            posture.lean(body, point, curves.gaussian((target - point)[held], 1.5) * weight[:, None], neck=True)
    _note_touch(play, index, contact, spot)


def _touch_with_foot(play: _Play, index: int, contact: Contact) -> None:
    """Put the weight on one leg, and lift the other's sole to its spot."""
    actor, spot, side = play.actors[index], play.spot(index, contact), _side(contact.by)
    body, ankle = actor.body, LEGS[side][2]
    held = arms.held_frames(len(body), actor.frames(contact.time))
    weight = _weight(actor, contact.time, contact.ease)[:, None]
    normal = spot.outward()
    if spot.radius:
        way = body.joint(LEGS[side][1]) - spot.point
        normal = unit(way - (axis := spot.frame @ spot.axis) * dot(way, axis)[:, None])
    turn = rot.scaled(rot.between(body.rotations[:, ankle, :, 1], unit(normal + 0.4 * UP)[held]), weight[:, 0])
    target = (spot.point + spot.radius * normal)[held] - turn @ body.rotations[:, ankle] @ _SOLE
    with posture.feet_held(body) as ankles:
        balance = 0.55 * (ankles[:, 1 - side] - body.root)[:, :2]
        body.root[:, :2] += balance * _weight(actor, contact.time, contact.ease, 1.5)[:, None]
        arc = 0.09 * np.sin(np.pi * weight) ** 0.8 * UP
        ankles[:, side] += (target - ankles[:, side]) * smoothstep(1.2 * weight - 0.2) + arc
    body.turn(ankle, turn)
    _note_touch(play, index, contact, spot)


def _touch_with_hand(play: _Play, index: int, contact: Contact) -> None:
    actor, spot, side = play.actors[index], play.spot(index, contact), _side(contact.by)
    frames = actor.frames(contact.time)
    reach = Reach(
        side, spot, frames, contact.ease, contact.kind == "grip", None, contact.elbow, contact.via, lift=contact.gap
    )
    if contact.fingers:
        middle = min(sum(frames) // 2, len(actor.time) - 1)
        reach.fingers = spot.frame[middle].T @ actor.axes()[middle] @ contact.fingers
    since = (np.arange(len(actor.time)) - frames[0]).clip(0, frames[1] - frames[0]) / ft.FPS
    if contact.pat:
        beats = max(round(since[-1] * contact.pat[0] * play.rng.uniform(0.8, 1.2)), 1)
        reach.lift += contact.pat[1] * abs(np.sin(np.pi * beats * since / max(since[-1], 1e-6))) ** 1.5
    if contact.rub:
        reach.slide = contact.rub[1] * np.sin(2 * np.pi * contact.rub[0] * play.rng.uniform(0.8, 1.2) * since)
    _lay(play, index, reach, contact.shape)
    _note_touch(play, index, contact, spot)


def _lay(play: _Play, index: int, reach: Reach, shape: str) -> None:
    """Lay a hand on its spot, in that shape. One that grips opens on the way, and closes as it arrives."""
    actor = play.actors[index]
    weight = arms.lay_hand(actor, [each.body for each in play.actors if each is not actor], reach)
    actor.shape_hand(reach.side, "rest" if reach.grips else shape or "rest", weight)
    if reach.grips:
        actor.shape_hand(reach.side, shape or "grip", smoothstep(arms.progress(len(actor), reach.frames, (0.25, 0.25))))


def _clasp(play: _Play, clasp: Clasp) -> None:
    frames, sides = play.actors[0].frames(clasp.time), [SIDES.index(hand) for hand in clasp.hands]
    for index, spot in enumerate(play.clasp_spots(clasp)):
        ease = (clasp.ease[0] * play.rng.uniform(0.85, 1.25), clasp.ease[1] * play.rng.uniform(0.85, 1.25))
        reach = Reach(sides[index], spot, frames, ease, clasp.kind == "grip", lift=clasp.gap / 2)
        reach.swing = clasp.kind == "strike" or clasp.knuckles
        reach.fingers = np.array(clasp.fingers[index]) if clasp.fingers else None
        _lay(play, index, reach, clasp.shape)
        if clasp.knuckles:
            play.performance.touching[
                index, slice(*frames), ct.HAND_TO_HAND.start + 2 * sides[index] + sides[1 - index]
            ] = 1
    if clasp.kind != "near" and not clasp.knuckles:
        play.performance.touches.append(
            Touch(0, f"{clasp.hands[0]}_hand", frames, clasp.kind, 1, f"{clasp.hands[1]}_hand")
        )


def _seat(play: _Play, index: int) -> None:
    actor = play.actors[index]
    if actor.part.seat:
        height = play.rng.uniform(*actor.part.seat)
        seated = posture.sit_at(actor.body, height)
        if seated.sum() >= _SHORTEST_FRAMES and not any(each.by == "pelvis" for each in actor.part.touch):
            first, last = np.flatnonzero(seated)[[0, -1]].tolist()
            x, y = np.median(actor.body.root[seated, :2], 0).tolist()
            play.performance.touches.append(Touch(index, "pelvis", (first, last + 1), position=(x, y, height)))


def act(
    scene: Scene, performance: Performance, actors: list[Player], database: Database, rng: np.random.Generator
) -> None:
    """Lay all that is authored over the actors, in place, and add the touches and looks that it makes."""
    play, order = _Play(performance, actors, rng), range(len(actors))[::-1]
    noise, gazes = rng.normal(size=4).clip(-2, 2), []
    contacts = [(index, contact) for index in order for contact in actors[index].part.touch]
    for index, actor in enumerate(actors):
        _seat(play, index)
        responses.breathe(actor, rng)
        moves.move_trunk(actor, rng)
        for side in (0, 1) if actor.part.hands else ():
            actor.shape_hand(side, actor.part.hands, smoothstep(arms.progress(len(actor), actor.span, (0.5, 0.5))))
    for index in order:
        for gaze in (_USUAL_GAZE,) if actors[index].part.look is None else actors[index].part.look or ():
            if (weight := _gaze(play, index, gaze)) is not None:
                gazes.append((index, gaze, weight))
    speech.converse(performance, actors, database, rng)
    # Whoever is touched answers the first touch, before any hand is laid on the result.
    for index in order:
        felt = [each for who, each in contacts if who == index and each.at in CATALOGUE.sites and each.kind != "near"]
        if felt and not actors[1 - index].part.touch:
            responses.feel(actors[1 - index], actors[index], felt[0], play.spot(index, felt[0]), rng)
    for index in order:
        _lean_to_reach(play, index, scene.clasp)
    for index, gaze, weight in gazes:
        if actors[index].part.touch or scene.clasp:
            posture.gaze(actors[index].body, _gaze_target(play, index, gaze), 0.9 * weight, _USUAL_YAW)
    for index, contact in contacts:
        if not contact.by.endswith("hand"):
            (_touch_with_foot if contact.by.endswith("foot") else _touch_with_trunk)(play, index, contact)
    for index in order:
        moves.move_arms(actors[index], actors[index - 1], noise)
    for clasp in scene.clasp:
        _clasp(play, clasp)
    for index, contact in contacts:
        if contact.by.endswith("hand"):
            _touch_with_hand(play, index, contact)
    for each in gazes:
        _note_look(play, *each)
