"""Arranging blocks, with all that belongs to them, and blocks that overlap."""

import json

import bpy
import numpy as np
import pytest


@pytest.fixture
def three(scene, duet, pair, block):
    """Three blocks. The second has a pin, a touch and a waypoint."""
    for prompt, start, end in (("they bow", 1, 30), ("they argue", 31, 91), ("they hug", 92, 120)):
        block(prompt, start, end)
    scene.frame_set(61)
    bpy.ops.duet.pin(character="A")
    bpy.ops.duet.add_guide(character="B")
    bpy.ops.duet.add_touch(character="A")
    duet.touches[0].end, duet.block_index = 81, 1


def layout(duet):
    blocks = [(block.prompt.removeprefix("they "), block.start, block.end) for block in duet.blocks]
    assert [row.frame for row in duet.pins] == [row.frame for row in duet.guides] == [t.start for t in duet.touches]
    return blocks, [(touch.start, touch.end) for touch in duet.touches]


@pytest.mark.parametrize(
    ("change", "blocks", "touches"),
    [
        ("INSERT_BEFORE", [("bow", 1, 30), ("", 31, 150), ("argue", 151, 211), ("hug", 212, 240)], [(181, 201)]),
        ("INSERT_AFTER", [("bow", 1, 30), ("argue", 31, 91), ("", 92, 211), ("hug", 212, 240)], [(61, 81)]),
        ("EARLIER", [("argue", 1, 61), ("bow", 62, 91), ("hug", 92, 120)], [(31, 51)]),
        ("LATER", [("bow", 1, 30), ("hug", 31, 59), ("argue", 60, 120)], [(90, 110)]),
        (
            "DUPLICATE",
            [("bow", 1, 30), ("argue", 31, 91), ("argue", 92, 152), ("hug", 153, 181)],
            [(61, 81), (122, 142)],
        ),
    ],
)
def test_rows_go_with_their_block_and_one_undo_takes_it_back(duet, three, change, blocks, touches):
    before = layout(duet)
    bpy.ops.ed.undo_push()
    bpy.ops.duet.edit_block("EXEC_DEFAULT", True, change=change)
    assert layout(duet) == (blocks, touches)
    bpy.ops.ed.undo()
    assert layout(bpy.context.scene.duet) == before


def test_stretching_moving_and_deleting(duet, three):
    duet.blocks[1].length = 121
    assert layout(duet) == ([("bow", 1, 30), ("argue", 31, 151), ("hug", 152, 180)], [(91, 131)])
    duet.blocks[0].place = 11
    assert layout(duet) == ([("bow", 11, 40), ("argue", 41, 161), ("hug", 162, 190)], [(101, 141)])
    bpy.ops.duet.remove(kind="block")
    assert layout(duet) == ([("bow", 11, 40), ("hug", 41, 69)], [])
    with pytest.raises(RuntimeError, match="Block 2 is its characters' last"):
        bpy.ops.duet.edit_block(change="LATER")


def test_a_locked_block_takes_its_motion_along(duet, pair, block, motion):
    block("they bow", 1, 30)
    block("they argue", 31, 70)
    bpy.ops.duet.generate()
    before, duet.blocks[1].locked = motion(pair[0], range(31, 71)), True
    duet.blocks[0].length = 50
    for duet.seed in (1, 2):
        bpy.ops.duet.generate()
        np.testing.assert_allclose(motion(pair[0], range(51, 91)), before, atol=1e-4)


@pytest.fixture
def four(scene, pair):
    for _ in range(2):
        bpy.ops.duet.add_mannequins()
    rigs = [*pair, scene.objects["Duet C"], scene.objects["Duet D"]]
    for rig, place in zip(rigs[2:], ((-0.8, 3, 0), (0.8, 3, 0)), strict=True):
        rig.location = place
    return rigs


def test_pairs_and_singles_play_at_once_each_as_a_take(scene, duet, four, block, motion, notes):
    block("they argue", 1, 45)
    block("a man waves", 10, 40, character_a=four[2], solo=True)
    block("a man bows", 20, 50, character_a=four[3], solo=True)
    scene.frame_set(30)
    bpy.ops.duet.add_touch(character="A", kind="look")
    for duet.seed in (0, 1):
        bpy.ops.duet.generate()
    takes = [([track.rig for track in take.tracks], take.start, take.end) for take in duet.takes]
    assert takes == [(four[:2], 1, 45), (four[2:3], 10, 40), (four[3:], 20, 50)]
    assert [len(json.loads(take.request).get("looks", ())) for take in duet.takes] == [1, 0, 0]
    for rig in four:
        played = motion(rig, range(20, 41))
        assert np.ptp(played, axis=0).max() > 0.02 and np.linalg.norm(played[0, 0, :2] - rig.location.xy) < 1
    assert "outside" not in notes()


def test_a_character_is_handed_from_one_lane_to_another(duet, four, block, motion):
    block("they argue", 1, 40)
    block("they bow", 1, 40, character_a=four[2], character_b=four[3])
    block("two people talk", 41, 80, character_a=four[1], character_b=four[2])
    bpy.ops.duet.generate()
    first = four[1].animation_data.action
    played = motion(four[1], range(1, 81))
    assert np.abs(np.diff(played[37:44], 2, axis=0)).max() < 0.04
    duet.take_index = 0
    assert four[1].animation_data.action != first
    np.testing.assert_allclose(motion(four[1], range(1, 41)), played[:40], atol=1e-4)
