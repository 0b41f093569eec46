"""Telling whether the user has edited a generated Action, and at which frames."""

import zlib

import bpy
import numpy as np

from duet_motion.motion.arrays import Array

from .. import compat
from ..rigs.playback import GENERATED_KEY, OBJECT_PATHS, frames_of, key_points

VERSION = 1
_KEYS, _SHAPES, _POSES, _COUNTS, _FIRST, _NAME = (
    "duet_fingerprint", "duet_shape_fingerprint", "duet_pose_fingerprints", "duet_key_counts",
    "duet_first_frame", "duet_name",
)  # fmt: skip
"""The Action's custom properties. One from an earlier release has only the first."""
_TIMES, _OWN_PREFIX = "duet_key_frames", "duet_"
"""A take with reduced keys notes the frames of its fullest curve."""
_REWORKED = "duet_reworked"
_PLAIN_KEY = bpy.types.Keyframe.bl_rna.properties["type"].enum_items["KEYFRAME"].value

INTERPOLATIONS = {
    item.identifier: item.value for item in bpy.types.Keyframe.bl_rna.properties["interpolation"].enum_items
}


def interpolations(curve: bpy.types.FCurve) -> Array:
    """Return the (K,) values of `INTERPOLATIONS` that a curve's keys have."""
    codes = np.empty(len(curve.keyframe_points), np.uint8)
    curve.keyframe_points.foreach_get("interpolation", codes)
    return codes


def _key_checksum(curve: bpy.types.FCurve, keys: Array) -> int:
    return zlib.crc32(bytes([len(curve.modifiers), curve.mute]), zlib.crc32(keys.tobytes()))


def _shape_checksum(curve: bpy.types.FCurve, codes: Array) -> int:
    total = zlib.crc32(curve.extrapolation.encode(), zlib.crc32(codes.tobytes()))
    for name in ("handle_left", "handle_right") if (codes == INTERPOLATIONS["BEZIER"]).any() else ():
        total = zlib.crc32(key_points(curve, name).tobytes(), total)
    return total


def _pose_terms(curve: bpy.types.FCurve, keys: Array) -> tuple[Array, Array]:
    """Return the (K,) frames of a bone's transform keys, and what each adds to its frame's checksum."""
    owner, _, channel = curve.data_path.rpartition(".")
    if not owner.startswith("pose.bones") or channel not in OBJECT_PATHS:
        keys = keys[:0]
    values = np.ascontiguousarray(keys[:, 1]).view(np.int32)
    return np.rint(keys[:, 0]).astype(int), values * np.int32(2 * curve.array_index + 1)


class Fingerprint:
    """Sums checksums over the curves of a take. None depends on a bone's name or on the order of the curves."""

    def __init__(self, frames: range) -> None:
        self._first, self._keys, self._shapes = frames.start, 0, 0
        self._poses, self._counts = np.zeros((2, len(frames)), np.int32)
        self._times: Array = np.zeros(0)

    def add(self, curve: bpy.types.FCurve, keys: Array, codes: Array) -> None:
        """Count a curve that was just given those (K, 2) float32 keys and (K,) interpolation codes."""
        self._keys += _key_checksum(curve, keys)
        self._shapes += _shape_checksum(curve, codes)
        frames, terms = _pose_terms(curve, keys)
        where = slice(None) if len(frames) == len(self._poses) else frames - self._first
        self._poses[where] += terms
        self._counts[where] += 1
        self._times = max(self._times, frames, key=len)

    def mark(self, action: bpy.types.Action) -> None:
        """Note the Action as generated, with the counted curves as its unedited ones."""
        action[GENERATED_KEY], action[_KEYS], action[_SHAPES] = VERSION, f"{self._keys:x}", f"{self._shapes:x}"
        action[_POSES], action[_COUNTS] = self._poses.tolist(), self._counts.tolist()
        action[_FIRST], action[_NAME] = self._first, action.name
        action.pop(_TIMES, None)
        if len(self._times) < len(self._poses):
            action[_TIMES] = self._times.tolist()


def of(action: bpy.types.Action) -> Fingerprint:
    """Return the fingerprint of an Action's curves as they are."""
    tally = Fingerprint(frames_of(action))
    for curve in compat.fcurves(action):
        tally.add(curve, key_points(curve), interpolations(curve))
    return tally


def mark_reworked(action: bpy.types.Action) -> None:
    """Note that a tool has rewritten the Action for the user. It counts as edited, but none of its keys as a pose."""
    of(action).mark(action)
    action[_REWORKED] = True


def is_reduced(action: bpy.types.Action) -> bool:
    """Return whether the Action was given fewer keys than frames."""
    return _TIMES in action


def _keys_changed(action: bpy.types.Action) -> bool:
    return action.get(_KEYS) != f"{sum(_key_checksum(curve, key_points(curve)) for curve in compat.fcurves(action)):x}"


def _is_marked(curve: bpy.types.FCurve) -> bool:
    """Return whether a curve is locked, or its group muted, or a key is of a special type, such as a breakdown."""
    types = np.empty(len(curve.keyframe_points), np.uint8)
    curve.keyframe_points.foreach_get("type", types)
    return bool(curve.lock or (curve.group and curve.group.mute) or (types != _PLAIN_KEY).any())


def is_edited(action: bpy.types.Action) -> bool:
    """Return whether the Action's name, settings, markers, keys or curves are anything but what was generated."""
    noted = _REWORKED in action or any(not name.startswith(_OWN_PREFIX) for name in action.keys())  # noqa: SIM118
    if noted or action.get(_NAME, action.name) != action.name or action.pose_markers or action.use_frame_range:
        return True
    if _keys_changed(action) or any(map(_is_marked, compat.fcurves(action))):
        return True
    shapes = (_shape_checksum(curve, interpolations(curve)) for curve in compat.fcurves(action))
    return _SHAPES in action and action[_SHAPES] != f"{sum(shapes):x}"


def key_times(action: bpy.types.Action) -> tuple[Array, Array] | None:
    """Return (K,) frames at which the Action had keys when it was made, and where most curves have those now."""
    if _COUNTS not in action:
        return None
    made = np.array(action[_TIMES]) if _TIMES in action else action[_FIRST] + np.arange(len(action[_COUNTS]))
    curves = [curve for curve in compat.fcurves(action) if len(curve.keyframe_points) == len(made) > 1]
    if curves:
        return made, np.median([key_points(curve)[:, 0] for curve in curves], 0)
    return made, made + _shift(action)


def made_frames(action: bpy.types.Action) -> range:
    """Return the frames of the Action as it was made, without any keys that were added beyond its ends."""
    first = action[_FIRST] + _shift(action)
    return range(first, first + len(action[_COUNTS]))


def _shift(action: bpy.types.Action) -> int:
    """Return by how many frames the whole Action has been moved."""
    frames = frames_of(action)
    return frames.start - action[_FIRST] if len(frames) == len(action[_COUNTS]) else 0


def edited_frames(action: bpy.types.Action, curves: list[bpy.types.FCurve]) -> list[int]:
    """Return the frames at which a key was added or changed, given the Action's curves on the body's bones."""
    if _COUNTS not in action or not _keys_changed(action):
        return []
    first = made_frames(action).start
    left, missing = np.array([list(action[_POSES]), list(action[_COUNTS])], np.int32)
    outside: set[int] = set()
    for curve in curves:
        frames, terms = _pose_terms(curve, key_points(curve))
        inside = (first <= frames) & (frames < first + len(left))
        np.subtract.at(left, frames[inside] - first, terms[inside])
        np.subtract.at(missing, frames[inside] - first, 1)
        outside.update(frames[~inside].tolist())
    return sorted(outside.union((first + np.flatnonzero((missing < 0) | ((missing == 0) & (left != 0)))).tolist()))
