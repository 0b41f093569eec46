"""A take changes only its own frames and channels, and joins what plays around it."""

import bpy
import numpy as np
import pytest

from blender_addon import compat
from blender_addon.keying import actions
from blender_addon.retarget import footing
from duet_motion.contact.limbs import reach
from duet_motion.motion.arrays import length
from duet_motion.motion.contacts import soles
from duet_motion.motion.skeleton import LEGS
from tests.backend.formats.test_imports import standing

FEET = ("left_ankle", "left_foot", "right_ankle", "right_foot")


@pytest.fixture(autouse=True)
def fixed_start(duet):
    duet.from_current_frame, duet.start = False, 1


def generate(duet, mode="NEW", **settings):
    for name, value in settings.items():
        setattr(duet, name, value)
    bpy.ops.duet.generate(mode=mode)


def jolt(motion, rig, frame):
    """The greatest change of velocity around a frame, in metres a frame."""
    return np.abs(np.diff(motion(rig, range(frame - 3, frame + 4)), 2, axis=0)).max()


def skated(motion, rig, frames):
    """The metres that a foot travels while it is flat on the floor."""
    feet = motion(rig, frames, FEET).reshape(-1, 2, 2, 3)
    moves = np.linalg.norm(np.diff(feet[..., :2], axis=0), axis=-1).min(-1)
    return (moves * (feet[1:, :, 1, 2] < 0.035) * (feet[1:, :, 0, 2] < 0.09)).sum(0).max()


@pytest.mark.parametrize(("start", "starred"), [(1, False), (1, True), (80, False), (120, False)])
def test_a_take_that_overlaps_another_leaves_the_rest_and_joins_it(duet, pair, motion, start, starred):
    generate(duet, prompt="they argue", start=40, seconds=4)
    duet.takes[0].keep = starred
    outside = [frame for frame in range(40, 160) if frame not in range(start, start + 60)]
    before = motion(pair[1], outside)
    for seed in (1, 2):
        generate(duet, prompt="they bow", start=start, seconds=2, seed=seed)
        np.testing.assert_allclose(motion(pair[1], outside), before, atol=1e-4)
        assert [(take.start, take.end) for take in duet.takes] == [(40, 159), (start, start + 59)]
    assert max(jolt(motion, pair[1], frame) for frame in (start, start + 59) if 40 < frame < 159) < 0.04


@pytest.mark.parametrize("what", ["imported", "named", "continued", "starred"])
def test_a_new_opening_leaves_the_rest_of_what_is_no_draft(duet, pair, motion, tmp_path, what):
    generate(duet, prompt="they argue", seconds=2 if what == "continued" else 4)
    if what == "imported":
        bpy.ops.duet.export(filepath=str(tmp_path / "capture.npz"), preset="TAKE")
        bpy.ops.duet.discard_take()
        bpy.ops.duet.import_take(filepath=str(tmp_path / "capture.npz"))
    elif what == "continued":
        generate(duet, "CONTINUE")
    else:
        setattr(duet.takes[0], *(("name", "Hero") if what == "named" else ("keep", True)))
    before = motion(pair[0], range(46, 121))
    generate(duet, prompt="they bow", seconds=1.5)
    np.testing.assert_allclose(motion(pair[0], range(46, 121)), before, atol=1e-4)
    if what == "starred":  # The new take is a clip of its own.
        assert actions.played_range(pair[0]) == (1, 45) and not duet.takes[1].patch
    else:
        assert jolt(motion, pair[0], 45) < 0.04


def test_no_frame_between_two_takes_falls_to_the_rest_pose(duet, pair, motion):
    rest = motion(pair[0], [1], ["right_wrist"])[..., 2]
    generate(duet, prompt="they bow", seconds=1)
    generate(duet, start=100)
    for duet.take_index in (0, 1, 0):
        assert (motion(pair[0], (-5, 60, 200), ["right_wrist"])[..., 2] < rest - 0.2).all()


def name(take, action):
    take.name = "Hero"


def note(take, action):
    action["shot"] = 12


def set_range(take, action):
    action.use_frame_range = True


def mark_breakdown(take, action):
    compat.fcurves(action)[0].keyframe_points[3].type = "BREAKDOWN"


@pytest.mark.parametrize("touch", [name, note, set_range, mark_breakdown])
def test_a_take_that_the_user_touched_outlives_the_tick_and_the_next_take(duet, touch):
    generate(duet, seconds=0.5, variations=2)
    touch(duet.takes[1], duet.takes[1].tracks[0].action)
    bpy.ops.duet.discard_take(others=True)
    generate(duet, seed=7, variations=1)
    assert [take.seed for take in duet.takes] == [0, 1, 7]


def test_a_constraint_is_off_on_the_takes_frames_only(scene, duet, pair):
    constraint = pair[0].pose.bones["head"].constraints.new("DAMPED_TRACK")
    constraint.target = bpy.data.objects.new("Bird", None)
    for seed in (0, 1):
        generate(duet, start=50, seconds=1, seed=seed)
        for frame in (1, 49, 50, 79, 80, 200):
            scene.frame_set(frame)
            assert constraint.mute == (50 <= frame < 80)
    assert len(duet.takes) == 1


@pytest.mark.parametrize("how", ["unkeyed", "keyed", "keyed into a take"])
def test_a_bones_scale_stays(scene, duet, pair, how):
    head = pair[0].pose.bones["head"]
    if how == "keyed into a take":
        generate(duet, seconds=1)
    for frame, size in ((1, 1.2), (30, 1.5)):
        head.scale = size, size, size
        if how != "unkeyed":
            head.keyframe_insert("scale", frame=frame)
    scene.frame_set(12)
    wanted = head.scale.x
    for seed in (1, 2):
        generate(duet, seconds=1, seed=seed)
        scene.frame_set(12)
        assert head.scale.x == pytest.approx(wanted) and wanted > 1.2


def test_a_character_with_scaled_legs_stands_on_the_floor(duet, pair, motion, notes):
    for side in ("left", "right"):
        pair[0].pose.bones[f"{side}_hip"].scale = 1.25, 1.25, 1.25
    generate(duet, prompt="two people talk")
    assert motion(pair[0], range(1, 61), FEET[1::2])[..., 2].min(1) == pytest.approx(0.025, abs=0.01)
    assert skated(motion, pair[0], range(1, 61)) < 0.03 and not notes()


def test_keys_on_a_rig_that_shows_its_rest_position_are_hit(duet, pair, key_bone, motion):
    for bone in ("right_shoulder", "head"):
        key_bone(pair[0], bone, {1: 0.2, 30: 1, 60: -0.6})
    wanted, pair[0].data.pose_position = motion(pair[0], (1, 30, 60)), "REST"
    generate(duet)
    assert (pair[0].data.pose_position, len(bpy.data.armatures)) == ("REST", 2)
    pair[0].data.pose_position = "POSE"
    np.testing.assert_allclose(motion(pair[0], (1, 30, 60)), wanted, atol=0.002)


@pytest.mark.parametrize(
    ("bones", "ends"),
    [
        (["right_shoulder"], ["right_wrist"]),
        (["right_shoulder", "left_shoulder"], ["right_wrist", "left_wrist"]),
        (["left_hip"], ["left_ankle"]),
    ],
)
def test_keys_on_a_limb_at_full_stretch_are_hit(duet, pair, key_bone, motion, notes, bones, ends):
    for bone in bones:
        key_bone(pair[0], bone, {1: 0, 60: 1, 120: 0})
    wanted = motion(pair[0], (1, 60, 120), ends)
    generate(duet, prompt="they dance salsa", seconds=4, seed=2)
    np.testing.assert_allclose(motion(pair[0], (1, 60, 120), ends), wanted, atol=0.002)
    assert "reach" not in notes()


@pytest.mark.parametrize(("metres", "frames"), [(0.2, 5), (0.25, 8), (0.3, 6)])
def test_a_foot_that_is_dragged_between_kept_frames_is_lifted(metres, frames):
    body, time = standing(), np.arange(60)
    ankles = body.joints([leg[2] for leg in LEGS])
    body.root[:, 2] -= 0.1
    ankles[:, 0, 1] += metres * ((time - 24) / frames).clip(0, 1)
    for leg, places in zip(LEGS, ankles.swapaxes(0, 1), strict=True):
        reach(body, leg, places)
    footing.replant(body, np.zeros((60, 4)), time < 10, np.zeros((2, 60), bool), 30)
    slip, low = footing.slips(soles(body)[:, :2], 1)
    assert length(slip)[low].sum() < 0.01 and np.abs(soles(body)[:24, :2, 2] - soles(body)[0, :2, 2]).max() < 1e-3


@pytest.mark.parametrize("prompt", ["two people shake hands", "they argue", "two boxers spar"])
def test_a_redone_range_slides_no_more_than_its_take_and_blames_nothing(duet, pair, motion, notes, prompt):
    generate(duet, prompt=prompt, seconds=4)
    before = max(skated(motion, rig, range(40, 81)) for rig in pair)
    for seed in (1, 2):
        generate(duet, "RANGE", range_start=40, range_end=80, seed=seed)
        assert max(skated(motion, rig, range(40, 81)) for rig in pair) < before + 0.02
        assert "constraint" not in notes()


@pytest.mark.parametrize("how", ["shifted", "stretched", "strip", "pin moved too"])
def test_pins_and_touches_follow_a_take_that_was_moved_in_time(scene, duet, pair, motion, how):
    bpy.ops.duet.add_touch(character="B", kind="look")
    duet.touches[0].start, duet.touches[0].end = 20, 40
    generate(duet, prompt="one punches the other", seconds=3)
    scene.frame_set(41)
    bpy.ops.duet.pin(character="A")
    wanted = motion(pair[0], [41])
    for data in (rig.animation_data for rig in pair):
        if how == "strip":
            compat.bind(data.nla_tracks.new().strips.new("Later", 21, data.action))
            data.action = None
        for curve in compat.played_fcurves(data):
            for point in curve.keyframe_points:
                point.co.x = 1 + 1.5 * (point.co.x - 1) if how == "stretched" else point.co.x + 20
    duet.pins[0].frame += 20 * (how == "pin moved too")
    duet.range_start, duet.range_end = 80, 30
    with pytest.raises(RuntimeError, match="before it starts"):
        generate(duet, "RANGE")
    assert duet.touches[0].start == 20
    for seed in (1, 2):
        generate(duet, "RANGE", range_start=30, range_end=80, seed=seed)
        assert ([pin.frame for pin in duet.pins], duet.touches[0].start) == ([61], 30 if how == "stretched" else 40)
        np.testing.assert_allclose(motion(pair[0], [61]), wanted, atol=0.005)
