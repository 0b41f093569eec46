"""Two hands meet palm to palm, turned the way that strains the two wrists least."""

from collections.abc import Sequence
from itertools import product

import numpy as np

from ...motion import curves
from ...motion import rotations as rot
from ...motion.arrays import Array, cross, dot, length, smoothstep, unit
from ...motion.fingers import is_fist
from ...motion.skeleton import ARMS
from ..easing import shares
from ..limbs import Span, reach
from ..touches import Touch, frames_of
from . import overlap, wrists
from .cast import LIMBS, Character, Goal

_NORMALS = unit(np.array([way for way in product(range(-2, 3), repeat=3) if max(map(abs, way)) == 2], float))
"""The 98 directions that are tried for the first palm."""
_CHOICE_SECONDS = 0.2
"""The time between two choices of direction."""
_TURNING_COST, _CHANGE_COST, _HELD_COST = 6.0, 0.15, 30.0
"""The strain that equals one unit of (1 - cosine): between two choices, from a free hand's turn and a held one's."""
_HEAD_ON_COST = {"strike": 3.0, "rest": 0.3, "grip": 0.0}
"""The same, for palms that do not face along the line between the two shoulders."""
_FACING = (0.8, 0.95)
"""The cosines between which two palms count more and more as facing each other already."""
_HANDSHAKE_ANGLES = np.radians((70, 105))
"""The least and greatest angle between gripping hands of the same side, whose thumbs then lock."""
_CROSSED_ANGLES = np.radians((50, 130))
"""The same for a left hand that grips a right one, so that each has an edge to close its fingers round."""
_EASY_STRETCH = 0.9
"""The share of an arm's length within which hands would rather meet."""
_SMOOTHING_SECONDS = 0.12
_PADDING = 0.002
"""Metres between the palms."""
_STRAINED = (2.0, 5.0)
"""The strains of a wrist between which the turn that it came with is given up."""
_SWIVELS, _SWIVEL_COST = np.radians([0, -20, 20, -40, 40, -60, 60]), 3.0
"""The swings of the elbow that are tried, and the strain that equals a squared radian of one."""


def _cheapest_path(costs: Array) -> Array:
    """Return the (S,) indices into `_NORMALS` with the least sum of (S, N) costs and of turning."""
    turning, total, sources = _TURNING_COST * (1 - _NORMALS @ _NORMALS.T), costs[0], []
    for row in costs[1:]:
        options = total + turning
        sources.append(options.argmin(1))
        total = options.min(1) + row
    path = [int(total.argmin())]
    for source in reversed(sources):
        path.append(int(source[path[-1]]))
    return np.array(path[::-1])


def _flattened(vectors: Array, normals: Array) -> Array:
    return unit(vectors - normals * dot(vectors, normals)[..., None])


class _Hand:
    """One of the two hands, over the frames of the touch."""

    def __init__(self, character: Character, side: int, frames: Array) -> None:
        self._body = character.body[frames]
        self.side, self.freedom = side, character.freedom[frames]
        self.span = Span(self._body, ARMS[side])
        self.contact = character.surface.palm(side) + _PADDING / 2 * wrists.PALM
        self.rotation = self._body.rotations[:, ARMS[side][2]]
        self.place, self.palm = self.span.end + self.rotation @ self.contact, self.rotation @ wrists.PALM
        self.fingers = self.rotation @ wrists.pointing(side)
        self.forearm, self.neutral = self.fingers, self.palm
        self.character = character

    def rehearse(self, places: Array) -> None:
        """Note how the forearm would lie, and the unrolled palm would face, with the palm at those places."""
        for _ in range(2):
            reach(self._body, ARMS[self.side], places - length(self.contact) * self.forearm)
            forearm = wrists.unrolled_forearm(self._body, self.side)
            self.forearm, self.neutral = forearm @ wrists.pointing(self.side), forearm @ wrists.PALM

    def costs(self, rows: Array, normals: Array) -> Array:
        """Rate (N, 3) directions of the palm on some frames."""
        forearm = self.forearm[rows, None]
        strain = wrists.strain(forearm, self.neutral[rows, None], _flattened(forearm, normals), normals)
        stubborn = _CHANGE_COST + _HELD_COST * (1 - self.freedom[rows, None])
        return strain + stubborn * (1 - self.palm[rows] @ normals.T)

    def strain(self, turns: Array, swivel: float = 0.0) -> float:
        """Rate (F, 3, 3) rotations of the hand, with the rehearsed arm swung by those radians."""
        swing = rot.axis_angle_to_matrix(swivel * unit(self._body.joint(ARMS[self.side][2]) - self.span.base))
        forearm, neutral = rot.rotate(swing, self.forearm), rot.rotate(swing, self.neutral)
        return float(wrists.strain(forearm, neutral, turns @ wrists.pointing(self.side), turns @ wrists.PALM).mean())

    def easiest_swivel(self, turns: Array) -> float:
        """Return the swing of the elbow that eases the wrist most. A wrist that is at ease needs none."""
        if self.strain(turns) < _STRAINED[0]:
            return 0.0
        return float(min(_SWIVELS, key=lambda swivel: self.strain(turns, swivel) + _SWIVEL_COST * swivel**2))

    def spheres(self, turns: Array) -> tuple[Array, Array]:
        """Return the (F, N, 3) offsets from the palm and the (N,) radii of spheres that fill the hand."""
        _, offsets, radii = self.character.surface.spheres(ARMS[self.side][2:])
        return (offsets - self.contact) @ rot.inverse(turns), radii

    def range(self, turns: Array | None) -> tuple[Array, Array]:
        """Return the (F, 3) centres and (F,) radii within which the palm can be: with those turns, or with ease."""
        if turns is None:
            centres, radii = self.span.base, _EASY_STRETCH * self.span.longest + length(self.contact)
            radii = np.maximum(radii, length(self.place - centres))
        else:
            centres, radii = self.span.base + turns @ self.contact, self.span.longest
        held = self.freedom <= 0
        return np.where(held[:, None], self.place, centres), radii * ~held


def _within_both(places: Array, first: tuple[Array, Array], second: tuple[Array, Array]) -> Array:
    """Return the nearest points that lie in two spheres. Where the spheres do not meet, the point is between them."""
    inside = [c + (places - c) * (r / np.maximum(length(places - c), r + 1e-9))[:, None] for c, r in (first, second)]
    (centre, radius), (other, other_radius) = first, second
    axis, distance = unit(other - centre), np.maximum(length(other - centre), 1e-9)
    along = (distance**2 + radius**2 - other_radius**2) / (2 * distance)
    middle = centre + axis * along[:, None]
    rim = middle + _flattened(places - middle, axis) * np.sqrt(np.maximum(radius**2 - along**2, 0))[:, None]
    rim = np.where((length(inside[1] - centre) <= radius + 1e-6)[:, None], inside[1], rim)
    return np.where((length(inside[0] - other) <= other_radius + 1e-6)[:, None], inside[0], rim)


def _meeting(hands: list[_Hand], places: Array, turns: Sequence[Array | None], fps: float) -> Array:
    """Move (F, 3) places to where both palms can be."""
    spheres = [hand.range(turn) for hand, turn in zip(hands, turns, strict=True)]
    moves = curves.gaussian(_within_both(places, *spheres) - places, _SMOOTHING_SECONDS * fps)
    return _within_both(places + moves, *spheres)


def _in_the_open(hands: list[_Hand], places: Array, turns: Sequence[Array], frames: Array) -> Array:
    """Move (F, 3) places so that neither hand lies in either body, as far as both arms reach."""
    offsets, radii = zip(*(hand.spheres(turn) for hand, turn in zip(hands, turns, strict=True)), strict=True)
    cast, freedom = [hand.character for hand in hands], np.minimum(*(hand.freedom for hand in hands))
    cleared = places + overlap.way_out(cast, frames, places[:, None] + np.hstack(offsets), np.hstack(radii), freedom)
    return _meeting(hands, cleared, turns, cast[0].fps)


def _between(hands: list[_Hand]) -> Array:
    freedom = np.stack([hand.freedom for hand in hands]) + 1e-9
    return hands[0].place + (freedom[0] / freedom.sum(0))[:, None] * (hands[1].place - hands[0].place)


def _common_normal(first: _Hand, second: _Hand, kind: str, fps: float) -> Array:
    """Return the (F, 3) directions in which the first palm faces."""
    count = len(first.place)
    rows = np.unique(np.linspace(0, count - 1, int(count / (_CHOICE_SECONDS * fps)) + 2).round().astype(int))
    costs = first.costs(rows, _NORMALS) + second.costs(rows, -_NORMALS)
    costs += _HEAD_ON_COST[kind] * (1 - unit(second.span.base - first.span.base)[rows] @ _NORMALS.T)
    chosen = _NORMALS[_cheapest_path(costs)]
    normals = np.stack([np.interp(np.arange(count), rows, column) for column in chosen.T], 1)
    return unit(curves.gaussian(normals, 2 * _SMOOTHING_SECONDS * fps))


def _rotations(first: _Hand, second: _Hand, kind: str, fps: float) -> list[Array]:
    """Return both hands' (F, 3, 3) rotations, with one angle between them throughout, so that neither slides."""
    hands, sigma = (first, second), _SMOOTHING_SECONDS * fps
    facing = -dot(first.palm, second.palm)
    held = np.minimum(first.freedom, second.freedom) <= 0
    kept = smoothstep((np.median(facing) - _FACING[0]) / (_FACING[1] - _FACING[0]))
    kept *= smoothstep((_STRAINED[1] - max(hand.strain(hand.rotation) for hand in hands)) / np.ptp(_STRAINED))
    own = [np.maximum(kept, 1 - hand.freedom)[:, None] for hand in hands]
    normal = _common_normal(first, second, kind, fps) * (1 - np.maximum(*own))
    normal = unit(normal + (own[0] * first.palm - own[1] * second.palm) / 2)
    ways = [
        _flattened(share * hand.fingers + (1 - share) * curves.gaussian(hand.forearm, sigma), normal)
        for hand, share in zip(hands, own, strict=True)
    ]
    between = np.arctan2(dot(normal, cross(*ways)), dot(*ways))
    angle = float(np.angle(np.exp(1j * (between[held] if held.any() else between)).sum()))
    if kind == "grip" and not held.any():
        same = first.side == second.side
        # Hands of one side lock thumbs only when they cross the one way.
        sign = 2 * first.side - 1 if same else np.sign(angle) or 1
        least, most = _HANDSHAKE_ANGLES if same else _CROSSED_ANGLES
        middle = sign * (least + most) / 2
        angle = middle + float(np.clip(rot.wrapped(np.array(angle - middle)), (least - most) / 2, (most - least) / 2))
    share = shares(np.stack([first.freedom, second.freedom]))[0, :, None]
    apart = rot.axis_angle_to_matrix(normal * angle)
    fingers = unit((1 - share) * ways[0] + share * rot.rotate(rot.inverse(apart), ways[1]))
    fingers = np.where(np.maximum(*own) < 1, curves.gaussian(fingers, sigma / 2), fingers)
    return [
        wrists.hand_rotation(fingers, normal, first.side),
        wrists.hand_rotation(rot.rotate(apart, fingers), -normal, second.side),
    ]


def goals(touch: Touch, cast: list[Character]) -> list[Goal]:
    """Plan both hands of a touch of hand on hand. They meet between them, nearer to an arm that is too short."""
    frames = frames_of(touch, len(cast[0].body))
    owners = (touch.character, 1 - touch.character)
    sides = [ARMS.index(LIMBS[name or ""]) for name in (touch.effector, touch.on)]
    hands = [_Hand(cast[owner], side, frames) for owner, side in zip(owners, sides, strict=True)]
    place = _meeting(hands, _between(hands), (None, None), cast[0].fps)
    pairs = list(zip(owners, sides, strict=True))
    if touch.kind == "strike" and all(is_fist(cast[owner].body, side, frames[0]) for owner, side in pairs):
        return [
            Goal(touch, owner, ARMS[side], frames, cast[owner].surface.knuckles(side), place) for owner, side in pairs
        ]
    for hand in hands:
        hand.rehearse(place)
    turns = _rotations(hands[0], hands[1], touch.kind, cast[0].fps)
    place = _in_the_open(hands, _meeting(hands, place, turns, cast[0].fps), turns, frames)
    return [
        Goal(touch, owner, ARMS[hand.side], frames, hand.contact, place, turn, hand.easiest_swivel(turn))
        for owner, hand, turn in zip(owners, hands, turns, strict=True)
    ]


def rejoin(pair: list[Goal], cast: list[Character]) -> None:
    """Aim the two goals of a clasp at where and how the hands can meet now, should one have fallen short."""
    hands = [_Hand(cast[goal.character], ARMS.index(goal.limb), goal.frames) for goal in pair]
    lag = np.zeros((len(pair[0].frames), 3))
    for hand, goal in zip(hands, pair, strict=True):
        hand.contact, hand.place = goal.contact, hand.span.end + hand.rotation @ goal.contact
        if goal.rotation is not None:
            lag += rot.matrix_to_axis_angle(hand.rotation @ rot.inverse(goal.rotation))
    # A wrist at the end of its range turns the whole clasp with it.
    follow = rot.axis_angle_to_matrix(curves.gaussian(lag, _SMOOTHING_SECONDS / 2 * cast[0].fps))
    for goal in pair:
        goal.rotation = None if goal.rotation is None else follow @ goal.rotation
    place = _meeting(hands, _between(hands), [goal.pose(cast)[1] for goal in pair], cast[0].fps)
    for goal in pair:
        goal.target = place
