"""Every key is hit, or a warning names its frame."""

import bpy
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from blender_addon import compat
from blender_addon.rigs.playback import baked_ranges

WRIST = ["right_wrist"]


@pytest.fixture
def rig(duet, pair):
    duet.from_current_frame, duet.start, duet.prompt = False, 1, "two people talk"
    return pair[0]


@pytest.fixture
def key_pose(rig, key_bone):
    def key(angles):
        for name in ("right_shoulder", "head"):
            key_bone(rig, name, {frame: angle / (3 if name == "head" else 1) for frame, angle in angles.items()})

    return key


@pytest.mark.parametrize("first_try", ["elsewhere", "without keyframes"])
def test_keys_that_the_first_try_did_not_use_count_in_the_next(duet, rig, key_pose, motion, notes, first_try):
    key_pose({5: 1, 15: 0.6, 50: -1})
    wanted = motion(rig, (5, 15, 50))
    duet.start, duet.use_keyframes = (40, True) if first_try == "elsewhere" else (1, False)
    bpy.ops.duet.generate()
    assert ("frames 5, 15 lies outside" in notes()) == duet.use_keyframes
    duet.start, duet.use_keyframes = 1, True
    bpy.ops.duet.generate()
    np.testing.assert_allclose(motion(rig, (5, 15, 50)), wanted, atol=0.005)


@pytest.mark.parametrize("frames", [(20, 21, 22, 23, 24), range(4, 60, 4)])
def test_keys_close_together_are_hit(rig, key_pose, motion, frames):
    key_pose({frame: np.sin(frame / 8) for frame in frames})
    wanted = motion(rig, frames)
    bpy.ops.duet.generate()
    np.testing.assert_allclose(motion(rig, frames), wanted, atol=0.005)


def test_baked_motion_and_strips_are_named_and_a_key_after_them_is_hit(rig, key_pose, key_bone, motion, notes):
    key_bone(rig, "left_elbow", {3: 0, 9: 1})
    data = rig.animation_data
    compat.bind(data.nla_tracks.new().strips.new("Wave", 3, data.action))
    data.action = None
    key_pose({frame: frame / 30 for frame in range(1, 25)} | {50: -1})
    wanted = motion(rig, [50])
    bpy.ops.duet.generate()
    assert "frames 1 to 24 are baked motion" in notes() and "frames 3 to 9 are the NLA strip" in notes()
    np.testing.assert_allclose(motion(rig, [50]), wanted, atol=0.005)


@given(st.sets(st.integers(0, 500), max_size=11), st.integers(1, 3), st.integers(12, 99))
def test_a_few_keys_are_never_baked_and_many_on_ones_to_threes_always_are(few, step, count):
    assert not baked_ranges(few, 30)
    assert baked_ranges(range(0, step * count, step), 30) == [range(step * (count - 1) + 1)]


def test_a_covered_key_that_is_edited_is_read_again_and_a_removed_pin_is_not(duet, rig, key_pose, motion):
    key_pose({10: 1, 30: 0, 50: -1})
    own, wanted = rig.animation_data.action, motion(rig, [50])
    bpy.ops.duet.generate()
    duet.pins.remove(0)
    duet.pins[0].enabled = False
    bpy.ops.duet.generate()
    assert [(pin.frame, pin.enabled) for pin in duet.pins] == [(30, False), (50, True)]
    for curve in compat.fcurves(own):
        curve.keyframe_points[-1].co.x = 44
    bpy.ops.duet.generate()
    assert [(pin.frame, pin.enabled) for pin in duet.pins] == [(10, True), (30, False), (44, True)]
    np.testing.assert_allclose(motion(rig, [44]), wanted, atol=0.005)


@pytest.mark.parametrize("reduced", [False, True])
def test_a_pose_keyed_into_a_take_is_hit_by_the_next(duet, rig, key_bone, motion, reduced):
    duet.reduce_keys = reduced
    bpy.ops.duet.generate()
    key_bone(rig, "right_shoulder", {33: 1.2})
    for curve in compat.active_fcurves(rig)[:8]:  # A key that is taken out asks for no pose.
        if others := [key for key in curve.keyframe_points[1:-1] if key.co.x != 33]:
            curve.keyframe_points.remove(others[0])
    wanted = motion(rig, [33])
    for duet.seed in (1, 2):
        bpy.ops.duet.generate()
        assert [pin.frame for pin in duet.pins] == [33]
        np.testing.assert_allclose(motion(rig, [33]), wanted, atol=0.005)


def test_a_fist_stays_shut_between_its_keys_and_leaves_the_arm_free(scene, duet, rig, key_bone, motion):
    duet.use_keyframes = False
    bpy.ops.duet.generate()
    free, duet.use_keyframes = motion(rig, (1, 30, 60), WRIST), True
    bpy.ops.duet.discard_take()
    for number in (1, 2, 3):
        key_bone(rig, f"right_middle{number}", {10: 1.2, 200: 1.2})
    wrists = []
    for _ in range(2):
        bpy.ops.duet.generate()
        wrists.append(motion(rig, (1, 30, 60), WRIST))
        for frame in (10, 35, 60):
            scene.frame_set(frame)
            assert rig.pose.bones["right_middle2"].rotation_quaternion.angle == pytest.approx(1.2, abs=0.01)
    np.testing.assert_allclose(wrists[0], free, atol=0.005)


def test_a_finger_control_of_rigify_is_a_key_on_the_fingers(character, motion):
    rig, duet = character("rigify"), bpy.context.scene.duet
    duet.character_a, duet.seconds, master = rig, 1, rig.pose.bones["f_index.01_master.R"]
    master.scale.y = 0.6
    master.keyframe_insert("scale", frame=10)

    def curl():
        return np.linalg.norm(np.diff(motion(rig, [10], ["ORG-hand.R", "ORG-f_index.03.R"])[0], axis=0))

    wanted = curl()
    bpy.ops.duet.generate()
    assert [pin.parts for pin in duet.pins] == [{"right_fingers"}] and curl() == pytest.approx(wanted, abs=0.003)


def test_a_key_on_the_toes_is_hit(scene, rig, key_bone):
    key_bone(rig, "left_foot", {30: 0.6})
    bpy.ops.duet.generate()
    scene.frame_set(30)
    assert rig.pose.bones["left_foot"].rotation_quaternion.angle == pytest.approx(0.6, abs=0.01)


def test_a_pin_overrules_only_its_own_parts_of_a_keyframe_and_says_so(scene, rig, key_bone, motion, notes):
    for name in ("right_elbow", "left_elbow"):
        key_bone(rig, name, {30: 0.8})
    wanted = motion(rig, [30], WRIST)
    scene.frame_set(30)
    bpy.ops.duet.pin(character="A", parts={"left_hand"})
    bpy.ops.duet.generate()
    assert "overrules the keyframe" in notes() and "frame 30" in notes()
    np.testing.assert_allclose(motion(rig, [30], WRIST), wanted, atol=0.01)


def test_a_key_that_a_loop_in_place_moves_is_named(duet, rig, key_pose, notes):
    key_pose({1: 0, 55: 0})
    for frame, x in ((1, -0.8), (55, -2.5)):
        rig.location.x = x
        rig.keyframe_insert("location", frame=frame)
    duet.loop = duet.in_place = True
    duet.prompt = "they walk side by side"
    bpy.ops.duet.generate()
    bpy.context.scene.frame_set(55)
    hit = abs((rig.matrix_world @ rig.pose.bones["pelvis"].head).x + 2.5) < 0.05
    assert hit != ("misses its key" in notes())


def test_keyframes_follow_their_object_and_go_with_their_keys(duet, rig, key_pose, motion):
    key_pose({30: 1})
    wanted = motion(rig, [30])
    bpy.ops.duet.generate()
    rig.location.y += 1
    bpy.ops.duet.generate()
    np.testing.assert_allclose(motion(rig, [30]), wanted + np.array([0, 1, 0]), atol=0.005)
    bpy.ops.duet.discard_take()
    compat.remove_fcurves(rig.animation_data.action, lambda curve: True)
    bpy.ops.duet.generate()
    assert not duet.pins


@pytest.mark.parametrize("moving", [False, True])
def test_a_short_imported_clip_is_not_taken_for_poses(duet, rig, key_bone, notes, moving):
    for bone in rig.pose.bones:
        key_bone(rig, bone.name, {1: 0, 2: 0.1 * moving})
    for curve in compat.active_fcurves(rig):
        for point in curve.keyframe_points:
            point.interpolation = "LINEAR"
    bpy.ops.duet.generate()
    assert not duet.pins and ("frames 1 to 2 are baked" in notes()) == moving


def test_an_edit_to_a_take_waits_until_its_frame_is_generated_again(duet, rig, key_bone, motion):
    bpy.ops.duet.generate()
    key_bone(rig, "right_shoulder", {33: 1.2})
    wanted, duet.start = motion(rig, [33]), 100
    bpy.ops.duet.generate()
    assert not duet.pins
    duet.start, duet.seed = 1, 1
    bpy.ops.duet.generate()
    np.testing.assert_allclose(motion(rig, [33]), wanted, atol=0.005)


def test_keys_on_both_sides_of_a_keyed_ik_switch_are_hit(character, motion, key_bone, notes):
    rig, duet = character("rigify"), bpy.context.scene.duet
    duet.character_a, duet.seconds, switch = rig, 1.5, rig.pose.bones["upper_arm_parent.R"]
    key_bone(rig, "head", {5: 0, 40: 0.2})
    key_bone(rig, "upper_arm_fk.R", {5: 0, 40: 0.8})
    for frame, switch["IK_FK"] in ((5, 0.0), (40, 1.0)):
        switch.keyframe_insert('["IK_FK"]', frame=frame)
    wanted = motion(rig, (5, 40), ["ORG-hand.R"])
    bpy.ops.duet.generate()
    np.testing.assert_allclose(motion(rig, (5, 40), ["ORG-hand.R"]), wanted, atol=0.01)
    assert "misses" not in notes()
