"""The list of takes: which one plays, and which may be replaced.

A take is a draft until it is starred, edited or used somewhere else. A new take replaces the drafts that it hides.
"""

from collections.abc import Iterator
from typing import Any

import bpy

from duet_motion.generation.request import Request
from duet_motion.motion.touches import Touch, from_json, to_json

from ..rigs.playback import PLACING_PATHS, is_generated
from ..rigs.rig import Rig
from ..settings import properties
from . import actions
from .fingerprints import is_edited

Tracks = list[tuple[bpy.types.Object, bpy.types.Action]]


def _tracks(collection: Any) -> Tracks:
    """Return the rigs and Actions of a collection, less those whose rig or Action was deleted."""
    return [(track.rig, track.action) for track in collection if track.rig and track.action]


def _store(collection: Any, tracks: Tracks) -> None:
    for rig, action in tracks:
        track = collection.add()
        track.rig, track.action = rig, action


def _hides(take: Any, action: bpy.types.Action) -> bool:
    """Return whether the take covers the Action. A take that is no patch hides all that begins within it."""
    first, last = action.frame_range
    return bool(take.start <= first and (last if take.patch else first) <= take.end)


def _underneath(take: Any) -> Iterator[tuple[bpy.types.Object, bpy.types.Action]]:
    """Yield the generated Actions that play around a take."""
    for rig, _ in _tracks(take.tracks):
        for track in actions.covered_tracks(rig):
            action = track.strips[0].action
            if not track.mute and is_generated(action) and not _hides(take, action):
                yield rig, action


def _used_elsewhere(settings: Any, rig: bpy.types.Object, action: bpy.types.Action) -> bool:
    """Return whether anything but the rig's own takes holds the Action: another object, scene or NLA strip."""
    users = bpy.data.user_map(subset=[action])[action] - {rig, settings.id_data}
    constraints = (constraint for owner in (rig, *rig.pose.bones) for constraint in owner.constraints)
    in_constraint = any(getattr(constraint, "action", None) == action for constraint in constraints)
    return bool(users) or in_constraint or actions.in_users_track(rig, action)


def _is_draft(take: Any) -> bool:
    return not take.keep and not any(
        action.use_fake_user
        or action.asset_data
        or is_edited(action)
        or _used_elsewhere(take.id_data.duet, rig, action)
        for rig, action in _tracks(take.tracks)
    )


def keep_additions(rig: Rig, action: bpy.types.Action, frames: range) -> None:
    """Have the curves that the user added to a take's Action play on, if a new take of those frames hides it."""
    if round(action.frame_range[0]) in frames:
        obj = rig.object
        owners = ["", *(f"{obj.pose.bones[rig.tree.names[bone]].path_from_id()}." for bone in rig.controls.keyed)]
        paths = {owner + name for owner in owners for name in PLACING_PATHS}
        actions.keep_added_curves(obj, action, paths | set(rig.controls.settings))


def record(
    settings: Any, name: str, frames: range, results: list[tuple[Request, Tracks, list[Touch]]], *, patch: bool
) -> None:
    """List new variations, play the first, and delete the drafts that they hide."""
    first = len(settings.takes)
    for request, tracks, touched in results:
        take = settings.takes.add()
        take.name, take.start, take.end, take.patch = name, frames[0], frames[-1], patch
        take.seed, take.request = request.seed % (properties.MAX_SEED + 1), request.to_json()
        take.touches = to_json(touched)
        _store(take.tracks, tracks)
        _store(take.underneath, list(_underneath(take)) if patch else [])
    settings.take_index = first
    _drop_hidden(settings, first, range(first))
    settings.take_index = len(settings.takes) - len(results)


def touches(take: Any) -> list[Touch]:
    """Return a listed take's touches, with frames that count from `take.start`. One from an older release has none."""
    return from_json(Touch, take.touches or "[]", f'The touches of the take "{take.name}"')


def _drop_hidden(settings: Any, index: int, candidates: range) -> None:
    """Delete those drafts that the take at `index` hides and no other take rests on."""
    top = settings.takes[index]
    rigs = {rig for rig, _ in _tracks(top.tracks)}
    hidden = [
        other
        for other in candidates
        if other != index
        and all(rig in rigs and _hides(top, action) for rig, action in _tracks(settings.takes[other].tracks))
    ]
    for other in reversed(hidden):
        needed = {action for take in settings.takes for _, action in _tracks(take.underneath)}
        if _is_draft(settings.takes[other]) and not any(t.action in needed for t in settings.takes[other].tracks):
            _delete(settings, other)


def _delete(settings: Any, index: int) -> None:
    for track in settings.takes[index].tracks:
        if track.rig and track.action:
            actions.remove(track.rig, track.action, delete=not _used_elsewhere(settings, track.rig, track.action))
        elif track.action and track.action.users == 1 and not is_edited(track.action):
            bpy.data.actions.remove(track.action)
    settings.takes.remove(index)


def show_chosen(settings: Any) -> None:
    """Make the highlighted take's Actions the active ones, over what it was made to patch."""
    take = properties.chosen(settings, "take")
    if take is None:
        return
    listed = {action for other in settings.takes for _, action in _tracks(other.tracks)}
    for rig, action in _tracks(take.underneath) + _tracks(take.tracks):
        data = rig.animation_data or rig.animation_data_create()
        if data.use_tweak_mode:
            continue
        if data.action != action and not (data.action in listed and _hides(take, data.action)):
            actions.push_down(rig, mute=False)
        for track in actions.covered_tracks(rig):
            track.mute |= track.strips[0].action in listed and _hides(take, track.strips[0].action) and not take.patch
        actions.swap(rig, action)
    stash_idle(settings)


def stash_idle(settings: Any) -> None:
    """Stash each listed take that its rig does not hold, so that it follows renamed bones."""
    for take in settings.takes:
        for rig, action in _tracks(take.tracks):
            if not rig.library:
                actions.stash(rig, action)


def discard_chosen(settings: Any) -> None:
    """Delete the highlighted take, and play the one before it."""
    index = settings.take_index
    _delete(settings, index)
    settings.take_index = max(index - 1, 0)


def discard_rivals(settings: Any) -> None:
    """Star the highlighted take, and delete the drafts that it hides."""
    settings.takes[settings.take_index].keep = True
    chosen = [track.action for track in settings.takes[settings.take_index].tracks]
    show_chosen(settings)
    _drop_hidden(settings, settings.take_index, range(len(settings.takes)))
    settings.take_index = [[track.action for track in take.tracks] for take in settings.takes].index(chosen)
