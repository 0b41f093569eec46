"""Putting a generated Action on top of a rig's animation, and taking it off again, with nothing lost.

The Action that was active goes to an NLA track, where it still plays outside the new one's frames.
"""

from collections.abc import Iterable

import bpy

from .. import compat
from ..rigs.playback import BASE_TRACK, playing_strips
from .channels import checksum

VERSION = 1

_KEPT = "Before Duet: "
_VERSION_KEY, _FINGERPRINT_KEY = "duet_action_version", "duet_fingerprint"


def _fingerprint(checksums: Iterable[int]) -> str:
    return f"{sum(checksums):x}"


def mark(action: bpy.types.Action, checksums: Iterable[int] | None = None) -> None:
    """Note an Action as generated, and its present keys as unedited. Known `checksums` of its curves save time."""
    checksums = map(checksum, compat.fcurves(action)) if checksums is None else checksums
    action[_VERSION_KEY], action[_FINGERPRINT_KEY] = VERSION, _fingerprint(checksums)


def is_generated(action: bpy.types.Action | None) -> bool:
    """Whether Duet Motion made it."""
    return action is not None and _VERSION_KEY in action


def is_edited(action: bpy.types.Action) -> bool:
    """Whether its keys are anything but what was generated."""
    return action.get(_FINGERPRINT_KEY) != _fingerprint(map(checksum, compat.fcurves(action)))


def played_range(obj: bpy.types.Object, *, generated: bool = False) -> tuple[int, int] | None:
    """First and last frame of what plays, or only of what plays and was generated."""
    spans = [(strip.action, strip.frame_start, strip.frame_end) for strip in playing_strips(obj)]
    if compat.active_fcurves(obj):
        spans.append((obj.animation_data.action, *obj.animation_data.action.frame_range))
    frames = [frame for action, *ends in spans if is_generated(action) or not generated for frame in ends]
    return (round(min(frames)), round(max(frames))) if frames else None


def add_track(obj: bpy.types.Object, name: str, action: bpy.types.Action) -> bpy.types.NlaTrack:
    """A new top track that plays the Action at its own frames."""
    track = obj.animation_data.nla_tracks.new()
    track.name = name
    start = action.frame_range[0]
    strip = track.strips.new(action.name, int(start), action)
    strip.frame_start_ui = start
    compat.bind(strip)
    return track


def push_down(obj: bpy.types.Object, *, mute: bool) -> None:
    """Move the active Action, if any, to a new NLA track that plays just as it did."""
    data = obj.animation_data or obj.animation_data_create()
    if data.action is not None:
        curves = compat.active_fcurves(obj)
        track = add_track(obj, _KEPT + data.action.name, data.action)
        track.mute, strip = mute or not curves, track.strips[0]
        compat.bind(strip, compat.slot_of(data))
        strip.blend_type, strip.extrapolation = data.action_blend_type, data.action_extrapolation
        if data.action_influence < 1:
            strip.use_animated_influence = True
            for curve in strip.fcurves:
                curve.keyframe_points[0].co.y = data.action_influence
            strip.influence = data.action_influence
        # A strip ends where the keys do, and cycles or slopes that went on past them would stop.
        if any(curve.modifiers or curve.extrapolation == "LINEAR" for curve in curves):
            strip.use_sync_length = False
            strip.action_frame_end = max(strip.action_frame_end, *(scene.frame_end for scene in obj.users_scene), 0)
    data.action, data.action_blend_type, data.action_influence = None, "REPLACE", 1.0


def kept_tracks(obj: bpy.types.Object) -> list[bpy.types.NlaTrack]:
    """Those that `push_down` made, from the bottom up."""
    tracks = obj.animation_data.nla_tracks
    return [track for track in tracks if track.name.startswith(_KEPT) and len(track.strips) == 1]


def pull_up(obj: bpy.types.Object) -> None:
    """Undo the last `push_down`."""
    data = obj.animation_data
    for track in kept_tracks(obj)[-1:]:
        strip = track.strips[0]
        compat.assign(obj, strip.action, compat.slot_of(strip))
        data.action_blend_type, data.action_extrapolation = strip.blend_type, strip.extrapolation
        data.action_influence = strip.influence if strip.use_animated_influence else 1.0
        data.nla_tracks.remove(track)


def _release_constraints(obj: bpy.types.Object, action: bpy.types.Action) -> None:
    """A property keeps its last value when its curve goes."""
    paths = {curve.data_path for curve in compat.fcurves(action)}
    for bone in obj.pose.bones:
        for constraint in bone.constraints:
            if constraint.path_from_id("mute") in paths:
                constraint.mute = False


def _drop_tracks(obj: bpy.types.Object, action: bpy.types.Action) -> None:
    for track in kept_tracks(obj):
        if track.strips[0].action == action:
            obj.animation_data.nla_tracks.remove(track)


def swap(obj: bpy.types.Object, action: bpy.types.Action | None) -> None:
    """Play another Action, or none, in place of the active one, which the caller keeps."""
    data = obj.animation_data or obj.animation_data_create()
    if is_generated(data.action):
        _release_constraints(obj, data.action)
    compat.assign(obj, None)
    if action is None:
        return
    _drop_tracks(obj, action)
    under, (first, last) = played_range(obj), action.frame_range
    compat.assign(obj, action)
    if under is None or first <= under[0] <= under[1] <= last:
        data.action_extrapolation = "HOLD"
    else:
        data.action_extrapolation = "HOLD_FORWARD" if under[1] <= last else "NOTHING"


def remove(obj: bpy.types.Object, action: bpy.types.Action) -> None:
    """Delete a generated Action. If it was the active one, the one that it covered is active again."""
    data = obj.animation_data or obj.animation_data_create()
    _drop_tracks(obj, action)
    if data.action == action:
        swap(obj, None)
        pull_up(obj)
    for track in list(data.nla_tracks):
        for strip in [strip for strip in track.strips if strip.action == action]:
            track.strips.remove(strip)
    bpy.data.actions.remove(action)
    drop_unused_base(obj)


def drop_unused_base(obj: bpy.types.Object) -> None:
    """The base pose goes with the last generated Action."""
    data = obj.animation_data
    others = [data.action, *(strip.action for track in data.nla_tracks for strip in track.strips)]
    if (track := data.nla_tracks.get(BASE_TRACK)) and not any(map(is_generated, others)):
        poses = [strip.action for strip in track.strips]
        data.nla_tracks.remove(track)
        bpy.data.batch_remove([action for action in poses if not action.users])
