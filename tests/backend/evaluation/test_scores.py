"""The comparison's measures, on cases whose answer is known."""

import numpy as np
import pytest

from duet_motion import generate
from duet_motion.evaluation.comparison import scores
from duet_motion.generation.catalog import ACTIONS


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


def test_an_interval_is_two_standard_errors():
    assert scores.with_interval(np.tile([0.0, 2.0], 200), 1) == "1.0 ± 0.1"


def test_the_evaluator_learns_and_sees_trajectories_but_not_where_the_scene_lies():
    pytest.importorskip("torch", reason="needs the train extra")
    from duet_motion.evaluation.comparison import contrastive, judges

    prompts = ("they shake hands", "A chases B", "they walk together")
    joints = np.stack(
        [generate(p, seed=seed, fps=contrastive.FPS, model=ACTIONS).joints for seed in range(3) for p in prompts]
    )
    roles = np.tile(np.random.default_rng(0).normal(size=(3, 2, 8)), (3, 1, 1))
    evaluator = contrastive.Evaluator("body", 8)
    evaluator.fit(joints[:6], roles[:6], 40)
    motion, text = evaluator.embed(joints, roles)
    assert scores.retrieved(motion, text, 1)[6:].mean() == 1
    elsewhere = joints[..., [1, 0, 2]] * (-1, 1, 1) + (5, 2, 0)
    np.testing.assert_allclose(evaluator.embed(elsewhere, roles)[0], motion, atol=1e-4)
    for spoiled in judges.spoiled(joints).values():
        assert np.linalg.norm(evaluator.embed(spoiled, roles)[0] - motion, axis=1).mean() > 0.05
