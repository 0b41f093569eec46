"""Voices, and who talks when."""

import json
from itertools import pairwise

import numpy as np
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st

from duet_motion import DuetError, generate_request, load_take
from duet_motion.generation.scripted.stressing import strokes
from duet_motion.motion.arrays import length
from duet_motion.motion.skeleton import both
from duet_motion.music import audio, speech
from duet_motion.music.speech import Speech
from duet_motion.planning import dialogue
from tests.backend.planning.test_planner import plan_of

STRESSES = [0.9, 1.7, 2.4, 3.3, 4.0]


def line(stresses, seconds, noise=0.001):
    """A buzz in syllables, which swells at those times, over steady noise."""
    time = np.arange(round(seconds * audio.RATE)) / audio.RATE
    swell = np.exp(-(((time[:, None] - stresses) / 0.1) ** 2)).sum(1)
    speaking = np.abs(time[:, None] - stresses).min(1, initial=9) < 0.42
    loudness = speaking * (0.1 * np.sin(15 * time) ** 2 + 0.6 * swell)
    return loudness * np.sin(2 * np.pi * 140 * time) + np.random.default_rng(0).normal(0, noise, len(time))


def doing(plan, character, time):
    return next(each.role.phrase for each in plan.tracks[character] if each.start <= time < each.stop)


@pytest.mark.parametrize(("gain", "noise"), [(1, 0.001), (0.05, 0.001), (1, 0.015)])
def test_phrases_and_stresses_are_found_at_any_level(gain, noise):
    found = speech.of_sound(gain * line([*STRESSES, 6.5], 8, noise))
    np.testing.assert_allclose(found.phrases, [(0.5, 4.4), (6.1, 6.9)], atol=0.15)
    np.testing.assert_allclose(found.stresses, [*STRESSES, 6.5], atol=0.05)


@pytest.mark.parametrize("samples", [np.zeros(0), np.zeros(30000), line([], 3, 0.05)])
def test_silence_and_noise_say_nothing(samples):
    assert speech.of_sound(samples) == Speech()


def test_without_voices_two_take_turns():
    plan = dialogue.voiced(plan_of("?, ? > 12 chats", 12), [None, None])
    talks = np.array([[doing(plan, who, time) == "chats" for time in np.arange(0, 12, 0.1)] for who in (0, 1)])
    assert talks.mean(1).min() > 0.25 and talks.all(0).mean() < 0.1 and talks.any(0).all()
    assert "nods" in [each.role.phrase for each in plan.tracks[1]]


def test_voices_decide_who_talks_and_both_may_at_once():
    voices = [Speech(((1, 3), (7, 9))), Speech(((4, 8),))]
    plan = dialogue.voiced(plan_of("?, ? > 12 sits and talks", 12), voices)
    assert [(doing(plan, 0, time), doing(plan, 1, time)) for time in (1.5, 5, 7.5, 11)] == [
        ("sits and talks", "sits and listens"),
        ("sits and listens", "sits and talks"),
        ("sits and talks", "sits and talks"),
        ("sits", "sits and listens"),
    ]


phrases = st.lists(st.tuples(st.floats(-3, 12), st.floats(0.1, 4)), max_size=5)
voices = st.none() | phrases.map(lambda each: Speech(tuple(sorted((start, start + long) for start, long in each))))


@given(st.sampled_from(["12 argues", "1 waves / 2 sits down", "1 talks ; 2 listens"]), voices, voices)
def test_every_moment_has_one_action(label, first, second):
    for track in dialogue.voiced(plan_of(f"?, ? > {label}", 10), [first, second]).tracks:
        assert track[0].start == 0 and track[-1].stop == pytest.approx(10)
        assert all(a.start < a.stop == pytest.approx(b.start) for a, b in pairwise(track))


@pytest.fixture
def request_for(tmp_path):
    def make(start=0.0, name="guard.wav"):
        voices = [{"character": 1, "path": str(tmp_path / name), "start": start}]
        return {"segments": [{"prompt": "they talk", "seconds": 5}], "voices": voices}

    soundfile.write(tmp_path / "guard.wav", line(STRESSES, 5), audio.RATE)
    return make


def test_the_speaker_gestures_on_the_stresses_and_the_take_holds_no_folder(request_for, tmp_path):
    request = request_for()
    request["segments"][0]["script"] = {"beats": [{"roles": [{"phrase": "listens"}, {"phrase": "talks"}]}]}
    take = generate_request(request)
    listener, speaker = length(np.diff(take.joints[:, :, both("wrist")], axis=1)).mean((1, 2))
    misses = np.abs(strokes(take.bodies()[1], 30)[:, None] / 30 - STRESSES).min(0)
    assert speaker > 2 * listener and np.median(misses) < 0.08
    take.save(tmp_path / "talk.npz")
    assert json.loads(load_take(tmp_path / "talk.npz").request)["voices"][0]["path"] == "guard.wav"


@pytest.mark.parametrize(("name", "cause"), [("cut.wav", "cut off"), ("gone.wav", "Cannot read")])
def test_a_damaged_voice_is_named(request_for, tmp_path, name, cause):
    (tmp_path / "cut.wav").write_bytes((tmp_path / "guard.wav").read_bytes()[:20])
    with pytest.raises(DuetError, match=cause) as error:
        generate_request(request_for(name=name))
    assert name in str(error.value)
