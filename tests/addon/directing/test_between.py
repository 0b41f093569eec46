"""The In-between button, and one character alone."""

import json

import bpy
import numpy as np
import pytest

import duet_motion
from blender_addon.jobs import live


def request(duet):
    return json.loads(duet.takes[duet.take_index].request)


def wave(key_bone, rig, *frames):
    for name, swing in (("right_shoulder", 1.0), ("head", 0.2)):
        key_bone(rig, name, {frame: swing * (index % 2 - 0.8) for index, frame in enumerate(frames)})


@pytest.mark.parametrize("keyed", [0, 1])
def test_with_no_prompt_only_the_keyed_one_moves_wherever_the_playhead_is(scene, duet, pair, key_bone, motion, keyed):
    wave(key_bone, pair[keyed], 20, 45, 70)
    wanted, duet.prompt = motion(pair[keyed], (20, 45, 70)), " "
    for duet.seed, playhead in enumerate((45, 200)):
        scene.frame_set(playhead)
        assert bpy.ops.duet.generate(mode="BETWEEN") == {"FINISHED"}
        assert tuple(pair[keyed].animation_data.action.frame_range) == (20, 70)
        np.testing.assert_allclose(motion(pair[keyed], (20, 45, 70)), wanted, atol=0.01)
    assert pair[1 - keyed].animation_data is None
    assert [take.name for take in duet.takes] == ["In-between"]


def test_with_a_prompt_both_move_and_live_goes_on_in_betweening(duet, pair, key_bone, notes):
    wave(key_bone, pair[0], 10, 50)
    bpy.ops.duet.generate(mode="BETWEEN")
    assert [tuple(rig.animation_data.action.frame_range) for rig in pair] == [(10, 50)] * 2
    assert "Clear the prompt" in notes()
    duet.live, duet.seed = True, 4
    live.tick(), live.tick()
    assert [(take.seed, take.start, take.end) for take in duet.takes] == [(4, 10, 50)]


def test_one_keyed_rig_gets_no_partner_and_a_switched_off_key_does_not_count(scene, duet, pair, key_bone):
    bpy.data.objects.remove(pair[1])
    wave(key_bone, pair[0], 1, 30, 60)
    duet.prompt = ""
    bpy.ops.duet.generate(mode="BETWEEN")
    assert duet.character_b is None and duet.takes[0].end == 60
    duet.pins[2].enabled = False
    bpy.ops.duet.generate(mode="BETWEEN")
    assert [key["frame"] for key in request(duet)["keys"]] == [0, 29]


def test_between_two_pins_the_rest_of_a_take_stays(scene, duet, motion):
    duet.seconds = 4
    bpy.ops.duet.generate()
    rigs = duet.character_a, duet.character_b
    before = np.stack([motion(rig, range(1, 121)) for rig in rigs])
    for frame in (30, 90):
        scene.frame_set(frame)
        bpy.ops.duet.pin(character="A")
    duet.prompt = ""
    bpy.ops.duet.generate(mode="BETWEEN")
    change = np.abs(np.stack([motion(rig, range(1, 121)) for rig in rigs]) - before).max((2, 3))
    assert max(change[1].max(), change[0, :30].max(), change[0, 89:].max()) < 1e-3 < 0.02 < change[0].max()


def test_keys_beyond_the_blocks_are_filled_with_no_prompt(duet, pair, key_bone, block):
    wave(key_bone, pair[0], 1, 75)
    block("they argue", 21, 50, speed=1.5)
    block("they bow", 200, 260)
    bpy.ops.duet.generate(mode="BETWEEN")
    segments = [(each["prompt"], round(30 * each["seconds"]), each["speed"]) for each in request(duet)["segments"]]
    assert segments == [("", 20, 1), ("they argue", 30, 1.5), ("", 25, 1)]


def test_too_few_keys_say_what_to_do(duet, state, key_bone):
    def refused(cause):
        before = state()
        with pytest.raises(RuntimeError, match=cause):
            bpy.ops.duet.generate(mode="BETWEEN")
        assert state() == before

    refused("no character to in-between.*add mannequins")
    bpy.ops.duet.add_mannequins()
    refused("two frames, and there are none. Pose a character")
    wave(key_bone, duet.character_a, 12)
    refused("one only at frame 12")
    wave(key_bone, duet.character_a, 12, 40)
    duet.use_keyframes = False
    refused("switch on Use Keyframes")


def test_solo_has_one_mannequin_with_keys_blocks_a_path_and_export(scene, duet, block, motion, tmp_path):
    duet.solo = True
    bpy.ops.duet.add_mannequins()
    rig = duet.character_a
    bpy.ops.duet.pin()
    block("a man walks", 1, 60)
    block("a man waves", 61, 90)
    scene.frame_set(60)
    scene.cursor.location = 1.5, 0.3, 0
    bpy.ops.duet.add_guide(kind="WAYPOINT")
    pinned = motion(rig, [1])
    bpy.ops.duet.generate()
    assert len(bpy.data.armatures) == 1
    assert [segment["characters"] for segment in request(duet)["segments"]] == [[0], [0]]
    np.testing.assert_allclose(motion(rig, [1]), pinned, atol=0.01)
    np.testing.assert_allclose(motion(rig, [60], ["pelvis"])[0, 0, :2], (1.5, 0.3), atol=0.1)
    bpy.ops.duet.export(filepath=str(tmp_path / "alone.glb"), preset="GODOT", meshes=False)
    assert len(json.loads((tmp_path / "alone.json").read_text())["clips"][0]["characters"]) == 1


def test_solo_leaves_a_picked_b_alone_and_out_of_the_export(duet, pair, notes, tmp_path):
    bpy.ops.duet.pin(character="B")
    duet.solo, duet.animate = True, "B"
    bpy.ops.duet.generate()
    assert pair[1].animation_data is None and "Only character A is animated" in notes()
    bpy.ops.duet.export(filepath=str(tmp_path / "alone.npz"), preset="TAKE")
    assert len(duet_motion.load_take(tmp_path / "alone.npz").poses) == 1
