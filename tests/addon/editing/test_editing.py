"""Corrections, retiming, and motion from other armatures."""

from dataclasses import replace

import bpy
import numpy as np
import pytest
from mathutils import Matrix, Quaternion, Vector

from blender_addon import compat
from blender_addon.editing import retiming
from blender_addon.keying import takes
from blender_addon.keying.writer import apply_take
from blender_addon.retarget.stage import Stage
from duet_motion.motion.arrays import length

FRAMES = range(1, 121)
FEET = ["left_foot", "right_foot"]


@pytest.fixture
def clasp(scene, duet, pair, handshake):
    """The middle frame of the handshake that the pair plays."""
    made = apply_take(Stage(scene, pair), handshake, 1, "Handshake")
    takes.record(
        duet, "Handshake", FRAMES, [(None, list(zip(pair, made, strict=True)), handshake.touches)], patch=False
    )
    scene.frame_set(1 + sum(next(touch for touch in handshake.touches if touch.is_clasp).frames) // 2)
    return scene.frame_current


def turn(rig, name, radians):
    rig.pose.bones[name].rotation_quaternion @= Quaternion((1, 0, 0), radians)


def now(rig, name):
    bpy.context.view_layer.update()
    return np.array(rig.matrix_world @ rig.pose.bones[name].head)


def test_a_crouch_and_a_lean_blend_in_with_feet_and_hands_kept(scene, duet, pair, clasp, motion, state):
    rig, bones = pair[0], ["head", "right_wrist", *FEET]
    before = motion(rig, FRAMES, bones)
    bpy.ops.ed.undo_push()
    was, pelvis = state(), rig.pose.bones["pelvis"]
    pelvis.location += pelvis.bone.matrix_local.to_3x3().inverted() @ Vector((0, 0, -0.08))
    turn(rig, "spine2", 0.15)
    wanted = now(rig, "head")
    bpy.ops.duet.correct("EXEC_DEFAULT", True)
    after = motion(rig, FRAMES, bones)
    change = length(after - before)
    assert length(after[clasp - 1, 0] - wanted) < 0.002 < 0.05 < change[clasp - 1, 0]
    assert max(change[: clasp - 15].max(), change[clasp + 14 :].max()) < 1e-4
    assert change[clasp - 4 : clasp + 3, 1].max() < 0.005
    assert change[:, 2:][before[:, 2:, 2] < 0.022].max() < 0.005
    assert np.abs(np.diff(after - before, 2, axis=0)).max() < 0.01
    bpy.ops.ed.undo()
    assert state()["names"] == was["names"] and len(bpy.context.scene.duet.takes) == 1


def test_a_crouch_on_rigify_leaves_its_ik_hands_and_feet(character, handshake, motion):
    rig, ends = character("rigify"), ["DEF-foot.L", "DEF-foot.R", "DEF-hand.R"]
    scene, torso = bpy.context.scene, rig.pose.bones["torso"]
    scene.duet.character_a = rig
    apply_take(Stage(scene, [rig]), handshake.only(0).cut(55, 80), 1, "Take")
    before = motion(rig, [13], ["DEF-spine", *ends])
    scene.frame_set(13)
    torso.matrix = Matrix.Translation((0, 0, -0.08)) @ torso.matrix
    bpy.ops.duet.correct()
    np.testing.assert_allclose(length(motion(rig, [13], ["DEF-spine", *ends]) - before), [[0.08, 0, 0, 0]], atol=0.002)


@pytest.mark.parametrize("keyed", [False, True])
def test_the_partner_follows_a_corrected_hand(pair, clasp, motion, keyed):
    def gap():
        return length(np.subtract(*(motion(rig, [clasp], ["right_middle1"]) for rig in pair)))

    before, other = gap(), motion(pair[0], FRAMES, ["left_wrist"])
    turn(pair[0], "right_elbow", 0.2)
    wanted = now(pair[0], "right_wrist")
    if keyed:
        pair[0].pose.bones["right_elbow"].keyframe_insert("rotation_quaternion")
    bpy.ops.duet.correct()
    played = motion(pair[0], range(clasp - 2, clasp + 3), ["right_wrist"])
    assert length(played[2, 0] - wanted) < 0.002 and np.abs(np.diff(played, 2, axis=0)).max() < 0.02
    assert gap() == pytest.approx(before, abs=0.005)
    np.testing.assert_allclose(motion(pair[0], FRAMES, ["left_wrist"]), other, atol=1e-4)


@pytest.mark.parametrize(("into", "scrubbed"), [("reduced keys", False), ("a patch", False), ("a patch", True)])
def test_a_pose_that_was_keyed_into_sparse_keys_changes_only_its_own_frames(scene, pair, clasp, motion, into, scrubbed):
    rig = pair[0]
    turn(rig, "head", 0.4)
    bpy.ops.duet.reduce_keys() if into == "reduced keys" else bpy.ops.duet.correct()
    curves = [curve for curve in compat.active_fcurves(rig) if "left_elbow" in curve.data_path]
    frame = min(set(range(20, 40)) - {key.co.x for curve in curves for key in curve.keyframe_points})
    before = motion(rig, FRAMES)
    scene.frame_set(frame)
    turn(rig, "left_elbow", 0.6)
    wanted = now(rig, "left_middle1")
    for name in ("location", "rotation_quaternion", "scale"):
        rig.pose.bones["left_elbow"].keyframe_insert(name)
    if scrubbed:
        scene.frame_set(frame)
    bpy.ops.duet.correct()
    change = length(motion(rig, FRAMES) - before)
    assert length(motion(rig, [frame], ["left_middle1"]) - wanted) < 0.002
    assert max(change[: frame - 15].max(), change[frame + 14 :].max(), change[:, :2].max()) < 1e-4


def test_reduce_keys_takes_in_what_a_patch_rests_on_and_leaves_no_seam(duet, pair, clasp, motion):
    turn(pair[0], "head", 0.4)
    bpy.ops.duet.correct()
    before, patch = motion(pair[0], FRAMES), duet.takes[1]
    bpy.ops.duet.reduce_keys()
    strays = length(motion(pair[0], FRAMES) - before)
    assert strays[[patch.start - 2, patch.start - 1, patch.end - 1, patch.end]].max() < 1e-4 < strays.max() < 0.03
    assert sum(len(curve.keyframe_points) for curve in compat.fcurves(duet.takes[0].tracks[0].action)) < 4 * 600
    assert duet.take_index == 1


def test_a_draft_outlives_an_import_over_its_opening_and_its_own_clean_up(duet, pair, handshake, motion, tmp_path):
    bpy.ops.duet.generate()
    before = motion(pair[0], range(21, 61))
    handshake.cut(0, 20).save(tmp_path / "opening.npz")
    bpy.ops.duet.import_take(filepath=str(tmp_path / "opening.npz"))
    np.testing.assert_allclose(motion(pair[0], range(21, 61)), before, atol=1e-5)
    bpy.ops.duet.clean_up()
    assert [(take.start, take.end) for take in duet.takes] == [(1, 60), (1, 20), (1, 60)]


def test_a_redone_leg_keeps_the_takes_touches(duet, clasp):
    duet.range_start, duet.range_end, duet.redo_parts = clasp - 5, clasp + 5, {"left_foot"}
    bpy.ops.duet.generate(mode="RANGE")
    (before,), (after,) = (takes.touches(take) for take in duet.takes)
    assert after == replace(before, frames=(0, 11))


def test_bad_edits_are_named_and_change_nothing(scene, duet, pair, state, request):
    def refused(operator, cause, **arguments):
        before = state()
        with pytest.raises(RuntimeError, match=cause):
            operator(**arguments)
        assert state() == before

    refused(bpy.ops.duet.correct, "No character is animated at frame 1")
    refused(bpy.ops.duet.retime, "no take to retime", frame=1, to=5)
    refused(bpy.ops.duet.clean_up, "no animation to clean up")
    refused(bpy.ops.duet.reduce_keys, "no take to reduce")
    refused(bpy.ops.duet.copy_motion, 'no object "Nobody"', source="Nobody")
    refused(bpy.ops.duet.copy_motion, "no animation to copy", source=pair[1].name)
    request.getfixturevalue("clasp")
    refused(bpy.ops.duet.correct, "Pose a character there")
    refused(bpy.ops.duet.copy_motion, "that character already", source=pair[0].name)
    refused(bpy.ops.duet.retime, "outside the take", frame=300, to=310)
    refused(bpy.ops.duet.retime, "would pass the one at", frame=120, to=0)
    refused(bpy.ops.duet.retime, "over the limit", frame=120, to=10**6)


@pytest.mark.parametrize(("ripple", "reduced"), [(True, False), (False, False), (True, True)])
def test_a_beat_is_retimed_with_its_keys_pins_and_patches(scene, duet, pair, clasp, motion, ripple, reduced):
    if reduced:
        bpy.ops.duet.reduce_keys()
    turn(pair[0], "head", 0.4)
    bpy.ops.duet.correct()
    beat, after_it = retiming.beats(scene)[1:3]
    scene.frame_set(beat)
    bpy.ops.duet.pin(character="A")
    old, late = [1, beat, after_it, 120], 5 * ripple
    before = [motion(rig, old) for rig in pair]
    bpy.ops.duet.retime(frame=beat, to=beat + 5, ripple=ripple)
    new = [1, beat + 5, after_it + late, 120 + late]
    for rig, wanted in zip(pair, before, strict=True):
        np.testing.assert_allclose(motion(rig, new), wanted, atol=0.004 if reduced else 1e-4)
    assert set(new) <= set(retiming.beats(scene)) and (duet.pins[0].frame, duet.takes[0].end) == (new[1], new[3])
    frames = [point.co.x for curve in compat.fcurves(duet.takes[0].tracks[0].action) for point in curve.keyframe_points]
    assert all(frame == round(frame) for frame in frames) and (len(frames) < 4 * 600) == reduced


def test_another_armatures_motion_is_copied_listed_cleaned_and_continued(scene, duet, character, handshake, motion):
    source = character("plain", add=True)
    (action,) = apply_take(Stage(scene, [source]), handshake.only(0).cut(0, 60), 11, "Clip")
    action.id_properties_clear()
    action.name, source.location.y = "Walk", 5
    source.select_set(True)
    bpy.ops.duet.copy_motion()
    rig, frames = duet.character_a, range(11, 71)
    assert [(take.name, take.start, take.end) for take in duet.takes] == [("Walk", 11, 70)]
    played, wanted = (motion(each, frames) for each in (rig, source))
    assert length(played - played[0, 0] - (wanted - wanted[0, 0])).max() < 0.08
    random = np.random.default_rng(0)
    for curve in (curve for curve in compat.active_fcurves(rig) if '"pelvis"].location' in curve.data_path):
        for point in curve.keyframe_points:
            point.co.y += random.normal(0, 0.004)
    planted = motion(rig, frames, FEET)[1:, :, 2] < 0.025

    def slide():
        return np.median(length(np.diff(motion(rig, frames, FEET), axis=0))[planted])

    dirty = slide()
    bpy.ops.duet.clean_up()
    assert slide() < dirty / 5 and [take.name for take in duet.takes] == ["Walk", "Walk, cleaned"]
    cleaned, duet.solo, duet.seconds = motion(rig, frames), True, 1
    bpy.ops.duet.generate(mode="CONTINUE")
    assert (duet.takes[-1].start, duet.takes[-1].end) == (71, 100)
    np.testing.assert_allclose(motion(rig, frames), cleaned, atol=1e-4)
