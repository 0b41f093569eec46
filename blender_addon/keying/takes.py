"""The list of takes: which one plays, and which may be replaced.

A take is a draft until it is starred, named, edited or used somewhere else. A new take changes only its own frames,
and a generated one replaces the drafts that it hides. A *rival* is another try from the same frame, which it hides
whole.
"""

import json
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from typing import Any

import bpy

from duet_motion import migrations
from duet_motion.generation.request import Request
from duet_motion.motion.touches import Touch, from_json, to_json

from ..rigs.playback import PLACING_PATHS, frames_of, is_generated, players
from ..rigs.rig import Rig
from ..settings import cast, properties
from . import actions
from .fingerprints import is_edited
from .props import Props, follow_takes, store_holds, take_off

Tracks = list[tuple[bpy.types.Object, bpy.types.Action]]
GAP_PROMPT = "they stand idle, waiting"
"""Plays between two blocks, and is no part of a take's name."""
_NAME_LENGTH = 40


def name_for(prompts: Iterable[str]) -> str:
    """Return the name that a take of those prompts is given."""
    worded = (prompt for prompt in prompts if prompt.strip() and prompt != GAP_PROMPT)
    return " ".join(", ".join(worded).split())[:_NAME_LENGTH].strip() or "In-between"


def prompts(take: Any) -> list[str] | None:
    """Return the prompts from which a take was generated, or None if it was not."""
    with suppress(ValueError, LookupError, TypeError):
        return [segment["prompt"] for segment in json.loads(take.request)["segments"] if segment["prompt"]]
    return None


def segments(take: Any) -> list[dict[str, Any]]:
    """Return the worded segments of the request that made a take, after those that it had as earlier ones."""
    with suppress(ValueError, LookupError, TypeError):
        request = json.loads(take.request)
        return [each for each in (*request.get("earlier", ()), *request["segments"]) if each["prompt"].strip()]
    return []


def _has_given_name(take: Any) -> bool:
    """Return whether a take was generated, and the user has not named it."""
    return (made_of := prompts(take)) is not None and take.name == name_for(made_of)


def _tracks(collection: Any) -> Tracks:
    """Return the rigs and Actions of a collection, less those whose rig or Action was deleted."""
    return [(track.rig, track.action) for track in collection if track.rig and track.action]


def _store(collection: Any, tracks: Tracks) -> None:
    for rig, action in tracks:
        track = collection.add()
        track.rig, track.action = rig, action


def _within(action: bpy.types.Action, frames: range) -> bool:
    own = frames_of(action)
    return frames.start <= own.start and own.stop <= frames.stop


def rivals(settings: Any, frames: range) -> set[bpy.types.Action]:
    """Return the Actions of the drafts and starred takes that were generated from the first of those frames.

    One that a later patch goes on from is part of a longer performance, and no rival.
    """
    later = (take for take in settings.takes if not all(_within(action, frames) for _, action in _tracks(take.tracks)))
    needed = {action for take in later for _, action in _tracks(take.underneath)}
    return {
        action
        for take in settings.takes
        for _, action in _tracks(take.tracks)
        if frames_of(action).start == frames.start and action not in needed
        if take.request and (take.keep or _is_draft(take))
    }


def _hidden(settings: Any, take: Any) -> set[bpy.types.Action]:
    """Return the Actions of other takes that a take covers whole, or that are its rivals."""
    spans = {rig: frames_of(action) for rig, action in _tracks(take.tracks)}
    others = [(rig, action) for other in settings.takes if other != take for rig, action in _tracks(other.tracks)]
    hidden = {action for rig, action in others if rig in spans and _within(action, spans[rig])}
    longer = {action for rig, action in others if rig in spans and frames_of(action).start == spans[rig].start} - hidden
    if take.request and (longer := longer - {action for _, action in _tracks(take.underneath)}):
        hidden |= longer & set().union(*(rivals(settings, frames) for frames in set(spans.values())))
    return hidden


def _underneath(
    take: Any, replaced: Collection[bpy.types.Action]
) -> Iterator[tuple[bpy.types.Object, bpy.types.Action]]:
    """Yield the generated Actions that play around a take."""
    for rig, own in _tracks(take.tracks):
        for track in actions.covered_tracks(rig):
            action = track.strips[0].action
            if not (track.mute or action in replaced or _within(action, frames_of(own))) and is_generated(action):
                yield rig, action


def _used_elsewhere(settings: Any, rig: bpy.types.Object, action: bpy.types.Action) -> bool:
    """Return whether anything but the rig's own takes holds the Action: another object, scene or NLA strip."""
    users = bpy.data.user_map(subset=[action])[action] - {rig, settings.id_data}
    constraints = (constraint for owner in (rig, *getattr(rig.pose, "bones", ())) for constraint in owner.constraints)
    in_constraint = any(getattr(constraint, "action", None) == action for constraint in constraints)
    return bool(users) or in_constraint or actions.in_users_track(rig, action)


def _is_draft(take: Any) -> bool:
    return (
        not take.keep
        and _has_given_name(take)
        and not any(
            action.use_fake_user
            or action.asset_data
            or is_edited(action)
            or _used_elsewhere(take.id_data.duet, rig, action)
            for rig, action in _tracks(take.tracks) + _tracks(take.props)
        )
    )


def keep_additions(rig: Rig, made: Collection[bpy.types.Action], frames: range) -> None:
    """Have the curves that the user added to a take play on, if the Actions just `made` for those frames hide it."""
    obj, controls = rig.object, rig.controls
    owners = {bone: f"{obj.pose.bones[rig.tree.names[bone]].path_from_id()}." for bone in controls.keyed}
    paths = {owner + name for owner in owners.values() for name in PLACING_PATHS if name != "scale"}
    paths |= {*PLACING_PATHS, *controls.settings, *(f"{owners[bone]}scale" for bone in controls.curls)}
    for action in [player.action for player in players(obj) if is_generated(player.action)]:
        if action not in made and _within(action, frames):
            actions.keep_added_curves(obj, action, paths)


def record(
    settings: Any,
    name: str,
    frames: range,
    results: Sequence[tuple[Request | None, Tracks, list[Touch] | None]],
    *,
    patch: bool,
    replaced: Collection[bpy.types.Action] | None = None,
    rigs: Sequence[bpy.types.Object] = (),
    beats: Sequence[int] = (),
    props: Sequence[Props] = (),
) -> None:
    """List new variations, and play the first. Imported motion has no request.

    Where the touches are None, they are not known. A generated take deletes the drafts that it hides, and comes with
    the `rivals` that it has `replaced`. Those that stay in the list play on after it. `rigs` are the request's
    characters, and `beats` count from the first frame.
    """
    first, playing = len(settings.takes), [(rig, p.action) for rig, _ in results[0][1] for p in players(rig)]
    for request, tracks, touched in results:
        take = settings.takes.add()
        take.name, take.start, take.end, take.patch = name, frames[0], frames[-1], patch
        if request is not None:
            take.seed, take.request = request.seed % (properties.MAX_SEED + 1), request.to_json()
        take.touches = to_json(touched) if touched or (request and touched is not None) else ""
        take.beats = json.dumps(list(beats))
        _store(take.cast, [(rig, None) for rig in rigs])
        _store(take.tracks, tracks)
        _store(take.underneath, list(_underneath(take, replaced or ())) if patch else [])
    for take, own in zip(settings.takes[first:], props, strict=False):
        _store(take.props, own.tracks)
        store_holds(take, own.holds)
    settings.take_index = first
    if replaced is None:
        return
    _drop_hidden(settings, first, range(first))
    settings.take_index = len(settings.takes) - len(results)
    kept = {action for take in settings.takes if take.keep for _, action in _tracks(take.tracks)}
    for rig, action in playing:
        if action in kept and action in replaced and not _within(action, frames):
            _play_under(rig, action, [own for _, tracks, _ in results for owner, own in tracks if owner == rig])
    follow_takes(settings)


def _play_under(rig: bpy.types.Object, rival: bpy.types.Action, made: list[bpy.types.Action]) -> None:
    for action in made:
        action[actions.RIVAL_KEY] = True
    for track in actions.covered_tracks(rig):
        track.mute &= track.strips[0].action != rival
    actions.hold_ends(rig)


def cast_of(take: Any) -> list[bpy.types.Object]:
    """Return a take's characters in order: its own rigs, and those whose animation it reacts to."""
    if take.cast:
        return [entry.rig for entry in take.cast]
    return migrations.take_cast([track.rig for track in take.tracks], take.request, cast.rigs(take.id_data))


def touches(take: Any) -> list[Touch]:
    """Return a listed take's touches, with frames that count from `take.start`. One from an older release has none."""
    return from_json(Touch, take.touches or "[]", f'The touches of the take "{take.name}"')


def _drop_hidden(settings: Any, index: int, candidates: range) -> None:
    """Delete those drafts that the take at `index` hides and no other take rests on."""
    covered = _hidden(settings, settings.takes[index])
    hidden = [
        other
        for other in candidates
        if other != index and all(action in covered for _, action in _tracks(settings.takes[other].tracks))
    ]
    for other in reversed(hidden):
        needed = {action for take in settings.takes for _, action in _tracks(take.underneath)}
        if _is_draft(settings.takes[other]) and not any(t.action in needed for t in settings.takes[other].tracks):
            _delete(settings, other)


def _delete(settings: Any, index: int) -> None:
    for prop, action in _tracks(settings.takes[index].props):
        take_off(prop, action)
    for track in (*settings.takes[index].tracks, *settings.takes[index].props):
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
    hidden = _hidden(settings, take)
    for rig, action in _tracks(take.underneath) + _tracks(take.tracks):
        data = rig.animation_data or rig.animation_data_create()
        if data.use_tweak_mode:
            continue
        if data.action != action and data.action not in hidden:
            actions.push_down(rig)
        for track in actions.covered_tracks(rig):
            track.mute |= track.strips[0].action in hidden
        actions.swap(rig, action)
    stash_idle(settings)
    follow_takes(settings)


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
