"""Pins, blocks, ranges, reactions, guides and loops, judged by what Blender plays."""

import json
import math

import bpy
import numpy as np
import pytest
from mathutils import Quaternion

from blender_addon import compat

SAME = 1e-4


def request(duet):
    return json.loads(duet.takes[duet.take_index].request)


def raise_arm(rig, degrees):
    bone = rig.pose.bones["right_shoulder"]
    bone.rotation_quaternion = Quaternion((1, 0, 0), math.radians(degrees))
    bpy.context.view_layer.update()
    return bone


def pose_now(rig):
    return {bone.name: rig.matrix_world @ bone.matrix for bone in rig.pose.bones}


def assert_pose(rig, frame, wanted, bones):
    bpy.context.scene.frame_set(frame)
    for name in bones:
        got = pose_now(rig)[name]
        turn = got.to_quaternion().rotation_difference(wanted[name].to_quaternion()).angle
        assert (got.translation - wanted[name].translation).length < 0.01, name
        assert math.degrees(min(turn, math.tau - turn)) < 1, name


@pytest.mark.parametrize("part", ["body", "right_hand"])
def test_an_unkeyed_pose_is_pinned_and_met(scene, duet, part):
    duet.seconds = 3
    bpy.ops.duet.generate()
    rig = duet.character_a
    scene.frame_set(45)
    raise_arm(rig, 30)
    wanted = pose_now(rig)
    bpy.ops.duet.pin(character="A", parts={part})
    bpy.ops.duet.pin(character="A", parts={part})
    duet.seed = 5
    bpy.ops.duet.generate()
    assert (len(duet.pins), duet.takes[-1].start) == (1, 1)
    assert_pose(
        rig, 45, wanted, ["right_wrist"] if part == "right_hand" else ["pelvis", "head", "right_wrist", "left_ankle"]
    )


def test_keyframes_are_inbetweened_without_a_prompt_again_and_again(scene, duet, pair):
    rig, wanted = pair[0], {}
    for frame, degrees in ((1, -70), (50, 40)):
        raise_arm(rig, degrees)
        for bone in rig.pose.bones:
            bone.keyframe_insert("rotation_quaternion", frame=frame)
    for frame in (50, 1):
        scene.frame_set(frame)
        wanted[frame] = pose_now(rig)
    own, duet.prompt = rig.animation_data.action, ""
    for duet.seed in (0, 1):
        scene.frame_set(1)
        bpy.ops.duet.generate()
        for frame, pose in wanted.items():
            assert_pose(rig, frame, pose, ["pelvis", "right_wrist", "left_ankle"])
    assert own.users and {len(curve.keyframe_points) for curve in compat.fcurves(own)} == {2}


def test_baked_motion_is_not_taken_for_key_poses(duet, pair):
    for frame in range(1, 30):
        raise_arm(pair[0], frame).keyframe_insert("rotation_quaternion", frame=frame)
    bpy.ops.duet.generate()
    assert request(duet)["keys"] == []


def test_a_pin_out_of_range_or_broken_is_named(scene, duet, pair, notes):
    scene.frame_set(200)
    bpy.ops.duet.pin(character="B")
    bpy.ops.duet.generate()
    assert "Pin 1 (frame 200) lies outside frames 1 to 60" in notes()
    duet.pins[0].frame = 20
    duet.pins[0].pose = json.dumps({**json.loads(duet.pins[0].pose), "height": float("nan")})
    with pytest.raises(RuntimeError, match=r"Pin 1 \(frame 20\).*finite"):
        bpy.ops.duet.generate()
    bpy.data.objects.remove(pair[1])
    with pytest.raises(RuntimeError, match=r"Pin 1 .* not in the cast"):
        bpy.ops.duet.generate()


def test_a_pin_that_cannot_be_reached_in_time_gets_a_warning(scene, duet, pair, notes):
    duet.from_current_frame, duet.start = False, 101
    for frame, x in ((120, 0.8), (125, 6)):
        scene.frame_set(frame)
        pair[1].location.x = x
        bpy.ops.duet.pin(character="B")
    bpy.ops.duet.generate()
    assert "Duet B cannot reach frame 125 in time" in notes()


@pytest.mark.parametrize("animate", ["BOTH", "B"])
def test_redoing_a_range_changes_nothing_else(duet, motion, animate):
    duet.seconds = 6
    bpy.ops.duet.generate()
    rigs = duet.character_a, duet.character_b
    before = np.stack([motion(rig, range(1, 181)) for rig in rigs])
    duet.range_start, duet.range_end, duet.seed, duet.animate = 81, 130, 9, animate
    bpy.ops.duet.generate(mode="RANGE")
    change = np.abs(np.stack([motion(rig, range(1, 181)) for rig in rigs]) - before).max((2, 3))
    assert change[:, :80].max() < SAME and change[:, 130:].max() < SAME
    assert change[1].max() > 0.01 and (change[0].max() > SAME) == (animate == "BOTH")


def test_continue_goes_on_from_the_end_without_a_jump(duet, motion):
    with pytest.raises(RuntimeError, match="no animation to continue"):
        bpy.ops.duet.generate(mode="CONTINUE")
    bpy.ops.duet.generate()
    before = motion(duet.character_a, range(1, 61))
    duet.prompt = "they argue"
    bpy.ops.duet.generate(mode="CONTINUE")
    after = motion(duet.character_a, range(1, 121))
    assert np.abs(after[:60] - before).max() < SAME
    assert np.abs(np.diff(after[58:63], 2, axis=0)).max() < 0.03 < np.abs(after[119] - after[60]).max()


def test_a_reaction_leaves_the_leader_alone(duet, pair, motion):
    for frame, degrees in ((1, -70), (60, 0)):
        raise_arm(pair[0], degrees).keyframe_insert("rotation_quaternion", frame=frame)
    own, before = pair[0].animation_data.action, motion(pair[0], range(1, 61))
    duet.animate = "B"
    bpy.ops.duet.generate()
    assert pair[0].animation_data.action == own
    np.testing.assert_array_equal(motion(pair[0], range(1, 61)), before)
    assert np.ptp(motion(pair[1], range(1, 61)), axis=0).max() > 0.02


def test_a_prompt_splits_into_blocks_that_play_as_one(duet, motion):
    duet.prompt, duet.seconds = "They shake hands, then argue", 6
    bpy.ops.duet.split_prompt()
    assert [(block.start, block.end) for block in duet.blocks] == [(1, 90), (91, 180)]
    bpy.ops.duet.generate()
    assert "argue" in request(duet)["segments"][1]["prompt"]
    assert np.abs(np.diff(motion(duet.character_b, range(88, 95)), 2, axis=0)).max() < 0.05


def test_a_locked_block_stays_while_the_rest_changes(duet, block, motion):
    block("they argue", 101, 160)
    block("they bow", 1, 80, locked=True)
    bpy.ops.duet.generate()
    assert [round(30 * segment["seconds"]) for segment in request(duet)["segments"]] == [80, 20, 60]
    before = motion(duet.character_a, range(1, 161))
    duet.blocks[0].seed = 7
    bpy.ops.duet.generate()
    change = np.abs(motion(duet.character_a, range(1, 161)) - before).max((1, 2))
    assert change[:80].max() < SAME and change[100:].max() > 0.02
    duet.blocks[0].locked = True
    duet.blocks[0].start = 81
    with pytest.raises(RuntimeError, match="nothing to generate"):
        bpy.ops.duet.generate()


def test_the_next_block_adapts_to_a_character_who_was_moved(duet, block, motion):
    block("they bow", 1, 60)
    block("they argue", 61, 120)
    bpy.ops.duet.generate()
    duet.blocks[0].locked = True
    duet.character_b.location.y += 0.8
    moved = motion(duet.character_b, [60], ["pelvis"])
    bpy.ops.duet.generate()
    assert np.abs(motion(duet.character_b, [60, 61], ["pelvis"]) - moved).max() < 0.05


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ({"start": 50}, r'Block 1 \("they bow"\) and Block 2 \("they argue"\) overlap on frames 50 to 60'),
        ({"end": 10}, "Block 2 .* before it starts"),
        ({"prompt": ""}, "Block 2 has an empty prompt"),
        ({"end": 2**31 - 1}, "over the limit"),
    ],
)
def test_a_bad_block_is_named(block, state, values, cause):
    block("they bow", 1, 60)
    block(**{"prompt": "they argue", "start": 61, "end": 120, **values})
    before = state()
    with pytest.raises(RuntimeError, match=cause):
        bpy.ops.duet.generate()
    assert state() == before


def test_blocks_change_partners(scene, duet, pair, block, motion):
    bpy.ops.duet.add_mannequins()
    third = scene.objects["Duet C"]
    block("they argue", 1, 60)
    block("they walk side by side", 61, 180, character_b=third)
    bpy.ops.duet.generate()
    assert [segment["characters"] for segment in request(duet)["segments"]] == [[0, 1], [0, 2]]
    assert np.ptp(motion(third, range(1, 60, 5), ["pelvis"]), axis=0).max() < 0.3
    assert np.ptp(motion(third, range(61, 180, 5), ["pelvis"]), axis=0).max() > 0.3
    scene.collection.objects.unlink(third)
    with pytest.raises(RuntimeError, match=r"Block 2 .* no longer in the scene"):
        bpy.ops.duet.generate()


def test_characters_start_where_they_stand_or_are_staged_there(duet, pair, motion):
    pair[0].location, pair[1].location = (10, 4, 0), (12.5, 4.5, 0)
    bpy.ops.duet.generate()
    assert [round(start["heading"]) for start in request(duet)["starts"]] == [90, -90]
    for rig in pair:
        np.testing.assert_allclose(motion(rig, [1], ["pelvis"])[0, 0, :2], rig.location.xy, atol=0.1)
    duet.placement = "MODEL"
    bpy.ops.duet.generate()
    middle = np.mean([motion(rig, [1], ["pelvis"])[0, 0, :2] for rig in pair], 0)
    assert not request(duet)["starts"] and np.linalg.norm(middle - (11.25, 4.25)) < 2


def test_a_curve_and_a_waypoint_are_followed(scene, duet, pair, motion):
    duet.prompt, duet.seconds = "they walk side by side", 5
    bpy.ops.duet.add_guide(kind="CURVE", character="A")
    duet.guides[0].target.data.bevel_depth = 0.3
    scene.frame_set(121)
    scene.cursor.location = 4, -0.9, 0
    bpy.ops.duet.add_guide(kind="WAYPOINT", character="B")
    bpy.ops.duet.generate()
    np.testing.assert_allclose(
        motion(pair[0], [1, 61, 121], ["pelvis"])[:, 0, :2], [(0, 0), (2, 0.5), (4, 0)], atol=0.1
    )
    np.testing.assert_allclose(motion(pair[1], [121], ["pelvis"])[0, 0, :2], (4, -0.9), atol=0.1)
    bpy.data.objects.remove(duet.guides[1].target)
    with pytest.raises(RuntimeError, match=r"Guide 2 .* no object"):
        bpy.ops.duet.generate()


def test_a_start_mark_moves_a_character_between_blocks(scene, duet, pair, block, motion):
    block("they bow", 1, 60)
    block("they argue", 61, 120)
    scene.frame_set(61)
    scene.cursor.location = 1, 2, 0
    bpy.ops.duet.add_guide(kind="START", character="B")
    duet.guides[0].target.rotation_euler.z = math.radians(-45)
    bpy.ops.duet.generate()
    assert [round(start["heading"]) for start in request(duet)["starts"] if start["segment"] == 1] == [-45]
    np.testing.assert_allclose(motion(pair[1], [61], ["pelvis"])[0, 0, :2], (1, 2), atol=0.1)


def test_a_loop_in_place_closes(duet, motion):
    duet.prompt, duet.seconds, duet.loop, duet.in_place = "they march", 4, True, True
    bpy.ops.duet.generate()
    played = motion(duet.character_a, range(1, 121))
    seam = np.diff(np.concatenate([played[-2:], played[:2]]), 2, axis=0)
    assert np.abs(seam).max() <= 1.5 * np.abs(np.diff(played, 2, axis=0)).max()


def test_pins_and_ranges_work_on_a_users_rigs(scene, duet, shared, motion):
    rigs = []
    for name in ("mesh2motion_female.glb", "cesium_man.glb"):
        bpy.ops.import_scene.gltf(filepath=str(shared / "rigs" / name))
        rigs.append(next(rig for rig in scene.objects if rig.pose and rig not in rigs))
    duet.character_a, duet.character_b = rigs
    duet.seconds = 4
    bpy.ops.duet.generate()
    scene.frame_set(60)
    wanted, bones = pose_now(rigs[0]), ["pelvis", "hand_r", "foot_l"]
    bpy.ops.duet.pin(character="A")
    before = motion(rigs[0], range(1, 121), bones)
    duet.range_start, duet.range_end, duet.seed = 20, 100, 3
    bpy.ops.duet.generate(mode="RANGE")
    change = np.abs(motion(rigs[0], range(1, 121), bones) - before).max((1, 2))
    assert max(change[:19].max(), change[100:].max()) < SAME < 0.01 < change.max()
    assert_pose(rigs[0], 60, wanted, bones)
