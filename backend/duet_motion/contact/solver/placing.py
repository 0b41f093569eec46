"""Bend a limb to its goals, easing in and out, and close the fingers on what they hold."""

import numpy as np

from ...motion import curves, fingers
from ...motion import rotations as rot
from ...motion.arrays import Array, length, smoothstep, unit
from ...motion.skeleton import ARMS, FINGERS, JOINT, PARENTS, SIDES
from ..easing import bridged, swelling
from ..limbs import Limb, Span, reach_steadily, swivel
from ..surface import Solid
from . import wrists
from .cast import Character, Goal

_FADE_SECONDS, _FADE_SECONDS_PER_METRE = 0.35, 0.9
_STRIKE_FADE_SHARE = 0.5
"""A strike's correction comes and goes in this share of the time, so that the blow keeps its speed."""
_FAR = 0.15
"""Metres from its goal beyond which a limb was not on its way there."""
_LEAVING_SPEED = 0.7
"""Metres a second at which a limb may leave a held pose to get to its goal."""
_EASY_STRETCH, _FULL_STRETCH, _MOST_SHRUG = 0.92, 0.98, 0.3
"""Beyond these shares of the arm's length, at first and later, the collar bone swings too, by up to these radians."""
_CURLS = np.linspace(-0.12, 0.85, 18)
"""The shares of a fist that are tried for each finger."""
_LOOSEST = {"rest": 0.3, "grip": 0.85, "strike": 0.03}
"""How far a finger closes if it meets nothing, as a share of a fist."""
_THUMB = slice(9, 12)
_GRIPPING_THUMB, _LIFTED_THUMB = (0.7, 0.15, 0.5), -0.6
"""The thumb's opposition, closing and curl in radians when it has closed all the way, and its least opposition."""
_FINGER_RADIUS, _TIP = 0.007, 0.85
"""The flesh of a finger in metres, and the length of its last bone as a share of the one before."""
_FINGER_FADE_SECONDS = 0.25


def fade_frames(goals: list[Goal], distance: float, character: Character) -> float:
    """Return the frames over which a correction of that many metres comes and goes."""
    seconds = _FADE_SECONDS + _FADE_SECONDS_PER_METRE * distance / character.surface.size
    return seconds * character.fps * (_STRIKE_FADE_SHARE if all(g.touch.kind == "strike" for g in goals) else 1)


def _shrug(own: Character, limb: Limb, targets: Array, known: Array, stretch: float) -> None:
    """Swing the collar bone toward a target near the end of the arm's reach."""
    collar = int(PARENTS[limb[0]])
    root, shoulder = own.body.joints([collar, limb[0]]).swapaxes(0, 1)
    excess = (length(targets - shoulder) - stretch * own.bone_lengths(limb).sum()).clip(0) * known
    if excess.any() and (bone := float(length(shoulder - root)[0])) > 0:
        turn = (
            np.cross(unit(shoulder - root), unit(targets - shoulder)) * np.minimum(excess / bone, _MOST_SHRUG)[:, None]
        )
        own.body.turn(collar, rot.axis_angle_to_matrix(swelling(turn, 2 * _FADE_SECONDS * own.fps, own.freedom)))


def _drawn_to(span: Span, targets: Array, known: Array, fade: float, own: Character) -> Array:
    """Return the (T, 3) path of a limb's end, drawn toward far targets so that its own gestures die down near them."""
    far = smoothstep(length(targets - span.end)[known].mean() / (_FAR * own.surface.size) - 1)
    if not far:
        return span.end
    frames = np.arange(len(known))
    ways = np.stack([np.interp(frames, frames[known], column) for column in (targets - span.base)[known].T], 1)
    weight = far * smoothstep(1 - curves.distance_to(known) / fade) * own.freedom
    return span.end + weight[:, None] * (span.base + curves.gaussian(ways, fade / 6) - span.end)


def place(cast: list[Character], goals: list[Goal], *, first: bool) -> None:
    """Meet all the goals of one limb. Only the `first` time is the elbow swung."""
    own, limb = cast[goals[0].character], goals[0].limb
    body, end = own.body, limb[2]
    places, turns = body.joint(end), body.rotations[:, end].copy()
    known, turned = np.zeros(len(body), bool), np.zeros(len(body), bool)
    swivels, contacts = np.zeros(len(body)), np.zeros((len(body), 3))
    for goal in goals:
        places[goal.frames], turns[goal.frames] = goal.pose(cast)
        known[goal.frames], turned[goal.frames] = True, goal.rotation is not None
        swivels[goal.frames], contacts[goal.frames] = goal.swivel, goal.contact
    points, distances = places + rot.rotate(turns, contacts), length(places - body.joint(end))
    known &= distances < _LEAVING_SPEED * curves.distance_to(own.freedom <= 0) / own.fps
    if not known.any():
        return
    fade = fade_frames(goals, distances[known].max(), own)

    def move(targets: Array) -> None:
        span = Span(body, limb)
        targets = span.within_reach(targets)
        path = _drawn_to(span, targets, known, fade, own)
        path = span.clear_of_base(path + bridged(targets - path, known, fade, own.freedom))
        reach_steadily(body, limb, path, own.fps, own.freedom)

    if limb not in ARMS:
        change = rot.matrix_to_axis_angle(turns @ rot.inverse(body.rotations[:, end]))
        body.turn(end, rot.axis_angle_to_matrix(bridged(change, known & turned, fade, own.freedom)))
        move(places)
        return
    side = ARMS.index(limb)
    before = wrists.unwrapped(wrists.angles(wrists.unrolled_forearm(body, side), body.rotations[:, end]))
    _shrug(own, limb, places, known, _EASY_STRETCH if first else _FULL_STRETCH)
    move(places)
    if first and swivels.any():
        span = Span(body, limb)
        swivel(body, limb, unit(span.end - span.base) * bridged(swivels, known, fade, own.freedom)[:, None])
    forearm = wrists.unrolled_forearm(body, side)
    # A fist has no turn of its own to meet, and lands on a straight wrist.
    wanted = np.where(turned[:, None], wrists.angles(forearm, turns), before * (1, 0, 0))
    wanted[known] = wrists.limited(wrists.unwrapped(wanted[known]))
    change = bridged(np.column_stack([wanted - before, known]), known, fade, own.freedom)
    wrists.turn_hand(body, side, forearm, before + change[:, :3], change[:, 3].clip(0, 1))
    move(points - rot.rotate(body.rotations[:, end], contacts))


def _closed_on(goal: Goal, cast: list[Character]) -> Array:
    """Return the (12,) hand shape in which each finger has closed until it meets the partner."""
    own, partner, side, kind = cast[goal.character], cast[1 - goal.character], ARMS.index(goal.limb), goal.touch.kind
    frames = np.full(len(_CURLS), goal.frames[len(goal.frames) // 2])
    shapes = np.outer(_CURLS, fingers.SHAPES["fist"])
    shapes[:, _THUMB] = np.outer(_CURLS.clip(0) / _CURLS[-1], _GRIPPING_THUMB)
    shapes[:, _THUMB.start] += _LIFTED_THUMB * (_CURLS / _CURLS[0]).clip(0)
    trial = own.body[frames]
    fingers.pose(trial, np.repeat(shapes[:, None], 2, 1))
    second, third = ([JOINT[f"{SIDES[side]}_{finger}{n}"] for finger in FINGERS] for n in (2, 3))
    knuckles = trial.joints(second + third)
    tips = knuckles[:, 5:] + rot.rotate(trial.rotations[:, third], _TIP * (trial.rest[third] - trial.rest[second]))
    radii = np.full(15, _FINGER_RADIUS * own.surface.size)
    overlaps = Solid(partner.body[frames], partner.surface).overlaps(np.concatenate([knuckles, tips], 1), radii)
    depths = overlaps.deepest((len(_CURLS), 15)).reshape(-1, 3, 5).max(1)
    blocked = np.maximum.accumulate(depths > depths.min(0) + radii[0] / 2, 0) & (np.arange(len(_CURLS))[:, None] > 0)
    blocked |= (_LOOSEST[kind] < _CURLS)[:, None]
    chosen = np.maximum((~blocked).sum(0) - 1, 0)
    return shapes[np.repeat(chosen, (2, 2, 2, 2, 4)), np.arange(fingers.SIZE)]


def _shape(goal: Goal, cast: list[Character]) -> Array:
    if goal.rotation is None:
        return fingers.SHAPES["fist"]
    if goal.touch.position is not None or (goal.touch.is_clasp and goal.touch.kind != "grip"):
        return fingers.SHAPES["grip" if goal.touch.kind == "grip" else "open"]
    return _closed_on(goal, cast)


def shape_fingers(cast: list[Character], goals: list[Goal]) -> None:
    """Give one hand the shape that each of its goals calls for."""
    own, side = cast[goals[0].character], ARMS.index(goals[0].limb)
    joints = np.arange(15) + JOINT[f"{SIDES[side]}_index1"]
    rotations = own.body.rotations
    local = rot.inverse(rotations[:, PARENTS[joints]]) @ rotations[:, joints]
    for goal in goals:
        touching = np.isin(np.arange(len(own.body)), goal.frames)
        weight = smoothstep(1 - (curves.distance_to(touching) - 1) / (_FINGER_FADE_SECONDS * own.fps)) * own.freedom
        posed, some = own.body[:1], np.flatnonzero(weight)
        fingers.pose(posed, np.tile(_shape(goal, cast), (1, 2, 1)))
        wanted = rot.inverse(posed.rotations[:, PARENTS[joints]]) @ posed.rotations[:, joints]
        local[some] = rot.slerp(local[some], wanted, weight[some, None])
    for link in range(3):
        rotations[:, joints[link::3]] = rotations[:, PARENTS[joints[link::3]]] @ local[:, link::3]
