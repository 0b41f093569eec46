"""Where a limb is too short, the body steps, leans and crouches. The pelvis sits, and the head leans on things."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial

import numpy as np

from ...motion import curves
from ...motion import rotations as rot
from ...motion.arrays import Array, cross, dot, length, unit
from ...motion.body import UP
from ...motion.skeleton import ARMS, LEGS
from ..easing import bridged, shares, swelling
from ..limbs import Span, reach
from ..regions import region
from ..surface import CHEST, HEAD, NECK, PELVIS, RIBS, WAIST, facing, seat_of
from ..touches import Touch, frames_of
from .cast import LIMBS, Character, Goal, a_few
from .spots import nearest_spot, spots_on

SPINE = (WAIST, RIBS, CHEST)
_EASY_STRETCH = 0.93
"""The share of a limb's length at which the body begins to help."""
_FULL_STRETCH = 0.96
"""The same, once the wrist's very place is known."""
_LEAN_REACH, _BOW_REACH = 0.08, 0.25
"""Metres that are gained by leaning, and by bowing to a low target, before a step is taken."""
_STEEPEST = 0.8
"""A target further above or below the shoulder than this share of the arm is not got to by standing closer."""
_MOST_LEAN, _MOST_BOW = 0.45, 0.85
"""Radians of the spine toward a far target, and down to a low one."""
_BOW_PER_METRE = 1.8
"""Radians of bow for each metre by which a target is too low."""
_DEEPEST_CROUCH = 0.55
"""Metres."""
_RISE_SECONDS, _RISE_SECONDS_PER_METRE = 0.55, 1.2
_NEGLIGIBLE = 0.004
"""Metres."""
_KNEELING_ROUNDS = 4
_SITTING_SECONDS = 0.9
_SITTING_BOW = 0.9
"""Radians by which the trunk tips forward halfway down to a seat, for each metre of the way."""
_FEET_AHEAD = (0.45, 1.15)
"""The least and greatest distance of the feet in front of a seat, as a share of where they would rest."""
_CHEST_DEPTH = 0.15
"""Metres from the spine to where two chests meet."""
_PARTING_SECONDS = 0.8
"""Chests meet this long after the hands and part this long before them, which leaves the arms room."""
_FOLDED_COSINE = 0.45
"""Of the widest angle between the thigh and the line from hip to ankle. Near a right angle, IK flips the knee."""
_SITTING_STRETCH = 0.95

Stretch = tuple[str, Array, Array, float]
"""A limb that must get somewhere, with the frames, the (F, 3) way there from its base, and how far it reaches."""


def _rise_frames(needed: Array, own: Character) -> float:
    return (_RISE_SECONDS + _RISE_SECONDS_PER_METRE * float(length(needed).max()) / own.surface.size) * own.fps


def bend(own: Character, joints: tuple[int, ...], turns: Array) -> None:
    """Share (T, 3) world axis-angles evenly among joints of the spine."""
    part = rot.axis_angle_to_matrix(turns / len(joints))
    for joint in joints:
        own.body.turn(joint, part)


def move_pelvis(own: Character, shift: Array) -> None:
    """Shift the body by (T, 3), and leave the feet where they are. It sinks no further once a knee is down."""
    knees = [leg[1] for leg in LEGS]
    ankles = own.body.joints([leg[2] for leg in LEGS])
    lowest = np.minimum(own.body.joints(knees), ankles)[..., 2].min(1)
    for _ in range(_KNEELING_ROUNDS):
        own.body.root += shift
        for side, leg in enumerate(LEGS):
            reach(own.body, leg, ankles[:, side])
        if (sunk := (lowest - own.body.joints(knees)[..., 2].min(1)).clip(0)).max() < _NEGLIGIBLE:
            return
        shift = np.outer(curves.envelope(sunk, 0.1 * own.fps) * own.freedom, UP)


def _target(touch: Touch, cast: list[Character], frames: Array, base: Array) -> Array:
    """Return the (F, 3) places of the touch's position, or of the part's spot that is nearest to the limb's base."""
    if touch.position is not None:
        return np.tile(touch.position, (len(frames), 1))
    partner = cast[1 - touch.character]
    points, _ = spots_on(partner.body[frames], region(partner.surface, touch.on))
    return points[:, length(points - base[:, None]).mean(0).argmin()]


def _limb_length(own: Character, name: str, touch: Touch) -> float:
    """Return how far a limb reaches with ease: to the middle of a palm or foot, or in a strike to its far end."""
    limb = LIMBS[name]
    middle = length(own.surface.hulls[limb[2]].centre)
    whole = touch.kind == "strike" and not touch.is_clasp
    return float(_EASY_STRETCH * own.bone_lengths(limb).sum() + middle * (2 if whole else 0.7))


def _stretches(touches: list[Touch], cast: list[Character], index: int) -> Iterator[Stretch]:
    """Yield what the touches ask of a character, before their spots are chosen."""
    own = cast[index]
    for touch in touches:
        frames = frames_of(touch, len(own.body))
        if touch.is_clasp:
            mine, theirs = (touch.effector, touch.on or "")[:: 1 if touch.character == index else -1]
            other = cast[1 - index]
            way = (other.body.joint(LIMBS[theirs][0]) - own.body.joint(LIMBS[mine][0]))[frames]
            yield mine, frames, way, _limb_length(own, mine, touch) + _limb_length(other, theirs, touch)
        elif touch.character == index and touch.effector in LIMBS:
            base = own.body.joint(LIMBS[touch.effector][0])[frames]
            way = _target(touch, cast, frames, base) - base
            yield touch.effector, frames, way, _limb_length(own, touch.effector, touch)


def _planned_stretches(goals: list[Goal], cast: list[Character], index: int) -> Iterator[Stretch]:
    own = cast[index]
    for goal in (goal for goal in goals if goal.character == index and not goal.touch.is_clasp):
        way = goal.pose(cast)[0] - own.body.joint(goal.limb[0])[goal.frames]
        yield goal.touch.effector, goal.frames, way, _FULL_STRETCH * own.bone_lengths(goal.limb).sum()


def _greatest(stretches: Iterable[Stretch], own: Character, need: Callable[[str, Array, float], Array]) -> Array:
    """Return, for each frame, the longest of the (F, 3) vectors that `need` finds for the character's limbs."""
    greatest = np.zeros((len(own.body), 3))
    for name, frames, way, limb_length in stretches:
        needed = need(name, way, limb_length)
        longer = length(needed) > length(greatest[frames])
        greatest[frames[longer]] = needed[longer]
    return greatest


def _seat(touch: Touch, cast: list[Character], frames: Array) -> Array:
    """Return the (F, 3) shift that puts the underside of the pelvis on its seat."""
    own = cast[touch.character]
    body = own.body[frames]
    if touch.position is None:
        partner = cast[1 - touch.character]
        some = a_few(frames, 3)
        spot, spots = nearest_spot(touch, partner, some, own.body.root[some], own.body.root[some] + 10 * UP)
        seat = spots_on(partner.body[frames], spots)[0][:, spot]
    else:
        seat = np.tile(touch.position, (len(frames), 1))
    return seat - np.column_stack([seat_of(body)[:, :2], own.surface.underside(body)])


def _way_to_seat(touch: Touch, cast: list[Character]) -> Array:
    """Return the (T, 3) travel that brings the feet to where they can stay while the character sits."""
    own = cast[touch.character]
    frames, travel = frames_of(touch, len(own.body)), np.zeros((len(own.body), 3))
    hips, ankles = (own.body.joints([leg[n] for leg in LEGS]).mean(1)[frames] for n in (0, 2))
    way, (thigh, shin) = ankles - hips - _seat(touch, cast, frames), own.bone_lengths(LEGS[0])
    room = np.sqrt(np.maximum((_SITTING_STRETCH * (thigh + shin)) ** 2 - way[:, 2] ** 2, 0))
    resting = np.sqrt(np.maximum(thigh**2 - (-way[:, 2] - shin).clip(0) ** 2, 0))
    forward = facing(own.body, PELVIS)[frames]
    nearest = _FOLDED_COSINE * thigh + np.sqrt(max((_FOLDED_COSINE * thigh) ** 2 + shin**2 - thigh**2, 0))
    least = np.maximum(_FEET_AHEAD[0] * resting, np.sqrt(np.maximum(nearest**2 - way[:, 2] ** 2, 0)))
    most = np.minimum(np.maximum(_FEET_AHEAD[1] * resting, least), 0.8 * room)
    ahead = dot(way, forward).clip(np.minimum(least, most), most)
    travel[frames] = (forward * ahead[:, None] - way) * (1, 1, 0)
    # The feet are there before the body goes down, and stay until it is up again.
    margin = round(_SITTING_SECONDS * own.fps)
    travel[max(frames[0] - margin, 0) : frames[0]] = travel[frames[0]]
    travel[frames[-1] :][:margin] = travel[frames[-1]]
    return travel


def _head_gap(touch: Touch, cast: list[Character]) -> tuple[Array, Array]:
    """Return the frames of a touch with the head, and the (F, 3) way from the head's skin to its target."""
    own = cast[touch.character]
    frames, hull = frames_of(touch, len(own.body)), own.surface.hulls[HEAD]
    turns = own.body.rotations[frames, HEAD]
    centres = own.body.joint(HEAD)[frames] + turns @ hull.centre
    if touch.position is None:
        partner = cast[1 - touch.character]
        spot, spots = nearest_spot(touch, partner, frames, centres, centres)
        targets, normals = (each[:, spot] for each in spots_on(partner.body[frames], spots))
    else:
        targets = np.tile(touch.position, (len(frames), 1))
        normals = unit(centres - targets)
    contact = hull.farthest(-unit(rot.rotate(rot.inverse(turns), normals).mean(0)))
    return frames, targets - centres - turns @ (contact - hull.centre)


def _way_into_arms(touches: list[Touch], cast: list[Character], index: int) -> Array:
    """Return the (T, 3) shift that closes the gap between two chests while both hands reach round to the back."""
    own, other, hands = cast[index], cast[-1 - index], np.zeros(len(cast[index].body))
    for touch in touches:
        hands[frames_of(touch, len(hands))] += (
            touch.character == index and touch.on == "back" and touch.kind != "strike"
        )
    if hands.max() < 2:
        return np.zeros((len(hands), 3))
    way = (other.body.joint(CHEST) - own.body.joint(CHEST)) * (1, 1, 0)
    gaps = length(way) - _CHEST_DEPTH * (own.surface.size + other.surface.size)
    around = (hands > 1) & (dot(facing(other.body, CHEST), unit(way)) < -0.5)
    around = curves.distance_to(~around) > _PARTING_SECONDS * own.fps
    return unit(way) * (gaps.clip(0, _CHEST_DEPTH) * around)[:, None]


def step_closer(touches: list[Touch], cast: list[Character]) -> None:
    """Slide the bodies along the floor to within reach of their touches. Their feet are mended afterwards."""
    for index, own in enumerate(cast):
        lean = _LEAN_REACH * own.surface.size

        def beyond(name: str, way: Array, limb_length: float, lean: float = lean) -> Array:
            rise = np.minimum(np.abs(way[:, 2]), _STEEPEST * limb_length) if "hand" in name else way[:, 2]
            level = np.sqrt(np.maximum(limb_length**2 - rise**2, 0))
            if "hand" in name:
                level += lean + (-way[:, 2] - rise).clip(0, _BOW_REACH * lean / _LEAN_REACH)
            return unit(way * (1, 1, 0)) * (length(way[:, :2]) - level).clip(0)[:, None]

        needed = _greatest(_stretches(touches, cast, index), own, beyond)
        if index == 0 and len(cast) == 2:
            # The second character closes what the first leaves of a clasp.
            alone = _greatest(_stretches([touch for touch in touches if not touch.is_clasp], cast, index), own, beyond)
            needed = alone + (needed - alone) * shares(np.stack([each.roaming for each in cast]))[0, :, None]
        for touch in touches:
            if touch.character == index and touch.effector == "pelvis":
                needed += _way_to_seat(touch, cast)
            elif touch.character == index and touch.effector == "head":
                frames, gap = _head_gap(touch, cast)
                needed[frames] += unit(gap * (1, 1, 0)) * (length(gap[:, :2]) - 2 * lean).clip(0)[:, None]
        needed += _way_into_arms(touches, cast, index)
        if length(needed).max() > _NEGLIGIBLE:
            own.body.root += swelling(needed, _rise_frames(needed, own), own.roaming)


def lean_toward(own: Character, points: Array, needed: Array, joints: tuple[int, ...], most: float) -> None:
    """Bend some joints so that (T, 3) points which ride above them move about as `needed`."""
    lever = points - own.body.joints(joints).mean(1)
    turns = cross(lever, needed) / dot(lever, lever)[:, None]
    turns *= (most / np.maximum(length(turns), most))[:, None]
    bend(own, joints, swelling(turns, _rise_frames(needed, own), own.freedom))


def _short(name: str, way: Array, limb_length: float) -> Array:
    return unit(way) * (length(way) - limb_length).clip(0)[:, None] * ("hand" in name)


def _lean(own: Character, stretches: Callable[[], Iterable[Stretch]], share: float) -> None:
    """Bow, crouch and lean toward what the hands cannot reach, by that share of the lean."""
    needed = _greatest(stretches(), own, _short)
    if length(needed).max() < _NEGLIGIBLE:
        return
    size, frames = own.surface.size, _rise_frames(needed, own)
    if (low := (-needed[:, 2]).clip(0) / size).max() > _LEAN_REACH / 2:
        toward = unit(needed * (1, 1, 0) + 0.1 * low[:, None] * facing(own.body, PELVIS))
        upright = own.body.rotations[:, CHEST, 2, 1].clip(0)
        bow = np.cross(UP, toward) * (np.minimum(_BOW_PER_METRE * low, _MOST_BOW) * upright)[:, None]
        bend(own, SPINE, swelling(bow, frames, own.freedom))
        room = (own.body.root[:, 2] - (1 - _DEEPEST_CROUCH) * size).clip(0)
        drop = np.minimum(1.15 * (-_greatest(stretches(), own, _short)[:, 2]).clip(0), room)
        move_pelvis(own, swelling(-np.outer(drop, UP), frames, own.freedom))
        needed = _greatest(stretches(), own, _short)
    lean_toward(own, own.body.joints([arm[0] for arm in ARMS]).mean(1), share * needed, SPINE, _MOST_LEAN)


def lean(touches: list[Touch], cast: list[Character]) -> None:
    """Lean toward the touches. The second character leans for what the first leaves of a clasp."""
    shared = all(touch.is_clasp for touch in touches) and cast[-1].freedom.any()
    for index, own in enumerate(cast):
        _lean(own, partial(_stretches, touches, cast, index), 0.5 if index == 0 and shared else 1)


def lean_further(goals: list[Goal], cast: list[Character]) -> None:
    """Lean for the spots that were chosen, which may lie beyond the nearest, and for a partner who has given way."""
    for index, own in enumerate(cast):
        _lean(own, partial(_planned_stretches, goals, cast, index), 1)


def sit(touch: Touch, cast: list[Character]) -> None:
    """Bring the pelvis down on its seat over feet that stay, tipping the trunk forward on the way."""
    own = cast[touch.character]
    frames, wanted = frames_of(touch, len(own.body)), np.zeros((len(own.body), 3))
    wanted[frames] = _seat(touch, cast, frames)
    fade = _SITTING_SECONDS * own.fps
    known = np.isin(np.arange(len(wanted)), frames)
    known &= length(wanted) < own.surface.size * curves.distance_to(own.freedom <= 0) / own.fps
    shift = bridged(np.column_stack([wanted, known]), known, fade, own.freedom)
    move_pelvis(own, shift[:, :3])
    # The skin under the hips changes as the legs fold.
    remainder = np.zeros_like(wanted)
    remainder[frames] = _seat(touch, cast, frames)
    move_pelvis(own, bridged(remainder, known, fade, own.freedom))
    bow = _SITTING_BOW * length(wanted).max() / own.surface.size * np.sin(np.pi * shift[:, 3].clip(0, 1)) ** 2
    bend(own, SPINE[:1], np.cross(UP, facing(own.body, PELVIS)) * bow[:, None])
    for leg in LEGS:
        # Feet that were in the air or short of the floor, as from a lower seat, come down as far as they reach.
        span = Span(own.body, leg)
        standing = own.body.rest[leg[2], 1] - own.body.sole_y
        excess = (span.end[:, 2] - standing).clip(0) * (span.length > _SITTING_STRETCH * span.longest)
        reach(own.body, leg, span.end - np.outer(curves.gaussian(excess, 0.1 * own.fps) * shift[:, 3].clip(0, 1), UP))


def rest_head(touch: Touch, cast: list[Character]) -> None:
    """Bend the neck and spine until the head is near its target, and move the pelvis for the rest."""
    own = cast[touch.character]
    needed = np.zeros((len(own.body), 3))
    for joints in ((NECK,), SPINE, SPINE):
        frames, needed[frames_of(touch, len(needed))] = _head_gap(touch, cast)
        centres = own.body.joint(HEAD) + own.body.rotations[:, HEAD] @ own.surface.hulls[HEAD].centre
        lean_toward(own, centres, needed, joints, _MOST_LEAN)
    for _ in range(2):
        needed[frames] = _head_gap(touch, cast)[1]
        needed[:, 2] = needed[:, 2].clip(-_DEEPEST_CROUCH * own.surface.size, 0)
        needed[:, :2] *= np.minimum(1, 2 * _LEAN_REACH / np.maximum(length(needed[:, :2]), 1e-9))[:, None]
        known = np.isin(np.arange(len(needed)), frames) & (own.freedom >= 1)
        move_pelvis(own, bridged(needed, known, 2 * _rise_frames(needed, own), own.freedom))


def trunk_gaps(touch: Touch, cast: list[Character]) -> Array:
    """Return the (F, 3) way that is left for a touch with the pelvis or the head."""
    frames = frames_of(touch, len(cast[0].body))
    return _seat(touch, cast, frames) if touch.effector == "pelvis" else _head_gap(touch, cast)[1]
