"""Redo Range on some parts of the body."""

import bpy
import numpy as np
import pytest

from blender_addon.retarget.grafting import concerns
from duet_motion.contact.solver import Miss
from duet_motion.motion.touches import Look, Touch

FRAMES = range(1, 91)


@pytest.mark.parametrize(
    ("part", "changed", "top"),
    [
        ("right_hand", "right_wrist", "right_collar"),
        ("left_foot", "left_knee", "left_hip"),
        ("left_fingers", "left_index3", "left_wrist"),
    ],
)
def test_only_the_chosen_part_changes_and_only_in_the_range(duet, pair, motion, part, changed, top):
    rig, duet.prompt, duet.seconds = pair[0], "they argue", 3
    bones = [bone.name for bone in rig.pose.bones]
    bpy.ops.duet.generate()
    before = motion(rig, FRAMES, bones)
    duet.prompt, duet.seed, duet.animate = "one punches the other", 3, "A"
    duet.range_start, duet.range_end, duet.redo_parts = 21, 70, {part}
    bpy.ops.duet.generate(mode="RANGE")
    after = motion(rig, FRAMES, bones)
    change = np.abs(after - before).max(2)
    below = [bones.index(bone.name) for bone in rig.pose.bones[top].children_recursive]
    assert np.delete(change, below, 1).max() < 1e-5 and max(change[:20].max(), change[70:].max()) < 1e-5
    assert change[:, bones.index(changed)].max() > 0.01
    assert np.abs(np.diff(after, 2, axis=0))[[18, 19, 68, 69]].max() <= np.abs(np.diff(before, 2, axis=0)).max()


def test_no_part_or_a_range_beyond_the_animation_is_named(duet, pair, state):
    duet.seconds = 1
    bpy.ops.duet.generate()
    before = state()
    for duet.redo_parts, cause in (
        (set(), "No part of the body"),
        ({"left_hand"}, "not animated on all of frames 1 to 60"),
    ):
        with pytest.raises(RuntimeError, match=cause):
            bpy.ops.duet.generate(mode="RANGE")
    assert state() == before


def test_only_a_redone_limb_is_said_to_miss():
    wishes = [Touch(0, hand, (0, 5), partner=1, on="left_hand") for hand in ("left_hand", "right_hand")]
    said = [Miss(wish, 2, 0.2).message("Ann's twin") for wish in (*wishes, Look(0, (0, 5), 1))]
    assert [concerns(text, {"left_hand"}) for text in (*said, "Anything else.")] == [True, False, False, True]
    assert all(concerns(text, ()) for text in said)
