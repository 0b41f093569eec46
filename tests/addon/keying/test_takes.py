"""Variations, key reduction, and what the .blend keeps."""

import json
import math
from pathlib import Path

import bpy
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from blender_addon import compat
from blender_addon.keying.reduction import reducing
from blender_addon.steps import finished

FRAMES = (1, 30, 60)


def test_variations_flip_survive_saving_and_leave_no_orphans(duet, motion, tmp_path):
    duet.variations, duet.seed = 3, 10
    bpy.ops.duet.generate()
    assert [json.loads(take.request)["seed"] for take in duet.takes] == [10, 11, 12]
    played = [motion(duet.character_b, FRAMES)]
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "takes.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "takes.blend"))
    duet = bpy.context.scene.duet
    for duet.take_index in (1, 2):
        played.append(motion(duet.character_b, FRAMES))
        assert np.abs(played[-1] - played[-2]).max() > 0.02
    bpy.ops.duet.discard_take()
    assert len(bpy.data.actions) == 4
    np.testing.assert_array_equal(motion(duet.character_b, FRAMES), played[1])
    bpy.ops.duet.discard_take(others=True)
    assert ([take.seed for take in duet.takes], len(bpy.data.actions)) == ([11], 2)
    duet.variations, duet.seed = 1, 12
    bpy.ops.duet.generate()
    np.testing.assert_allclose(motion(duet.character_b, FRAMES), played[2], atol=1e-4)


def test_only_drafts_are_replaced(duet, motion):
    bpy.ops.duet.generate()
    duet.takes[0].keep, kept = True, motion(duet.character_a, FRAMES)
    duet.seed = 1
    bpy.ops.duet.generate()
    compat.fcurves(duet.character_a.animation_data.action)[0].keyframe_points[5].co.y += 0.1
    for duet.seed in (2, 3):
        bpy.ops.duet.generate()
    assert ([take.seed for take in duet.takes], len(bpy.data.actions)) == ([0, 1, 3], 6)
    duet.take_index = 0
    np.testing.assert_allclose(motion(duet.character_a, FRAMES), kept, atol=1e-5)


def test_a_shorter_take_leaves_no_tail_and_a_later_one_replaces_nothing(scene, duet, motion):
    duet.seconds = 4
    bpy.ops.duet.generate()
    duet.seconds = 2
    bpy.ops.duet.generate()
    first = motion(duet.character_a, FRAMES)
    scene.frame_set(100)
    bpy.ops.duet.generate()
    assert [(take.start, take.end) for take in duet.takes] == [(1, 60), (100, 159)]
    later = motion(duet.character_a, (100, 159))
    for duet.take_index in (0, 1):
        np.testing.assert_allclose(motion(duet.character_a, (*FRAMES, 100, 159)), [*first, *later], atol=1e-5)


def test_discarding_brings_the_users_action_back(duet, pair):
    pair[0].pose.bones["head"].keyframe_insert("rotation_quaternion", frame=20)
    own = pair[0].animation_data.action
    duet.variations = 2
    bpy.ops.duet.generate()
    bpy.ops.duet.generate()
    while duet.takes:
        bpy.ops.duet.discard_take()
    assert list(bpy.data.actions) == [own] == [pair[0].animation_data.action]
    assert not pair[0].animation_data.nla_tracks


def test_reduction_keeps_within_its_error(duet):
    def curves():
        found = compat.fcurves(duet.character_a.animation_data.action)
        turning = [curve for curve in found if curve.data_path.endswith("quaternion")]
        values = np.array([[curve.evaluate(frame) for frame in range(1, 61)] for curve in turning]).reshape(-1, 4, 60)
        return values / np.linalg.norm(values, axis=1, keepdims=True), sum(len(c.keyframe_points) for c in found)

    duet.solo = True
    bpy.ops.duet.generate()
    baked, many = curves()
    duet.reduce_keys, duet.max_angle = True, math.radians(1)
    bpy.ops.duet.generate()
    reduced, few = curves()
    assert 0.1 < np.degrees(2 * np.arccos((baked * reduced).sum(1).clip(-1, 1))).max() <= 1
    assert few < many / 3
    bpy.ops.duet.generate()
    assert len(duet.takes) == 1


@given(st.integers(0, 999), st.integers(3, 90), st.floats(1e-3, 1))
def test_chosen_keys_hold_any_curve_within_the_tolerance(seed, count, tolerance):
    random = np.random.default_rng(seed)
    values = random.normal(0, 0.1, (count, 3)).cumsum(0)
    fixed = random.random(count) < 0.1
    keys, slopes = finished(reducing(values, tolerance, fixed))
    assert {0, count - 1, *np.flatnonzero(fixed)} <= set(keys)
    for a, b, out, into in zip(keys, keys[1:], slopes, slopes[1:], strict=False):
        t, third = np.linspace(0, 1, b - a + 1)[:, None], (b - a) / 3
        controls = values[a], values[a] + third * out, values[b] - third * into, values[b]
        bezier = sum(math.comb(3, n) * t**n * (1 - t) ** (3 - n) * point for n, point in enumerate(controls))
        assert np.linalg.norm(bezier - values[a : b + 1], axis=1).max() <= tolerance + 1e-9


def test_a_file_of_format_1_opens_whole_and_generates(scene, motion):
    bpy.ops.wm.open_mainfile(filepath=str(Path(__file__).parents[1] / "fixtures" / "format_1.blend"))
    duet = bpy.context.scene.duet
    assert (duet.prompt, duet.seconds, duet.seed, duet.placement, duet.reduce_keys) == ("they bow", 2, 5, "MODEL", True)
    assert [(b.prompt, b.start, b.end, b.seed, b.locked) for b in duet.blocks] == [
        ("they bow", 1, 30, 0, True),
        ("they argue", 31, 75, 1, False),
    ]
    assert [(pin.rig.name, pin.frame, pin.parts) for pin in duet.pins] == [("Duet A", 60, {"right_hand"})]
    assert [(guide.kind, guide.rig.name, guide.frame) for guide in duet.guides] == [("WAYPOINT", "Duet B", 70)]
    assert [(take.seed, take.keep, len(take.tracks)) for take in duet.takes] == [(5, False, 2), (6, True, 2)]
    locked = motion(duet.character_a, (1, 30))
    assert np.ptp(locked, axis=0).max() > 0.01
    bpy.ops.duet.generate()
    np.testing.assert_allclose(motion(duet.character_a, (1, 30)), locked, atol=1e-4)
    assert len(json.loads(duet.takes[-1].request)["keys"]) == 1


@pytest.mark.parametrize("gone", ["action", "rig"])
def test_a_take_whose_data_was_deleted_does_no_harm(duet, gone):
    duet.variations = 2
    bpy.ops.duet.generate()
    track = duet.takes[1].tracks[0]
    bpy.data.batch_remove([getattr(track, gone)])
    duet.take_index = 1
    bpy.ops.duet.generate()
    assert (len(duet.takes), len(bpy.data.actions)) == (2, 4)
