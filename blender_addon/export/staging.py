"""A scene that exists for one export. It holds only what the file is to hold, in the file's units and axes."""

import tempfile
import uuid
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import bpy
import numpy as np

from duet_motion import DuetError
from duet_motion.motion import rotations as rot
from duet_motion.motion.arrays import Array
from duet_motion.motion.skeleton import Y_UP_TO_Z_UP

from ..rigs.armature import Armature, inverted, rigid
from ..rigs.building import new_armature
from ..rigs.sampling import scratch_scene
from .baking import Baked
from .characters import Character
from .clips import Clip
from .dressing import meshes
from .dressing.materials import Materials
from .names import animation_name
from .presets import PRESETS, Options

_SHORTEST_BONE_METRES = 0.02


@dataclass
class Animation:
    """One clip of T frames on the staged objects."""

    name: str
    frames: int
    bones: dict[bpy.types.Object, dict[str, Array]]
    """The (T, 10) channels of each armature's bones."""
    shapes: dict[bpy.types.Object, Array]
    """The (T, S) values of each mesh's shape keys, where they are not those that it rests with."""


class Staging:
    """Holds the characters of one file. Names in a .blend must be unique, so what is staged is named by tokens."""

    def __init__(self, scene: bpy.types.Scene, characters: Sequence[Character], options: Options, folder: Path) -> None:
        self.scene, self.preset, self._options, self.folder = scene, PRESETS[options.preset], options, folder
        self.names: dict[str, str] = {}
        """The name that each token stands for in the file."""
        scene.unit_settings.system, scene.unit_settings.scale_length = "METRIC", 1 / self.preset.units_per_metre
        scene.name = self._token("")
        self.materials = Materials(folder, self._token, fbx=self.preset.fbx)
        self._staged = [(character, *self._add(character)) for character in characters]

    def _token(self, name: str) -> str:
        token = uuid.uuid4().hex[:16]
        self.names[token] = name
        return token

    def _in_file_space(self, transforms: Array) -> Array:
        """Return rigid (..., 4, 4) in the file's axes and units. The glTF exporter turns to Y up by itself."""
        axes = Y_UP_TO_Z_UP.T if self.preset.fbx and self.preset.y_up else np.eye(3)
        return rigid(axes @ transforms[..., :3, :3], transforms[..., :3, 3] @ axes.T * self.preset.units_per_metre)

    def _add(self, character: Character) -> tuple[bpy.types.Object, list[bpy.types.Object]]:
        """Add a character's armature and meshes, at rest, and return them."""
        baked, units = character.baked, self.preset.units_per_metre
        lengths = baked.lengths.clip(_SHORTEST_BONE_METRES) * units
        rig = new_armature(
            self._token(character.name), baked.names, baked.parents, self._in_file_space(baked.rest), lengths
        )
        space = self._in_file_space(np.eye(4)) @ np.diag([units, units, units, 1])
        skins = [meshes.skinned_object(piece, rig, baked.names, space) for piece in character.pieces]
        for skin, piece in zip(skins, character.pieces, strict=True):
            skin.name, skin.data.name = self._token(piece.name), self._token(piece.data_name)
            self.materials.stage(skin.data, piece.name)
        for obj in (rig, *skins):
            self.scene.collection.objects.link(obj)
        return rig, skins

    def _channels(self, rig: bpy.types.Object, baked: Baked) -> dict[str, Array]:
        armature, frames = Armature.of(rig), len(baked.poses)
        # A last, unmoving bone stands for the parent -1.
        rest = np.concatenate([armature.rest[[armature.index[name] for name in baked.names]], [np.eye(4)]])
        poses = np.concatenate([self._in_file_space(baked.poses), np.tile(np.eye(4), (frames, 1, 1, 1))], 1)
        above = np.concatenate([baked.scales, np.ones((frames, 1, 3))], 1)[:, baked.parents]
        local = inverted(poses[:, baked.parents]) @ poses[:, :-1]
        local[..., :3, 3] /= above
        bases = inverted(rest[:-1]) @ rest[baked.parents] @ local
        values = [bases[..., :3, 3], rot.matrix_to_quaternion(bases[..., :3, :3]), baked.scales / above]
        return dict(zip(baked.names, np.concatenate(values, -1).swapaxes(0, 1), strict=True))

    def animation(self, clip: Clip) -> Animation:
        """Return a clip as channels of the staged objects, and name the scene after it."""
        self.names[self.scene.name] = animation_name(clip.name, self._options.preset, loop=clip.loops)
        found = Animation(self.scene.name, 0, {}, {})
        for character, rig, skins in self._staged:
            baked = character.playing(clip, self._options)
            found.frames, found.bones[rig] = len(baked.poses), self._channels(rig, baked)
            for skin, piece in zip(skins, character.pieces, strict=True):
                if (piece.shape_values != piece.shape_values[0]).any():
                    found.shapes[skin] = character.cuts[clip].values(piece.shape_values)
        return found


@contextmanager
def _window_kept() -> Iterator[None]:
    """Bring back the window's scene, since the glTF exporter shows its own there."""
    window = bpy.context.window
    scene, layer = (window.scene, window.view_layer) if window else (None, None)
    try:
        yield
    finally:
        if window and window.scene != scene:
            window.scene, window.view_layer = scene, layer


@contextmanager
def staging(
    like: bpy.types.Scene, characters: Sequence[Character], options: Options, scratch: Path
) -> Iterator[Staging]:
    """Make a staging scene current for a while. Its images are kept under `scratch`."""
    with (
        scratch_scene(like) as scene,
        tempfile.TemporaryDirectory(dir=scratch) as folder,
        _window_kept(),
        # With no active object, the exporters leave the user's mode alone.
        bpy.context.temp_override(scene=scene, view_layer=scene.view_layers[0], active_object=None, object=None),
    ):
        yield Staging(scene, characters, options, Path(folder))


@contextmanager
def stock_exporter(module: str) -> Iterator[None]:
    """Have one of Blender's own add-ons enabled for a while, even if the user has switched it off."""
    import addon_utils

    enabled = addon_utils.check(module)[1]
    if not enabled and addon_utils.enable(module, default_set=True) is None:
        raise DuetError(f"Blender's {module} add-on is not installed.")
    try:
        yield
    finally:
        if not enabled:
            addon_utils.disable(module, default_set=True)
