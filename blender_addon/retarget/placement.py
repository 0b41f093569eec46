"""Where a rig's object is at each frame, and how high the floor under it lies.

An object's world matrix is `carried @ matrix`. Its own keys make `matrix`: the bones make up for those, so that the
take stays in its place. A moving parent, constraint or driver makes `carried`, which the character rides along with.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import bpy
import numpy as np

from duet_motion.motion.arrays import Array, length, unit
from duet_motion.motion.contacts import soles
from duet_motion.motion.skeleton import PELVIS

from .. import compat
from ..rigs import playback
from ..rigs.armature import placed, times
from ..rigs.rig import Rig
from ..rigs.sampling import Sampler, sampling, shows_rest
from ..steps import Steps, finished

_CLIP_SAMPLES = 16
_PLANTED_QUANTILE = 0.25
"""A clip has a foot on the floor in at least this share of its frames."""
_ON_THE_GROUND_METRES = (-0.1, 0.25)
"""A clip whose lowest sole is within this range of the height 0 plays on the ground."""
_TUMBLE_HIP_HEIGHTS = 1.5
"""An object that is turned over may lift its footing by this much times (1 - cos tilt), and not leave the floor."""


@dataclass(frozen=True)
class Placement:
    """Holds arrays over T ascending frames of the scene. Any other frame is like the next one of them, or the last."""

    frames: Array
    matrices: Array
    """(T, 4, 4): the object in the stage's world."""
    carried: Array
    """(T, 4, 4): from the stage's world to the scene's."""
    floor: Array
    """(T,): the floor's height in the stage's world."""
    scene_floor: Array
    """(T,): the floor's height in the scene's world."""
    lift: Array
    """(T,): how much of that height is due to the root bone, in scene units."""
    channels: dict[str, Array] = field(default_factory=dict)
    """The (T, C) values of each keyed transform property of the object, by data path."""

    def rows(self, frames: Array | Sequence[float] | float) -> Array:
        """Return the indices of those frames in the arrays."""
        return np.minimum(np.searchsorted(self.frames, frames), len(self.frames) - 1)

    def spread(self, frames: Sequence[int]) -> Self:
        """Return the placement with a row for each of those frames."""
        rows = self.rows(frames)
        arrays = {name: getattr(self, name)[rows] for name in ("matrices", "carried", "floor", "scene_floor", "lift")}
        return replace(self, frames=np.array(frames), channels={p: v[rows] for p, v in self.channels.items()}, **arrays)

    def riding(self, carried: Array, rig: Rig) -> Self:
        """Return the placement as it is seen from a carrier that moves by (T, 4, 4) `carried`."""
        matrices = np.linalg.pinv(carried) @ self.carried @ self.matrices
        rise = placed(times(matrices - self.matrices, rig.root_scaling), rig.footing)[:, 2]
        return replace(self, matrices=matrices, carried=carried, floor=self.floor + rise)


def may_move(obj: bpy.types.Object | None) -> bool:
    """Return whether an object's place can depend on the frame, or is out of date because the object is hidden."""
    if obj is None:
        return False
    paths = playback.animated_paths(obj) | playback.driven_paths(obj)
    held = bool(obj.constraints or obj.rigid_body) or (obj.parent is not None and obj.parent_type != "OBJECT")
    on_path = obj.parent is not None and obj.parent.type == "CURVE"
    own = not paths.isdisjoint(playback.PLACING_PATHS)
    return held or on_path or own or not obj.visible_get() or may_move(obj.parent)


def world_matrices(scene: bpy.types.Scene, obj: bpy.types.Object, frames: Sequence[int]) -> Array:
    """Return an object's (T, 4, 4) world matrices at those frames, wherever the playhead is."""
    if not may_move(obj):
        return np.tile(np.array(obj.matrix_world), (len(frames), 1, 1))
    return np.array(finished(sampling(lambda: (scene, obj), frames, lambda posed: np.array(posed.matrix_world))))


def _root_paths(rig: Rig) -> set[str]:
    if rig.ground_root is None:
        return set()
    bones = (rig.object.pose.bones[rig.tree.names[bone]] for bone in rig.armature.tree.path(rig.ground_root))
    return {f"{bone.path_from_id()}.{name}" for bone in bones for name in playback.OBJECT_PATHS}


def _clip_frames(obj: bpy.types.Object, paths: set[str], fps: float) -> Array | None:
    """Return some frames of a baked clip of the user's that moves both the body and one of those properties."""
    for player in playback.players(obj):
        curves = [] if playback.is_generated(player.action) else compat.played_fcurves(player)
        if not any(curve.data_path.startswith("pose.bones") and curve.data_path not in paths for curve in curves):
            continue
        for curve in (curve for curve in curves if curve.data_path in paths and len(curve.keyframe_points) > 2):
            if np.ptp(playback.key_points(curve)[:, 1]) > 1e-4 and playback.baked_ranges(
                playback.key_frames(curve), fps
            ):
                strip = isinstance(player, bpy.types.NlaStrip)
                first, last = (player.frame_start, player.frame_end) if strip else curve.range()
                return np.linspace(first, last, _CLIP_SAMPLES).round()
    return None


def _floor(rig: Rig, matrices: Array, level: float) -> Array:
    """Return the (T,) height of the footing under (T, 4, 4) transforms, or nearer to `level` where they tumble."""
    height = placed(matrices, rig.footing)[:, 2]
    hip_height = length(rig.fit.origins[PELVIS] - rig.fit.ground) * rig.scale
    tilt = (unit(rig.matrix[:3, :3] @ rig.up)[2] - unit(matrices[:, :3, :3] @ rig.up)[:, 2]).clip(0)
    return np.clip(level, height - _TUMBLE_HIP_HEIGHTS * hip_height * tilt, height)


def _root_move(rig: Rig, obj: bpy.types.Object) -> Array:
    """Return the (4, 4) transform by which the root bone has moved the body, in the armature's space."""
    if rig.ground_root is None:
        return rig.root_scaling
    bone = obj.pose.bones[rig.tree.names[rig.ground_root]]
    return np.array(bone.matrix @ bone.bone.matrix_local.inverted_safe())


def _without_growth(bases: Array, reference: Array) -> Array:
    """Return (T, 4, 4) bases with the scale of the (4, 4) `reference`, since bones cannot make up for scale."""
    sizes, bases = length(bases[:, :3, :3].swapaxes(1, 2)), bases.copy()
    bases[:, :3, :3] *= (length(reference[:3, :3].T) / np.maximum(sizes, 1e-12))[:, None]
    bases[sizes.min(1) < 1e-9, :3, :3] = reference[:3, :3]
    return bases


def _clip_floor(rig: Rig, sample: Sampler, frames: Array) -> Steps[float]:
    """Return the height on which the feet stand in a clip that keeps its root motion on the object."""
    poses = yield from sample(frames.tolist(), lambda o: (np.array(o.matrix_world), rig.armature.posed(o, "matrix")))
    lowest = float(
        np.quantile(soles(rig.read(*map(np.array, zip(*poses, strict=True))))[..., 2].min(1), _PLANTED_QUANTILE)
    )
    return 0.0 if _ON_THE_GROUND_METRES[0] < lowest / rig.size < _ON_THE_GROUND_METRES[1] else lowest


def reading(rig: Rig, sample: Sampler, frames: Sequence[int], fps: float, *, rides: bool) -> Steps[Placement]:
    """Return the rig's placement at those ascending frames.

    If it `rides`, the stage's world is the scene's at the first frame, and then moves with what carries the object.
    Otherwise the two worlds are the same.
    """
    obj = rig.object
    animated, root_paths = playback.animated_paths(obj), _root_paths(rig)
    paths = [path for path in playback.PLACING_PATHS if path in animated]
    on_object, on_root = (_clip_frames(obj, own & animated, fps) for own in (set(paths), root_paths))

    def read(posed: bpy.types.Object) -> tuple[Array, ...]:
        channels = (np.array(getattr(posed, path)) for path in paths)
        return np.array(posed.matrix_world), np.array(posed.matrix_basis), _root_move(rig, posed), *channels

    if may_move(obj) or root_paths & animated or shows_rest(obj):
        samples = yield from sample(frames, read)
    else:
        frames, samples = frames[:1], [read(obj)]
    world, bases, roots, *channels = map(np.array, zip(*samples, strict=True))
    matrices = world
    if rides:
        own = _without_growth(bases, bases[0]) if paths else bases[[0] * len(bases)]
        matrices = world[0] @ np.linalg.pinv(bases[0]) @ own
    level = float(placed(rig.matrix, rig.footing)[2])
    floor, scene_floor = (_floor(rig, times(each, rig.root_scaling), level) for each in (matrices, world))
    lift = _floor(rig, matrices @ roots, level) - floor
    if on_root is not None:
        moves = yield from sample(on_root.tolist(), lambda posed: _root_move(rig, posed))
        lift[:] = (_floor(rig, matrices[0] @ np.array(moves), level) - floor[0]).min()
    lift[np.abs(lift) < 1e-4 * rig.size] = 0
    if on_object is not None:
        carried_up = scene_floor - floor
        floor[:], lift[:] = (yield from _clip_floor(rig, sample, on_object)), 0
        scene_floor = floor + carried_up
    carried = world @ np.linalg.pinv(matrices)
    return Placement(
        np.array(frames),
        matrices,
        carried,
        floor + lift,
        scene_floor + lift,
        lift,
        dict(zip(paths, channels, strict=True)),
    )
