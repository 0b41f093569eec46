"""The default model plays what the planner lays out, judged by plain geometry."""

import numpy as np
import pytest

from duet_motion import generate_request
from duet_motion.motion import curves
from duet_motion.motion import rotations as rot
from duet_motion.motion.arrays import length
from duet_motion.motion.postures import postures
from duet_motion.motion.skeleton import both


def played(*prompts, seconds=5, characters=(0, 1), **fields):
    segments = [{"prompt": prompt, "seconds": seconds, "characters": characters} for prompt in prompts]
    return generate_request({"segments": segments, **fields})


def at_ends_of_blocks(take, blocks):
    frames = np.arange(1, blocks + 1) * take.frames // blocks - 1
    return [postures(body)[frames].tolist() for body in take.bodies()]


@pytest.mark.parametrize(("way", "degrees"), [("to the left", 90), ("to the right", -90), ("left by 135 degrees", 135)])
def test_a_turn_goes_as_far_as_was_said(way, degrees):
    heading = np.unwrap(played(f"a person turns {way}", characters=[0]).bodies()[0].heading())
    assert np.degrees(heading[-1] - heading[0]) == pytest.approx(degrees, abs=25)


@pytest.mark.parametrize(("often", "count"), [("once", 1), ("twice", 2)])
def test_jumps_are_counted(often, count):
    feet = played(f"a person jumps {often}", seconds=6, characters=[0]).joints[0][:, both("foot"), 2].min(1)
    assert len(curves.runs(feet > 0.12)) == count


def test_one_who_lies_down_starts_standing_and_stays_down():
    seen = postures(played("a person lies down", seconds=7, characters=[0]).bodies()[0])
    assert set(seen[:10]) == {"standing"} and set(seen[-30:]) == {"lying"}


def test_a_pronoun_stays_with_its_character():
    he, she = at_ends_of_blocks(played("he waves at her", "she sits down"), 2)
    assert (he, she) == (["standing", "standing"], ["standing", "seated"])


def test_the_cast_says_who_is_meant():
    first, second = at_ends_of_blocks(played("the guard sits down", cast=[{"name": "Mara"}, {"name": "Guard"}]), 1)
    assert (first, second) == (["standing"], ["seated"])


def test_a_posture_lasts_until_its_own_character_changes_it():
    he, she = at_ends_of_blocks(played("they sit down", "he stands up", "he paces", "she waves"), 4)
    assert (he, she) == (["seated", "standing", "standing", "standing"], ["seated"] * 4)


def test_a_take_starts_in_the_posture_that_its_action_needs():
    seen = postures(played("he helps her up from the floor", seconds=7).bodies()[1])
    assert seen[0] != "standing" and seen[-1] == "standing"


def test_a_walker_faces_along_waypoints_that_begin_behind_him():
    places = {60: (0.5, 2), 120: (2.5, 3), 179: (4.5, 2)}
    waypoints = [{"character": 0, "frame": frame, "position": place} for frame, place in places.items()]
    starts = [{"character": 0, "position": (0, 0), "heading": 0}]
    body = played("he walks", seconds=6, characters=[0], waypoints=waypoints, starts=starts).bodies()[0]
    steps = np.gradient(curves.gaussian(body.root[:, :2], 4), axis=0) * 30
    off = np.abs(rot.wrapped(np.arctan2(steps[:, 0], -steps[:, 1]) - body.heading()))[length(steps) > 0.5]
    assert np.degrees(np.median(off)) < 15 and np.ptp(body.root[:, 2]) < 0.15


def test_a_block_that_is_too_short_says_how_long_it_should_be():
    prompt = "he bows, then sits down, then stands up, then jumps three times"
    (warning,) = played(prompt, seconds=2, characters=[0]).warnings
    assert "too short" in warning
    assert not played(prompt, seconds=float(warning.split()[-2]), characters=[0]).warnings
