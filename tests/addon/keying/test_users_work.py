"""Nothing that the user made or kept changes unless they ask."""

import bpy
import numpy as np
import pytest

from blender_addon import compat

BEFORE = range(2, 100, 7)


def second_slot(rig):
    if bpy.app.version < (4, 4):
        pytest.skip("Actions have no slots")
    action = rig.animation_data.action
    other = bpy.data.objects.new("Prop", None)
    compat.assign(other, action, action.slots.new("OBJECT", "Prop"))
    other.keyframe_insert("location", frame=-300)
    action.slots.remove(rig.animation_data.action_slot)
    rig.animation_data.action_slot = action.slots.new("OBJECT", "Second")
    for frame, w in ((10, 1), (40, 0.2), (70, 2)):
        rig.pose.bones["right_shoulder"].rotation_quaternion = w, 1, 0, 0
        rig.pose.bones["right_shoulder"].keyframe_insert("rotation_quaternion", frame=frame)


def nla_off(rig):
    data, lying = rig.animation_data, rig.animation_data.action.copy()
    for curve in compat.fcurves(lying):
        curve.data_path = curve.data_path.replace("right_shoulder", "spine1")
    compat.bind(data.nla_tracks.new().strips.new("Unused", 1, lying))
    data.use_nla = False


def manual_range(rig):
    action = rig.animation_data.action
    action.use_frame_range, action.frame_start, action.frame_end = True, 20, 30


def idle_blending(rig):
    data = rig.animation_data
    data.action_influence, data.action_blend_type, data.action_extrapolation = 0.3, "ADD", "NOTHING"


def cycles(rig):
    for curve in compat.active_fcurves(rig):
        curve.modifiers.new("CYCLES")


def half_keyed(rig):
    rig.location.y, rig.pose.bones["pelvis"].location.x = 2, 0.2
    rig.keyframe_insert("location", index=0, frame=5)
    rig.pose.bones["pelvis"].keyframe_insert("location", index=1, frame=5)


@pytest.mark.parametrize("twist", [second_slot, nla_off, manual_range, idle_blending, cycles, half_keyed])
def test_the_frames_before_a_take_stay_and_discarding_it_brings_all_back(duet, pair, motion, key_bone, twist):
    rig, duet.from_current_frame, duet.start, duet.use_keyframes = pair[0], False, 100, False
    key_bone(rig, "right_shoulder", {10: 0, 40: 1, 70: -0.5})
    twist(rig)
    data = rig.animation_data
    before, was = motion(rig, BEFORE), (data.action, data.use_nla, [track.mute for track in data.nla_tracks])
    for duet.seed in (0, 1):
        bpy.ops.duet.generate()
        np.testing.assert_allclose(motion(rig, BEFORE), before, atol=1e-4)
    bpy.context.scene.frame_set(130)
    bpy.ops.duet.discard_take()
    np.testing.assert_allclose(motion(rig, BEFORE), before, atol=1e-4)
    assert (data.action, data.use_nla, [track.mute for track in data.nla_tracks]) == was


def test_a_pose_without_keys_comes_back_with_the_last_take_gone(scene, duet, pair, state):
    pair[0].pose.bones["left_elbow"].rotation_quaternion = 0.8, 0.6, 0, 0
    before, duet.variations = state(), 2
    for duet.seed in (0, 5):
        bpy.ops.duet.generate()
        scene.frame_set(1)
    while duet.takes:
        bpy.ops.duet.discard_take()
    assert state() == before


def tick(duet, action):
    bpy.ops.duet.discard_take(others=True)


def ease_a_key(duet, action):
    compat.fcurves(action)[0].keyframe_points[3].interpolation = "CONSTANT"


def drag_a_handle(duet, action):
    compat.fcurves(action)[0].keyframe_points[1].handle_right.y += 0.1


def rename(duet, action):
    action.name = "The good one"


def shift_in_the_nla(duet, action):
    duet.character_a.animation_data.action = None
    compat.bind(duet.character_a.animation_data.nla_tracks.new().strips.new("Later", 300, action))


@pytest.mark.parametrize("work", [tick, ease_a_key, drag_a_handle, rename, shift_in_the_nla])
def test_a_take_that_was_worked_on_outlives_the_next_prompt(duet, work):
    duet.seconds, duet.reduce_keys = 1, work is drag_a_handle
    bpy.ops.duet.generate()
    action = duet.character_a.animation_data.action
    work(duet, action)
    duet.prompt = "they hug"
    bpy.ops.duet.generate()
    assert len(duet.takes) == 2 and duet.takes[0].tracks[0].action == action


def test_discarding_a_take_leaves_its_action_to_another_rig_that_plays_it(duet):
    bpy.ops.duet.generate()
    extra = duet.character_a.copy()
    compat.assign(extra, duet.character_a.animation_data.action)
    bpy.ops.duet.discard_take()
    assert compat.active_fcurves(extra) and not duet.character_a.animation_data.action


def test_keys_added_to_a_take_for_the_face_play_under_the_next(scene, duet, key_bone):
    bpy.ops.duet.generate()
    key_bone(duet.character_a, "jaw", {10: 0, 20: 0.4, 30: 0})
    for duet.seed in (1, 2):
        bpy.ops.duet.generate()
        for frame, angle in ((20, 0.4), (30, 0)):
            scene.frame_set(frame)
            assert duet.character_a.pose.bones["jaw"].rotation_quaternion.angle == pytest.approx(angle, abs=1e-3)
    assert not duet.pins


@pytest.mark.parametrize("saved_by_release_1", [False, True])
def test_every_take_follows_renamed_bones(duet, motion, request, saved_by_release_1):
    if saved_by_release_1:
        bpy.ops.wm.open_mainfile(filepath=str(request.path.parents[1] / "fixtures" / "format_1.blend"))
        duet = bpy.context.scene.duet
    else:
        duet.variations = 2
        bpy.ops.duet.generate()
    rig, idle = duet.character_a, 1 - duet.take_index
    for bone in rig.data.bones:
        bone.name = f"hero_{bone.name}"
    duet.take_index = idle
    assert all("hero_" in curve.data_path for curve in compat.active_fcurves(rig))
    assert np.ptp(motion(rig, (1, 30, 60), ["hero_right_wrist"]), axis=0).max() > 0.02
