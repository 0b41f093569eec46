"""Values over frames, and writing them to F-curves in bulk."""

from dataclasses import dataclass
from itertools import pairwise

import bpy
import numpy as np

from duet_motion.motion import rotations as rot
from duet_motion.motion.arrays import Array, length
from duet_motion.motion.euler import euler_curves

from .. import compat
from ..steps import Steps, finished
from .fingerprints import INTERPOLATIONS, Fingerprint
from .reduction import reducing

_ALIGNED = bpy.types.Keyframe.bl_rna.properties["handle_left_type"].enum_items["ALIGNED"].value
_CONSTANT_RANGE = 1e-7
_RESTING_SHARE = 2e-5
"""A shift or a scaling by less than this share of the character's size is rounding, and gets no curve."""


def set_keys(
    curve: bpy.types.FCurve, frames: Array, values: Array, slopes: Array | None, interpolation: str = "LINEAR"
) -> tuple[Array, Array]:
    """Replace a curve's keys with (K,) values, as Bézier keys if they have slopes. Return the keys and their codes.

    A curve that never changes gets a key at each end.
    """
    if len(values) > 2 and abs(values[0] - values[1]) < _CONSTANT_RANGE and np.ptp(values) < _CONSTANT_RANGE:
        frames, values, slopes = frames[[0, -1]], values[[0, -1]], None
    points = curve.keyframe_points
    if curve.auto_smoothing != "NONE":
        curve.auto_smoothing = "NONE"  # Solving for smooth handles would take most of the time.
    if len(points) > len(frames):
        points.clear()
    points.add(len(frames) - len(points))
    keys = np.empty((len(frames), 2), np.float32)
    keys[:, 0], keys[:, 1] = frames, values
    points.foreach_set("co", keys.ravel())
    # Blender stores these as bytes, and copies bytes five times as fast as it converts anything else.
    codes = np.full(len(frames), INTERPOLATIONS[interpolation if slopes is None else "BEZIER"], np.uint8)
    points.foreach_set("interpolation", codes)
    if slopes is not None:
        thirds = np.pad(np.diff(frames), 1, "edge") / 3 if len(frames) > 1 else np.ones(2)
        for side, reach in (("handle_left", -thirds[:-1]), ("handle_right", thirds[1:])):
            points.foreach_set(side, np.stack([frames + reach, values + reach * slopes], 1).astype(np.float32).ravel())
            points.foreach_set(f"{side}_type", np.full(len(frames), _ALIGNED, np.uint8))
    curve.update()
    return keys, codes


def rotation_path(mode: str) -> str:
    """Return the property that a rotation mode uses."""
    return {"QUATERNION": "rotation_quaternion", "AXIS_ANGLE": "rotation_axis_angle"}.get(mode, "rotation_euler")


def _in_mode(quaternions: Array, mode: str) -> Array:
    if mode not in ("QUATERNION", "AXIS_ANGLE"):
        return euler_curves(rot.quaternion_to_matrix(quaternions), mode)
    quaternions = rot.continuous(quaternions)
    if mode == "QUATERNION":
        return quaternions
    sine = length(quaternions[:, 1:])[:, None]
    axes = np.where(sine > 1e-7, quaternions[:, 1:] / np.maximum(sine, 1e-7), (0, 1, 0))
    return np.column_stack([2 * np.arctan2(sine[:, 0], quaternions[:, 0]), axes])


@dataclass(frozen=True)
class Keys:
    """Holds one property's keys: (K,) frames of the take, (K, C) values, and (K, C) slopes for Bézier keys."""

    frames: Array
    values: Array
    slopes: Array | None = None


@dataclass
class Channel:
    """Holds one property's values over a take. They take memory only once they leave the resting value."""

    path: str
    group: str
    resting: Array
    """A rotation is a quaternion here, whatever its `mode`."""
    mode: str = ""
    tolerance: float = 2e-6
    """A value that is nearer than this to the resting one counts as resting."""
    needed: bool = False
    """Whether the property is keyed even if it rests."""
    interpolation: str = "LINEAR"
    values: Array | None = None

    def put(self, frames: Array, values: Array) -> None:
        """Set (len(frames), width) values at ascending frames."""
        self._grow(int(frames[-1]) + 1)[frames] = values
        self.needed = True

    def _grow(self, frames: int) -> Array:
        old = np.empty((0, len(self.resting)), np.float32) if self.values is None else self.values
        if frames > len(old):
            more = max(frames - len(old), len(old) // 2)
            old = self.values = np.concatenate([old, np.tile(self.resting.astype(np.float32), (more, 1))])
        return old

    def write(self, obj: bpy.types.Object, action: bpy.types.Action, start: int, frames: int) -> None:
        """Key the first `frames` values, from scene frame `start`."""
        self.write_keys(obj, action, start, finished(self.choosing_keys(frames)))

    def choosing_keys(self, frames: int, error: float | None = None, fixed: Array | None = None) -> Steps[Keys]:
        """Return keys for the first `frames` values: all of them, or as few as stay within `error`.

        Reduction leaves a key on each frame that is flagged in the (frames,) `fixed`.
        """
        if self.values is None:
            times = np.unique([0, frames - 1])
            values = np.tile(self.resting, (len(times), 1))
        else:
            times, values = np.arange(frames), self._grow(frames)[:frames].astype(float)
        values = _in_mode(values, self.mode) if self.mode else values
        if error is None or fixed is None or len(times) < 3:
            return Keys(times, values)
        times, slopes = yield from reducing(values, error, fixed)
        return Keys(times, values[times], slopes)

    def keys_per_frame(self, frames: Array, error: float | None) -> float:
        """Estimate how many keys a frame costs on all of the property's curves, from (N,) mostly consecutive frames."""
        if self.values is None:
            return 0.0
        values = self._grow(int(frames[-1]) + 1)[frames].astype(float)
        values = _in_mode(values, self.mode) if self.mode else values
        kept = finished(reducing(values, error, np.zeros(len(frames), bool)))[0] if error else frames
        return len(kept) * values.shape[1] / len(frames)

    def write_keys(
        self, obj: bpy.types.Object, action: bpy.types.Action, start: int, keys: Keys, tally: Fingerprint | None = None
    ) -> None:
        """Put keys on this property's curves, from scene frame `start`, and count them in `tally`."""
        curves = compat.new_fcurves(obj, action, self.path, range(keys.values.shape[1]), self.group)
        for index, curve in enumerate(curves):
            slopes = None if keys.slopes is None else keys.slopes[:, index]
            written = set_keys(curve, start + keys.frames, keys.values[:, index], slopes, self.interpolation)
            if tally:
                tally.add(curve, *written)


def bone_channels(bone: bpy.types.PoseBone, size: float = 1.0) -> list[Channel]:
    """Return a bone's location, rotation and scale channels. `size` is the character's, in the armature's units."""
    path, mode = bone.path_from_id(), bone.rotation_mode
    return [
        Channel(f"{path}.location", bone.name, np.zeros(3), tolerance=_RESTING_SHARE * size),
        Channel(f"{path}.{rotation_path(mode)}", bone.name, np.array([1.0, 0, 0, 0]), mode),
        Channel(f"{path}.scale", bone.name, np.ones(3), tolerance=_RESTING_SHARE),
    ]


def put_transforms(channels: list[Channel], frames: Array, values: Array) -> None:
    """Hand (T, B, 10) values to the `bone_channels` of B bones."""
    channels = channels[: 3 * values.shape[1]]
    values, resting = values.reshape(len(values), -1), np.concatenate([channel.resting for channel in channels])
    ends = np.cumsum([0] + [len(channel.resting) for channel in channels])
    strays = np.maximum.reduceat(np.maximum(values.max(0) - resting, resting - values.min(0)), ends[:-1])
    for channel, (start, stop), stray in zip(channels, pairwise(ends.tolist()), strays.tolist(), strict=True):
        if channel.values is not None or stray > channel.tolerance:
            channel.put(frames, values[:, start:stop])
