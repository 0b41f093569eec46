"""Key reduction: Bézier curves with few keys that stay within a stated error of the baked ones."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

import bpy
import numpy as np

from duet_motion.motion.arrays import Array, length

from .. import compat

_BEZIER, _ALIGNED = 2, 3
"""Blender's numbers for that interpolation and that handle type."""


def choose_keys(frames: Array, values: Array, tolerance: float, fixed: Array) -> tuple[Array, Array]:
    """Indices (K,) and slopes (K, C) of a cubic Hermite curve within `tolerance` of (T, C) values.

    The error is the length over C. The ends are kept, and so are the frames flagged in (T,) `fixed`.
    """
    slopes = np.gradient(values, frames, axis=0)
    chosen = fixed.copy()
    chosen[[0, -1]] = True
    while True:
        keys = np.flatnonzero(chosen)
        segment = np.minimum(np.cumsum(chosen) - 1, len(keys) - 2)
        left, right = keys[segment], keys[segment + 1]
        width = (frames[right] - frames[left])[:, None]
        t = (frames - frames[left])[:, None] / width
        curve = values[left] + (values[right] - values[left]) * t * t * (3 - 2 * t)
        curve += width * t * (1 - t) * ((1 - t) * slopes[left] - t * slopes[right])
        error = length(curve - values)
        worst = (error > tolerance) & (error == np.maximum.reduceat(error, keys[:-1])[segment]) & ~chosen
        if not worst.any():
            return keys, slopes[keys]
        chosen |= worst


def points(curve: bpy.types.FCurve) -> Array:
    """(K, 2) frames and values."""
    flat = np.empty(2 * len(curve.keyframe_points), np.float32)
    curve.keyframe_points.foreach_get("co", flat)
    return flat.reshape(-1, 2).astype(float)


def _rekey(curve: bpy.types.FCurve, frames: Array, values: Array, slopes: Array) -> None:
    keys = curve.keyframe_points
    keys.clear()
    keys.add(len(frames))
    thirds = np.pad(np.diff(frames), 1, "edge") / 3
    for name, reach in (("co", 0), ("handle_left", -thirds[:-1]), ("handle_right", thirds[1:])):
        keys.foreach_set(name, np.stack([frames + reach, values + reach * slopes], 1).astype(np.float32).ravel())
    for name, setting in (("interpolation", _BEZIER), ("handle_left_type", _ALIGNED), ("handle_right_type", _ALIGNED)):
        keys.foreach_set(name, np.full(len(frames), setting, np.int32))
    curve.update()


def reduce_keys(action: bpy.types.Action, angle: float, shift: float, fixed: Iterable[int]) -> Iterator[None]:
    """Thin a baked Action in place, a property a step. A property's channels share their key times.

    No bone turns by more than `angle` radians or moves by more than `shift` of the armature's units,
    and the `fixed` frames do not change.
    """
    # A quaternion moves by half the angle, and three Euler errors add up to at most sqrt(3) of their length.
    tolerances = {"rotation_quaternion": angle / 2.01, "rotation_euler": angle / 3**0.5, "location": shift}
    fixed = list(fixed)
    properties = defaultdict(list)
    for curve in compat.fcurves(action):
        properties[curve.data_path].append(curve)
    for path, curves in properties.items():
        channels = [points(curve) for curve in curves]
        frames, tolerance = channels[0][:, 0], tolerances.get(path.rpartition(".")[2])
        if tolerance and len(frames) > 2 and all(np.array_equal(channel[:, 0], frames) for channel in channels):
            values = np.stack([channel[:, 1] for channel in channels], 1)
            keys, slopes = choose_keys(frames, values, tolerance, np.isin(frames, fixed))
            for index, curve in enumerate(curves):
                _rekey(curve, frames[keys], values[keys, index], slopes[:, index])
            yield
