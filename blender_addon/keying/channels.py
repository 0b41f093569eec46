"""Values over frames, and writing them to F-curves in bulk."""

import zlib
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import pairwise

import bpy
import numpy as np

from duet_motion.motion import rotations as rot
from duet_motion.motion.arrays import Array, length
from duet_motion.motion.euler import euler_curves

from .. import compat

_INTERPOLATIONS = bpy.types.Keyframe.bl_rna.properties["interpolation"].enum_items


def checksum(curve: bpy.types.FCurve, keys: Array | None = None) -> int:
    """Changes when a curve is edited. Its float32 `keys` are read from it unless they are given."""
    if keys is None:
        keys = np.empty(2 * len(curve.keyframe_points), np.float32)
        curve.keyframe_points.foreach_get("co", keys)
    return zlib.crc32(bytes([len(curve.modifiers), curve.mute]), zlib.crc32(keys.data))


@lru_cache(maxsize=4)
def _codes(interpolation: str, count: int) -> Array:
    """Blender stores it as a byte, and copies bytes five times as fast as it converts anything else."""
    return np.full(count, _INTERPOLATIONS[interpolation].value, np.uint8)


def set_keys(curve: bpy.types.FCurve, frames: Array, values: Array, interpolation: str = "LINEAR") -> int:
    """Replace a curve's keys, and return its checksum. One that never changes gets a key at each end."""
    if len(values) > 2 and abs(values[0] - values[1]) < 1e-7 and np.ptp(values) < 1e-7:
        frames, values = frames[[0, -1]], values[[0, -1]]
    points = curve.keyframe_points
    if curve.auto_smoothing != "NONE":
        curve.auto_smoothing = "NONE"  # Solving for smooth handles would take most of the time.
    if len(points) > len(frames):
        points.clear()
    points.add(len(frames) - len(points))
    keys = np.empty((len(frames), 2), np.float32)
    keys[:, 0], keys[:, 1] = frames, values
    points.foreach_set("co", keys.ravel())
    points.foreach_set("interpolation", _codes(interpolation, len(frames)))
    curve.update()
    return checksum(curve, keys)


def rotation_path(mode: str) -> str:
    """The property that a rotation mode uses."""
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


@dataclass
class Channel:
    """One property. It takes memory only once it leaves its resting value."""

    path: str
    group: str
    resting: Array
    """A rotation is a quaternion here, whatever its `mode`."""
    mode: str = ""
    tolerance: float = 2e-6
    needed: bool = False
    """Whether it is keyed even if it rests."""
    interpolation: str = "LINEAR"
    values: Array | None = None
    checksums: dict[int, int] = field(default_factory=dict)
    """Of the curves written, by index."""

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
        """Key its first `frames` values from scene frame `start`."""
        if self.values is None:
            times = np.unique([start, start + frames - 1])
            values = np.tile(self.resting, (len(times), 1))
        else:
            times, values = start + np.arange(frames), self._grow(frames)[:frames].astype(float)
        columns = (_in_mode(values, self.mode) if self.mode else values).T
        curves = compat.new_fcurves(obj, action, self.path, range(len(columns)), self.group)
        for index, (curve, column) in enumerate(zip(curves, columns, strict=True)):
            self.checksums[index] = set_keys(curve, times, column, self.interpolation)


def bone_channels(bone: bpy.types.PoseBone, size: float = 1.0) -> list[Channel]:
    """Location, rotation and scale. `size` is that of the character, in the armature's units."""
    path, mode = bone.path_from_id(), bone.rotation_mode
    return [
        Channel(f"{path}.location", bone.name, np.zeros(3), tolerance=2e-5 * size),
        Channel(f"{path}.{rotation_path(mode)}", bone.name, np.array([1.0, 0, 0, 0]), mode),
        Channel(f"{path}.scale", bone.name, np.ones(3), tolerance=2e-5),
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
