"""One rig's new Action while it is being written, over whatever the rig played before."""

import time
from typing import Any

import bpy
import numpy as np

from duet_motion import DuetError
from duet_motion.motion.arrays import Array

from .. import compat
from ..retarget import snapshots
from ..rigs import playback
from ..rigs.rig import Rig
from ..steps import Steps
from . import actions
from .channels import Channel, bone_channels, put_transforms, rotation_path, set_keys

_STEP_SECONDS = 0.03


def _value(obj: bpy.types.Object, path: str) -> Array:
    if path.endswith("]"):  # A custom property with a menu resolves to a name, but is keyed as a number.
        owner, _, name = path.rpartition('["')
        return np.array([obj.path_resolve(owner)[bpy.utils.unescape_identifier(name[:-2])]], float)
    return np.array(obj.path_resolve(path), float).reshape(-1)


def _owner(obj: bpy.types.Object, path: str) -> tuple[Any, str]:
    owner, _, name = path.rpartition(".")
    return obj.path_resolve(owner) if owner else obj, name


def _default(obj: bpy.types.Object, path: str) -> Array:
    """What the NLA gives a built-in property on frames where no strip keys it."""
    owner, name = _owner(obj, path)
    about = owner.bl_rna.properties[name]
    return np.array(about.default_array if about.is_array else [about.default], float)


class Layer:
    """Changes nothing until the first `flush`."""

    def __init__(self, rig: Rig, start: int, name: str) -> None:
        self.rig, self.start, self.name = rig, start, name
        obj, controls = rig.object, rig.controls
        self.bones = controls.moving + controls.resting
        pose = [obj.pose.bones[rig.armature.tree.names[bone]] for bone in self.bones]
        self.transforms = [channel for bone in pose for channel in bone_channels(bone, rig.fit.size)]
        self.resting = np.tile(snapshots.AT_REST, (len(self.bones), 1))
        """(len(bones), 10) channel values where the take sets none."""
        for bone, factor in rig.root_scales.items():
            index = self.bones.index(bone)
            self.resting[index, 7:] = self.transforms[3 * index + 2].resting[:] = factor
        self._animated = playback.animated_channels(obj)
        paths = {path for path, _ in self._animated}
        own = [path for path in ("location", rotation_path(obj.rotation_mode), "scale") if path in paths]
        self.settings = [Channel(path, "Object Transforms", _value(obj, path), needed=True) for path in own]
        self.settings += [
            Channel(path, "Settings", np.array([value]), needed=True, interpolation="CONSTANT")
            for path, value in controls.settings.items()
            if path in paths or path.endswith(".mute")
        ]
        self._before = {channel.path: _value(obj, channel.path) for channel in self.transforms + self.settings}
        posed = np.abs(snapshots.split(rig.armature.posed(obj, "matrix_basis")[self.bones]) - snapshots.AT_REST) > 1e-5
        for channel, moved in zip(self.transforms, np.add.reduceat(posed, [0, 3, 7], 1).ravel(), strict=True):
            channel.needed = bool(moved) or channel.path in paths
        for bone, channel in zip(self.bones, self.transforms[1::3], strict=True):
            channel.needed |= bone in rig.fit.bones
        self._action: int | None = None
        self._covers = False
        self._had_data = obj.animation_data is not None
        self._playing = False

    @property
    def action(self) -> bpy.types.Action | None:
        """None before the first `flush`, or if Undo took it away."""
        return next((action for action in bpy.data.actions if action.session_uid == self._action), None)

    def put(self, frames: Array, values: Array) -> None:
        """(T, len(bones), 10) channel values at those frames of the take."""
        put_transforms(self.transforms, frames, values)

    def sample(self, obj: bpy.types.Object) -> tuple[Array, list[Array]]:
        """What an evaluated object has in this Action's channels."""
        return self.rig.armature.posed(obj, "matrix_basis")[self.bones], [_value(obj, c.path) for c in self.settings]

    def put_samples(self, frames: Array, samples: list[tuple[Array, list[Array]]]) -> None:
        """Make those frames of the take play as sampled."""
        put_transforms(self.transforms, frames, snapshots.split(np.array([bases for bases, _ in samples])))
        for index, channel in enumerate(self.settings):
            channel.put(frames, np.array([settings[index] for _, settings in samples]))

    def flush(self, frames: int) -> Steps[None]:
        """Key the first frames."""
        pending = [channel for channel in self.transforms + self.settings if channel.needed][::-1]
        while pending:
            obj, deadline = self.rig.object, time.perf_counter() + _STEP_SECONDS
            action = self.action or bpy.data.actions.new(self.name)
            self._action = action.session_uid
            while pending and time.perf_counter() < deadline:
                pending.pop().write(obj, action, self.start, frames)
            yield

    def play(self, *, supersede: bool) -> None:
        """Make the Action the active one. With `supersede`, an untouched take from the same frame is muted."""
        obj, action = self.rig.object, self.action
        data = obj.animation_data
        if action is not None and (data is None or data.action != action):
            old = data.action if data else None
            mute = supersede and old and actions.is_generated(old) and round(old.frame_range[0]) == self.start
            self._covers = old is not None
            actions.push_down(obj, mute=bool(mute) and not actions.is_edited(old))
        actions.swap(obj, action)
        self._playing = True

    def _keep_base_pose(self, obj: bpy.types.Object) -> None:
        """Outside the new Action the NLA resets its channels, so those that were posed but not keyed get a key."""
        built_in = [c for c in self.transforms + self.settings if c.needed and not c.path.endswith("]")]
        for channel in built_in:
            before = self._before[channel.path]
            for index in np.flatnonzero(np.abs(before - _default(obj, channel.path)) > 1e-6).tolist():
                if (channel.path, index) not in self._animated:
                    track = obj.animation_data.nla_tracks.get(playback.BASE_TRACK)
                    pose = (
                        track.strips[0].action if track and track.strips else bpy.data.actions.new(playback.BASE_TRACK)
                    )
                    (curve,) = compat.new_fcurves(obj, pose, channel.path, [index], channel.group)
                    if not curve.keyframe_points:
                        set_keys(curve, np.array([self.start]), before[[index]])
                    if not pose.users:
                        actions.add_track(obj, playback.BASE_TRACK, pose)

    def finish(self) -> None:
        """From here on the Action is the user's."""
        obj = self.rig.object
        if self.action is None:
            raise DuetError(f"The new Action of {obj.name} was deleted before it was finished.")
        actions.mark(
            self.action, [n for channel in self.transforms + self.settings for n in channel.checksums.values()]
        )
        if obj.animation_data.action_extrapolation != "HOLD":
            self._keep_base_pose(obj)
        self._action = None
        self._playing = False

    def discard(self, obj: bpy.types.Object | None) -> None:
        """Put back the Action, tracks and pose that the rig had, if it is still there."""
        action = self.action
        if obj is not None and self._playing and obj.animation_data and obj.animation_data.action == action:
            actions.swap(obj, None)
            obj.animation_data.action_extrapolation = "HOLD"
            if self._covers:
                actions.pull_up(obj)
            if not self._had_data:
                obj.animation_data_clear()
            for path, value in self._before.items():
                if not path.endswith("]"):
                    setattr(*_owner(obj, path), value if len(value) > 1 else bool(value[0]))
        if action is not None:
            bpy.data.actions.remove(action)
        self._playing = False
