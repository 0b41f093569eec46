"""A segment's speed, energy, spacing and script, on the shipped weights."""

import json

import numpy as np
import pytest

import duet_motion
from duet_motion import DuetError, cli
from duet_motion.generation.request import Request

WALK = {"prompt": "they walk side by side", "seconds": 4}


def generate(segment, **fields):
    return duet_motion.generate_request({"segments": [WALK | segment], "cleanup": False, **fields})


def test_twice_the_speed_plays_the_same_in_half_the_time():
    np.testing.assert_allclose(generate({"speed": 2, "seconds": 2}, fps=60).joints, generate({}).joints, atol=1e-3)


def test_a_key_keeps_its_frame_at_another_speed():
    source = generate({})
    key = {"character": 0, "frame": 50, "pose": source.poses[0, 70].tolist(), "trans": source.trans[0, 70].tolist()}
    take = generate({"speed": 1.4}, keys=[key])
    np.testing.assert_allclose(take.joints[0, 50], source.joints[0, 70], atol=1e-4)
    assert np.abs(np.diff(take.joints[0, 45:55], axis=0)).max() < 0.25


@pytest.mark.parametrize("segment", [{"energy": 1.5}, {"spacing": 2}, {"script": {"beats": [{}]}}])
def test_a_model_with_no_reader_says_what_it_ignores(segment):
    warnings = generate(segment | {"seconds": 1}, model="timotion").warnings
    assert any(f"ignores the {next(iter(segment))}" in warning for warning in warnings)


@pytest.mark.parametrize("model", ["default", "timotion"])
def test_a_printed_script_plays_in_place_of_a_prompt(capsys, model):
    assert cli.main(["read", "one kicks the other", "--model", model, "--json"]) == 0
    script = json.loads(capsys.readouterr().out)
    assert "kicks the other" in script["beats"][0]["roles"][0]["phrase"]
    segments = {"prompt": "one kicks the other"}, {"prompt": "they bow", "script": script}
    read, given = (generate(segment | {"seconds": 3}, model=model) for segment in segments)
    np.testing.assert_array_equal(read.poses, given.poses)
    assert not given.warnings


@pytest.mark.parametrize(
    ("segment", "message"),
    [
        ({"speed": 0}, "speed must lie between 0.5 and 2, not 0"),
        ({"energy": 9}, "energy must lie between"),
        ({"spacing": -1}, "spacing must lie between"),
        ({"script": {"beats": []}}, "1 to 200 beats"),
        ({"script": {"version": 2}}, "version 2"),
        ({"script": {"beats": [{"share": 0}]}}, r"beats\[0\].share"),
        ({"script": {"beats": [{"looks": [2]}]}}, "character 2"),
        ({"script": {"beats": [{"touches": [{"character": 0, "with": "head", "on": "chset"}]}]}}, 'mean "chest"'),
    ],
)
def test_a_bad_value_is_named(segment, message):
    with pytest.raises(DuetError, match=message):
        Request.from_dict({"segments": [WALK | segment]})


def test_music_sets_the_pace():
    with pytest.raises(DuetError, match="music sets the pace"):
        Request.from_dict({"segments": [WALK | {"speed": 1.5}], "music": {"path": "song.ogg"}})
