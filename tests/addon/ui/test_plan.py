"""Who plays each block, when and where: what the panel foresees, what Generate makes of it, and overruling it."""

import json
import time

import bpy
import numpy as np
import pytest
import soundfile

from blender_addon import compat
from blender_addon.directing.block_layout import Band
from blender_addon.jobs import reading
from blender_addon.ui import path_drawing


def actors(duet):
    scripts = (reading.preview(block).script for block in duet.blocks)
    return [
        "".join(c for c, role in zip("AB", script.beats[0].roles, strict=True) if role.phrase) for script in scripts
    ]


def heights(motion, pair, frame):
    return np.array([motion(rig, [frame], ["pelvis"])[0, 0, 2] for rig in pair])


def test_a_pronoun_and_a_posture_last_through_a_gap_and_a_range(duet, pair, block, motion):
    block("he waves at her", 1, 70)
    block("she sits down", 71, 190)
    block("he bows", 211, 310)
    assert actors(duet) == ["A", "B", "A"]
    duet.cleanup = False
    bpy.ops.duet.generate()
    assert all((heights(motion, pair, frame) > 0.7).tolist() == [True, False] for frame in (190, 210, 310))
    duet.blocks[2].prompt, duet.range_start, duet.range_end = "she stands up", 211, 310
    bpy.ops.duet.generate(mode="RANGE")
    request = json.loads(duet.takes[-1].request)
    assert [each["prompt"] for each in request["earlier"]] == ["he waves at her"]
    assert (heights(motion, pair, 310) > 0.8).all()


def test_the_rigs_names_say_who_is_meant_and_a_correction_carries_on(duet, pair, block):
    pair[0].name, pair[1].name = "Thief", "GuardRig.001"
    block("the guard bows", 1, 60)
    block("she waves", 61, 120)
    assert actors(duet) == ["B", "A"]
    duet.block_index = 0
    bpy.ops.duet.edit_reading()
    duet.blocks[0].people[1].pronoun = "she"
    assert actors(duet) == ["B", "B"]


def test_a_block_in_another_lane_knows_its_characters_earlier_blocks(duet, pair, block):
    bpy.ops.duet.add_mannequins()
    third = bpy.data.objects["Duet C"]
    block("he waves at her", 1, 60)
    block("a person bows", 11, 90, character_a=third, solo=True)
    block("she waves", 91, 150, character_a=third, character_b=pair[1])
    block("a person bows", 81, 150, solo=True)
    assert actors(duet)[2] == "B"


def test_a_prompt_about_one_is_shown_on_whoever_is_animated(duet, pair):
    duet.prompt, duet.animate = "a person waves", "B"
    assert [bool(role.phrase) for role in reading.preview(duet).script.beats[0].roles] == [False, True]


def test_continuing_plays_the_whole_action_after_what_is_there(duet, pair, motion):
    duet.prompt, duet.cleanup, duet.solo = "a person stands still", False, True
    bpy.ops.duet.generate()
    duet.prompt, duet.seconds = "a person bows", 4
    bpy.ops.duet.generate(mode="CONTINUE")
    assert [(s["prompt"], s["seconds"]) for s in json.loads(duet.takes[-1].request)["segments"]][-1] == (duet.prompt, 4)
    head = motion(pair[0], range(61, 181, 6), ["head"])[:, 0, 2]
    assert head.min() < head[0] - 0.15


def test_a_block_that_is_too_short_is_named_and_fitted(duet, block, notes):
    block("they stand still", 1, 20)
    block("he sits down, stands up and jumps twice", 31, 60)
    block("they wave", 61, 150)
    duet.block_index, duet.cleanup = 1, False
    preview = reading.preview(duet.blocks[1])
    bpy.ops.duet.generate()
    assert preview.too_short.startswith("Block 2 is too short") and preview.too_short in notes()
    bpy.ops.duet.fit_block()
    assert duet.blocks[1].length == pytest.approx(30 * preview.plan.needed, abs=2)
    assert (duet.blocks[2].start, duet.blocks[2].length) == (duet.blocks[1].end + 1, 90)
    assert not reading.preview(duet.blocks[1]).too_short and "too short" not in notes()


def test_a_moved_beat_stays_until_the_actions_get_their_own_times_back(duet):
    duet.prompt, duet.seconds = "he bows, then jumps, then dances", 12
    reading.preview(duet)
    own = reading.beat_frames(duet)
    bpy.ops.duet.move_beat(beat=2, frame=300)
    reading.preview(duet)
    assert reading.beat_frames(duet) == [*own[:2], 300, 361]
    with pytest.raises(RuntimeError, match="Beat 2 must begin after frame 1 and before 300"):
        bpy.ops.duet.move_beat(beat=1, frame=300)
    bpy.ops.duet.change_reading(change="FREE_TIMES")
    reading.preview(duet)
    assert reading.beat_frames(duet) == own


def test_a_beat_is_held_near_its_start_and_the_ends_are_left_to_the_block():
    band, edges = Band(10, 30, 0, 2, 1), [1, 51, 54, 101]
    assert [band.beat_at(edges, x, 20) for x in (1, 60, 102, 106, 201)] == [0, 0, 1, 2, 0]
    assert band.beat_at(edges, 102, 40) == 0


@pytest.mark.parametrize("staged", [False, True])
def test_the_path_shown_is_walked_and_so_are_its_waypoints(scene, duet, pair, motion, staged):
    duet.prompt, duet.seconds, duet.cleanup = "he walks in a circle while she stands still", 6, False
    duet.placement = "MODEL" if staged else "SCENE"
    for rig in pair:
        rig.location.y += 3
    route = reading.preview(duet).routes[0]
    frames = route.frames.round().astype(int).tolist()

    def strays():
        bpy.ops.duet.generate()
        return np.linalg.norm((motion(pair[0], frames, ["pelvis"])[:, 0] - route.points)[:, :2], axis=1).max()

    assert np.ptp(route.points, axis=0).max() > 1.5 and strays() < 0.3
    assert np.isfinite(np.concatenate(path_drawing.strokes(route, 90, 1))).all()
    bpy.ops.duet.edit_paths()
    waypoints = [guide for guide in duet.guides if guide.kind == "WAYPOINT"]
    assert 2 < len(waypoints) < 12 and {guide.rig for guide in waypoints} == {pair[0]} and strays() < 0.3
    waypoints[-1].target.location.x += 1
    assert reading.preview(duet).routes[0].points[-1, 0] == pytest.approx(route.points[-1, 0] + 1, abs=0.02)
    with pytest.raises(RuntimeError, match="No path is planned"):
        bpy.ops.duet.edit_paths()


def test_the_timer_follows_changes_and_leaves_the_scene_alone_even_if_generate_would_refuse_it(duet, pair, state):
    def settled():
        while reading.tick():
            time.sleep(0.002)
        return reading.answer(duet)

    duet.prompt, before = "he walks forward", state()
    first = settled()
    assert settled() is first and state() == before
    pair[0].location.x -= 2
    assert settled().routes[0].points[0, 0] == pytest.approx(first.routes[0].points[0, 0] - 2, abs=0.01)
    bpy.ops.duet.add_guide(character="A")
    duet.guides[0].target = None
    assert settled().script == first.script and not settled().routes
    duet.prompt = "x" * 1001
    assert "longer than 1000" in str(settled())


@pytest.mark.skipif(not bpy.app.build_options.audaspace, reason="this build of Blender has no sound")
@pytest.mark.parametrize("packed", [False, True])
def test_a_character_talks_where_its_sound_strip_lies(scene, duet, pair, tmp_path, notes, packed):
    times = np.arange(3 * 16000) / 16000
    soundfile.write(tmp_path / "line.wav", np.sin(900 * times) * np.sin(12 * times) ** 2 * (times < 2) / 2, 16000)
    duet.prompt, duet.seconds, duet.cleanup = "they stand and talk", 6, False
    with pytest.raises(RuntimeError, match="no sound file"):
        bpy.ops.duet.add_voice(filepath=str(tmp_path / "none.wav"))
    scene.frame_set(91)
    bpy.ops.duet.add_voice(filepath=str(tmp_path / "line.wav"), character="B")
    (talk,) = (action for action in reading.preview(duet).plan.tracks[1] if action.traits.speech == "talks")
    assert (talk.start, talk.stop) == pytest.approx((3, 5), abs=0.5)
    if packed:
        bpy.data.sounds[0].pack()
        (tmp_path / "line.wav").unlink()
    bpy.ops.duet.generate()
    assert [(v["character"], v["start"]) for v in json.loads(duet.takes[0].request)["voices"]] == [(1, -3)]
    assert "trimmed" not in notes()
    (strip,) = compat.sound_strips(scene)
    assert not compat.is_trimmed(strip)
    strip.frame_final_end -= 30
    assert compat.is_trimmed(strip)
    duet.voice_a = "gone"
    with pytest.raises(RuntimeError, match='no sound strip "gone"'):
        bpy.ops.duet.generate()
