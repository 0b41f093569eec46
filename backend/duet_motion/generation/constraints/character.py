"""Gather a request's keys, waypoints and kept motion into arrays for each character."""

from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path
from typing import Self

import numpy as np

from ...errors import DuetError
from ...formats import load_take
from ...motion.arrays import Array
from ...motion.body import Body
from ...motion.contacts import CONTACT_COUNT, FEET, detect_feet
from ...motion.features import KeyPart
from ...motion.skeleton import JOINT_COUNT, REST_JOINTS
from ...motion.take import Take
from ..request import Kept, Request

KEY_PARTS = tuple(part.name.lower() for part in KeyPart)
"""The name that a request has for each `KeyPart`."""
_SAME = 1e-3
"""Radians and metres within which two keys are one pose."""


@dataclass
class Constraints:
    """What one character must do over T frames, at the request's frame rate."""

    take: Take
    """One character, whose poses count where a flag says so."""
    held: Array
    """(T,) frames of unbroken motion that must stay: kept, or generated before."""
    posed: Array
    """(T, 6) flags for each `KeyPart` that must match `take`. Held frames have them all."""
    route: Array
    """(T, 2) floor positions to pass through, or NaN."""
    facing: Array
    """(T,) headings to have, in radians, or NaN."""

    @classmethod
    def free(cls, frames: int, fps: float) -> Self:
        """Make the constraints of a character who is free throughout."""
        arrays = (np.zeros((1, frames, width), np.float32) for width in (3 * JOINT_COUNT, 3, CONTACT_COUNT))
        take = Take(next(arrays), next(arrays), fps, next(arrays))
        return cls(
            take,
            np.zeros(frames, bool),
            np.zeros((frames, len(KeyPart)), bool),
            np.full((frames, 2), np.nan),
            np.full(frames, np.nan),
        )

    @property
    def root_posed(self) -> Array:
        """(T,) flags for the frames whose pelvis position and rotation are set."""
        return self.posed[:, KeyPart.ROOT]

    @property
    def body_posed(self) -> Array:
        """(T,) flags for the frames whose whole pose is set."""
        return self.posed[:, KeyPart.BODY]

    @property
    def routed(self) -> Array:
        """(T,) flags for the frames that have a point of the route."""
        return np.isfinite(self.route[:, 0])

    def places(self) -> Array:
        """Return the (T, 2) floor positions that a pose or the route sets, and NaN elsewhere."""
        return np.where(self.root_posed[:, None], (self.take.trans[0] + REST_JOINTS[0])[:, :2], self.route)

    def hold(self, start: int, source: Take) -> None:
        """Lay a one-character take over the frames from `start`, which may begin or end outside."""
        first, stop = max(start, 0), min(start + source.frames, len(self.held))
        if first < stop:
            part = source.cut(first - start, stop - start)
            self.take.poses[:, first:stop], self.take.trans[:, first:stop] = part.poses, part.trans
            self.take.contacts[:, first:stop] = part.contacts
            self.held[first:stop] = self.posed[first:stop] = True
            self.route[first:stop] = self.facing[first:stop] = np.nan

    def hold_equal_keys(self) -> None:
        """Hold the pose between two whole keys that are the same, unless something else is asked of it there."""
        asked = np.flatnonzero(self.posed.any(1) | self.routed)
        for ends in map(list, pairwise(asked.tolist())):
            change = max(np.ptp(values[0, ends], 0).max() for values in (self.take.poses, self.take.trans))
            if (frames := ends[1] - ends[0]) > 1 and self.body_posed[ends].all() and change < _SAME:
                still = self.take.picked(np.repeat(ends, (frames, 1)))
                still.contacts[0, :, FEET] = detect_feet(still.bodies()[0], still.fps)
                self.hold(ends[0], still)

    def body(self) -> Body:
        """Return the poses of `take` as a body. They count only where `posed` says so."""
        return self.take.bodies()[0]


def _load_kept(kept: Kept, request: Request) -> tuple[int, Take]:
    """Read kept frames at the request's rate and on our skeleton. Return their first frame's number, and the take."""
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


class TimelineConstraints:
    """The keys, waypoints and kept motion of a whole request."""

    def __init__(self, request: Request) -> None:
        self.request = request
        self.kept = [(kept.character, *_load_kept(kept, request)) for kept in request.kept]

    def held(self, character: int) -> Array:
        """Return (T,) flags, over the whole take, for the character's kept frames."""
        flags = np.zeros(self.request.bounds[-1], bool)
        for owner, start, take in self.kept:
            flags[start : start + take.frames] |= owner == character
        return flags

    def places(self, character: int) -> dict[int, Array]:
        """Map each frame at which the character's floor position is set to that (2,) position, in order of time."""
        request = self.request
        places = {point.frame: np.array(point.position) for point in request.waypoints if point.character == character}
        keys = (key for key in request.keys if key.character == character and {"body", "root"} & set(key.parts))
        places |= {key.frame: (key.trans + REST_JOINTS[0])[:2] for key in keys}
        places |= {
            start: (take.trans[0, 0] + REST_JOINTS[0])[:2] for owner, start, take in self.kept if owner == character
        }
        return dict(sorted(places.items()))

    def over(self, character: int, start: int, stop: int) -> Constraints:
        """Return a character's constraints over those frames. Kept motion overrules keys, which overrule waypoints."""
        constraints = Constraints.free(stop - start, self.request.fps)
        for point in self.request.waypoints:
            if point.character == character and start <= point.frame < stop:
                constraints.route[point.frame - start] = point.position
        for key in self.request.keys:
            if key.character == character and start <= key.frame < stop:
                frame = key.frame - start
                constraints.take.poses[0, frame], constraints.take.trans[0, frame] = key.pose, key.trans
                constraints.posed[frame] |= np.isin(KEY_PARTS, key.parts) | ("body" in key.parts)
        constraints.route[constraints.root_posed] = np.nan
        for owner, first, take in self.kept:
            if owner == character:
                constraints.hold(first - start, take)
        return constraints
