"""What animation an object plays now, through its active Action and its NLA tracks."""

from collections.abc import Iterable, Iterator, Sequence
from typing import TypeAlias

import bpy
import numpy as np

from duet_motion import DuetError
from duet_motion.motion.arrays import Array

from .. import compat

OBJECT_PATHS = ("location", "rotation_euler", "rotation_quaternion", "rotation_axis_angle", "scale")
"""The transform properties of an object, which are those of a pose bone too."""
PLACING_PATHS = (*OBJECT_PATHS, "delta_location", "delta_rotation_euler", "delta_rotation_quaternion", "delta_scale")
BASE_TRACK = "Duet base pose"
COVERED_PREFIX = "Before Duet: "
"""Begins the name of the NLA track to which an Action moves when a take covers it."""
GENERATED_KEY = "duet_action_version"
"""The custom property that marks an Action as generated."""

_STILL = 1e-4
_BAKED_KEYS = 12
_BAKED_GAP_SECONDS = 0.11
_BAKED_BREAK_SECONDS = 0.25

Player: TypeAlias = bpy.types.AnimData | bpy.types.NlaStrip


def check_editable(obj: bpy.types.Object) -> None:
    """Refuse a rig on which a new Action would not play or not be saved."""
    data = obj.animation_data
    if obj.library:
        raise DuetError(f"{obj.name} is linked from another file. Make a library override of it first.")
    if data and data.use_tweak_mode:
        raise DuetError(f"An NLA strip of {obj.name} is being tweaked. Stop editing it first.")
    if data and any(track.is_solo for track in data.nla_tracks):
        raise DuetError(f"An NLA track of {obj.name} is soloed, which would hide the new Action. Unstar it first.")


def is_generated(action: bpy.types.Action | None) -> bool:
    """Return whether Duet Motion made the Action."""
    return action is not None and GENERATED_KEY in action


def action_with(uid: int) -> bpy.types.Action:
    """Return the Action with that `session_uid`, which work that pauses must look up again."""
    action = next((action for action in bpy.data.actions if action.session_uid == uid), None)
    if action is None:
        raise DuetError("The new Action was deleted before it was finished.")
    return action


def frames_of(player: bpy.types.Action | Player) -> range:
    """Return the whole frames that a strip plays, or those from an Action's first key to its last."""
    if isinstance(player, bpy.types.NlaStrip):
        first, last = player.frame_start, player.frame_end
    else:
        first, last = (player.action if isinstance(player, bpy.types.AnimData) else player).curve_frame_range
    return range(round(first), round(last) + 1)


def _strips(strips: bpy.types.bpy_prop_collection) -> Iterator[bpy.types.NlaStrip]:
    for strip in strips:
        if not strip.mute:
            yield from _strips(strip.strips) if strip.type == "META" else [strip]


def playing_tracks(obj: bpy.types.Object) -> list[bpy.types.NlaTrack]:
    """Return the NLA tracks that are not muted, from the bottom up, less the base pose."""
    data = obj.animation_data
    return [t for t in data.nla_tracks if not t.mute and t.name != BASE_TRACK] if data and data.use_nla else []


def playing_strips(obj: bpy.types.Object) -> list[bpy.types.NlaStrip]:
    """Return the strips of `playing_tracks` that are not muted and have an Action."""
    return [strip for track in playing_tracks(obj) for strip in _strips(track.strips) if strip.action]


def players(obj: bpy.types.Object) -> list[Player]:
    """Return all that plays an Action on the object, from the bottom up: its strips, then its animation data."""
    data = obj.animation_data
    return playing_strips(obj) + ([data] if data and data.action else [])


def curves_of(block: bpy.types.ID) -> list[bpy.types.FCurve]:
    """Return the drivers of a data block, and the curves that it plays."""
    data = block.animation_data
    if data is None:
        return []
    played = [curve for player in players(block) for curve in compat.played_fcurves(player)]
    return [*data.drivers, *played]


def is_animated(owner: bpy.types.bpy_struct, name: str) -> bool:
    """Return whether keys or a driver set that property."""
    path = owner.path_from_id(name)
    return any(curve.data_path == path and not curve.mute for curve in curves_of(owner.id_data))


def is_retimed(strip: bpy.types.NlaStrip) -> bool:
    """Return whether a strip plays its Action at other frames than the Action's own."""
    moved = abs(strip.frame_start - strip.action_frame_start) > 1e-3
    return moved or strip.scale != 1 or strip.repeat != 1 or strip.use_reverse or strip.use_animated_time


def animated_channels(obj: bpy.types.Object) -> set[tuple[str, int]]:
    """Return the data path and index of every curve that plays."""
    curves = (curve for player in players(obj) for curve in compat.played_fcurves(player))
    return {(curve.data_path, curve.array_index) for curve in curves if not curve.mute}


def animated_paths(obj: bpy.types.Object) -> set[str]:
    """Return the data path of every curve that plays."""
    return {path for path, _ in animated_channels(obj)}


def driven_paths(obj: bpy.types.Object) -> set[str]:
    """Return the data paths of the object's drivers, which overrule any Action."""
    drivers = obj.animation_data.drivers if obj.animation_data else ()
    return {curve.data_path for curve in drivers if not curve.mute}


def key_points(curve: bpy.types.FCurve, name: str = "co") -> Array:
    """Return the (K, 2) float32 frames and values of a curve's keys, or of their handles of that name."""
    flat = np.empty(2 * len(curve.keyframe_points), np.float32)
    curve.keyframe_points.foreach_get(name, flat)
    return flat.reshape(-1, 2)


def values_at(curve: bpy.types.FCurve, frames: Sequence[float] | Array) -> Array:
    """Return a curve's (T,) values at those frames."""
    keys = key_points(curve)
    if np.array_equal(keys[:, 0], frames):
        return keys[:, 1].astype(float)
    return np.array([curve.evaluate(frame) for frame in frames])


def varies(curve: bpy.types.FCurve) -> bool:
    """Return whether a curve's keys have more than one value."""
    values = key_points(curve)[:, 1]
    return bool(len(values) > 1 and np.ptp(values) > _STILL)


def key_frames(curve: bpy.types.FCurve) -> Array:
    """Return the (K,) whole frames nearest to a curve's keys."""
    return np.rint(key_points(curve)[:, 0]).astype(int)


def baked_ranges(frames: Iterable[int], fps: float) -> list[range]:
    """Return the stretches in which keys at those frames are baked motion, and not poses set one by one.

    A stretch ends at a gap of `_BAKED_BREAK_SECONDS`. It is baked if it has `_BAKED_KEYS` keys or more, whose
    median gap is at most `_BAKED_GAP_SECONDS` or one frame.
    """
    ordered = np.array(sorted(set(frames)), int)
    runs = np.split(ordered, np.flatnonzero(np.diff(ordered) >= max(_BAKED_BREAK_SECONDS * fps, 2)) + 1)
    return [
        range(run[0], run[-1] + 1)
        for run in runs
        if len(run) >= _BAKED_KEYS and np.median(np.diff(run)) <= max(_BAKED_GAP_SECONDS * fps, 1)
    ]
