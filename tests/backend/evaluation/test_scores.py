"""The papers' measures, on cases whose answer is known."""

import numpy as np
import pytest

from duet_motion import generate
from duet_motion.evaluation import scores


def test_r_precision_is_whole_for_a_match_and_chance_for_none():
    text, other = np.random.default_rng(0).normal(size=(2, 400, 8))
    assert scores.retrieved(text, text, 1).mean() == 1
    assert scores.retrieved(other, text, 3).mean() == pytest.approx(3 / 32, abs=0.03)


def test_fid_is_the_distance_between_gaussians():
    points = np.random.default_rng(0).normal(size=(5000, 4))
    assert scores.frechet(points, points) == pytest.approx(0, abs=1e-6)
    assert scores.frechet(points, 2 * points + 1) == pytest.approx(8, rel=0.05)


def test_beat_alignment_falls_as_beats_part():
    beats = np.arange(10) / 2
    assert [scores.beat_alignment(beats, beats + late) for late in (0, 0.1, 0.25)] == pytest.approx(
        [1, 0.61, 0.04], abs=0.01
    )
    assert scores.beat_alignment(beats, np.zeros(0)) == 0


def test_two_dancers_echo_each_other_only_when_in_time():
    beats = np.arange(10) / 2
    assert scores.beat_echo(beats, beats) == 1
    assert scores.beat_echo(beats, beats + 0.25) < 0.05 and scores.beat_echo(beats, np.zeros(0)) == 0


def test_an_interval_is_two_standard_errors():
    assert scores.with_interval(np.tile([0.0, 2.0], 200), 1) == "1.0 ± 0.1"


def test_the_judge_learns_actions_and_wrong_trajectories_but_not_where_the_scene_lies():
    pytest.importorskip("torch", reason="needs the train extra")
    from duet_motion.evaluation import judge

    prompts, takes = ["they shake hands", "they do squats", "they sit on the floor"], []
    for seed in range(4):
        own = [generate(prompt, seconds=4, seed=seed, fps=judge.FPS).joints for prompt in prompts]
        paths = own[0][:, :, :1] * (1, 1, 0)
        noise = np.random.default_rng(seed).normal(0, 0.1, paths.shape) * (1, 1, 0)
        takes += [*own, own[0] - paths + paths[::-1], own[0] + noise]
    captions, motions = 4 * [*prompts, "swapped", "jittery"], list(map(judge.channels, takes))
    trained = judge.Judge()
    trained.fit(motions[:15], [[caption] for caption in captions[:15]], 40)
    motion, text = trained.embed(motions, captions)
    assert scores.retrieved(motion, text, 1)[15:].tolist() == [1] * 5
    elsewhere = [judge.channels(joints[..., [1, 0, 2]] * (-1, 1, 1) + (5, 2, 0)) for joints in takes]
    np.testing.assert_allclose(trained.embed(elsewhere, captions)[0], motion, atol=1e-3)
