"""One character's motion in a finished clip: frames of the scene's, and bridges that are added at its ends.

All editing is done on a `Body`. An exported skeleton follows it, each bone riding on one of its joints.
"""

from dataclasses import dataclass, field

import numpy as np

from duet_motion.motion import rotations as rot
from duet_motion.motion.arrays import Array
from duet_motion.motion.body import Body

from ...rigs.armature import inverted, rigid
from .. import root_motion


@dataclass
class Source:
    """One character over T rows, of which some are a clip's."""

    body: Body
    floor: Array
    """(T,) heights."""
    rows: slice
    idle: int | None = None
    """The row of its idle pose."""


@dataclass
class Bridge:
    """K added frames, which lead from the pose of one row of the source to that of another."""

    body: Body
    floor: Array
    ends: tuple[int, int]
    shares: Array
    """(K,) how much of the second pose each frame has."""


def _joint_frames(body: Body, joints: Array) -> Array:
    return rigid(body.rotations, body.joints())[:, joints]


def mixed(start: Array, end: Array, shares: Array) -> Array:
    """Return the (K, ...) values that lie those (K,) shares of the way from `start` to `end`."""
    return start + np.multiply.outer(shares, end - start)


@dataclass
class Cut:
    """The rows of a source with the bridges before and after them: F frames in all."""

    source: Source
    fps: float
    before: list[Bridge] = field(default_factory=list)
    after: list[Bridge] = field(default_factory=list)
    lap: Array | None = None
    """(4, 4) how a loop has moved when it is back at its first pose, which is then the last frame."""
    placing: Array = field(default_factory=lambda: np.eye(4))
    """(4, 4) from the scene's world to the file's."""

    def _unplaced(self) -> Body:
        middle = self.source.body[self.source.rows]
        return Body.joined([*(each.body for each in self.before), middle, *(each.body for each in self.after)])

    def body(self) -> Body:
        """Return the motion."""
        return self._unplaced().moved(np.arctan2(self.placing[1, 0], self.placing[0, 0]), self.placing[:3, 3])

    def tracks(self) -> Array:
        """Return the (F, 4, 4) path of the root."""
        middle = self.source.floor[self.source.rows]
        floor = np.concatenate([*(each.floor for each in self.before), middle, *(each.floor for each in self.after)])
        return self.placing @ root_motion.track(self._unplaced(), floor, self.fps, self.lap)

    def values(self, values: Array) -> Array:
        """Return (F, ...) numbers, such as scales or the values of shape keys, from those on the source's rows."""
        before, after = (
            [mixed(values[each.ends[0]], values[each.ends[1]], each.shares) for each in bridges]
            for bridges in (self.before, self.after)
        )
        return np.concatenate([*before, values[self.source.rows], *after])

    def poses(self, poses: Array, joints: Array) -> Array:
        """Return (F, N, 4, 4) rigid poses from those on the source's rows, for bones that ride on (N,) `joints`."""

        def carried(bridge: Bridge) -> Array:
            ends = np.array(bridge.ends)
            start, end = inverted(_joint_frames(self.source.body[ends], joints)) @ poses[ends]
            turns = rot.slerp(start[None, :, :3, :3], end[None, :, :3, :3], bridge.shares[:, None])
            offsets = rigid(turns, mixed(start[:, :3, 3], end[:, :3, 3], bridge.shares))
            return _joint_frames(bridge.body, joints) @ offsets

        parts = [*map(carried, self.before), poses[self.source.rows], *map(carried, self.after)]
        return self.placing @ np.concatenate(parts)
