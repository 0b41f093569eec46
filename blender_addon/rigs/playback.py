"""What animation an object plays now, through its active Action and its NLA tracks."""

from collections.abc import Iterator

import bpy

from duet_motion import DuetError

from .. import compat

OBJECT_PATHS = ("location", "rotation_euler", "rotation_quaternion", "rotation_axis_angle", "scale")
BASE_TRACK = "Duet base pose"


def check_editable(obj: bpy.types.Object) -> None:
    """Refuse a rig on which a new Action would not play or not be saved."""
    data = obj.animation_data
    if obj.library:
        raise DuetError(f"{obj.name} is linked from another file. Make a library override of it first.")
    if data and data.use_tweak_mode:
        raise DuetError(f"An NLA strip of {obj.name} is being tweaked. Stop editing it first.")
    if data and data.use_nla and any(track.is_solo for track in data.nla_tracks):
        raise DuetError(f"An NLA track of {obj.name} is soloed, which would hide the new Action. Unstar it first.")


def _strips(strips: bpy.types.bpy_prop_collection) -> Iterator[bpy.types.NlaStrip]:
    for strip in strips:
        if not strip.mute:
            yield from _strips(strip.strips) if strip.type == "META" else [strip]


def playing_strips(obj: bpy.types.Object) -> list[bpy.types.NlaStrip]:
    """The NLA strips that are not muted, less the base pose."""
    data = obj.animation_data
    tracks = [t for t in data.nla_tracks if not t.mute and t.name != BASE_TRACK] if data and data.use_nla else []
    return [strip for track in tracks for strip in _strips(track.strips) if strip.action]


def animated_channels(obj: bpy.types.Object) -> set[tuple[str, int]]:
    """Data path and index of every curve that plays."""
    players = [obj.animation_data, *playing_strips(obj)]
    return {(curve.data_path, curve.array_index) for player in players for curve in compat.played_fcurves(player)}


def animated_paths(obj: bpy.types.Object) -> set[str]:
    """The data paths of every curve that plays."""
    return {path for path, _ in animated_channels(obj)}
