"""The poses that a take must pass through: the pins, and the keyframes, which are then listed as pins too."""

from collections import defaultdict
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import bpy

from duet_motion import DuetError

from ..keying.takes import Tracks
from ..retarget import snapshots
from ..retarget.stage import Stage
from ..rigs.playback import is_generated
from ..settings import cast
from ..steps import Steps
from ..wording import frames_named
from . import keyframes
from .pins import KeyPose, Pose, drop, replaces, store
from .schedule import Schedule, overlap

_READ_KEY = "duet_keyframes_read"
"""On a generated Action, this holds the `Keyframes.fingerprint` of the keys that were listed as pins for it."""


@dataclass(frozen=True)
class Reading:
    """Holds the poses that were just read from one character's keyframes, at whatever frames they lie."""

    poses: list[KeyPose] | None
    """Those of the user's own Action, or None if the list of pins has them already."""
    edits: list[KeyPose]
    """Those that were keyed into a take that the new one covers. They become pins like any that is set by hand."""
    fingerprint: str


def _reading_poses(stage: Stage, character: int, keyed: keyframes.Keyed, *, takes: bool) -> Steps[list[KeyPose]]:
    if not (frames := sorted(keyed)):
        return []
    stage = yield from stage.over(frames, takes=takes)
    take = yield from stage.reading(frames)
    bones = yield from stage.sampling(character, frames, partial(snapshots.take, stage.rigs[character]))
    return [
        KeyPose(character, frame, keyed[frame], Pose.of(take, character, index, stage, bones[index]))
        for index, frame in enumerate(frames)
    ]


def _unused(name: str, found: keyframes.Keyframes, replaced: range, *, first_time: bool) -> list[str]:
    """Return warnings for the keys in the `replaced` frames that are not taken for poses."""
    stretches = [("too many edits to be key poses", frames) for frames in found.reworked]
    if first_time:
        stretches += [("baked motion", frames) for frames in found.baked]
        stretches += [(f'the NLA strip "{strip}"', frames) for strip, frames in found.in_strips.items()]
    return [
        f'The keys of "{name}" in frames {shared[0]} to {shared[-1]} are {what}. '
        "The take covers them, so pin any pose that it should pass through."
        for what, frames in stretches
        if (shared := overlap(frames, replaced))
    ]


def _is_fresh(obj: bpy.types.Object, found: keyframes.Keyframes) -> bool:
    """Return whether the rig's own keys are other than those that the list of pins was filled from."""
    action = obj.animation_data and obj.animation_data.action
    if is_generated(action):
        return bool(found.fingerprint and action.get(_READ_KEY) != found.fingerprint)
    return bool(action or found.fingerprint)


def posed_frames(settings: Any, obj: bpy.types.Object, found: keyframes.Keyframes) -> set[int]:
    """Return the frames at which `gather` will have a pose for a rig, without reading any."""
    listed = [item for item in settings.pins if item.rig == obj and item.enabled]
    frames = {item.frame for item in listed if not item.from_keyframe}
    if not settings.use_keyframes:
        return frames
    if _is_fresh(obj, found):
        return frames | set(found.edits) | (set(found.own) - _switched_off(settings, obj))
    return set(found.edits) | {item.frame for item in listed}


def read_keyframes(stage: Stage, schedule: Schedule, warnings: list[str]) -> Steps[dict[int, Reading]]:
    """Return, by character, the keyed poses that the list of pins does not have yet."""
    readings = {}
    for character, rig in enumerate(stage.rigs):
        if character not in schedule.animated:
            continue
        found = keyframes.of(rig, stage.fps)
        covered = is_generated(rig.object.animation_data and rig.object.animation_data.action)
        fresh = _is_fresh(rig.object, found)
        if schedule.is_whole(character):
            warnings += _unused(rig.name, found, schedule.written, first_time=fresh or not covered)
        if edited := {frame: parts for frame, parts in found.edits.items() if frame in schedule.written}:
            warnings.append(f'What you keyed into the take of "{rig.name}" at {frames_named(edited)} is now pinned.')
        poses = (yield from _reading_poses(stage, character, found.own, takes=False)) if fresh else None
        edits = yield from _reading_poses(stage, character, edited, takes=True)
        readings[character] = Reading(poses, edits, found.fingerprint)
    return readings


def _outdated(item: Any, reading: Reading | None) -> bool:
    """Return whether a listed pin gives way to what was just read from its character's keyframes."""
    if reading is None:
        return False
    edited = any(key.frame == item.frame and replaces(set(key.parts), item.parts) for key in reading.edits)
    return reading.poses is not None if item.from_keyframe else edited


def _switched_off(settings: Any, rig: bpy.types.Object) -> set[int]:
    return {item.frame for item in settings.pins if item.rig == rig and item.from_keyframe and not item.enabled}


def store_keyframes(
    settings: Any, rigs: list[bpy.types.Object], readings: dict[int, Reading], made: list[Tracks]
) -> None:
    """List keyframes as pins, and note on the Actions just `made` which keys those were."""
    for character, reading in readings.items():
        rig = rigs[character]
        off = _switched_off(settings, rig)
        drop(settings, lambda old, rig=rig, reading=reading: old.rig == rig and _outdated(old, reading))
        for key in reading.poses or ():
            store(settings, rig, key, from_keyframe=True).enabled = key.frame not in off
        for key in reading.edits:
            store(settings, rig, key, from_keyframe=False)
        for action in (action for tracks in made for owner, action in tracks if owner == rig):
            action[_READ_KEY] = reading.fingerprint


def _listed(
    scene: bpy.types.Scene, schedule: Schedule, readings: dict[int, Reading], warnings: list[str]
) -> tuple[list[KeyPose], list[KeyPose]]:
    """Return the pins that were set by hand, and the poses that come from keyframes."""
    settings, rigs, elsewhere = scene.duet, schedule.rigs, set(cast.rigs(scene)) - set(schedule.rigs)
    pinned: list[KeyPose] = []
    keyed: list[KeyPose] = []
    for number, item in enumerate(settings.pins, 1):
        label = f"Pin {number} (frame {item.frame})"
        character = rigs.index(item.rig) if item.rig in rigs else None
        reading = None if character is None else readings.get(character)
        if not item.enabled or (item.from_keyframe and reading is None) or _outdated(item, reading):
            continue
        if item.rig in elsewhere:
            continue
        if character is None:
            raise DuetError(f"{label} belongs to a character who is not in the cast. Remove it or switch it off.")
        if not item.from_keyframe and item.frame not in schedule.considered:
            warnings.append(schedule.outside(label))
        elif character < len(schedule.kept):
            key = KeyPose.of(item, character, label)
            (keyed if item.from_keyframe else pinned).append(key)
    for character, reading in readings.items():
        off = _switched_off(settings, rigs[character])
        keyed += [key for key in reading.poses or () if key.frame not in off]
        pinned += reading.edits
    return pinned, keyed


def gather(
    scene: bpy.types.Scene, schedule: Schedule, readings: dict[int, Reading], warnings: list[str]
) -> list[KeyPose]:
    """Return the pins, and as much of each keyframe as no pin overrules, whether or not their frames are generated."""
    pinned, keyed = _listed(scene, schedule, readings, warnings)
    pinned_parts: dict[tuple[int, int], set[str]] = defaultdict(set)
    for key in pinned:
        pinned_parts[key.character, key.frame].update(key.parts)
    for character, rig in enumerate(schedule.rigs):
        own = [key for key in keyed if key.character == character]
        if outside := [key.frame for key in own if key.frame not in schedule.considered]:
            warnings.append(schedule.outside(f'The keyframe of "{rig.name}" at {frames_named(outside)}'))
        overruled = [key.frame for key in own if replaces(pinned_parts[character, key.frame], set(key.parts))]
        if overruled := [frame for frame in overruled if schedule.generates(character, frame)]:
            warnings.append(f'A pin overrules the keyframe of "{rig.name}" at {frames_named(overruled)}.')
    for key in keyed:
        taken = pinned_parts[key.character, key.frame]
        if parts := tuple(part for part in key.parts if not replaces(taken, {part})):
            pinned.append(replace(key, parts=parts))
    return pinned
