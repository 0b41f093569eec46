"""The way into and out of a key pose that lies beyond the network, such as a handstand.

Snapping spreads a miss over a fraction of a second, which suits a miss of centimetres. Around a key that the network
misses by far, its motion is of no use, and is replaced by an interpolation that keeps to the floor.
"""

from itertools import pairwise

import numpy as np

from ...motion import curves
from ...motion import rotations as rot
from ...motion.arrays import Array, dot, length, smoothstep
from ...motion.body import Body
from ...motion.contacts import FEET, soles
from ...motion.skeleton import ANCESTRY, HIPS, PELVIS
from .character import Constraints

_MISS_RADIANS = np.radians(40)
"""A key whose pelvis the network tilts wrongly by more than this is bridged."""
_INVERTED_COSINE = -0.7
"""So is a key whose pelvis is this far upside down, since the network's features have no heading there."""
_BRIDGE_SECONDS = 1.2
_BLEND_SECONDS = 0.3
"""How long the network's motion takes to give way to a bridge. Keys closer than this are joined at an even pace."""
_HALF_TURN_RADIANS = np.radians(150)
"""A turn of more than this may as well go the other way round."""
_LEG_LAG = 0.35
"""The share of a bridge by which the legs follow the trunk from standing to upside down."""
_GROUNDED_METRES = 0.15
_PLANTED_METRES = 0.04
_LEG_JOINTS = np.flatnonzero(ANCESTRY[:, list(HIPS)].any(1))
_UP, _FORWARD = 1, 2
"""The axes of a joint's rotation that point up and forward at rest."""


def _uprightness(body: Body) -> Array:
    """Return the (T,) cosine of the pelvis's tilt."""
    return body.rotations[:, PELVIS, 2, _UP]


def _lowest(body: Body) -> Array:
    """Return the (T,) height of the lowest joint or sole."""
    return np.minimum(body.joints()[..., 2].min(1), soles(body)[..., 2].min(1))


def _posed_between(start: Body, end: Body, share: Array) -> Body:
    """Return the poses at (T,) shares of the way between two one-frame bodies. Half a turn goes head first."""
    first, last = start.local(), end.local()
    turns = rot.matrix_to_axis_angle(last @ rot.inverse(first))
    turn, axes = turns[0, PELVIS], first[0, PELVIS]
    if length(turn) > _HALF_TURN_RADIANS and np.cross(turn, axes[:, _UP]) @ axes[:, _FORWARD] < 0:
        turn *= 1 - 2 * np.pi / length(turn)
    root = start.root + share[:, None] * (end.root - start.root)
    return Body.from_local(
        root, rot.axis_angle_to_matrix(share[:, None, None] * turns) @ first, start.rest, start.sole_y
    )


def _bridge(start: Body, end: Body, frames: int, fps: float) -> Body:
    """Return that many frames from one pose to another, both included."""
    if _uprightness(start)[0] < _uprightness(end)[0]:
        return _bridge(end, start, frames, fps)[::-1]
    time = np.linspace(0, 1, frames)
    if frames < _BLEND_SECONDS * fps:
        body = _posed_between(start, end, time)
    else:
        lag = _LEG_LAG * float(np.clip(_uprightness(start)[0], 0, 1) * np.clip(-_uprightness(end)[0], 0, 1))
        body = _posed_between(start, end, smoothstep(time / (1 - lag)))
        legs = _posed_between(start, end, smoothstep((time - lag) / (1 - lag)))
        body.rotations[:, _LEG_JOINTS] = legs.rotations[:, _LEG_JOINTS]
    lowest = _lowest(body)
    rise = np.interp(time, (0, 1), lowest[[0, -1]]) - lowest
    if lowest[[0, -1]].max() > _GROUNDED_METRES:  # In the air, the pelvis keeps its own course.
        rise = (min(0, *lowest[[0, -1]]) - lowest).clip(0)
    # The height has a corner where one support takes over from another, which is rounded off from above.
    body.root[:, 2] += np.maximum(rise, curves.gaussian(rise, 0.05 * fps) * np.sin(np.pi * time) ** 0.25)
    return body


def bridge_far_keys(body: Body, contacts: Array, wanted: Body, constraints: Constraints) -> None:
    """Replace the motion and its (T, 10) contacts, in place, around each pelvis key that is beyond the network."""
    fps, posed = constraints.take.fps, np.flatnonzero(constraints.root_posed)
    keys = posed[~constraints.held[posed]]
    if not len(keys):
        return
    agreement = dot(wanted.rotations[keys, PELVIS, :, _UP], body.rotations[keys, PELVIS, :, _UP])
    far = set(keys[(agreement < np.cos(_MISS_RADIANS)) | (_uprightness(wanted)[keys] < _INVERTED_COSINE)].tolist())
    reach, spans = round(_BRIDGE_SECONDS * fps), []
    for before, after in pairwise(sorted({0, len(body) - 1, *posed.tolist()})):
        if {before, after} <= far and after - before <= 2 * reach + _BLEND_SECONDS * fps:
            spans.append((before, after))
            continue
        spans += [(before, min(before + reach, after))] * (before in far)
        spans += [(max(after - reach, before), after)] * (after in far)
    for first, last in spans:
        ends = [(wanted if constraints.root_posed[frame] else body)[frame : frame + 1] for frame in (first, last)]
        bridge, span = _bridge(ends[0], ends[1], last - first + 1, fps), slice(first, last + 1)
        if constraints.routed[span].any():
            bridge.root[:, :2] = body.root[span, :2]
        frames, weight = np.arange(first, last + 1), np.ones(len(bridge))
        for end in (end for end in (first, last) if not constraints.root_posed[end]):
            weight *= smoothstep(np.abs(frames - end) / min(_BLEND_SECONDS * fps, last - first))
        local = rot.slerp(body[span].local(), bridge.local(), weight[:, None])
        bridge = Body.from_local(body.root[span] + weight[:, None] * (bridge.root - body.root[span]), local)
        body.root[span], body.rotations[span] = bridge.root, bridge.rotations
        contacts[span] *= 1 - weight[:, None]
        contacts[span, FEET] += weight[:, None] * smoothstep(2 - soles(bridge)[..., 2] / _PLANTED_METRES)
