"""Pins: poses that are stored in the scene, and how they become a request's keys."""

import json
from collections.abc import Callable
from dataclasses import asdict, dataclass
from typing import Any

import bpy
import numpy as np

from duet_motion import DuetError, Take
from duet_motion.motion import rotations as rot
from duet_motion.motion.body import UP
from duet_motion.motion.skeleton import PELVIS, REST_JOINTS
from duet_motion.records import parse

from ..retarget.snapshots import Snapshot
from ..retarget.stage import Stage
from ..rigs.armature import nearest_rotation, placed
from ..rigs.parts import FINGER_PARTS
from ..settings import cast, properties
from ..steps import finished


@dataclass(frozen=True)
class Pose:
    """Holds what a pin stores: 165 axis-angle values, and the pelvis's place and height above the floor.

    The height is in the take's metres. The place is the scene's, since the stage's scale changes with the cast.
    """

    pose: tuple[float, ...]
    place: tuple[float, float]
    height: float
    bones: dict[str, tuple[float, ...]]
    """The rig's own channels, for what 55 joints cannot hold."""

    @classmethod
    def of(cls, take: Take, character: int, frame: int, stage: Stage, bones: Snapshot) -> "Pose":
        """Return one frame of a take that was read from the stage."""
        root = take.trans[character, frame] + take.rest_joints[PELVIS]
        x, y = stage.to_scene(root[:2]).tolist()
        channels = {name: tuple(values) for name, values in bones.items()}
        return cls(tuple(take.poses[character, frame].tolist()), (x, y), float(root[2]), channels)


@dataclass(frozen=True)
class KeyPose:
    """Holds what a pin or a keyframe asks for, free of Blender's data."""

    character: int
    frame: int
    parts: tuple[str, ...]
    pose: Pose

    @classmethod
    def of(cls, item: Any, character: int, label: str) -> "KeyPose":
        """Read a pin of the scene's list, which `label` names in errors."""
        if not item.parts:
            raise DuetError(f"{label} pins no part of the body.")
        try:
            pose = parse(Pose, json.loads(item.pose), label)
        except ValueError as error:
            raise DuetError(f"{label} holds no pose. Pin it again.") from error
        return cls(character, item.frame, ("body",) if "body" in item.parts else tuple(sorted(item.parts)), pose)

    @property
    def body_parts(self) -> tuple[str, ...]:
        """The parts that a request's key can hold."""
        return tuple(part for part in self.parts if part not in FINGER_PARTS)

    def key(self, stage: Stage, first_frame: int) -> dict[str, Any]:
        """Return the pose as an entry of a request's `keys`, seen from whatever carries the character."""
        own, (back,) = stage.placements[self.character], stage.from_scene(self.character, [self.frame])
        row, pose = own.rows(self.frame), np.array(self.pose.pose)
        root = placed(back, np.append(self.pose.place, own.scene_floor[row] + self.pose.height * stage.scale))
        trans = (root - own.floor[row] * UP) / stage.scale - REST_JOINTS[PELVIS]
        pose[:3] = rot.matrix_to_axis_angle(nearest_rotation(back[:3, :3]) @ rot.axis_angle_to_matrix(pose[:3]))
        fields = {"parts": self.body_parts, "pose": pose.tolist(), "trans": trans.tolist()}
        return {"character": self.character, "frame": self.frame - first_frame, **fields}


def pin(scene: bpy.types.Scene, rigs: list[bpy.types.Object], parts: set[str]) -> None:
    """Pin those rigs as they stand now, keyed or not, in place of any like pin at this frame."""
    everyone, frame = cast.rigs(scene), scene.frame_current
    stage = finished(Stage(scene, everyone).over([frame]))
    take = stage.read()
    for rig in rigs:
        character = everyone.index(rig)
        pose = Pose.of(take, character, 0, stage, stage.snapshot(character))
        if not np.isfinite([*pose.pose, *pose.place, pose.height]).all():
            raise DuetError(f'The pose of "{rig.name}" holds numbers that are not finite.')
        drop(scene.duet, lambda old, rig=rig: (old.rig, old.frame) == (rig, frame) and replaces(parts, old.parts))
        store(scene.duet, rig, KeyPose(character, frame, tuple(parts), pose), from_keyframe=False)


def replaces(new: set[str], old: set[str]) -> bool:
    """Return whether a pin of the `new` parts takes the place of one of the `old` parts."""
    return bool(new) and ("body" in new | old or bool(new & old))


def drop(settings: Any, condition: Callable[..., bool]) -> None:
    """Remove the pins that meet the condition."""
    for index in reversed(range(len(settings.pins))):
        if condition(settings.pins[index]):
            settings.pins.remove(index)


def store(settings: Any, rig: bpy.types.Object, key: KeyPose, *, from_keyframe: bool) -> Any:
    """Add a pin to the list, and return it."""
    pose = json.dumps(asdict(key.pose))
    return properties.add(
        settings, "pin", rig=rig, frame=key.frame, parts=set(key.parts), pose=pose, from_keyframe=from_keyframe
    )
