"""How a thing is held: where each palm lies on it, from its shape alone. Poses are (..., 4, 4) matrices."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ..contact.surface import Surface
from ..motion import rotations as rot
from ..motion.arrays import Array, cross, length, unit
from ..motion.body import UP, Body
from ..motion.skeleton import ARMS

LEFT, RIGHT = 0, 1
_ONE_HAND, _FLAT, _LONG, _SLENDER = 0.17, 0.05, 0.3, 3.0
_HILT = 0.07
_LEVEL_HEIGHT, _STEEPEST = 0.85, 0.9
"""Below the first height a hand points down to what it takes, by up to the second in radians."""


def posed(rotation: Array, place: Array) -> Array:
    """Return the poses that have those (..., 3, 3) rotations and (..., 3) places."""
    pose = np.zeros((*np.shape(place)[:-1], 4, 4))
    pose[..., :3, :3], pose[..., :3, 3], pose[..., 3, 3] = rotation, place, 1
    return pose


def moved(pose: Array, points: Array) -> Array:
    """Return (..., 3) points under a pose."""
    return rot.rotate(pose[..., :3, :3], points) + pose[..., :3, 3]


def turned_about(point: Array, radians: Array | float) -> Array:
    """Return the poses that turn about the upright through a (3,) point."""
    turn = rot.about(2, radians)
    return posed(turn, point - turn @ point)


def blended(start: Array, end: Array, shares: Array) -> Array:
    """Return the (T, 4, 4) poses that lie those (T,) shares of the way."""
    places = start[..., :3, 3] + shares[:, None] * (end[..., :3, 3] - start[..., :3, 3])
    change = np.broadcast_to(end[..., :3, :3] @ rot.inverse(start[..., :3, :3]), (len(shares), 3, 3))
    return posed(rot.scaled(change, shares) @ start[..., :3, :3], places)


def palm_poses(body: Body, surface: Surface, side: int) -> Array:
    """Return the (T, 4, 4) poses of the middle of a palm, which is turned as its wrist is."""
    turns = body.rotations[:, ARMS[side][2]]
    return posed(turns, body.joint(ARMS[side][2]) + turns @ surface.palm(side))


def hand(side: int, fingers: Array, palm: Array) -> Array:
    """Return the (..., 3, 3) rotation of a wrist whose fingers point one way, and whose palm faces another."""
    return rot.matrix_from_6d(np.concatenate(np.broadcast_arrays(fingers * (1 - 2 * side), -palm), -1))


def inward(side: int, ahead: Array) -> Array:
    """Return the way that a palm faces with the thumb up."""
    return cross(np.broadcast_to(UP, ahead.shape), ahead) * (2 * side - 1)


@dataclass(frozen=True)
class Grip:
    """The palms' poses on a thing that lies where the scenery has it."""

    palms: dict[int, Array]
    """By side. The thing moves with the first."""
    centre: Array
    width: float
    """Metres across what the fingers close round."""
    tip: Array | None = None
    """The far end of a long thing, which hangs from the arm and is not carried upright."""

    @property
    def side(self) -> int:
        """The hand that leads."""
        return next(iter(self.palms))

    @property
    def length(self) -> float:
        """The metres from the palm to the tip, if it has one."""
        return 0.0 if self.tip is None else float(length(self.tip - self.palms[self.side][:3, 3]))

    @classmethod
    def of_hand(cls, corners: Array, side: int, palm: Array) -> Self:
        """Describe how a thing with those (V, 3) corners is held by a palm that has that pose already."""
        reaches = length(corners - palm[:3, 3])
        tip = corners[reaches.argmax()] if reaches.max() > _LONG else None
        width = np.ptp(corners @ palm[:3, 1]) * (tip is None)
        return cls({side: palm}, (corners.min(0) + corners.max(0)) / 2, float(width), tip)

    @classmethod
    def taking(cls, corners: Array, origin: Array, pose: Array, ahead: Array, side: int, level: float) -> Self:
        """Choose the grip of one who faces `ahead` from that level, for a thing that has been moved by `pose`."""
        points, back = moved(pose, corners), np.linalg.inv(pose)
        centre, facing = (points.min(0) + points.max(0)) / 2, inward(side, ahead)
        own, height = moved(back, centre), np.ptp(points[:, 2])
        axes = np.linalg.eigh(np.cov(points.T))[1].T
        sizes = np.ptp(points @ axes.T, axis=0)
        pitch = _STEEPEST * np.clip(1 - (centre[2] - level) / _LEVEL_HEIGHT, 0, 1)
        fingers, across = ahead * np.cos(pitch) - UP * np.sin(pitch), np.ptp(points @ facing)
        if sizes[2] > max(_LONG, _SLENDER * sizes[1]):
            axis = axes[2] * (
                1 if (centre - moved(pose, origin)) @ axes[2] + 0.02 * axes[2] @ (facing + UP) > 0 else -1
            )
            along = (points - centre) @ axis
            standing = abs(axis[2]) > 0.7
            hilt = centre + axis * (
                np.clip(level + 1 - centre[2], along.min(), along.max()) * axis[2] if standing else 0
            )
            hilt = hilt if standing else centre + axis * (along.min() + _HILT)
            palm = facing if standing else -UP
            turn = hand(side, ahead if standing else cross(axis, palm) * (1 - 2 * side), palm)
            tip = moved(back, centre + axis * along.max())
            return cls({side: back @ posed(turn, hilt - palm * min(sizes[0], 0.04) / 2)}, own, 0.0, tip)
        if min(across, np.ptp(points @ ahead)) > _ONE_HAND and height > 2 * _FLAT:
            middle = np.append(centre[:2], max(centre[2], points[:, 2].max() - 0.12))
            ways = {each: inward(each, ahead) for each in (RIGHT, LEFT)}
            palms = {n: back @ posed(hand(n, fingers, way), middle - way * across / 2) for n, way in ways.items()}
            return cls(palms, own, float(across))
        if height < _FLAT or across > _ONE_HAND:
            near = centre - ahead * max(np.ptp(points @ ahead) / 2 - 0.08, 0) + UP * height / 2
            return cls({side: back @ posed(hand(side, ahead, -UP), near)}, own, float(height))
        place = centre - facing * across / 2 + UP * max(0.055 - height / 2, 0)
        return cls({side: back @ posed(hand(side, fingers, facing), place)}, own, float(across))

    def passed(self, side: int) -> Self:
        """Return the grip of one who takes the thing from this hand, face to face, with the hand on that side."""
        palm = self.palms[self.side]
        fingers, facing = palm[:3, 0] * (1 - 2 * self.side), -palm[:3, 1]
        if len(self.palms) == 2:
            ends = {n: self.palms[1 - n] for n in self.palms}
            palms = {n: posed(hand(n, -fingers, -p[:3, 1]), p[:3, 3] + 0.1 * fingers) for n, p in ends.items()}
            return type(self)(palms, self.centre, self.width)
        if self.tip is not None:
            place = palm[:3, 3] + 0.03 * facing + 0.11 * unit(self.tip - palm[:3, 3])
        else:
            place = palm[:3, 3] + facing * max(self.width, 0.02)
        facing = -facing if side == self.side else facing
        place = place if side == self.side else palm[:3, 3] + 0.05 * fingers
        return type(self)({side: posed(hand(side, -fingers, facing), place)}, self.centre, self.width, self.tip)
