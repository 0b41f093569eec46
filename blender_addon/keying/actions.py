"""Putting a generated Action on top of a rig's animation, and taking it off again, with nothing lost.

The Action that was active goes to an NLA track, where it still plays outside the new one's frames. A take that is
not playing is stashed on a muted track, since Blender follows a renamed bone only in the Actions that its rig holds.
"""

import json

import bpy

from .. import compat
from ..rigs import base_pose
from ..rigs.playback import (
    BASE_TRACK,
    COVERED_PREFIX,
    frames_of,
    is_generated,
    is_retimed,
    key_points,
    playing_strips,
    playing_tracks,
)

_STASH_PREFIX = "Duet take: "
_ADDED_PREFIX = "Added to a Duet take: "
RIVAL_KEY = "duet_has_rival"
"""Marks an Action that was made as another try at a longer take, which was kept."""
_SILENCED_KEY = "duet_silenced_tracks"
"""On a rig whose NLA was off, this custom property lists the tracks that were muted in order to switch it on."""


def _key_range(obj: bpy.types.Object) -> tuple[float, float] | None:
    """Return the frames of the first and last key that the active Action has for this object, whatever its slots."""
    ranges = [curve.range() for curve in compat.active_fcurves(obj) if curve.keyframe_points or curve.sampled_points]
    return (min(ends[0] for ends in ranges), max(ends[1] for ends in ranges)) if ranges else None


def played_range(obj: bpy.types.Object, *, generated: bool = False) -> tuple[int, int] | None:
    """Return the first and last frame of what plays, or only of what plays and was generated.

    The end of a longer rival, which shows after a take, is no part of that performance.
    """
    spans = [(strip.action, strip.frame_start, strip.frame_end) for strip in playing_strips(obj)]
    if ends := _key_range(obj):
        spans.append((obj.animation_data.action, *ends))
    tops = {round(first): action for action, first, _ in spans if RIVAL_KEY in action}
    for first, top in tops.items():
        under = [action for action, *_ in spans].index(top)
        spans = [s for s in spans[:under] if round(s[1]) != first or not is_generated(s[0])] + spans[under:]
    frames = [frame for action, *ends in spans if is_generated(action) or not generated for frame in ends]
    return (round(min(frames)), round(max(frames))) if frames else None


def _add_strip(
    obj: bpy.types.Object, name: str, action: bpy.types.Action
) -> tuple[bpy.types.NlaTrack, bpy.types.NlaStrip]:
    """Add a top track that plays the Action at its own frames."""
    track = obj.animation_data.nla_tracks.new()
    track.name = name
    strip = track.strips.new(action.name, 0, action)
    compat.bind(strip)
    _span(strip, *action.frame_range)
    return track, strip


def _span(strip: bpy.types.NlaStrip, first: float, last: float) -> None:
    """Have a strip play those frames of its Action, at those frames of the scene."""
    strip.action_frame_start = min(first, strip.action_frame_start)
    strip.action_frame_end, strip.action_frame_start = max(last, first + 1), first
    strip.frame_start_ui = first


def switch_nla_on(obj: bpy.types.Object) -> None:
    """Switch the rig's NLA on, with the tracks that were silent for its being off muted."""
    data = obj.animation_data
    if not data.use_nla:
        silenced = [track for track in data.nla_tracks if not track.mute and track.name != BASE_TRACK]
        obj[_SILENCED_KEY] = json.dumps([track.name for track in silenced])
        for track in silenced:
            track.mute = True
        data.use_nla = True


def push_down(obj: bpy.types.Object) -> None:
    """Move the active Action, if any, to a new NLA track that plays just as it did."""
    data = obj.animation_data or obj.animation_data_create()
    if data.action is not None:
        # With no strip beneath it, Blender plays an Action whole, whatever its blending says.
        blended, curves, ends = bool(playing_strips(obj)), compat.active_fcurves(obj), _key_range(obj)
        switch_nla_on(obj)
        track, strip = _add_strip(obj, COVERED_PREFIX + data.action.name, data.action)
        track.mute = not curves
        compat.bind(strip, compat.slot_of(data))
        if blended:
            _blend_like(strip, data)
        if ends:
            _span(strip, *ends)
        # A strip ends where the keys do, and cycles or slopes that went on past them would stop.
        if ends and any(curve.modifiers or curve.extrapolation == "LINEAR" for curve in curves):
            frames = [frame for scene in obj.users_scene for frame in (scene.frame_start, scene.frame_end)]
            strip.use_sync_length = False
            _span(strip, min(ends[0], *frames), max(ends[1], *frames))
    data.action, data.action_blend_type, data.action_influence = None, "REPLACE", 1.0


def _blend_like(strip: bpy.types.NlaStrip, data: bpy.types.AnimData) -> None:
    strip.blend_type, strip.extrapolation = data.action_blend_type, data.action_extrapolation
    if data.action_influence < 1:
        strip.use_animated_influence = True
        for curve in strip.fcurves:
            curve.keyframe_points[0].co.y = data.action_influence
        strip.influence = data.action_influence


def _untouched(track: bpy.types.NlaTrack, prefix: str) -> bool:
    """Return whether a track that was made here still has its one strip, which the user has not moved or faded."""
    if not track.name.startswith(prefix) or len(track.strips) != 1:
        return False
    strip = track.strips[0]
    return strip.action is not None and not (is_retimed(strip) or strip.blend_in or strip.blend_out or strip.modifiers)


def covered_tracks(obj: bpy.types.Object) -> list[bpy.types.NlaTrack]:
    """Return the tracks that `push_down` made, from the bottom up. One that the user has reworked is the user's."""
    return [track for track in obj.animation_data.nla_tracks if _untouched(track, COVERED_PREFIX)]


def _own_tracks(obj: bpy.types.Object) -> list[bpy.types.NlaTrack]:
    stashed = [track for track in obj.animation_data.nla_tracks if track.mute and _untouched(track, _STASH_PREFIX)]
    return covered_tracks(obj) + stashed


def in_users_track(obj: bpy.types.Object, action: bpy.types.Action) -> bool:
    """Return whether the user has put the Action in one of the rig's NLA tracks, or reworked its strip."""

    def holds(strips: bpy.types.bpy_prop_collection) -> bool:
        return any(strip.action == action or holds(strip.strips) for strip in strips)

    if obj.animation_data is None:
        return False
    own = _own_tracks(obj)
    return any(holds(track.strips) for track in obj.animation_data.nla_tracks if track not in own)


def stash(obj: bpy.types.Object, action: bpy.types.Action) -> None:
    """Put a take's Action on a muted track, unless the rig holds it already."""
    data = obj.animation_data or obj.animation_data_create()
    held = (strip.action for track in data.nla_tracks for strip in track.strips)
    if data.action != action and action not in held and not data.use_tweak_mode:
        _add_strip(obj, _STASH_PREFIX + action.name, action)[0].mute = True


def keep_added_curves(obj: bpy.types.Object, action: bpy.types.Action, take_paths: set[str]) -> None:
    """Copy the curves that the user added to a take, as for a face, to a track that plays under every take.

    `take_paths` are the data paths that takes key on this rig.
    """

    def added(curve: bpy.types.FCurve) -> bool:
        if curve.data_path.endswith(".scale") and (key_points(curve)[:, 1] == 1).all():
            return False
        return curve.data_path not in take_paths and not curve.data_path.endswith((".mute", ".lock_ik_y"))

    if not any(map(added, compat.fcurves(action))):
        return
    copy, name = action.copy(), (_ADDED_PREFIX + action.name).encode()[:63].decode(errors="ignore")
    compat.remove_fcurves(copy, lambda curve: not added(curve))
    copy.id_properties_clear()
    copy.name, copy.use_fake_user = name, False
    switch_nla_on(obj)
    if earlier := obj.animation_data.nla_tracks.get(name):
        earlier.mute = True
    _add_strip(obj, name, copy)


def pull_up(obj: bpy.types.Object) -> None:
    """Undo the last `push_down`, unless a track that the user has added since lies above it."""
    data = obj.animation_data
    for track in covered_tracks(obj)[-1:]:
        order = list(data.nla_tracks)
        above = [other for other in playing_tracks(obj) if order.index(other) > order.index(track)]
        if all(other.name.startswith(_ADDED_PREFIX) for other in above):
            strip = track.strips[0]
            compat.assign(obj, strip.action, compat.slot_of(strip))
            data.action_blend_type, data.action_extrapolation = strip.blend_type, strip.extrapolation
            data.action_influence = strip.influence if strip.use_animated_influence else 1.0
            data.nla_tracks.remove(track)


def _drop_tracks(obj: bpy.types.Object, action: bpy.types.Action) -> None:
    for track in _own_tracks(obj):
        if track.strips[0].action == action:
            obj.animation_data.nla_tracks.remove(track)


def swap(obj: bpy.types.Object, action: bpy.types.Action | None) -> None:
    """Play another Action, or none, in place of the active one, which the caller keeps."""
    data = obj.animation_data or obj.animation_data_create()
    if data.action != action:
        if action is not None and is_generated(data.action):
            base_pose.restore(obj, data.action)
        compat.assign(obj, action)
    if action is None:
        return
    _drop_tracks(obj, action)
    hold_ends(obj)


def respan(obj: bpy.types.Object, retimed: list[bpy.types.Action]) -> None:
    """Fit the strips of those Actions to their keys, which have been moved."""
    for strip in (track.strips[0] for track in _own_tracks(obj)):
        if strip.action in retimed:
            _span(strip, *strip.action.curve_frame_range)
    if is_generated(obj.animation_data.action):
        hold_ends(obj)


def hold_ends(obj: bpy.types.Object) -> None:
    """Have each take hold its first and last pose, unless something under it plays on that side."""
    data, under = obj.animation_data, list[int]()
    own = [track.strips[0] for track in covered_tracks(obj)]

    def extrapolation(frames: range) -> str:
        before, after = min(under, default=frames.start) < frames.start, max(under, default=frames.start) >= frames.stop
        return "NOTHING" if after else "HOLD_FORWARD" if before else "HOLD"

    for strip in playing_strips(obj):
        if strip in own and is_generated(strip.action) and strip.blend_type == "REPLACE":
            strip.extrapolation = extrapolation(frames_of(strip))
        under += [round(strip.frame_start), round(strip.frame_end)]
    if data.action is not None and data.action_extrapolation != (wanted := extrapolation(frames_of(data))):
        data.action_extrapolation = wanted


def remove(obj: bpy.types.Object, action: bpy.types.Action, *, delete: bool = True) -> None:
    """Take a generated Action off the rig, and `delete` it. If it was active, the one that it covered is again."""
    data = obj.animation_data or obj.animation_data_create()
    _drop_tracks(obj, action)
    if data.action == action:
        base_pose.restore(obj, action)
        swap(obj, None)
        pull_up(obj)
    if is_generated(data.action):
        hold_ends(obj)
    if delete:
        bpy.data.actions.remove(action)
    clear_traces(obj)


def clear_traces(obj: bpy.types.Object) -> None:
    """Once a rig has no generated Action left, remove its base pose and put its NLA switch back."""
    data = obj.animation_data
    if any(map(is_generated, [data.action, *(strip.action for track in data.nla_tracks for strip in track.strips)])):
        return
    base_pose.remove(obj)
    if (silenced := obj.pop(_SILENCED_KEY, None)) is not None and not playing_tracks(obj):
        data.use_nla = False
        for track in data.nla_tracks:
            track.mute &= track.name not in json.loads(silenced)
