"""Choose where on the named part a hand or foot goes, and how it is turned there."""

import numpy as np

from ...motion import fingers
from ...motion import rotations as rot
from ...motion.arrays import Array, cross, dot, length, unit
from ...motion.body import UP, Body
from ...motion.skeleton import ARMS
from ..limbs import two_bones
from ..regions import Region, region
from ..surface import CHEST, PIECES, Solid, carried
from ..touches import Touch, frames_of
from . import wrists
from .cast import LIMBS, Character, Goal, a_few

_SAMPLE_FRAMES = 3
_SWIVELS = np.radians([-80, -55, -35, -17, 0, 17, 35, 55, 80])
_SHORTLIST = 120
"""How many of the best arm poses are tested against the partner's body."""
_MOVE_COST, _SHORT_COST, _DEPTH_COST = 4.0, 40.0, 60.0
"""The strain that equals a metre: of moving the hand, of falling short, and of the arm's depth in the partner."""
_SWIVEL_COST, _RAISED_ELBOW_COST, _INWARD_ELBOW_COST = 0.5, 1.0, 3.0
"""The strain of a squared radian of swivel, and of an elbow that points straight up, or at the body's middle."""
_GLANCING_COST = 0.3
"""A strike would rather land this many metres further off than at a right angle to the skin's normal."""
_FULL_STRETCH = 0.97
_ALONG_ARM = np.array([0.45, 0.75, 1.0, 1.25, 1.5, 1.75])
"""The points that are tested, where the shoulder is 0, the elbow 1 and the wrist 2."""
_IN_PLACE = (0.02, 0.85)
"""A palm within these metres of the skin, and facing it with this cosine, stays where it lies."""
_TABLE_BELOW_SHOULDER = 0.15
"""A position this many metres below the shoulder is taken for the top of something, and a higher one for a wall."""
_PADDING = 0.002
"""Metres between a palm and the skin."""


def spots_on(partner: Body, spots: Region) -> tuple[Array, Array]:
    """Return the (T, N, 3) places and normals of a region's spots in the world."""
    return carried(partner, spots.joints, spots.offsets), rot.rotate(partner.rotations[:, spots.joints], spots.normals)


def _with_nearest(spots: Region, partner: Character, posed: Body, places: Array) -> Region:
    """Add the spot under a hand's (F, 3) places, if that is within the region."""
    nearest = int(length(carried(posed, spots.joints, spots.offsets) - places[:, None]).mean(0).argmin())
    joint = int(spots.joints[nearest])
    hull = partner.surface.hulls[joint]
    local = rot.rotate(rot.inverse(posed.rotations[:, joint]), places - posed.joint(joint)).mean(0)[None]
    distance, normal = hull.distances(local)
    offset = local - distance[:, None] * normal
    if length(offset[0] - spots.offsets[nearest]) > 0.5 * np.median(hull.half):
        offset = spots.offsets[nearest][None]
    joints, normals = np.append(spots.joints, joint), np.concatenate([spots.normals, hull.smooth_normals(offset)])
    return Region(joints, np.concatenate([spots.offsets, offset]), normals, spots.axis)


class _ArmPoses:
    """The poses that an arm could take to lay its palm on N spots, with S swivels each, on F frames."""

    def __init__(
        self, own: Character, body: Body, side: int, places: Array, normals: Array, axes: Array | None
    ) -> None:
        self._own, self._side, self._body = own, side, body
        self.shoulder, elbow, wrist = (each[:, None, None] for each in body.joints(ARMS[side]).swapaxes(0, 1))
        upper, lower = own.bone_lengths(ARMS[side])
        contact, self.palm = own.surface.palm(side), -normals[:, :, None]
        neutral = (body.rotations[:, ARMS[side][0]] @ wrists.PALM)[:, None, None]
        self.wrist = places[:, :, None] - abs(contact[1]) * self.palm
        raised = self.wrist
        for _ in range(2):
            line, distance = unit(self.wrist - self.shoulder), length(self.wrist - self.shoulder)
            self.short = np.maximum(distance - _FULL_STRETCH * (upper + lower), 0)
            distance = np.maximum(distance - self.short, 0.25 * (upper + lower))
            hinge = rot.rotate(rot.between(wrist - self.shoulder, line), neutral)
            hinge = unit(hinge - line * dot(hinge, line)[..., None])
            self.neutral = hinge * np.cos(_SWIVELS)[:, None] + cross(line, hinge) * np.sin(_SWIVELS)[:, None]
            self.outward = (1 - 2 * side) * cross(line, self.neutral)
            self.elbow = self.shoulder + upper * two_bones(line, distance, self.outward, upper, lower)[0]
            self.forearm = unit(self.wrist - self.elbow)
            self.fingers = unit(self.forearm - self.palm * dot(self.forearm, self.palm)[..., None])
            if axes is not None:
                # Fingers that close round a limb lie more across it than along it.
                axis = axes[:, None, None]
                self.fingers = unit(self.fingers - 0.7 * axis * dot(self.fingers, axis)[..., None])
            self.wrist = raised - abs(contact[0]) * self.fingers
        self.moved = length(self.wrist - wrist) + 0.5 * length(self.elbow - elbow)

    def costs(self) -> Array:
        """Return the (N, S) strain of each pose, before any overlap."""
        chest = self._body.rotations[:, CHEST][:, None, None]
        inward = np.maximum((2 * self._side - 1) * dot(self.outward, chest[..., 0]), 0)
        costs = wrists.strain(self.forearm, self.neutral, self.fingers, self.palm) + _SWIVEL_COST * _SWIVELS**2
        costs += _RAISED_ELBOW_COST * np.maximum(dot(self.outward, chest[..., 1]), 0) + _INWARD_ELBOW_COST * inward**2
        return (costs + (_MOVE_COST * self.moved + _SHORT_COST * self.short) / self._own.surface.size).mean(0)

    def depths(self, chosen: tuple[Array, ...], solid: Solid) -> Array:
        """Return how deep in the partner each of some poses lies, summed along the arm."""
        elbow, wrist, fingers_way = (each[:, *chosen, None] for each in (self.elbow, self.wrist, self.fingers))
        points = self.shoulder + np.minimum(_ALONG_ARM, 1)[:, None] * (elbow - self.shoulder)
        points = points + np.maximum(_ALONG_ARM - 1, 0)[:, None] * (wrist - elbow)
        hulls = [self._own.surface.hulls[joint] for joint in ARMS[self._side]]
        upper_arm, forearm = (np.median(hull.spheres[:, 3]) for hull in hulls[:2])
        radii = np.where(_ALONG_ARM < 1, upper_arm, forearm)
        points = np.concatenate([points, wrist + 3 * abs(hulls[2].centre[0]) * fingers_way], 2)
        radii = np.tile(np.append(radii, hulls[2].half.min()), points.shape[1])
        depths = solid.overlaps(points.reshape(len(points), -1, 3), radii).deepest((len(points), len(radii)))
        return depths.reshape(points.shape[:3]).sum(2).mean(0)


def _best_pose(poses: _ArmPoses, solid: Solid | None, size: float) -> tuple[int, int]:
    costs = poses.costs()
    # Each spot's best swivel is tried, and then the best of the rest, so that one bad spot cannot fill the list.
    ranks = costs - 0.7 * costs.min(1, keepdims=True)
    chosen = np.unravel_index(np.argsort(ranks, None)[:_SHORTLIST], costs.shape)
    totals = costs[chosen] + (0 if solid is None else _DEPTH_COST * poses.depths(chosen, solid) / size)
    return int(chosen[0][totals.argmin()]), int(chosen[1][totals.argmin()])


def _mean_rotation(rotations: Array) -> Array:
    return rot.matrix_from_6d(rot.matrix_to_6d(rotations).mean(0))


def _palm_on_partner(touch: Touch, own: Character, partner: Character, frames: Array) -> Goal:
    limb = LIMBS[touch.effector]
    side, held = ARMS.index(limb), frames[own.freedom[frames] <= 0]
    some = held[-1:] if 0 < len(held) < len(frames) else a_few(frames, _SAMPLE_FRAMES)
    body, posed = own.body[some], partner.body[some]
    hand, contact = body.rotations[:, limb[2]], own.surface.palm(side) + _PADDING * wrists.PALM
    palms = body.joint(limb[2]) + hand @ contact
    spots = _with_nearest(region(partner.surface, touch.on), partner, posed, palms)
    places, normals = spots_on(posed, spots)
    gap, facing = length(places[:, -1] - palms).max(), -dot(normals[:, -1], hand @ wrists.PALM).max()
    if gap < _IN_PLACE[0] and facing > _IN_PLACE[1]:
        spot, swivel, ways = -1, 0.0, hand @ wrists.pointing(side)
    else:
        closing = spots.axis is not None and touch.kind == "grip"
        axes = posed.rotations[:, spots.joints[0]] @ spots.axis if closing else None
        poses = _ArmPoses(own, body, side, places, normals, axes)
        spot, turn = _best_pose(poses, Solid(posed, partner.surface, PIECES), own.surface.size)
        swivel, ways = float(_SWIVELS[turn]), poses.fingers[:, spot, turn]
    anchor = partner.surface.anchor(int(spots.joints[spot]), spots.offsets[spot], spots.normals[spot])
    way = rot.rotate(rot.inverse(posed.rotations[:, anchor.joints[0]]), ways).mean(0)
    rotation = wrists.hand_rotation(way, -anchor.normal, side)
    return Goal(touch, touch.character, limb, frames, contact, anchor, rotation, swivel)


def _palm_on_position(touch: Touch, own: Character, frames: Array) -> Goal:
    limb, position = LIMBS[touch.effector], np.array(touch.position)
    side, body = ARMS.index(limb), own.body[a_few(frames, _SAMPLE_FRAMES)]
    toward = (body.joint(limb[0]) - position).mean(0)
    on_top = toward[2] > _TABLE_BELOW_SHOULDER * own.surface.size and touch.kind != "strike"
    normal = UP if on_top else unit(toward * (1, 1, 0))
    places, normals = (np.tile(each, (len(body), 1, 1)) for each in (position, normal))
    poses = _ArmPoses(own, body, side, places, normals, None)
    _, turn = _best_pose(poses, None, own.surface.size)
    rotation = wrists.hand_rotation(poses.fingers[:, 0, turn].mean(0), -normal, side)
    if len(held := frames[own.freedom[frames] <= 0]):
        rotation = own.body.rotations[held[-1], limb[2]]
    turns, points = np.tile(rotation, (len(frames), 1, 1)), np.tile(position, (len(frames), 1))
    return Goal(touch, touch.character, limb, frames, own.surface.palm(side), points, turns, float(_SWIVELS[turn]))


def nearest_spot(touch: Touch, partner: Character, frames: Array, places: Array, sources: Array) -> tuple[int, Region]:
    """Choose the spot that is near (F, 3) places and faces the (F, 3) sources from which the touch comes."""
    spots = region(partner.surface, touch.on)
    points, normals = spots_on(partner.body[frames], spots)
    glancing = 1 - dot(normals, unit(sources[:, None] - points))
    return int((length(points - places[:, None]) + _GLANCING_COST * glancing).mean(0).argmin()), spots


def _blunt(touch: Touch, cast: list[Character], frames: Array) -> Goal:
    """Plan a limb that keeps its turn: a fist, which lands with its knuckles, a foot, or a blow in kept motion."""
    own, limb = cast[touch.character], LIMBS[touch.effector]
    some = a_few(frames, _SAMPLE_FRAMES)
    base, middle, end = own.body[some].joints(limb).swapaxes(0, 1)
    hull, turns = own.surface.hulls[limb[2]], own.body.rotations[some, limb[2]]
    if touch.position is None:
        partner = cast[1 - touch.character]
        spot, spots = nearest_spot(touch, partner, some, end, (base + middle) / 2)
        if not own.freedom[frames].any():  # It cannot be aimed, so it lands where it points.
            tips = end + turns @ (2 * hull.centre)
            spot, spots = -1, _with_nearest(spots, partner, partner.body[some], tips)
        anchor = partner.surface.anchor(int(spots.joints[spot]), spots.offsets[spot], spots.normals[spot])
        normals = partner.body.rotations[some, anchor.joints[0]] @ anchor.normal
        goal = Goal(touch, touch.character, limb, frames, np.zeros(3), anchor)
    else:
        normals = unit(base - touch.position) if touch.kind == "strike" else np.tile(UP, (len(some), 1))
        goal = Goal(touch, touch.character, limb, frames, np.zeros(3), np.tile(touch.position, (len(frames), 1)))
    if limb in ARMS:
        side = ARMS.index(limb)
        goal.contact = (own.surface.palm if fingers.is_open(own.body, side, frames[0]) else own.surface.knuckles)(side)
        return goal
    if touch.position is not None and touch.kind != "strike":
        level = rot.between(turns[..., 1], normals) @ turns
        goal.rotation, turns = np.tile(_mean_rotation(level), (len(frames), 1, 1)), level
    goal.contact = hull.farthest(-unit(rot.rotate(rot.inverse(turns), normals).mean(0)))
    return goal


def goal(touch: Touch, cast: list[Character]) -> Goal:
    """Plan a hand's or a foot's touch on the partner's body or on a position."""
    own, limb = cast[touch.character], LIMBS[touch.effector]
    frames = frames_of(touch, len(own.body))
    may_turn = limb in ARMS and own.freedom[frames].any() and fingers.is_open(own.body, ARMS.index(limb), frames[0])
    if limb not in ARMS or (touch.kind == "strike" and not may_turn):
        return _blunt(touch, cast, frames)
    if touch.position is None:
        return _palm_on_partner(touch, own, cast[1 - touch.character], frames)
    return _palm_on_position(touch, own, frames)
