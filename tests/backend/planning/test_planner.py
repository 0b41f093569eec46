"""The planner alone, on scripts whose phrases have the traits that the plain phrases are labelled with."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from duet_motion.data.sentences import phrases
from duet_motion.language.script import Person, Traits
from duet_motion.language.shorthand import Part, Shorthand
from duet_motion.motion.arrays import length
from duet_motion.motion.features import FPS
from duet_motion.motion.rotations import wrapped
from duet_motion.planning import paths, staging, timing, waypoints
from duet_motion.planning.cast import Cast
from duet_motion.planning.paths import Walker


def describe(phrase):
    plain = phrases.stem(phrase)
    return replace(plain.traits, seconds=1.5, speed=1.0) if plain else Traits()


def script_of(label):
    return timing.described(phrases.completed(Shorthand.parse(label)).script(), describe)


def facing(metres):
    return [Walker(0j, np.pi / 2), Walker(complex(metres), -np.pi / 2)]


def plan_of(label, seconds, postures=("", ""), metres=1.3):
    return staging.plan_from(script_of(label), seconds, postures, facing(metres), describe)


def acts(plan, character):
    return [action.role.phrase for action in plan.tracks[character] if not action.idle]


def routes(label, seconds, metres=1.3):
    return paths.foreseen(plan_of(label, seconds, metres=metres), facing(metres)).paths


def askew(position, heading):
    steps = np.diff(position, axis=0) * FPS
    return np.degrees(np.abs(wrapped(np.arctan2(steps[:, 0], -steps[:, 1]) - heading[1:]))[length(steps) > 0.4])


@pytest.mark.parametrize("times", [1, 2, 3])
def test_a_one_off_action_takes_its_own_time_as_often_as_was_said(times):
    track = plan_of(f"? > 1 jumps, x{times}", 10).tracks[0]
    assert [action.idle for action in track] == [True, *[False, True] * times]
    assert [action.stop - action.start for action in track[1::2]] == pytest.approx([1.5] * times)


def test_a_lasting_action_fills_the_time_that_the_others_leave():
    *_, bow, dance = plan_of("? > 1 bows / 1 dances", 10).tracks[0]
    assert bow.stop - bow.start == pytest.approx(1.5) and dance.stop == pytest.approx(10)


def test_shares_that_someone_has_set_overrule_the_actions_own_times():
    script = script_of("? > 1 bows / 1 dances")
    script = replace(script, beats=(replace(script.beats[0], share=3), replace(script.beats[1], share=1)))
    assert staging.plan_from(script, 8, ("", ""), facing(1), describe).tracks[0][-1].start == pytest.approx(6)


def test_a_block_that_is_too_short_says_how_long_it_should_be():
    label = "? > 1 sits down / 1 stands up / 1 jumps, x2"
    assert plan_of(label, 2).too_short and plan_of(label, 2).needed == pytest.approx(2 * 1.8 + 2 * 1.5 + 0.35)
    assert not plan_of(label, 7).too_short and not plan_of("? > 1 walks", 0.5).too_short


def test_a_posture_is_started_in_or_got_into():
    label = "he, she > 1 helps the other up from the floor"
    assert plan_of(label, 6).tracks[1][0].posture == "lying"
    assert acts(plan_of(label, 8, ("standing", "standing")), 1) == ["lies down", "gets up from the floor"]
    assert acts(plan_of("? > 1 walks", 6, ("seated", "")), 0) == ["gets up from the chair", "walks"]
    assert acts(plan_of("? > 1 stands up", 6, ("lying", "")), 0) == ["gets up off the floor"]


def test_a_posture_lasts_through_gestures_and_the_partners_actions():
    plan = plan_of("?, ? > 1 waves / 2 stands up", 6, ("seated", "seated"))
    assert plan.postures == ("seated", "standing") and all(action.keeps for action in plan.tracks[0])


def test_two_are_coupled_only_while_one_depends_on_the_other():
    assert not plan_of("he, she > 1 waves, look ; 2 dances", 6).interacts(0, 6)
    plan = plan_of("he, she > 12 hugs the other / 12 dances", 30)
    assert plan.interacts(0, 5) and not plan.interacts(10, 30)


def test_a_touch_from_afar_gets_a_walk_up_that_arrives():
    plan = plan_of("he, she > 1 pats the other on the back", 10, metres=5)
    assert acts(plan, 0) == ["walks up to the other", "pats the other on the back"]
    position = paths.foreseen(plan, facing(5)).paths.position
    assert 0.7 < length(position[0, -1] - position[1, -1]) < 1.1


@pytest.mark.parametrize(
    "label, degrees", [("turns left", 90), ("turns right", -90), ("turns right, 135deg", -135), ("spins around", 360)]
)
def test_a_turn_goes_as_far_as_was_said(label, degrees):
    heading = routes(f"? > 1 {label}", 5).heading[0]
    assert np.degrees(heading[-1] - heading[0]) == pytest.approx(degrees, abs=2)


def test_a_walk_goes_as_far_as_was_said():
    position = routes("? > 1 walks backwards, 3m", 8).position[0]
    assert position[-1] == pytest.approx((-3, 0), abs=0.15)


@given(
    st.sampled_from(
        ["walks", "runs", "walks in a circle", "walks around the other", "walks away", "follows the other"]
    ),
    st.sampled_from(["walks", "stands still"]),
    st.floats(1.2, 6),
)
def test_walkers_face_their_way_and_never_pass_through_each_other(first, second, metres):
    laid = routes(f"he, she > 1 {first} ; 2 {second}", 8, metres)
    assert length(laid.position[0] - laid.position[1]).min() > 0.45
    assert askew(laid.position[0], laid.heading[0]).max() < 5


@given(
    st.lists(
        st.tuples(st.sampled_from(["1", "2", "12"]), st.sampled_from(sorted(phrases.listed()))), min_size=1, max_size=5
    ),
    st.floats(0.05, 20),
    st.sampled_from(["", "standing", "seated", "lying"]),
)
def test_any_script_fills_its_block_with_no_gap(parts, seconds, posture):
    label = str(Shorthand(("?", "?"), tuple((Part(*part),) for part in parts)))
    plan = plan_of(label, seconds, (posture, posture))
    for track in plan.tracks:
        edges = [
            track[0].start,
            *(after.start - before.stop for before, after in pairwise(track)),
            seconds - track[-1].stop,
        ]
        assert np.abs(edges).max() < 1e-4
    assert np.isfinite(paths.foreseen(plan, facing(1.3)).paths.position).all()


def test_waypoints_behind_the_walker_are_met_after_a_turn_on_the_spot():
    frames, places = np.array([0, 50, 100, 150]), np.array([[0, 0], [0, 2], [2, 3], [4, 1.0]])
    position, heading = waypoints.through(frames, places, np.zeros(2), 0.0, np.zeros(151))
    assert np.allclose(position[frames], places) and heading[0] == pytest.approx(0)
    assert askew(position, heading).mean() < 5


def actors(cast, *labels):
    scripts = (cast.assigned(Shorthand.parse(label).script(), (0, 1)) for label in labels)
    return "".join("AB"[not script.beats[0].roles[0].phrase] for script in scripts)


def test_a_pronoun_or_name_stays_with_its_character():
    assert actors(Cast(), "he, she > 1 waves", "she > 1 sits down", "she, he > 2 bows") == "ABA"
    assert actors(Cast(), "guard he, mara she > 1 waves", "mara she > 1 bows", "he > 1 nods", "she > 1 nods") == "ABAB"
    assert actors(Cast(), "?, ? > 12 sits down", "he > 1 stands up", "she > 1 waves", "? > 1 nods") == "AABA"


def test_the_cast_and_the_letters_overrule_the_order_of_mention():
    cast = [Person("Hero_01"), Person("GuardRig.002", "he")]
    assert actors(Cast(cast), "guard, hero > 1 pushes the other", "he > 1 bows", "b, a > 2 nods") == "BBA"
