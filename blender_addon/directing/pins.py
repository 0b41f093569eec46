"""Key poses: pinned by hand or read from keyframes, and turned into a request's keys."""

import json
from collections.abc import Callable, Generator
from dataclasses import asdict, dataclass
from functools import partial
from typing import Any

import bpy
import numpy as np

from duet_motion import DuetError, Take
from duet_motion.motion.skeleton import REST_JOINTS
from duet_motion.records import parse

from ..keying import actions
from ..retarget import snapshots
from ..retarget.snapshots import Snapshot
from ..retarget.stage import Stage
from ..settings import cast, properties
from .keyframes import parts_by_frame
from .schedule import Schedule

BAKED_GAP_SECONDS = 0.25
"""An Action whose keyframes are typically closer than this is motion, and not a set of key poses."""


@dataclass(frozen=True)
class Pose:
    """What a pin stores. The place is the scene's, since the stage's scale changes with the cast."""

    pose: tuple[float, ...]
    place: tuple[float, float]
    height: float
    bones: dict[str, tuple[float, ...]]
    """The rig's own channels, for what 55 joints cannot hold."""

    @classmethod
    def of(cls, take: Take, character: int, frame: int, stage: Stage, bones: Snapshot) -> "Pose":
        """One frame of a take that was read from the stage."""
        root = take.trans[character, frame] + take.rest_joints[0]
        x, y = stage.to_scene(root[:2]).tolist()
        channels = {name: tuple(values) for name, values in bones.items()}
        return cls(tuple(take.poses[character, frame].tolist()), (x, y), float(root[2]), channels)


@dataclass(frozen=True)
class KeyPose:
    """A pin, free of Blender's data."""

    character: int
    frame: int
    parts: tuple[str, ...]
    pose: Pose

    def key(self, stage: Stage, first_frame: int) -> dict[str, Any]:
        """As an entry of a request's `keys`."""
        trans = np.append(stage.to_take(np.array(self.pose.place)), self.pose.height) - REST_JOINTS[0]
        frame = self.frame - first_frame
        pose = {"pose": self.pose.pose, "trans": trans.tolist()}
        return {"character": self.character, "frame": frame, "parts": self.parts, **pose}


def pin(scene: bpy.types.Scene, rigs: list[bpy.types.Object], parts: set[str]) -> None:
    """Pin those rigs as they stand now, keyed or not, in place of any like pin at this frame."""
    everyone, frame = cast.rigs(scene), scene.frame_current
    stage = Stage(scene, everyone)
    take = stage.read()
    for rig in rigs:
        character = everyone.index(rig)
        pose = Pose.of(take, character, 0, stage, stage.snapshot(character))
        if not np.isfinite([*pose.pose, *pose.place, pose.height]).all():
            raise DuetError(f'The pose of "{rig.name}" holds numbers that are not finite.')
        _drop(scene.duet, lambda old, rig=rig: (old.rig, old.frame) == (rig, frame) and _replaces(parts, old.parts))
        _store(scene.duet, rig, KeyPose(character, frame, tuple(parts), pose), from_keyframe=False)


def _replaces(new: set[str], old: set[str]) -> bool:
    return "body" in new | old or bool(new & old)


def _drop(settings: Any, condition: Callable[..., bool]) -> None:
    for index in reversed(range(len(settings.pins))):
        if condition(settings.pins[index]):
            settings.pins.remove(index)


def _store(settings: Any, rig: bpy.types.Object, key: KeyPose, *, from_keyframe: bool) -> None:
    pose = json.dumps(asdict(key.pose))
    properties.add(
        settings, "pin", rig=rig, frame=key.frame, parts=set(key.parts), pose=pose, from_keyframe=from_keyframe
    )


def read_keyframes(
    scene: bpy.types.Scene, stage: Stage, schedule: Schedule, warnings: list[str]
) -> Generator[None, None, dict[int, list[KeyPose]]]:
    """The poses keyed by hand, for each character whose own Action is active."""
    found: dict[int, list[KeyPose]] = {}
    for character, rig in enumerate(cast.rigs(scene)[: len(schedule.kept)]):
        action = rig.animation_data and rig.animation_data.action
        if not action or actions.is_generated(action) or schedule.kept[character] == [schedule.frames]:
            continue
        keyed = parts_by_frame(stage.rigs[character])
        found[character] = []
        if len(keyed) > 1 and np.median(np.diff(sorted(keyed))) < BAKED_GAP_SECONDS * stage.fps:
            continue
        if outside := [frame for frame in keyed if frame not in schedule.considered]:
            warnings.append(schedule.outside(f'The keyframe of "{rig.name}" at frame {min(outside)}'))
        if frames := [frame for frame in sorted(keyed) if schedule.generates(character, frame)]:
            take = yield from stage.reading(frames)
            bones = yield from stage.sampling(character, frames, partial(snapshots.take, stage.rigs[character]))
            found[character] = [
                KeyPose(character, frame, keyed[frame], Pose.of(take, character, index, stage, bones[index]))
                for index, frame in enumerate(frames)
            ]
    return found


def store_keyframes(scene: bpy.types.Scene, keyframes: dict[int, list[KeyPose]]) -> None:
    """List keyframes as pins, so that they still count once a take covers their Action."""
    settings, rigs = scene.duet, cast.rigs(scene)
    for character, keys in keyframes.items():
        rig = rigs[character]
        pinned = {old.frame for old in settings.pins if old.rig == rig and not old.from_keyframe}
        _drop(settings, lambda old, rig=rig: old.from_keyframe and old.rig == rig)
        for key in keys:
            if key.frame not in pinned:
                _store(settings, rig, key, from_keyframe=True)


def key_poses(
    scene: bpy.types.Scene, schedule: Schedule, keyframes: dict[int, list[KeyPose]], warnings: list[str]
) -> list[KeyPose]:
    """The pins that bear on the schedule, and the keyframes that no pin overrules."""
    settings, rigs = scene.duet, cast.rigs(scene)
    keys = []
    for number, item in enumerate(settings.pins, 1):
        label = f"Pin {number} (frame {item.frame})"
        character = rigs.index(item.rig) if item.rig in rigs else None
        stale = item.from_keyframe and (character is None or character in keyframes or not settings.use_keyframes)
        if stale or not item.enabled:
            continue
        if character is None:
            raise DuetError(f"{label} belongs to a character who is not in the cast. Remove it or switch it off.")
        if schedule.generates(character, item.frame):
            keys.append(KeyPose(character, item.frame, _parts(item, label), _pose(item, label)))
        elif item.frame not in schedule.considered:
            warnings.append(schedule.outside(label))
    pinned = {(key.character, key.frame) for key in keys}
    return keys + [key for found in keyframes.values() for key in found if (key.character, key.frame) not in pinned]


def _parts(item: Any, label: str) -> tuple[str, ...]:
    if not item.parts:
        raise DuetError(f"{label} pins no part of the body.")
    return ("body",) if "body" in item.parts else tuple(sorted(item.parts))


def _pose(item: Any, label: str) -> Pose:
    try:
        return parse(Pose, json.loads(item.pose), label)
    except ValueError as error:
        raise DuetError(f"{label} holds no pose. Pin it again.") from error
