"""The one prompt, through the operators."""

import json
import subprocess
import sys
from pathlib import Path

import bpy
import numpy as np
import pytest

import duet_motion
from blender_addon.jobs import live
from duet_motion.motion.skeleton import JOINT


def test_a_prompt_puts_the_backends_take_on_two_new_mannequins(scene, duet, motion):
    scene.frame_set(240)
    assert bpy.ops.duet.generate() == {"FINISHED"}
    expected = duet_motion.generate_request(json.loads(duet.takes[0].request)).joints
    bones = ("pelvis", "head", "right_wrist", "left_ankle")
    for rig, joints in zip((duet.character_a, duet.character_b), expected, strict=True):
        assert tuple(rig.animation_data.action.frame_range) == (240, 299)
        played = motion(rig, range(240, 300), bones)
        np.testing.assert_allclose(played, joints[:, [JOINT[bone] for bone in bones]], atol=0.03)
    assert (scene.frame_current, scene.frame_end, len(bpy.data.actions)) == (240, 299, 2)
    colours = {tuple(rig.children[0].data.materials[0].diffuse_color) for rig in scene.objects if rig.pose}
    assert len(colours) == 2


def test_the_second_generation_plays_and_a_seed_repeats(duet, motion):
    played = []
    for seed in (0, 2**31 - 1, 0):
        duet.seed = seed
        bpy.ops.duet.generate()
        played.append(motion(duet.character_a, (1, 30, 60)))
    assert np.abs(played[0] - played[1]).max() > 0.02
    np.testing.assert_allclose(played[0], played[2], atol=1e-4)
    assert (len(bpy.data.actions), len(bpy.data.armatures), len(duet.takes)) == (2, 2, 1)


@pytest.mark.parametrize(("fps", "base"), [(24, 1.001), (25, 1), (30, 1.001), (60, 1), (120, 1)])
def test_every_frame_rate_keeps_time(scene, duet, motion, fps, base):
    bpy.ops.duet.generate()
    after_a_second = motion(duet.character_a, [31])
    scene.render.fps, scene.render.fps_base = fps, base
    bpy.ops.duet.generate()
    assert duet.takes[-1].end == round(2 * fps / base)
    np.testing.assert_allclose(motion(duet.character_a, [1 + fps]), after_a_second, atol=0.05)


@pytest.mark.parametrize(
    ("name", "value", "cause"),
    [
        ("prompt", " \n", "prompt is empty"),
        ("prompt", "x" * 1001, "longer than 1000"),
        ("seconds", 0, "more than 0"),
        ("seconds", -1, "more than 0"),
        ("seconds", 0.001, "less than one frame"),
        ("seconds", 1801, "at most 1800"),
        ("seconds", float("nan"), "duration"),
        ("model", "nonesuch", "nonesuch"),
        ("format_version", 2, "Update Duet Motion"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_bad_input_is_named_and_changes_nothing(duet, state, name, value, cause):
    setattr(duet, name, value)
    before = state()
    with pytest.raises(RuntimeError, match=cause) as raised:
        bpy.ops.duet.generate()
    assert "Traceback" not in str(raised.value)
    assert state() == before


def test_a_prompt_stays_text(duet):
    duet.prompt = 'they "hug" 🤗\n../a\\b %s {0} ' + "é" * 80
    bpy.ops.duet.generate()
    assert 'they "hug" 🤗' in duet.character_a.animation_data.action.name
    assert json.loads(duet.takes[0].request)["segments"][0]["prompt"] == duet.prompt


def test_one_undo_takes_a_generation_back(duet, state):
    bpy.ops.ed.undo_push()
    before = state()
    bpy.ops.duet.generate("EXEC_DEFAULT", True)
    assert state() != before
    bpy.ops.ed.undo()
    assert state() == before


def test_live_answers_a_settled_change_once_and_from_the_same_frame(scene, duet):
    bpy.ops.duet.generate()
    duet.live = True
    scene.frame_set(25)

    def prompt_after_ticks(count):
        for _ in range(count):
            live.tick()
        return json.loads(duet.takes[-1].request)["segments"][0]["prompt"]

    duet.prompt = "they argue"
    assert prompt_after_ticks(1) == "two people shake hands"
    assert prompt_after_ticks(1) == "they argue"
    action = duet.character_a.animation_data.action.session_uid
    prompt_after_ticks(3)
    assert duet.character_a.animation_data.action.session_uid == action
    bpy.ops.duet.pin(character="A")
    prompt_after_ticks(2)
    assert len(json.loads(duet.takes[-1].request)["keys"]) == 1
    assert [take.start for take in duet.takes] == [1]
    duet.live = False
    assert live.tick() is None


def test_enabling_imports_nothing_heavy_and_can_be_repeated():
    code = """
import sys, bpy
before = set(sys.modules)
import blender_addon
for _ in range(2):
    blender_addon.register()
    blender_addon.unregister()
print("heavy:", sorted({"numpy", "duet_motion"} & (set(sys.modules) - before)), flush=True)
"""
    run = subprocess.run([sys.executable, "-c", code], cwd=Path(__file__).parents[3], capture_output=True, text=True)
    assert "heavy: []" in run.stdout, run.stderr
