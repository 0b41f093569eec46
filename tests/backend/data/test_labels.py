"""The labels of the one-person corpus, on synthetic motion."""

from itertools import pairwise

import numpy as np
import pytest

from duet_motion.data.capture import clauses, hands, labels, sequences, splicing, variations
from duet_motion.data.capture.measuring import labeller
from duet_motion.data.clips import Annotation, Clip, Phrase, world_paths
from duet_motion.motion import features as ft
from duet_motion.motion import fingers
from duet_motion.motion import rotations as rot
from duet_motion.motion.body import Body
from duet_motion.motion.skeleton import JOINT, Y_UP_TO_Z_UP, both


def standing(frames=80, left_arm=1.4):
    """Features of someone upright. The left arm is lowered from the T by that many radians."""
    body = Body(np.tile([0, 0, 0.96], (frames, 1)), np.tile(Y_UP_TO_Z_UP, (frames, 55, 1, 1)))
    for joint, angle in zip(both("shoulder"), (left_arm, -1.4), strict=True):
        body.turn(joint, rot.about(1, np.full(frames, angle)))
    return ft.encode([body], np.tile([1.0] * 4 + [0.0] * 6, (1, frames, 1)), ft.paths_of([body]))[0]


def said(features, label=None):
    events = labeller.measured(features, label or labels.Label())
    return {text for event in events for text in labeller.phrase(event).wordings}


@pytest.mark.parametrize(
    ("path", "words", "mirrored"),
    [
        ((0, -1, 0), "walks forward", "walks forward"),
        ((0, 1, 0), "walks backwards", "walks backwards"),
        ((1, 0, 0), "walks sideways to the left", "walks sideways to the right"),
        ((0, -1, 1.5), "walks in a counterclockwise circle", "walks in a clockwise circle"),
        ((0, 0, 0), "stands still", "stands still"),
    ],
)
def test_travel_is_named_with_its_side(path, words, mirrored):
    features = standing()
    features[:, ft.PATH] = path
    assert words in said(features)
    assert mirrored in said(ft.mirrored(features))


def test_a_styled_take_lends_its_gait_and_is_no_plain_walk():
    features = standing()
    features[:, ft.PATH] = 0, -1, 0
    found = said(features, labels.Tables().whole("91_16", "Limp"))
    assert "limps forward" in found and "walks forward" not in found


def test_a_splice_takes_the_arm_and_leaves_the_legs():
    lower = standing()
    lower[:, ft.PATH] = 0, -1, 0
    upper = standing(left_arm=-1.4)
    result = splicing.spliced(lower, upper, [0], False, np.ones(80))
    assert "raises the left arm" in said(upper)
    np.testing.assert_allclose(result[:, ft.EFFECTORS], upper[:, ft.EFFECTORS], atol=1e-4)
    body = ft.decode(result[None], world_paths(result[None]))[0]
    assert body.joint(JOINT["left_wrist"])[-1, 2] > 1.8 and body.root[-1, 1] < -3


def test_a_walk_played_in_reverse_goes_backwards():
    features = standing()
    features[:, ft.PATH] = 0, -1, 0
    assert "walks backwards" in said(variations.warped(features[None], np.arange(70.0, 0, -1))[0])


@pytest.mark.parametrize(("height", "pace", "made"), [(0.5, 0.25, True), (0.5, 0.02, False), (0.96, 0.25, False)])
def test_only_a_crawl_that_travels_is_looped_and_hurried(height, pace, made):
    features = standing()[None]
    features[..., ft.HEIGHT], features[..., ft.VELOCITY] = height, (0, -pace)
    described = Annotation((Phrase(0, 80, ("crawls",)),), "description")
    crawls = list(variations.crawls([Clip("low", features, [described])]))
    assert bool(crawls) == made
    for crawl in crawls:
        assert crawl.annotations[0].phrases == (Phrase(0, len(crawl), ("crawls",)),)
        assert crawl.features[0, :, ft.VELOCITY][:, 1].mean() < -0.33


def test_a_side_is_only_named_where_it_is_clear():
    features = standing()
    assert labels.sided(("turns", "turns {turn}"), features) == ("turns",)
    features[:, ft.TURN] = -0.5
    assert labels.sided(("turns", "turns {turn}"), features) == ("turns", "turns right")


@pytest.mark.parametrize(
    ("description", "first"),
    [("Throw and Catch", "throws and catches a ball"), ("sit_down_chair_01", "sits down"), ("cat", "acts like a cat")],
)
def test_a_pattern_does_not_catch_part_of_another_word(description, first):
    assert labels.Tables().whole("x", description).wordings[0] == first


def test_a_hand_eases_into_its_shape():
    clip = Clip("x", standing()[None])
    hands.relax(clip)
    hands.shape(clip, 20, 60, "fist")
    knuckle = clip.features[0, :, ft.HANDS.start]
    assert knuckle[40] == pytest.approx(fingers.SHAPES["fist"][0]) and knuckle[0] < 0.4
    assert np.abs(np.diff(knuckle)).max() < 0.3


def test_runs_of_phrases_have_no_gaps_and_fit_ten_seconds():
    edges = np.cumsum(np.random.default_rng(0).integers(15, 150, 40)).tolist()
    phrases = [Phrase(start, stop - 4, ("x",)) for start, stop in pairwise(edges)]
    runs = [each for each in sequences.annotations(phrases, "measured") if len(each.phrases) > 1]
    assert runs
    for run in runs:
        assert run.stop - run.start <= 200
        assert [each.stop for each in run.phrases[:-1]] == [each.start for each in run.phrases[1:]]


@pytest.mark.parametrize(
    ("caption", "parts"),
    [
        ("walks back and forth, then he sits", ["walks back and forth", "sits"]),
        ("jumps and slowly sits", ["jumps", "slowly sits"]),
        ("sits after jumping", ["jumping", "sits"]),
        ("jumps up and down", ["jumps up and down"]),
    ],
)
def test_captions_split_in_the_order_of_events(caption, parts):
    assert clauses.split(caption, {"sits", "jumps"}) == parts


def test_alignment_finds_where_each_clause_fits():
    assert clauses.aligned(np.repeat(np.eye(3), [5, 12, 7], 1))[1] == [0, 5, 17, 24]
