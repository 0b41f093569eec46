"""The characters of an export, each with one skeleton and one set of meshes that serve all its clips."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise

import bpy
import numpy as np

from duet_motion.motion.arrays import Array

from ..retarget.stage import Stage
from ..rigs.rig import Rig
from ..steps import finished
from . import root_motion
from .baking import Baked, bake
from .clips import Clip
from .dressing.followers import Followers, skin_armatures
from .dressing.meshes import Piece
from .dressing.outfit import Outfit
from .presets import PRESETS, Options
from .probe import ArmatureMotion, Probe, probing
from .skeleton import exported_parents

_SAMPLED_FRAMES = 17
"""The meshes are evaluated on this many frames, spread evenly over all clips."""


@dataclass
class Character:
    """One rig over the T frames of its clips, laid end to end."""

    name: str
    baked: Baked
    pieces: list[Piece]
    tracks: Array
    """(T, 4, 4): the place on the floor under it, in metres."""
    rows: dict[Clip, slice]
    warnings: list[str]
    """In what its meshes differ from the scene's."""

    def playing(self, clip: Clip, options: Options) -> Baked:
        """Return the skeleton over one clip, with its travel as the options ask."""
        baked = self.baked.cut(self.rows[clip])
        if options.root_motion != "IN_PLACE":
            return baked
        return root_motion.in_place(baked, self.tracks[self.rows[clip]], on_origin=not options.one_file)


def _skeleton(rig: Rig, motion: ArmatureMotion, outfit: Outfit, metres: float) -> Baked:
    """Bake the bones that an engine needs. Hidden objects count, so that every outfit gives the same skeleton."""
    skins = [obj for obj in outfit.attached if obj.type == "MESH" and motion.object in skin_armatures(obj)]
    carriers = {attachment.bone for attachment in outfit.attached.values()}
    return bake(rig, motion, exported_parents(rig, skins, carriers), metres)


def _track(stage: Stage, clip: Clip, motion: ArmatureMotion, rows: slice) -> Array:
    """Return the (T, 4, 4) path of the root over one clip, whose frames are those rows of `motion`."""
    with clip.playing():
        floors = finished(stage.over(clip.span)).floors(0, clip.frames)
    body = stage.rigs[0].read(motion.matrices[rows], motion.poses[rows])
    return root_motion.track(body, floors, stage.fps, stage.scene.unit_settings.scale_length)


def _character(probe: Probe, stage: Stage, clips: Sequence[Clip], followers: Followers, options: Options) -> Character:
    (rig,) = stage.rigs
    metres, ends = stage.scene.unit_settings.scale_length, [0, *accumulate(len(clip.frames) for clip in clips)]
    rows = {clip: slice(*span) for clip, span in zip(clips, pairwise(ends), strict=True)}
    motion = ArmatureMotion(probe, rig.object)
    outfit = Outfit(stage.scene, motion, followers)
    probe.sweep(clips, [motion.read, *outfit.readers()])
    baked = _skeleton(rig, motion, outfit, metres)
    tracks = np.concatenate([_track(stage, clip, motion, own) for clip, own in rows.items()])
    if options.root_motion != "HIPS":
        root_motion.add_root(baked, rig, tracks)
    root_motion.drive_ik_bones(baked, rig, motion.poses)
    sampled = np.unique(np.linspace(0, ends[-1] - 1, _SAMPLED_FRAMES).round().astype(int))
    probe.go_to(clips[0].frames[0])
    probe.sweep(clips, outfit.samplers(), sampled.tolist())
    with clips[0].playing():
        for armature in {rig.object, *outfit.armatures}:
            probe.loan.pin(armature.data, "pose_position", "REST")
        probe.go_to(clips[0].frames[0])
        pieces = outfit.pieces(baked, sampled, rig.size * metres, PRESETS[options.preset].influences)
    if not options.meshes:
        return Character(rig.name, baked, [], tracks, rows, [])
    return Character(rig.name, baked, pieces, tracks, rows, outfit.warnings)


def read(
    scene: bpy.types.Scene, clips: Sequence[Clip], followers: Followers, options: Options
) -> dict[bpy.types.Object, Character]:
    """Return the character of each rig, over the clips that it is in."""
    found = {}
    for rig in dict.fromkeys(rig for clip in clips for rig in clip.rigs):
        own = [clip for clip in clips if rig in clip.rigs]
        stage = Stage(scene, [rig], writing=False, frame=own[0].span[0])
        with probing(scene) as probe:
            found[rig] = _character(probe, stage, own, followers, options)
    return found
