"""A scene that exists for one export. It holds only what the file is to hold, in the file's units and axes."""

import uuid
from collections.abc import Iterator
from contextlib import contextmanager

import bpy
import numpy as np

from duet_motion.motion import rotations as rot
from duet_motion.motion.arrays import Array
from duet_motion.motion.skeleton import Y_UP_TO_Z_UP

from ..keying.rollback import Poses
from ..rigs.armature import Armature, inverted, rigid
from ..rigs.building import new_armature
from ..rigs.sampling import scratch_scene
from . import meshes
from .baking import Clip
from .presets import Preset

_MADE = ("objects", "meshes", "armatures", "actions")


class Staging:
    """Names in a .blend must be unique, so what is staged has tokens, which `names` turns back in the file."""

    def __init__(self, scene: bpy.types.Scene, preset: Preset, clip_name: str) -> None:
        self.scene, self.preset = scene, preset
        self.names: dict[str, str] = {}
        self.rigs: dict[bpy.types.Object, dict[str, Array]] = {}
        """Each armature's bones, and their (T, 10) location, quaternion and scale channels."""
        scene.name = self._token(clip_name)
        scene.unit_settings.system, scene.unit_settings.scale_length = "METRIC", 1 / preset.units_per_metre

    def _token(self, name: str) -> str:
        token = uuid.uuid4().hex[:16]
        self.names[token] = name
        return token

    def _in_file_space(self, transforms: Array) -> Array:
        axes = Y_UP_TO_Z_UP.T if self.preset.y_up else np.eye(3)
        return rigid(axes @ transforms[..., :3, :3], transforms[..., :3, 3] @ axes.T * self.preset.units_per_metre)

    def _channels(self, rig: bpy.types.Object, clip: Clip) -> dict[str, Array]:
        armature, frames = Armature.of(rig), len(clip.poses)
        rest = np.concatenate([armature.rest[[armature.index[name] for name in clip.names]], [np.eye(4)]])
        poses = np.concatenate([self._in_file_space(clip.poses), np.tile(np.eye(4), (frames, 1, 1, 1))], 1)
        scales = np.column_stack([clip.scales, np.ones(frames)])
        local = inverted(poses[:, clip.parents]) @ poses[:, :-1]
        local[..., :3, 3] /= scales[:, clip.parents, None]
        bases = inverted(rest[:-1]) @ rest[clip.parents] @ local
        scale = np.repeat((clip.scales / scales[:, clip.parents])[..., None], 3, -1)
        values = np.concatenate([bases[..., :3, 3], rot.matrix_to_quaternion(bases[..., :3, :3]), scale], -1)
        return dict(zip(clip.names, values.swapaxes(0, 1), strict=True))

    def add(self, source: bpy.types.Object, clip: Clip, skin: list[bpy.types.Object]) -> None:
        """One character: a new armature at rest, its animation, and copies of those meshes."""
        sizes = clip.lengths.clip(0.02) * self.preset.units_per_metre
        rig = new_armature(self._token(source.name), clip.names, clip.parents, self._in_file_space(clip.rest), sizes)
        self.scene.collection.objects.link(rig)
        self.rigs[rig] = self._channels(rig, clip)
        bind = self._in_file_space(clip.bind)
        bind[:3, :3] *= self.preset.units_per_metre
        for mesh in skin:
            copy = meshes.skinned_copy(mesh, source, rig, bind)
            copy.name, copy.data.name = self._token(mesh.name), self._token(mesh.data.name)


@contextmanager
def _window_kept() -> Iterator[None]:
    """The glTF exporter shows its scene in the window, and coming back from there drops unkeyed poses."""
    window = bpy.context.window
    if window is None:
        yield
        return
    scene, layer = window.scene, window.view_layer
    places = {obj: obj.matrix_basis.copy() for obj in scene.objects if obj.animation_data}
    rigs = [obj for obj in places if obj.pose]
    poses = Poses(rigs)
    try:
        yield
    finally:
        if window.scene != scene:
            window.scene, window.view_layer = scene, layer
            layer.update()
            for rig in rigs:
                poses.restore(rig)
            for obj in (obj for obj, place in places.items() if obj.matrix_basis != place):
                obj.matrix_basis = places[obj]


@contextmanager
def staging(like: bpy.types.Scene, preset: Preset, clip_name: str) -> Iterator[Staging]:
    """Make the staging scene current, and remove it and all that was made in it afterwards."""
    before = {block.session_uid for kind in _MADE for block in getattr(bpy.data, kind)}
    with scratch_scene(like) as scene:
        try:
            with _window_kept(), bpy.context.temp_override(scene=scene, view_layer=scene.view_layers[0]):
                yield Staging(scene, preset, clip_name)
        finally:
            bpy.data.batch_remove([b for kind in _MADE for b in getattr(bpy.data, kind) if b.session_uid not in before])


@contextmanager
def stock_exporter(module: str) -> Iterator[None]:
    """Have one of Blender's own add-ons enabled for a while, even if the user has switched it off."""
    import addon_utils

    enabled = addon_utils.check(module)[1]
    if not enabled and addon_utils.enable(module, default_set=True) is None:
        raise RuntimeError(f"Blender's {module} add-on is not installed")
    try:
        yield
    finally:
        if not enabled:
            addon_utils.disable(module, default_set=True)
