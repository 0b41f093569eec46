"""Trimmed and aligned clips, idle poses and mirrored takes."""

from dataclasses import replace

import bpy
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from blender_addon.export.editing import trimming
from duet_motion import Take
from duet_motion.formats import load_take
from duet_motion.motion import rotations as rot
from duet_motion.motion.arrays import length, smoothstep
from duet_motion.motion.body import Body
from duet_motion.motion.skeleton import JOINT, Y_UP_TO_Z_UP
from duet_motion.motion.touches import Touch
from tests.addon.export import readers
from tests.addon.export.scenes import add_take, described, excerpt, exported, state
from tests.addon.export.test_loops import CYCLE, add_loop, cycling


def acted(walk, wait, bow, rest):
    """Authored motion of so many frames each: gliding forward with hanging arms, standing, a bow, and standing."""
    frames = np.arange(walk + wait + bow + rest)
    local = np.tile(np.eye(3), (len(frames), 55, 1, 1))
    local[:, 0] = Y_UP_TO_Z_UP
    local[:, JOINT["left_shoulder"]], local[:, JOINT["right_shoulder"]] = rot.about(2, -1.4), rot.about(2, 1.4)
    local[:, JOINT["spine1"]] = rot.about(0, np.sin(np.pi * ((frames - walk - wait) / max(bow, 1)).clip(0, 1)) ** 2)
    root = np.outer(smoothstep(frames / max(walk, 1)), (0, -walk / 30, 0)) + np.array([0, 0, 0.96])
    return Take.from_bodies([Body.from_local(root, local)], 30)


@settings(max_examples=10)
@given(st.integers(20, 90), st.integers(15, 60), st.integers(25, 60), st.integers(15, 60))
def test_trimming_keeps_the_action_and_no_walk_or_idle(walk, wait, bow, rest):
    kept = trimming.action(acted(walk, wait, bow, rest))
    assert -10 <= kept.start - walk - wait <= 1 and -1 <= kept.stop - walk - wait - bow <= 10


def test_trimming_keeps_a_touch_a_plain_walk_and_a_still_take():
    take = Take.stacked([acted(0, 120, 0, 0)] * 2)
    assert (trimming.action(take), trimming.action(take.cut(0, 1))) == (slice(0, 120), slice(0, 1))
    kept = trimming.action(replace(take, touches=[Touch(0, "right_hand", (50, 60), partner=1, on="chest")]))
    assert 25 < kept.start < 50 and 60 < kept.stop < 85
    kept = trimming.action(acted(60, 60, 0, 0))
    assert kept.start < 5 and 55 < kept.stop < 70


@pytest.mark.parametrize("preset", ["GODOT", "BVH"])
def test_a_trimmed_and_aligned_clip_is_the_scenes_motion_seen_from_a(pair, handshake, motion, tmp_path, preset):
    bodies = [
        body[np.r_[[0] * 30, 0 : handshake.frames : 2]].moved(1.3, np.array([4, 2, 0])) for body in handshake.bodies()
    ]
    add_take(
        pair, Take.from_bodies(bodies, 30), "shake", touches=[Touch(0, "right_hand", (60, 70), "grip", 1, "right_hand")]
    )
    bpy.ops.duet.export(
        filepath=str(tmp_path / "set"), preset=preset, frames="KEPT", trim=True, align=True, meshes=False
    )
    (clip,) = described(tmp_path)["clips"]
    assert (clip["characters"][0]["position"], clip["characters"][0]["heading"]) == ([0, 0, 0], 0)
    cut = 60 - next(event["frame"] for event in clip["events"] if event["kind"] == "touch_begin")
    assert 20 < cut < 60
    paths = [tmp_path / entry["file"] for entry in clip["characters"]]
    if preset == "BVH":
        heads = load_take(*paths).joints[:, :, JOINT["head"]]
    else:
        heads = np.array([readers.read(path).joints()["head"] for path in paths])
    wanted = np.array([motion(rig, range(1 + cut, 1 + cut + clip["frames"]), ["head"])[:, 0] for rig in pair])
    assert length(heads[0, 0, :2]) < 0.2 and heads[1, 0, 1] < -0.4
    assert np.abs(length(heads - heads[0, 0]) - length(wanted - wanted[0, 0])).max() < 0.005


def about_root(file, frame):
    """The bones' own transforms, which do not depend on where the root is."""
    local = file.local[frame, [n for n, name in enumerate(file.names) if file.bones[n] and name != "root"]]
    return np.column_stack([local[:, :3], rot.quaternion_to_matrix(local[:, 3:7]).reshape(-1, 9), local[:, 7:]])


@pytest.mark.parametrize("name", ["mannequin", "rigify"])
def test_every_clip_of_a_set_starts_and_ends_on_the_idle_pose(character, handshake, tmp_path, name):
    rigs, scene = [character(name), character("mannequin", add=True)], bpy.context.scene
    scene.duet.character_a, scene.duet.character_b = rigs
    add_take(rigs, handshake.cut(0, 12), "set off")
    scene.frame_set(1)
    bpy.ops.duet.set_idle_pose()
    idle = about_root(readers.read(exported(tmp_path / "idle", "GODOT", meshes=False)[0]), 0)
    add_take(rigs, handshake.cut(35, 55), "arrive", touches=[Touch(0, "right_hand", (15, 20), "grip", 1, "right_hand")])
    before = state()
    _, said = exported(tmp_path, "GODOT", "set", frames="KEPT", meshes=False)
    assert state() == before and not said
    for clip in described(tmp_path)["clips"]:
        own, partner = (readers.read(tmp_path / entry["file"]) for entry in clip["characters"])
        assert len(own.local) == len(partner.local) == clip["frames"]
        assert max(np.abs(about_root(own, end) - idle).max() for end in (0, -1)) < 2e-3
        for file in (own, partner):
            assert max(length(np.diff(path, 2, axis=0)).max() for path in file.joints().values()) < 0.05
    begin, end = (event["frame"] for event in clip["events"] if event["kind"] != "step")
    assert begin > 15 and end - begin == 4 and clip["frames"] > end + 5


def test_feet_step_into_the_idle_pose_and_a_loop_stays_a_loop(pair, handshake, tmp_path):
    add_take(pair, handshake.cut(100, 103), "stand")
    bpy.context.scene.frame_set(1)
    for side, angle in (("left", 0.2), ("right", -0.2)):
        pair[0].pose.bones[f"{side}_hip"].rotation_quaternion = np.cos(angle / 2), 0, 0, np.sin(angle / 2)
    bpy.ops.duet.set_idle_pose(rig=pair[0].name)
    add_loop(pair, cycling(handshake, 0))
    exported(tmp_path, "TAKE", "set", frames="KEPT")
    assert load_take(tmp_path / "set_run.npz").frames == CYCLE
    ankles = load_take(tmp_path / "set_stand.npz").joints[0][:, [JOINT["left_ankle"], JOINT["right_ankle"]]]
    moves = length(np.diff(ankles[..., :2], axis=0))
    assert moves.sum(0).min() > 0.15 and moves.min(1).max() < 0.005
    rise = ankles[..., 2] - ankles[..., 2].min(0)
    assert np.maximum(rise[1:], rise[:-1])[moves > 0.01].min() > 0.015


def test_bad_idle_poses_are_named(pair, handshake, tmp_path):
    add_take(pair, excerpt(handshake, 60), "hug")
    with pytest.raises(RuntimeError, match='no rig called "Nobody"'):
        bpy.ops.duet.set_idle_pose(rig="Nobody")
    pair[1].duet_rig.idle = bpy.data.actions.new("Empty")
    with pytest.raises(RuntimeError, match=f'{pair[1].name}, "Empty", keys none'):
        bpy.ops.duet.export(filepath=str(tmp_path / "set"), frames="KEPT")
    assert not list(tmp_path.iterdir())
    pair[1].pose.bones["pelvis"].location.y -= 0.6
    bpy.ops.duet.set_idle_pose(rig=pair[1].name)
    assert f'{pair[1].name} ends "hug" in another posture' in exported(tmp_path, "BVH", frames="KEPT")[1]


def test_a_mirrored_take_shakes_left_hands_and_the_original_stays(duet, pair, handshake, motion, tmp_path):
    def gaps(side):
        first, second = (motion(rig, frames, [f"{side}_middle1", "pelvis"]) for rig in pair)
        return length(first - second), first[0, 1], second[0, 1]

    frames = range(1, handshake.frames + 1, 6)
    add_take(pair, handshake, "they meet", touches=handshake.touches)
    duet.takes[0].keep, (wanted, *places) = False, gaps("right")
    bpy.ops.duet.mirror_take()
    assert [(take.name, take.keep) for take in duet.takes] == [("they meet", False), ("they meet mirrored", False)]
    found, *starts = gaps("left")
    assert np.abs(found - wanted).max() < 0.03 and length(np.subtract(starts, places)).max() < 0.01
    exported(tmp_path, "GODOT", "set", meshes=False)
    touched = {event["with"] for event in described(tmp_path)["clips"][0]["events"] if event["kind"] != "step"}
    assert touched == {"left_hand"}
    duet.take_index = 0
    assert np.abs(gaps("right")[0] - wanted).max() < 1e-5


def test_a_mirrored_loop_loops_and_a_broken_take_is_named(duet, pair, handshake, tmp_path):
    add_loop(pair, cycling(handshake, 1.5))
    bpy.ops.duet.mirror_take()
    exported(tmp_path, "BVH", "set", frames="KEPT")
    assert [(clip["name"], clip["loop"]) for clip in described(tmp_path)["clips"]] == [
        ("run", True),
        ("run mirrored", True),
    ]
    bpy.data.actions.remove(duet.takes[1].tracks[0].action)
    with pytest.raises(RuntimeError, match='"run mirrored" was deleted'):
        bpy.ops.duet.mirror_take()
