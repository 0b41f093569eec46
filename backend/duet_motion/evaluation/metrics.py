"""Measures of one take, from its (P, T, 55, 3) joint positions. Metres and seconds."""

import numpy as np

from ..contact.overlap import depths, trunk_gap
from ..contact.surface import CORE
from ..motion.arrays import Array, dot, length
from ..motion.features import turned
from ..motion.skeleton import BODY_JOINT_COUNT, KNUCKLES, both
from ..motion.take import Take

_FEET = [*both("ankle"), *both("foot")]
_OVERLAP_DISTANCE = 0.15
"""Metres."""
_POP_FRAMES = 2


def foot_speeds(joints: Array, fps: float) -> Array:
    """Return the (P, T - 1) slowest horizontal speed among the ankles and balls."""
    return length(np.diff(joints[:, :, _FEET, :2], axis=1)).min(-1) * fps


def foot_slide(joints: Array, fps: float) -> float:
    """Return the median of `foot_speeds`."""
    return float(np.median(foot_speeds(joints, fps)))


def depth_below_floor(joints: Array) -> float:
    """Return how far the lowest joint ever lies under the floor."""
    return max(0.0, -float(joints[..., 2].min()))


def knuckle_gap(joints: Array, frames: int = 1) -> float:
    """Return the narrowest gap that any two of the partners' middle knuckles keep for that many frames."""
    gaps = length(joints[0][:, KNUCKLES, None] - joints[1][:, None, KNUCKLES])
    return float(np.lib.stride_tricks.sliding_window_view(gaps, frames, 0).max(-1).min())


def overlap_share(take: Take) -> float:
    """Return the share of frames in which the pelvis-to-neck lines are closer than `_OVERLAP_DISTANCE`."""
    return float(np.mean(length(trunk_gap(*take.bodies())) < _OVERLAP_DISTANCE))


def arm_depths(take: Take) -> Array:
    """Return the (T,) depth to which the bones of any hand or forearm lie in the partner's trunk or head."""
    bodies = take.bodies()
    found = []
    for own, partner in (bodies, bodies[::-1]):
        knuckles, wrists, elbows = (own.joints(joints) for joints in (KNUCKLES, both("wrist"), both("elbow")))
        found.append(depths(np.concatenate([knuckles, wrists, (wrists + elbows) / 2, elbows], 1), partner, CORE))
    return np.max(found, 0)


def derivative(joints: Array, fps: float, order: int) -> Array:
    """Return the body joints' speed (order 1), acceleration (2) or jerk (3), as (P, T - order, 22)."""
    return length(np.diff(joints[:, :, :BODY_JOINT_COUNT], order, axis=1)) * fps**order


def pop_ratio(joints: Array, fps: float, frames: list[int]) -> float:
    """Divide the hardest acceleration within `_POP_FRAMES` of the given frames by the hardest elsewhere."""
    acceleration = derivative(joints, fps, 2).max((0, 2))
    near = (np.abs(np.arange(1, len(acceleration) + 1)[:, None] - frames) <= _POP_FRAMES).any(1)
    return float(acceleration[near].max() / acceleration[~near].max())


def jerk_curve(joints: Array) -> Array:
    """Return the (T - 3,) jerk as PJ and AUJ define it.

    It is per frame cubed, L1 over xyz, the largest joint's, and averaged over the characters.
    """
    return np.abs(np.diff(joints[:, :, :BODY_JOINT_COUNT], 3, axis=1)).sum(-1).max(-1).mean(0)


def facing_forward(joints: Array) -> Array:
    """Centre (..., T, J, 3) joints on the first frame's hips, and turn them to lay those hips along X."""
    left, right = (joints[..., :1, hip : hip + 1, :2] for hip in both("hip"))
    angle = -np.arctan2((left - right)[..., 1], (left - right)[..., 0])
    return np.concatenate([turned(joints[..., :2] - (left + right) / 2, angle), joints[..., 2:]], -1)


def snippets(joints: Array, frames: int, stride: int = 1) -> Array:
    """Cut (N, frames, 22, 3) sliding windows out of every character, each `facing_forward`."""
    windows = np.lib.stride_tricks.sliding_window_view(joints[:, :, :BODY_JOINT_COUNT], frames, 1)[:, ::stride]
    return facing_forward(np.moveaxis(windows, -1, 2).reshape(-1, frames, BODY_JOINT_COUNT, 3))


def nearest(queries: Array, library: Array) -> Array:
    """Return, for each query, the library's window with the least squared distance."""
    flat = library.reshape(len(library), -1)
    return library[(dot(flat, flat) - 2 * queries.reshape(len(queries), -1) @ flat.T).argmin(1)]


def ndms(windows: Array, library: Array) -> float:
    """Return the normalised directional motion similarity of `snippets` to the nearest real ones, where 1 is the same.

    It is the mean of (1 + cos(u, v)) / 2 * min(|u|, |v|) / max(|u|, |v|), over the joint velocities u and v of the two.
    """
    own, real = np.diff(windows, axis=1), np.diff(nearest(windows, library), axis=1)
    speeds = np.stack([length(own), length(real)]) + 1e-9
    return float(np.mean((1 + dot(own, real) / speeds.prod(0)) / 2 * speeds.min(0) / speeds.max(0)))
