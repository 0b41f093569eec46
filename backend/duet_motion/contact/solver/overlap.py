"""Two bodies stay out of each other: trunks and heads give way, and limbs go round.

Spheres that fill one body are tested against the other's hulls. Each round takes the smoothest small step in time
that would clear them all, so the push begins before the bodies meet and dies away after.
"""

from collections.abc import Iterator

import numpy as np

from ...motion import curves
from ...motion import rotations as rot
from ...motion.arrays import Array, cross, dot, length, smoothstep, unit
from ...motion.skeleton import ARMS, FINGERS, JOINT, LEGS, PARENTS, SIDES
from ..easing import pinning, shares, smoothest_step
from ..limbs import Limb, Span, jolts, reach, swivel
from ..surface import CORE, HEAD, NECK, PELVIS, PIECES, RIBS, Overlaps, Solid, carried
from .cast import Character, Goal
from .reaching import SPINE, bend

_LEG_BONES = tuple(joint for leg in LEGS for joint in leg[:2])
_STANDING = (*CORE, *_LEG_BONES)
_TOLERANCE = 0.006
"""Metres of overlap that are left alone, as flesh would give."""
_TRUNK_ROUNDS, _LIMB_ROUNDS = 4, 6
_WORTHWHILE = 0.8
"""A limb is left as it is once a round leaves more than this share of its squared overlaps."""
_DEEPEST_STEP = 0.07
"""The most metres of overlap that one round tries to clear."""
_STIFFNESS = 0.02
"""The cost of a squared metre of movement, against that of a squared metre of overlap."""
_TRUNK_SECONDS, _LIMB_SECONDS = 0.25, 0.1
"""About how long before and after an overlap a trunk or a limb gives way."""
_SPINE_METRES, _NECK_METRES, _COLLAR_METRES, _SWIVEL_METRES = 0.7, 0.2, 0.25, 0.12
"""The movement that costs as much as a radian of each."""
_LOCKED = 1e4
"""How many times stiffer a hand is while it touches, or a foot while it stands."""
_ADDED_JOLT, _RETRIES = 25.0, 2
"""The m/s^2 that giving way may add to a limb, and how often a step that adds more is cut back."""
_BULGE = 1.1
"""A limb is not round, so its skin stands this much further out than the spheres that fit inside."""
_DRAWING_BACK = 1.5
"""How much more the way back to the shoulder counts than the shortest way out, for an arm that is deep inside."""
_APPROACH_SECONDS = 0.4
"""This near to a touch, an arm is on its way round the partner, and is not drawn back."""
_LEG_ALLOWANCE = 0.025
"""Metres of overlap between legs that the legs clear by themselves. For more, the bodies move apart."""
_FINGER_RADIUS = 0.008
_TAUT = 0.93
"""An arm that touches at this share of its length cannot spare its collar bone."""
_MOST_SWIVEL = 0.8
"""Radians, over all rounds. A nearly straight arm gains little by a swivel, and would wring its wrist for it."""
_MOST_ELBOW_GAIN = 1.2
"""The elbow of a nearly straight arm is taken to move at most this many times as far as the wrist."""


def _step(frames: Array, slopes: Array, depths: Array, stiffness: Array, smoothing: float, drag: Array) -> Array:
    """Solve `smoothest_step` on the frames near an overlap alone, or on all if a foot must not slide."""
    count, margin = len(stiffness), int(6 * smoothing) + 2
    first, stop = (0, count) if drag.any() else (max(frames.min() - margin, 0), min(frames.max() + margin, count))
    amounts = np.zeros(stiffness.shape)
    amounts[first:stop] = smoothest_step(
        frames - first,
        slopes,
        np.minimum(depths, _DEEPEST_STEP),
        _STIFFNESS * stiffness[first:stop],
        _STIFFNESS * (2 * smoothing**2 + drag[first : stop - 1]),
        _STIFFNESS * smoothing**4,
    )
    return amounts


def _trunk_spheres(own: Character) -> tuple[Array, Array, Array]:
    """Return the spheres of the trunk, head and shoulders, which no limb can move, and thinner ones of the legs."""
    joints, offsets, radii = own.surface.spheres((*_STANDING, *(arm[0] for arm in ARMS)))
    at_base = length(offsets) < 1.2 * radii
    kept = np.isin(joints, _STANDING) | at_base
    return (
        joints[kept],
        offsets[kept],
        (radii - _LEG_ALLOWANCE * own.surface.size * np.isin(joints, _LEG_BONES)).clip(0)[kept],
    )


def _bending_slopes(own: Character, joints: Array, frames: Array, points: Array, normals: Array) -> Array:
    """Return the (M, 4) metres that points move along normals as the spine and the neck tip about world X and Y."""
    pivots = own.body.joints([RIBS, NECK])[frames]
    moments = cross(points[:, None] - pivots, normals[:, None])[..., :2]
    low = np.isin(joints, (PELVIS, SPINE[0], *_LEG_BONES))
    rates = np.column_stack([~low / _SPINE_METRES, np.isin(joints, (NECK, HEAD)) / _NECK_METRES])
    return (moments * rates[..., None]).reshape(-1, 4)


def part_trunks(cast: list[Character], excused: Array, *, shifting: bool) -> None:
    """Tip spines and necks apart and, with `shifting`, push the two apart along the floor.

    Frames flagged in the (T,) `excused` are left alone.
    """
    count, fps = len(cast[0].body), cast[0].fps
    spheres = [_trunk_spheres(own) for own in cast]
    roaming = np.stack([own.roaming for own in cast]) * shifting
    give = np.column_stack([roaming.max(0)] * 2 + [own.freedom for own in cast for _ in range(4)])
    for _ in range(_TRUNK_ROUNDS):
        rows = []
        for index, (own, other) in enumerate((cast, cast[::-1])):
            joints, offsets, radii = spheres[index]
            points = carried(own.body, joints, offsets)
            found = Solid(other.body, other.surface, _STANDING).overlaps(points, radii)
            found = Overlaps(*(column[~excused[found.frames]] for column in found))
            frames, normals, at = found.frames, found.normals, points[found.frames, found.spheres]
            bends = [
                _bending_slopes(own, joints[found.spheres], frames, at, normals),
                _bending_slopes(other, found.joints, frames, at, -normals),
            ]
            way = normals[:, :2] * (2 * index - 1)
            rows.append((frames, np.hstack([way, *bends[:: 1 - 2 * index]]), found.depths))
        frames, slopes, depths = map(np.concatenate, zip(*rows, strict=True))
        if not len(depths) or (depths * give[frames].max(1)).max() < _TOLERANCE:
            return
        # Two who walk through each other are sent to one side: the way out itself turns about halfway.
        lateral = np.stack([np.bincount(frames, depths * column, count) for column in slopes[:, :2].T], 1)
        agreed = unit(curves.gaussian(lateral, _TRUNK_SECONDS * fps))[frames]
        deep = (depths / (2 * _DEEPEST_STEP)).clip(0, 1)[:, None]
        slopes[:, :2] += deep * (agreed - slopes[:, :2])
        weights = np.sqrt(depths / np.bincount(frames, depths, count)[frames])
        stiffness = pinning(give) / np.maximum(give, 0.03)
        amounts = _step(frames, slopes * weights[:, None], depths * weights, stiffness, _TRUNK_SECONDS * fps, 0 * give)
        for index, (own, share) in enumerate(zip(cast, shares(roaming), strict=True)):
            own.body.root[:, :2] += (2 * index - 1) * share[:, None] * amounts[:, :2]
            spine, neck = np.pad(
                amounts[:, 2 + 4 * index :][:, :4].reshape(-1, 2, 2), ((0, 0), (0, 0), (0, 1))
            ).swapaxes(0, 1)
            bend(own, SPINE, spine / _SPINE_METRES)
            bend(own, (NECK,), neck / _NECK_METRES)


def way_out(cast: list[Character], frames: Array, points: Array, radii: Array, freedom: Array) -> Array:
    """Return the smooth (F, 3) shift that takes spheres at (F, N, 3) points out of both trunks, heads and legs."""
    solids = [Solid(own.body[frames], own.surface, _STANDING) for own in cast]
    shift, stiffness = np.zeros((len(frames), 3)), np.tile(pinning(freedom)[:, None], 3)
    for _ in range(_TRUNK_ROUNDS):
        parts = (solid.overlaps(points + shift[:, None], _BULGE * radii) for solid in solids)
        found = Overlaps(*map(np.concatenate, zip(*parts, strict=True)))
        if not len(found.depths) or found.depths.max() < _TOLERANCE:
            break
        shift += _step(found.frames, found.normals, found.depths, stiffness, _LIMB_SECONDS * cast[0].fps, 0 * shift)
    return shift


class _Limb:
    """One limb's spheres, and how it may give way: by a shift of its end, a swivel, and a swing of the collar bone."""

    def __init__(self, own: Character, limb: Limb, goals: list[Goal]) -> None:
        self.own, self.limb, self.is_arm = own, limb, limb in ARMS
        self.joints, self.offsets, self.radii = own.surface.spheres(limb)
        rest, self.radii = own.body.rest, _BULGE * self.radii
        if self.is_arm:
            tips = np.array([JOINT[f"{SIDES[ARMS.index(limb)]}_{finger}3"] for finger in FINGERS])
            self.joints = np.concatenate([self.joints, tips])
            self.offsets = np.concatenate([self.offsets, 0.6 * (rest[tips] - rest[PARENTS[tips]])])
            self.radii = np.concatenate([self.radii, np.full(len(tips), _FINGER_RADIUS * own.surface.size)])
        self.along = np.full(len(self.joints), 2.0)
        """Where each sphere lies, from 0 at the limb's base over 1 at its middle joint to 2 at its end."""
        for number, (joint, child) in enumerate((limb[:2], limb[1:])):
            bone, own_spheres = rest[child] - rest[joint], self.joints == joint
            self.along[own_spheres] = number + (self.offsets[own_spheres] @ bone / (bone @ bone)).clip(0, 1)
        self.badness = np.inf
        """The sum of its squared overlaps before the last step."""
        self.touching = np.zeros(len(own.body), bool)
        for goal in goals:
            self.touching[goal.frames] = True
        self._passing = smoothstep(curves.distance_to(self.touching) / (_APPROACH_SECONDS * own.fps) - 1) * self.is_arm
        self._smoothing, self._swivel = _LIMB_SECONDS * own.fps, np.zeros(len(own.body))
        self._allowed = _ADDED_JOLT + curves.envelope(jolts(own.body, limb, own.fps), self._smoothing)

    def overlaps(self, partner: Character) -> Overlaps:
        """Find the overlaps that this limb can do something about. A hand that touches is where it should be."""
        found = Solid(partner.body, partner.surface, PIECES).overlaps(
            carried(self.own.body, self.joints, self.offsets), self.radii
        )
        useful = (self.own.freedom[found.frames] > 0) & ~(
            self.touching[found.frames] & (self.along[found.spheres] == 2)
        )
        return Overlaps(*(column[useful] for column in found))

    def give_way(self, found: Overlaps) -> None:
        """Take one step out of those overlaps."""
        own, limb, body = self.own, self.limb, self.own.body
        root, base, middle, end = body.joints([PARENTS[limb[0]], *limb]).swapaxes(0, 1)
        axis = unit(end - base)
        out = middle - base - axis * dot(middle - base, axis)[:, None]
        gain = np.minimum(length(end - base) / np.maximum(4 * length(out), 1e-6), _MOST_ELBOW_GAIN)
        frames, normals, along = found.frames, found.normals, self.along[found.spheres, None]
        # A limb that is deep in the partner is drawn back toward its base, a way that all its frames agree on.
        deep = np.zeros(len(body))
        np.maximum.at(deep, frames, found.depths / _DEEPEST_STEP * np.isin(found.joints, CORE))
        back = (curves.envelope(deep, self._smoothing).clip(0, 1) ** 2 * self._passing)[frames, None]
        normals = unit(normals + _DRAWING_BACK * back * unit((base - end)[frames] * (1, 1, 0)))
        at_base, at_middle, at_end = (1 - along).clip(0), 1 - np.abs(along - 1), (along - 1).clip(0)
        folding = axis[frames] * (gain[frames] * dot(unit(out)[frames], normals))[:, None]
        slopes = [
            at_end * normals + at_middle * (normals / 2 - folding),
            at_middle * dot(cross(axis, out)[frames], normals)[:, None] / _SWIVEL_METRES,
        ]
        give = np.tile(own.freedom[:, None], 6 if self.is_arm else 4)
        give[self.touching, :3] /= _LOCKED
        give[self.touching & (length(end - base) > _TAUT * own.bone_lengths(limb).sum()), 4:] /= _LOCKED
        drag = np.zeros(give.shape)
        if self.is_arm:
            collar_axes = body.rotations[:, PARENTS[limb[0]], :, 1:]
            moments = cross((base - root)[frames], at_base * normals + at_middle * (normals / 2 + folding))
            slopes.append(np.einsum("mi,mik->mk", moments, collar_axes[frames]) / _COLLAR_METRES)
        else:
            standing = own.planted.reshape(-1, 2, 2)[:, LEGS.index(limb)].max(1)
            give[:, 2] /= 1 + _LOCKED * standing
            drag[:, :2] = _LOCKED * own.fps * standing[:, None] ** 4
            give[:, 3] /= 4
        stiffness = pinning(give) / np.maximum(give, 1 / _LOCKED)
        amounts = _step(frames, np.hstack(slopes), found.depths, stiffness, self._smoothing, drag)
        if not self.is_arm:  # The floor is in the way of a foot that would give way downward.
            amounts[:, 2] = amounts[:, 2].clip(0)
        joints = [int(PARENTS[limb[0]]), *limb[:2]]
        before = body.rotations[:, joints].copy()
        self._move(amounts)
        # Where a limb goes right through the partner, the ways out disagree, and an overlap is better than a jolt.
        for _ in range(_RETRIES):
            if not (excess := (jolts(body, limb, own.fps) / self._allowed - 1).clip(0)).any():
                return
            undone = curves.envelope(np.minimum(0.4 + excess, 1) * (excess > 0), self._smoothing).clip(0, 1)
            body.rotations[:, joints] = rot.slerp(body.rotations[:, joints], before, undone[:, None])

    def _move(self, amounts: Array) -> None:
        """Shift the end, swivel the limb and swing the collar bone by (T, 4 or 6) amounts, in metres of cost."""
        limb, body = self.limb, self.own.body
        target = body.joint(limb[2]) + amounts[:, :3]
        if self.is_arm:
            joints = [int(PARENTS[limb[0]]), *limb[:2]]
            swing = np.einsum("tik,tk->ti", body.rotations[:, joints[0], :, 1:], amounts[:, 4:]) / _COLLAR_METRES
            body.rotations[:, joints] = rot.all_turned(rot.axis_angle_to_matrix(swing), body.rotations[:, joints])
        span = Span(body, limb)
        target = span.clear_of_base(target)
        reach(body, limb, np.where(self.touching[:, None], target, span.short_of_straight(target)))
        before, self._swivel = self._swivel, self._swivel + amounts[:, 3] / _SWIVEL_METRES / _MOST_SWIVEL
        angles = _MOST_SWIVEL * (np.tanh(self._swivel) - np.tanh(before))
        swivel(body, limb, unit(body.joint(limb[2]) - span.base) * angles[:, None])


def clear_limbs(cast: list[Character], goals: list[Goal]) -> Iterator[None]:
    """Bend arms and legs round the partner, pausing after each round."""
    busy = [
        (_Limb(own, limb, [goal for goal in goals if (goal.character, goal.limb) == (index, limb)]), cast[1 - index])
        for limb in (*LEGS, *ARMS)
        for index, own in enumerate(cast)
    ]
    for _ in range(_LIMB_ROUNDS):
        still_busy = []
        for limb, partner in busy:
            found = limb.overlaps(partner)
            before, limb.badness = limb.badness, float(np.square((found.depths - _TOLERANCE).clip(0)).sum())
            if 0 < limb.badness < _WORTHWHILE * before:
                limb.give_way(found)
                still_busy.append((limb, partner))
        busy = still_busy
        yield
