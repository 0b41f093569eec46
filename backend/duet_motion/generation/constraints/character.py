"""What a request settles about one character over a stretch of frames."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

import numpy as np

from ...errors import DuetError
from ...formats import load_take
from ...motion.arrays import Array
from ...motion.body import Body
from ...motion.contacts import CONTACT_COUNT
from ...motion.skeleton import REST_JOINTS
from ...motion.take import Take
from ..request import Kept, Request

KEY_PARTS = ("root", "body", "left_hand", "right_hand", "left_foot", "right_foot")


@dataclass
class Givens:
    """Arrays over T frames at the request's rate."""

    take: Take
    """One character, whose poses count where a flag says so."""
    held: Array
    """(T,) frames of unbroken motion that must stay: kept, or generated before."""
    posed: Array
    """(T, 6) for `KEY_PARTS`, held frames included."""
    route: Array
    """(T, 2) floor positions to pass through, or NaN."""
    facing: Array
    """(T,) headings to have, or NaN."""

    @classmethod
    def nothing(cls, frames: int, fps: float) -> Self:
        """A character who is free throughout."""
        arrays = (np.zeros((1, frames, width), np.float32) for width in (165, 3, CONTACT_COUNT))
        take = Take(next(arrays), next(arrays), fps, next(arrays))
        return cls(
            take,
            np.zeros(frames, bool),
            np.zeros((frames, 6), bool),
            np.full((frames, 2), np.nan),
            np.full(frames, np.nan),
        )

    def hold(self, start: int, source: Take) -> None:
        """Lay a one-character take over the frames from `start`, which may begin or end outside."""
        first, stop = max(start, 0), min(start + source.frames, len(self.held))
        if first < stop:
            part = source.cut(first - start, stop - start)
            self.take.poses[:, first:stop], self.take.trans[:, first:stop] = part.poses, part.trans
            self.take.contacts[:, first:stop] = part.contacts
            self.held[first:stop] = self.posed[first:stop] = True
            self.route[first:stop] = self.facing[first:stop] = np.nan

    def body(self) -> Body:
        """The given poses."""
        return self.take.bodies()[0]


def _load_kept(kept: Kept, request: Request) -> tuple[int, Take]:
    take = load_take(Path(kept.take))
    source = kept.source if kept.source is not None else kept.character if len(take.poses) > 1 else 0
    if not 0 <= source < len(take.poses):
        raise DuetError(f"{kept.take} has no character {source}: it has {len(take.poses)}.")
    take = take.only(source).resampled(request.fps)
    start, stop = kept.frames or (0, min(take.frames, request.bounds[-1]))
    if stop > take.frames:
        raise DuetError(
            f"{kept.take} has {take.frames} frames at {request.fps:g} fps, so frames {start} to {stop} cannot be kept."
        )
    if not np.allclose(take.rest_joints, REST_JOINTS, atol=1e-5):
        take = replace(take, trans=take.trans + take.rest_joints[0] - REST_JOINTS[0], rest_joints=REST_JOINTS)
    return start, take.cut(start, stop)


class Direction:
    """A request's keys, waypoints and kept motion, by character."""

    def __init__(self, request: Request) -> None:
        self.request = request
        self.kept = [(kept.character, *_load_kept(kept, request)) for kept in request.kept]

    def held(self, character: int) -> Array:
        """(T,) flags over the whole take."""
        flags = np.zeros(self.request.bounds[-1], bool)
        for owner, start, take in self.kept:
            flags[start : start + take.frames] |= owner == character
        return flags

    def places(self, character: int) -> dict[int, Array]:
        """Every frame at which the character's position is settled, with that position."""
        request = self.request
        places = {point.frame: np.array(point.position) for point in request.waypoints if point.character == character}
        keys = (key for key in request.keys if key.character == character and {"body", "root"} & set(key.parts))
        places |= {key.frame: (key.trans + REST_JOINTS[0])[:2] for key in keys}
        places |= {
            start: (take.trans[0, 0] + REST_JOINTS[0])[:2] for owner, start, take in self.kept if owner == character
        }
        return dict(sorted(places.items()))

    def over(self, character: int, start: int, stop: int) -> Givens:
        """What is given for those frames. Kept motion overrules keys, and keys overrule waypoints."""
        givens = Givens.nothing(stop - start, self.request.fps)
        for point in self.request.waypoints:
            if point.character == character and start <= point.frame < stop:
                givens.route[point.frame - start] = point.position
        for key in self.request.keys:
            if key.character == character and start <= key.frame < stop:
                frame = key.frame - start
                givens.take.poses[0, frame], givens.take.trans[0, frame] = key.pose, key.trans
                givens.posed[frame] |= np.isin(KEY_PARTS, key.parts) | ("body" in key.parts)
        givens.route[givens.posed[:, 0]] = np.nan
        for owner, first, take in self.kept:
            if owner == character:
                givens.hold(first - start, take)
        return givens
