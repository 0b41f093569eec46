"""The characters of an export, each with one skeleton and one set of meshes that serve all its clips."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import accumulate, pairwise

import bpy
import numpy as np

from duet_motion.motion.arrays import Array
from duet_motion.motion.body import Body

from ..retarget.stage import Stage
from ..rigs.followers import Followers, skin_armatures
from ..rigs.rig import Rig
from ..steps import finished
from . import root_motion
from .baking import Baked, bake, carrying_joints
from .clips import Clip
from .dressing.meshes import Piece
from .dressing.outfit import Outfit
from .editing.cuts import Cut, Source
from .humanoid import humanoid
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
    warnings: list[str]
    """In what its meshes differ from the scene's."""
    rows: dict[Clip, slice]
    body: Body
    """On its own proportions, in metres."""
    floor: Array
    """(T,) heights."""
    joints: Array
    """(N,) the joint of `body` that each bone rides on."""
    leaders: dict[int, int]
    """The bone that each of Unreal's IK bones follows."""
    cuts: dict[Clip, Cut] = field(default_factory=dict)
    """Each clip as it is edited."""

    def source(self, clip: Clip, idle: Clip | None) -> Source:
        """Return what the edit of a clip is made from."""
        return Source(self.body, self.floor, self.rows[clip], self.rows[idle].start if idle else None)

    def playing(self, clip: Clip, options: Options) -> Baked:
        """Return the skeleton over one edited clip, with its travel as the options ask."""
        cut, tracks = self.cuts[clip], self.cuts[clip].tracks()
        poses, scales = cut.poses(self.baked.poses, self.joints), cut.values(self.baked.scales)
        baked = replace(self.baked, poses=poses, scales=scales)
        root_motion.drive(baked, tracks, self.leaders)
        if options.root_motion != "IN_PLACE":
            return baked
        return root_motion.in_place(baked, tracks, on_origin=not options.one_file)


def _skeleton(rig: Rig, motion: ArmatureMotion, outfit: Outfit, metres: float) -> Baked:
    """Bake the bones that an engine needs. Hidden objects count, so that every outfit gives the same skeleton."""
    skins = [obj for obj in outfit.attached if obj.type == "MESH" and motion.object in skin_armatures(obj)]
    carriers = {attachment.bone for attachment in outfit.attached.values()}
    return bake(rig, motion, exported_parents(rig, skins, carriers), metres)


def _floor(stage: Stage, clip: Clip) -> Array:
    with clip.playing():
        return finished(stage.over(clip.span)).floors(0, clip.frames)


def _character(probe: Probe, stage: Stage, clips: Sequence[Clip], followers: Followers, options: Options) -> Character:
    (rig,) = stage.rigs
    metres, ends = stage.scene.unit_settings.scale_length, [0, *accumulate(len(clip.frames) for clip in clips)]
    rows = {clip: slice(*span) for clip, span in zip(clips, pairwise(ends), strict=True)}
    motion = ArmatureMotion(probe, rig.object)
    outfit = Outfit(stage.scene, motion, followers)
    probe.sweep(clips, [motion.read, *outfit.readers()])
    baked = _skeleton(rig, motion, outfit, metres)
    body, floor = rig.read(motion.matrices, motion.poses), np.concatenate([_floor(stage, c) for c in clips]) * metres
    body = Body(body.root * metres, body.rotations, body.rest * metres, body.sole_y * metres)
    tracks = np.concatenate([root_motion.track(body[own], floor[own], stage.fps) for own in rows.values()])
    if options.root_motion != "HIPS":
        root_motion.add_root(baked, rig, tracks)
    leaders = root_motion.ik_leaders(baked, rig, motion.poses)
    root_motion.drive(baked, tracks, leaders)
    sampled = np.unique(np.linspace(0, ends[-1] - 1, _SAMPLED_FRAMES).round().astype(int))
    probe.go_to(clips[0].frames[0])
    probe.sweep(clips, outfit.samplers(), sampled.tolist())
    with clips[0].playing():
        for armature in {rig.object, *outfit.armatures}:
            probe.loan.pin(armature.data, "pose_position", "REST")
        probe.go_to(clips[0].frames[0])
        pieces = outfit.pieces(baked, sampled, rig.size * metres, PRESETS[options.preset].influences)
    pieces, warnings = (pieces, outfit.warnings) if options.meshes else ([], [])
    joints = carrying_joints(baked, rig)
    if options.bone_names == "HUMANOID":
        baked = humanoid(baked, rig, godot=options.preset == "GODOT")
        for parent in baked.parents[len(joints) :]:  # The bones that were added move with their parents.
            joints = np.append(joints, joints[parent])
    return Character(rig.name, baked, pieces, warnings, rows, body, floor, joints, leaders)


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
