"""Actions, kept frames, pinned poses and streaming."""

import json
from copy import deepcopy

import bpy
import numpy as np
import pytest
from mathutils import Matrix

from benchmarks.retargeting import measures
from benchmarks.retargeting.characters import resize
from blender_addon import compat
from blender_addon.directing import keyframes
from blender_addon.keying import actions, layer
from blender_addon.keying import writer as writer_module
from blender_addon.keying.fingerprints import is_edited
from blender_addon.keying.writer import TakeWriter, apply_take
from blender_addon.retarget.stage import Stage
from blender_addon.steps import finished
from duet_motion import DuetError, generate, generate_request
from duet_motion.generation.request import Key
from duet_motion.motion.arrays import length
from tests.addon import builds


@pytest.fixture
def pair(scene):
    rigs = [builds.armature(builds.skeleton(builds.Build(spines=5, necks=2, root=True)), name) for name in "AB"]
    resize(rigs[1], 0.8)
    return rigs


def poses(rig, frames):
    """World matrices of all bones, as the user's own scene plays them."""
    found = []
    for frame in frames:
        bpy.context.scene.frame_set(frame)
        found.append([np.array(rig.matrix_world @ bone.matrix) for bone in rig.pose.bones])
    return np.array(found)


def animate(rig, frames=(1, 200)):
    """Keys on the object, the root and a spine bone that we do not map, and an arm posed without keys."""
    for step, frame in enumerate(frames):
        rig.location.x = rig.pose.bones["root"].location.x = 0.3 * step
        rig.pose.bones["back2"].rotation_quaternion = (1, 0.1 + 0.1 * step, 0, 0)
        for path in ("location", 'pose.bones["root"].location', 'pose.bones["back2"].rotation_quaternion'):
            rig.keyframe_insert(path, frame=frame)
    rig.pose.bones["left_shoulder"].rotation_quaternion = (0.8, 0.6, 0, 0)
    return rig.animation_data.action


def part(take, frames):
    return deepcopy(take.cut(*frames.indices(take.frames)[:2]))


def key_from(take, character, frame, parts=("body",)):
    return Key(character, frame, tuple(take.poses[character, 0]), tuple(take.trans[character, 0]), parts)


def test_old_animation_plays_on_around_the_new(scene, pair, handshake):
    old, outside = animate(pair[0]), [1, 20, 39, 160, 200]
    before = poses(pair[0], outside)
    stage = Stage(scene, pair)
    made = apply_take(stage, handshake, 40, 'say "hi"/\n🤝' * 9)
    assert [rig.animation_data.action for rig in pair] == made
    assert [(action.name[-4:], *action.frame_range) for action in made] == [(" - A", 40, 159), (" - B", 40, 159)]
    assert poses(pair[0], outside) == pytest.approx(before, abs=1e-5)
    assert measures.slide(measures.played(stage, 0, 40, 120), handshake.contacts[0], 30) < 2
    actions.remove(pair[0], made[0])
    assert pair[0].animation_data.action == old
    assert not pair[0].animation_data.nla_tracks
    assert set(bpy.data.actions) == {old, made[1]}


def test_a_cycle_goes_on_after_the_new_action(scene, pair, handshake):
    animate(pair[0], (1, 11))
    for curve in compat.active_fcurves(pair[0]):
        curve.modifiers.new("CYCLES")
    before = poses(pair[0], [15, 26, 204])
    apply_take(Stage(scene, pair), handshake, 40, "Take")
    assert poses(pair[0], [15, 26, 204]) == pytest.approx(before, abs=1e-5)


def test_a_second_take_plays_over_the_first_on_its_own_frames(scene, pair, handshake):
    first = apply_take(Stage(scene, pair), handshake, 1, "First")
    before = poses(pair[0], [10, 100])
    apply_take(Stage(scene, pair), part(handshake, slice(60, 90)), 1, "Second")
    change = np.abs(poses(pair[0], [10, 100]) - before).max((1, 2, 3))
    assert change[1] < 1e-5 < 0.05 < change[0]
    assert not is_edited(first[0])
    compat.fcurves(first[0])[0].keyframe_points[0].co.y += 0.01
    assert is_edited(first[0])


def test_kept_frames_and_skipped_rigs_do_not_change(scene, pair, handshake):
    pair[1].location.y = 2
    olds = [animate(rig) for rig in pair]
    kept = [*range(1, 31), *range(91, 121)]
    before = [poses(rig, kept) for rig in pair]
    stage = Stage(scene, pair)
    made = apply_take(stage, stage.read(range(1, 121)), 1, "Patch", skip=[1], kept=[(0, 0, 30), (0, 90, 120)])
    assert (made[1], pair[1].animation_data.action) == (None, olds[1])
    for rig, was in zip(pair, before, strict=True):
        assert poses(rig, kept) == pytest.approx(was, abs=1e-5)
    body = np.delete(poses(pair[0], range(28, 35)), 0, 1)[..., :3, 3]
    assert length(np.diff(body, 2, axis=0)).max() < 0.01


@pytest.mark.parametrize("name", ["spiny", "rocketbox", "quaternius", "rigify"])
@pytest.mark.parametrize("keyed", [False, True])
def test_a_pinned_pose_is_hit_on_every_bone(character, handshake, name, keyed):
    partner = character("plain" if name == "spiny" else name)
    rig = builds.armature(builds.skeleton(builds.Build(spines=5, root=True))) if name == "spiny" else partner
    partner = character("plain", add=True)
    resize(partner, 0.8 * Stage(bpy.context.scene, [rig]).scale)
    stage, rng = Stage(bpy.context.scene, [rig, partner]), np.random.default_rng(0)
    apply_take(stage, handshake, 1, "Start")
    bpy.context.scene.frame_set(41)
    actions.swap(rig, None)
    controls, names = stage.rigs[0].controls, stage.rigs[0].armature.tree.names
    for bone in (rig.pose.bones[names[index]] for index in controls.moving + controls.resting):
        bone.matrix_basis @= Matrix.Rotation(rng.normal(0, 0.05), 4, "X")
        for path in ("location", "rotation_quaternion", "rotation_euler") if keyed else ():
            bone.keyframe_insert(path, frame=41)
    stage = Stage(bpy.context.scene, [rig, partner])
    key, wanted = key_from(stage.read(), 0, 40), poses(rig, [41])[0]
    apply_take(stage, handshake, 1, "Pinned", keys=[key], snapshots=None if keyed else {(0, 40): stage.snapshot(0)})
    body = [rig.pose.bones.find(names[bone]) for bone in stage.rigs[0].fit.bones if bone >= 0]
    error = (poses(rig, [41])[0] - wanted)[body]
    assert length(error[:, :3, 3]).max() < 0.002 * stage.scale
    assert np.abs(error[:, :3, :3]).max() < 0.01 * max(rig.scale)


def test_a_pinned_hand_is_hit_or_reported(scene, pair, handshake):
    stage = Stage(scene, pair)
    near, far = part(handshake, slice(60, 61)), part(handshake, slice(60, 61))
    near.trans[1, 0, 2] += 0.06
    far.trans[1, 0, 2] += 3
    apply_take(stage, handshake, 1, "Near", keys=[key_from(near, 1, 60, ("left_hand", "root"))])
    wanted = stage.fitted(1, near.bodies()[1]).joints([0, 20])[0] * stage.scale
    assert measures.played(stage, 1, 61, 1).joints[0, [0, 20]] == pytest.approx(wanted, abs=0.003)
    assert not stage.warnings
    apply_take(stage, handshake, 1, "Far", keys=[key_from(far, 1, 60, ("left_hand",))])
    assert stage.warnings == ["B cannot reach the left hand key at frame 61."]


def test_pieces_play_as_they_come_and_leave_no_seam(scene, pair):
    take, stage = generate("two people dance salsa", seconds=16), Stage(scene, pair)
    apply_take(stage, take, 1, "Whole")
    whole = measures.played(stage, 1, 1, take.frames)
    writer = TakeWriter(stage, 1, "Pieces")
    for start in range(0, take.frames, 100):
        finished(writer.write(part(take, slice(start, start + 100))))
        assert pair[1].animation_data.action.name == "Pieces - B"
    finished(writer.finish())
    pieces = measures.played(stage, 1, 1, take.frames)
    assert writer.actions[1].frame_range[1] == take.frames
    assert measures.slide(pieces, take.contacts[1], 30) < 2
    jolts = [length(np.diff(played.joints[:, :22], 2, axis=0)).max() for played in (pieces, whole)]
    assert jolts[0] < 1.2 * jolts[1]


@pytest.mark.parametrize("in_place", [False, True])
def test_a_loop_still_closes(scene, pair, in_place):
    segments = [{"prompt": "two people march side by side", "seconds": 4}]
    take = generate_request({"segments": segments, "loop": True, "in_place": in_place})
    assert json.loads(take.request)["loop"]
    stage = Stage(scene, pair)
    apply_take(stage, take, 1, "Loop")
    played = measures.played(stage, 1, 1, take.frames)
    pose = played.joints[:, :22] - played.joints[:, :1]
    jolts = length(np.diff(np.concatenate([pose[-3:], pose]), 2, axis=0)).max(1)
    assert jolts[:3].max() < 1.5 * jolts[3:].max()
    assert measures.limb_angles(played, take.joints[1]).mean() < 8


def test_discard_leaves_all_as_it_was(scene, pair, handshake):
    old = animate(pair[0])
    pair[1].pose.bones["head"].rotation_quaternion = (0.8, 0, 0.6, 0)
    before = [poses(rig, [30]) for rig in pair]
    writer = TakeWriter(Stage(scene, pair), 1, "Cancelled")
    finished(writer.write(handshake))
    scene.frame_set(50)
    writer.discard()
    assert (list(bpy.data.actions), pair[0].animation_data.action, pair[1].animation_data) == ([old], old, None)
    assert np.array([poses(rig, [30]) for rig in pair]) == pytest.approx(np.array(before), abs=1e-6)


def test_a_rig_deleted_midway_is_named(scene, pair, handshake):
    writer = TakeWriter(Stage(scene, pair), 1, "Take")
    finished(writer.write(part(handshake, slice(60))))
    pair[0].name = "Renamed"
    bpy.data.objects.remove(pair[1])
    with pytest.raises(DuetError, match="B was deleted"):
        finished(writer.write(part(handshake, slice(60, None))))
    writer.discard()
    assert not bpy.data.actions


def test_reading_leaves_the_frame_and_unkeyed_poses(scene, pair, handshake):
    stage = Stage(scene, pair)
    apply_take(stage, handshake, 1, "Take")
    scene.frame_set(7)
    pair[0].pose.bones["head"].rotation_quaternion = (0, 1, 0, 0)
    pair[1].hide_viewport = True
    take = stage.read(range(1, 121))
    bpy.context.view_layer.update()
    assert (scene.frame_current, pair[0].pose.bones["head"].rotation_quaternion.x, len(bpy.data.scenes)) == (7, 1, 1)
    assert np.median(length(take.joints - handshake.joints), (1, 2)).max() < 0.05


def test_a_linked_rig_is_refused_and_its_override_plays(scene, pair, handshake, tmp_path):
    bpy.data.libraries.write(str(tmp_path / "library.blend"), {pair[1]})
    with bpy.data.libraries.load(str(tmp_path / "library.blend"), link=True) as (stored, wanted):
        wanted.objects = stored.objects
    scene.collection.objects.link(wanted.objects[0])
    with pytest.raises(DuetError, match="Make a library override"):
        Stage(scene, wanted.objects)
    stage = Stage(scene, [pair[0], wanted.objects[0].override_create(remap_local_usages=True)])
    apply_take(stage, handshake, 1, "Take")
    assert measures.knuckle_gap(*(measures.played(stage, index, 1, 120) for index in range(2)), handshake) < 8


def test_keyed_frames_name_their_parts(scene, pair):
    for bone, frame in (("left_elbow", 5), ("spine1", 9), ("pelvis", 12), ("right_ankle", 12)):
        pair[0].pose.bones[bone].keyframe_insert("rotation_quaternion", frame=frame)
    assert keyframes.of(Stage(scene, pair).rigs[0], 30).own == {
        5: ("left_hand",),
        9: ("body",),
        12: ("right_foot", "root"),
    }


@pytest.mark.parametrize(("fps", "base", "last"), [(24, 1.001, 96), (60, 1, 240)])
def test_other_frame_rates_keep_time(scene, pair, handshake, fps, base, last):
    scene.render.fps, scene.render.fps_base = fps, base
    assert apply_take(Stage(scene, pair), handshake, 1, "Take")[0].frame_range[1] == last


@pytest.mark.parametrize("cancelled", [False, True])
def test_a_long_take_is_reduced_and_replaces_its_preview(scene, pair, handshake, monkeypatch, cancelled):
    stage = Stage(scene, pair)
    baked = apply_take(stage, handshake, 1, "Baked")
    wanted = measures.played(stage, 0, 1, 120).joints
    monkeypatch.setattr(writer_module, "LONG_FRAMES", 100)
    monkeypatch.setattr(layer, "_TRIAL_FRAMES", 20)
    writer = TakeWriter(stage, 1, "Long")
    for frames in (slice(60), slice(60, None)):
        finished(writer.write(part(handshake, frames)))
        assert pair[0].animation_data.action.frame_range[1] == 60
    steps = writer.finish()
    if cancelled:
        while len(bpy.data.actions) < 5:
            next(steps)
        writer.discard()
        assert list(bpy.data.actions) == baked == [rig.animation_data.action for rig in pair]
        return
    finished(steps)
    counts = [sum(len(curve.keyframe_points) for curve in compat.fcurves(a)) for a in (writer.actions[0], baked[0])]
    assert counts[0] < counts[1] / 2 and not is_edited(writer.actions[0])
    assert bpy.data.actions.keys() == ["Baked - A", "Baked - B", "Long - A", "Long - B"]
    assert length(measures.played(stage, 0, 1, 120).joints - wanted).max() < 0.02
