"""One rig's new Action while it is being written, over whatever the rig played before."""

import time

import bpy
import numpy as np

from duet_motion import DuetError
from duet_motion.motion.arrays import Array
from duet_motion.motion.skeleton import BODY_JOINT_COUNT, PELVIS

from ..retarget.placement import Placement
from ..retarget.stage import Stage
from ..rigs import base_pose, playback
from ..rigs.armature import AT_REST, LOCATION, ROTATION, SCALE, split
from ..rigs.rig import Rig
from ..steps import Steps
from . import actions, fingerprints
from .channels import Channel, Keys, bone_channels, put_transforms
from .reduction import LONG_TOLERANCES, MOST_KEYS, Tolerance

_STEP_SECONDS = 0.03
_TITLE_BYTES = 36
_TRIAL_STRETCHES, _TRIAL_FRAMES = 6, 200
_SWITCH_FRAMES = 0.25
"""A constraint that a take switches off is on again this far beyond its ends, since the ends are held."""
_POSED = 1e-5
"""A channel that is further than this from its resting value was posed."""


def _value(obj: bpy.types.Object, path: str) -> Array:
    if path.endswith("]"):  # A custom property with a menu resolves to a name, but is keyed as a number.
        owner, _, name = path.rpartition('["')
        return np.array([obj.path_resolve(owner)[bpy.utils.unescape_identifier(name[:-2])]], float)
    return np.array(obj.path_resolve(path), float).reshape(-1)


def _action(uid: int | None) -> bpy.types.Action | None:
    return next((action for action in bpy.data.actions if action.session_uid == uid), None)


class Layer:
    """Collects a rig's channel values from scene frame `start`, and keys them. It changes nothing until `flush`."""

    def __init__(self, rig: Rig, placement: Placement, start: int, name: str) -> None:
        # Blender cuts names at 63 bytes, and the rig's name is what tells the Actions apart.
        title = " ".join(name.split()).encode(errors="replace")[:_TITLE_BYTES].decode(errors="ignore").strip()
        self.rig, self.start, self.name, self._placement = rig, start, f"{title} - {rig.name}", placement
        obj, controls = rig.object, rig.controls
        self.bones = controls.keyed
        pose = [obj.pose.bones[rig.armature.tree.names[bone]] for bone in self.bones]
        self.transforms = [channel for bone in pose for channel in bone_channels(bone, rig.fit.size)]
        scales = {3 * row + 2 for row, bone in enumerate(self.bones) if bone not in controls.curls}
        self._posing = [channel for index, channel in enumerate(self.transforms) if index not in scales]
        self._animated = playback.animated_channels(obj)
        paths = {path for path, _ in self._animated}
        self._object = [Channel(path, "Object Transforms", values[0]) for path, values in placement.channels.items()]
        self.settings = [
            Channel(path, "Settings", np.array([value]), needed=True, interpolation="CONSTANT")
            for path, value in controls.settings.items()
            if path in paths or not path.endswith("]")
        ]
        self._channels = self._posing + self.settings + self._object
        self.switches = [channel.path for channel in self.settings if channel.path.endswith(".mute")]
        self._outside: dict[str, Array] = {}
        """The (2,) values that the user's own animation gives each of the `switches` before the take and after it."""
        self._before = {channel.path: _value(obj, channel.path) for channel in self._channels}
        posed = np.abs(split(rig.armature.posed(obj, "matrix_basis")[self.bones]) - AT_REST) > _POSED
        by_channel = np.add.reduceat(posed, [LOCATION.start, ROTATION.start, SCALE.start], 1).ravel()
        for channel, moved in zip(self.transforms, by_channel, strict=True):
            channel.needed = bool(moved) or channel.path in paths
        for bone, channel in zip(self.bones, self.transforms[1::3], strict=True):
            channel.needed |= bone in rig.fit.bones
        self._action: int | None = None
        self._preview: int | None = None
        self._fingerprint = fingerprints.Fingerprint(range(0))
        self._covers = False
        self._had_data = obj.animation_data is not None
        self._playing = False

    @property
    def action(self) -> bpy.types.Action | None:
        """The Action, or None before the first `flush` or if Undo took it away."""
        return _action(self._action)

    def put(self, frames: Array, values: Array, rows: list[int] | None = None) -> None:
        """Set (T, len(bones), 10) channel values at those frames of the take, for all bones or those in some `rows`."""
        if rows is None:
            put_transforms(self.transforms, frames, values)
        elif rows:
            put_transforms(
                [own for row in rows for own in self.transforms[3 * row : 3 * row + 3]], frames, values[:, rows]
            )

    def sample(self, obj: bpy.types.Object) -> tuple[Array, list[Array]]:
        """Return what an evaluated object has in the bones' and the settings' channels."""
        return self.rig.armature.posed(obj, "matrix_basis")[self.bones], [_value(obj, c.path) for c in self.settings]

    def put_samples(self, frames: Array, samples: list[tuple[Array, list[Array]]]) -> None:
        """Make those frames of the take play as sampled."""
        self.put(frames, split(np.array([bases for bases, _ in samples])))
        for index, channel in enumerate(self.settings):
            channel.put(frames, np.array([settings[index] for _, settings in samples]))

    def sample_switches(self, stage: Stage, index: int, frames: int) -> Steps[None]:
        """Find whether the user has each constraint on, just before that many frames and just after them."""
        own = yield from stage.over(ends := [self.start - 1, self.start + frames], takes=False)
        found = yield from own.sampling(index, ends, lambda obj: [obj.path_resolve(path) for path in self.switches])
        self._outside = dict(zip(self.switches, np.array(found, float).T, strict=True))

    def start_afresh(self) -> None:
        """Have the next `flush` fill a new Action, while the present one plays on until `play`.

        Blender copies the whole of a playing Action each time that it changes, which a long take cannot afford.
        """
        self._preview, self._action = self._action, None

    def _error(self, channel: Channel, tolerance: Tolerance | None) -> float | None:
        """Return how far reduction may change a channel's values, or None if it must keep every key."""
        owner, _, name = channel.path.rpartition(".")
        if tolerance is None or not owner or name == "rotation_axis_angle":
            return None
        joint = self.rig.controls.riders.get(self.rig.armature.index.get(channel.group, -1), PELVIS)
        own = tolerance.times(tolerance.finger_factor) if joint >= BODY_JOINT_COUNT else tolerance
        return own.of_channel(name, self.rig.scale * bpy.context.scene.unit_settings.scale_length)

    def long_tolerance(self, frames: int) -> Steps[Tolerance]:
        """Return the tightest tolerance at which a long take is affordable, judged by some stretches of it."""
        starts = np.linspace(0, frames - _TRIAL_FRAMES, _TRIAL_STRETCHES).astype(int)
        trial = (starts[:, None] + np.arange(_TRIAL_FRAMES)).ravel()
        for tolerance in LONG_TOLERANCES[:-1]:
            keys = 0.0
            for channel in self._posing:
                keys += frames * channel.keys_per_frame(trial, self._error(channel, tolerance))
                yield
            if keys <= MOST_KEYS:
                return tolerance
        return LONG_TOLERANCES[-1]

    def flush(self, frames: int, tolerance: Tolerance | None, fixed: Array) -> Steps[None]:
        """Key the first frames. With a `tolerance`, bones get fewer keys, but one on each flagged frame of `fixed`."""
        rows = self._placement.rows(self.start + np.arange(frames))
        for channel in self._object:  # The object goes on moving as the user keyed it.
            channel.put(np.arange(frames), self._placement.channels[channel.path][rows])
        self._fingerprint = fingerprints.Fingerprint(range(self.start, self.start + frames))
        obj = action = None
        deadline = time.perf_counter() + _STEP_SECONDS
        for channel in (channel for channel in self._channels if channel.needed):
            error = self._error(channel, tolerance)
            keys = yield from channel.choosing_keys(frames, error, fixed)
            if (outside := self._outside.get(channel.path)) is not None:
                times = np.array([-_SWITCH_FRAMES, *keys.frames, frames - 1 + _SWITCH_FRAMES])
                keys = Keys(times, np.vstack([outside[0], keys.values, outside[1]]))
            if action is None or error:  # After a pause, Blender's data must be looked up again.
                obj, action = self.rig.object, self.action or bpy.data.actions.new(self.name)
                self._action, action[playback.GENERATED_KEY] = action.session_uid, fingerprints.VERSION
            channel.write_keys(obj, action, self.start, keys, self._fingerprint)
            if time.perf_counter() > deadline:
                yield
                action, deadline = None, time.perf_counter() + _STEP_SECONDS

    def play(self) -> None:
        """Make the Action the active one."""
        obj, action, preview = self.rig.object, self.action, _action(self._preview)
        old = obj.animation_data.action if obj.animation_data else None
        if action is not None and (old is None or old not in (action, preview)):
            self._covers = old is not None
            actions.push_down(obj)
        actions.swap(obj, action)
        self._playing = True
        if action is not None and preview is not None:
            bpy.data.actions.remove(preview)
            action.name = self.name

    def _keep_base_pose(self, obj: bpy.types.Object) -> None:
        """Add to the base pose each channel that was posed without a key, and that the Action now covers."""
        paths = {path for path, _ in self._animated}
        channels = self._posing + self.settings + [channel for channel in self._object if channel.path in paths]
        for channel in (channel for channel in channels if channel.needed and not channel.path.endswith("]")):
            before = self._before[channel.path]
            for index in np.flatnonzero(np.abs(before - base_pose.default_of(obj, channel.path)) > _POSED).tolist():
                if (channel.path, index) not in self._animated:
                    base_pose.hold(obj, channel.path, index, channel.group, self.start, before[index])

    def finish(self, *, reduced: bool = False) -> None:
        """Hand the Action over to the user. Say if its keys were `reduced` after the last `flush`."""
        obj = self.rig.object
        if self.action is None:
            raise DuetError(f"The new Action of {obj.name} was deleted before it was finished.")
        (fingerprints.of(self.action) if reduced else self._fingerprint).mark(self.action)
        self._keep_base_pose(obj)
        self._action = None
        self._playing = False

    def discard(self, obj: bpy.types.Object | None) -> None:
        """Put back the Action, tracks and pose that the rig had, if it is still there."""
        made = [action for action in (self.action, _action(self._preview)) if action is not None]
        if obj is not None and self._playing and obj.animation_data and obj.animation_data.action in made:
            actions.swap(obj, None)
            obj.animation_data.action_extrapolation = "HOLD"
            if self._covers:
                actions.pull_up(obj)
            actions.clear_traces(obj)
            if not self._had_data:
                obj.animation_data_clear()
            for path, value in self._before.items():
                if not path.endswith("]"):
                    setattr(*base_pose.owner_of(obj, path), value if len(value) > 1 else bool(value[0]))
        bpy.data.batch_remove(made)
        self._playing = False
