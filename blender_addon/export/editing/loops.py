"""Closing a loop: an engine's clip has to end on its first pose again, moved on by one cycle."""

from collections.abc import Sequence

import numpy as np

from duet_motion.motion import rotations as rot
from duet_motion.motion.arrays import Array, length
from duet_motion.motion.body import Body
from duet_motion.motion.skeleton import BODY_JOINT_COUNT

from ...rigs.armature import rigid
from .cuts import Bridge, Cut, Source, mixed

_SAME_METRES, _SAME_TURN = 0.05, np.radians(10)
"""Laps that differ by less than this, at standard size, differ only by the error of estimating them."""


def _lap(source: Source, gap: int) -> tuple[float, Array]:
    """Return the turn about Z and the (3,) shift from the first frame to the one that is `gap` after the last.

    Each joint goes on at the mean of its velocities before and after the seam, and the median joint decides.
    """
    first, last = source.rows.start, source.rows.stop - 1
    ends = source.body[np.array([first, first + 1, last - 1, last]).clip(first, last)]

    def travel(opening: Array, second: Array, previous: Array, closing: Array) -> Array:
        return closing + gap * (closing - previous + second - opening) / 2 - opening

    yaw = float(rot.wrapped(travel(*ends.heading())))
    yaw *= abs(yaw) > _SAME_TURN
    joints = ends.joints(range(BODY_JOINT_COUNT))
    joints[:2] = joints[:2] @ rot.about(2, yaw).T
    shift = np.median(travel(*joints), 0)
    shift[2] *= abs(shift[2]) > _SAME_METRES * ends.size
    return yaw, shift


def _closing(source: Source, gap: int, yaw: float, shift: Array) -> Bridge:
    first, last, shares = source.rows.start, source.rows.stop - 1, np.arange(1, gap + 1) / gap
    start, end = source.body[last : last + 1], source.body[first : first + 1].moved(yaw, shift)
    local = rot.slerp(start.local(), end.local(), shares[:, None])
    body = Body.from_local(mixed(start.root[0], end.root[0], shares), local, start.rest, start.sole_y)
    return Bridge(body, mixed(source.floor[last], source.floor[first] + shift[2], shares), (last, first), shares)


def closed(sources: Sequence[Source], fps: float, gap: int) -> list[Cut]:
    """Return each character's loop with `gap` more frames, the last of which is its first again.

    Characters who travel together get one lap, and one who stays gets none, so that nobody drifts in many cycles.
    """
    laps = [_lap(source, gap) for source in sources]
    cuts = []
    for source, (yaw, shift) in zip(sources, laps, strict=True):
        near = _SAME_METRES * max(each.body.size for each in sources)
        if not yaw:
            shift = np.mean([other for turn, other in laps if not turn and length(other - shift) < 2 * near], 0)
            shift *= length(shift) > near
        cuts.append(Cut(source, fps, after=[_closing(source, gap, yaw, shift)], lap=rigid(rot.about(2, yaw), shift)))
    return cuts
