from contextlib import suppress
from dataclasses import replace

import numpy as np
import pytest

from duet_motion.contact.surface import default_surface
from duet_motion.data.clips import world_paths
from duet_motion.data.staging import corpus, finishing, posture
from duet_motion.data.staging.actor import Rejected
from duet_motion.data.staging.scenes import CATALOGUE, Contact, Gaze, Part, Scene
from duet_motion.errors import DuetError
from duet_motion.motion import features as ft
from duet_motion.motion import limits
from duet_motion.motion.skeleton import JOINT, KNUCKLES, both

PALM = np.array([0.0, -1.0, 0.0])


def play(scene, database, seed=0):
    for attempt in range(6):
        with suppress(Rejected):
            clip = corpus.clip_of(scene, database, np.random.default_rng([seed, attempt]))
            return clip, ft.decode(clip.features, world_paths(clip.features))
    pytest.fail(f"Every try at {scene.action} was rejected.")


def shipped(action):
    return next(scene for scene in CATALOGUE.scene if scene.action == action and not scene.pair)


def hand_speeds(body):
    return np.linalg.norm(np.diff(body.joints(both("wrist")), axis=0), axis=-1).mean(1) * ft.FPS


def assert_palm_to_palm(bodies, frames):
    wrists = [body.rotations[slice(*frames), JOINT["right_wrist"]] @ PALM for body in bodies]
    assert (wrists[0] * wrists[1]).sum(1).max() < -np.cos(np.radians(30))
    wrist, palm = JOINT["right_wrist"], default_surface(bodies[0]).palm(1)
    first, second = (body.joint(wrist) + body.rotations[:, wrist] @ palm for body in bodies)
    assert np.linalg.norm(first - second, axis=1)[slice(*frames)].max() < 0.04


@pytest.mark.parametrize("seed", range(2))
def test_a_staged_handshake_is_palm_to_palm_and_both_are_told_of_it(database, seed):
    clip, bodies = play(shipped("handshake"), database, seed)
    (touch,) = clip.touches
    assert (touch.effector, touch.on, clip.handed) == ("right_hand", "right_hand", True)
    assert_palm_to_palm(bodies, touch.frames)
    for annotation in clip.annotations:
        during = [each for each in annotation.phrases if each.start <= touch.frames[0] < each.stop]
        assert [(each.character, each.response) for each in during] == [(0, False), (1, False)]


def test_staging_repeats_with_its_seed(database):
    first, second = (play(shipped("pat_back"), database)[0] for _ in range(2))
    assert np.array_equal(first.features, second.features) and first.annotations == second.annotations


def test_two_who_walk_hand_in_hand_do_not_slide(database):
    scene = shipped("hold_hands")
    clip, bodies = play(replace(scene, a=replace(scene.a, before=("walk",))), database)
    assert np.linalg.norm(bodies[0].root[-1] - bodies[0].root[0]) > 2
    assert max(map(finishing.slide, bodies)) < 0.05
    assert {each.relation for each in clip.annotations[0].phrases} == {"beside"}


def test_points_of_the_world_lie_in_the_world_of_the_saved_features(database):
    touch, gaze = Contact("left_hand", "world", (1, 2), point=(0.2, 0.9, 0.35)), Gaze((1, 2.5), (-1, 1.5, 2))
    scene = Scene("stand", a=Part(touch=(touch,), look=(gaze,)), event=(0, 3), alone=True)
    clip, (body,) = play(scene, database)
    (touch,), (look,) = clip.touches, clip.looks
    assert np.linalg.norm(body.joint(KNUCKLES[0])[slice(*touch.frames)] - touch.position, axis=1).max() < 0.07
    assert posture.is_looking(body, np.array(look.position))[slice(*look.frames)].mean() > 0.8


def test_a_captured_handshake_is_closed_and_has_its_human_caption(database):
    (clip,) = corpus.clips(database, scale=0.02, only=["captured"])
    assert {each.origin for each in clip.annotations} == {"captured", "captured_human"}
    assert_palm_to_palm(ft.decode(clip.features, world_paths(clip.features)), clip.touches[0].frames)


@pytest.mark.parametrize("action", ["give", "pass_drink"])
def test_hands_meet_in_a_hand_over(database, action):
    clip, bodies = play(shipped(action), database)
    assert_palm_to_palm(bodies, clip.touches[0].frames)


def test_one_who_is_tapped_from_behind_looks_round(database):
    clip, (tapper, tapped) = play(shipped("tap_shoulder"), database)
    way = posture.face(tapper) - posture.face(tapped)
    cosines = (way * tapped.rotations[:, JOINT["head"], :, 2]).sum(1) / np.linalg.norm(way, axis=1)
    start = clip.touches[0].frames[0]
    assert cosines[start] < 0 and cosines[start:].max() > 0.5


def test_talk_is_small_in_turns_and_grows_with_the_mood(database):
    calm, lively = (
        [play(shipped(action), database, seed) for seed in range(2)] for action in ("chat", "chat_excitedly")
    )
    speeds = {False: [], True: []}
    for clip, bodies in calm:
        turns = [each for each in clip.annotations[2].phrases if each.wordings[0].startswith(("talk", "listen"))]
        assert {each.character for each in turns if not each.response} == {0, 1}
        for each in turns:
            speeds[each.response] += list(hand_speeds(bodies[each.character])[each.start : each.stop])
    assert 0.1 < np.mean(speeds[False] + speeds[True]) < 0.3
    assert np.mean(speeds[False]) > 1.5 * np.mean(speeds[True])
    means = [np.mean([hand_speeds(body).mean() for _, bodies in each for body in bodies]) for each in (calm, lively)]
    assert means[1] > 1.2 * means[0]


@pytest.mark.parametrize("action", ["choke_out", "rear_takedown"])
def test_a_takedown_ends_on_the_floor_with_every_joint_in_range(database, action):
    clip, bodies = play(shipped(action), database)
    assert {each.origin for each in clip.annotations} == {"staged_fight"}
    assert bodies[1].root[0, 2] > 0.8 and bodies[1].root[-1, 2] < 0.35
    assert max(limits.excess(body).max() for body in bodies) < np.radians(1)


@pytest.mark.parametrize(
    ("options", "message"), [({"only": ["handshak"]}, '"handshake"'), ({"scale": 0}, "above 0"), ({"seed": -1}, "seed")]
)
def test_bad_options_are_refused(shared, tmp_path, options, message):
    with pytest.raises(DuetError, match=message):
        corpus.stage([shared / "mocap"], tmp_path / "none.npz", **options)


def test_a_missing_grapplemap_is_reported_before_any_work(shared, tmp_path):
    with pytest.raises(DuetError, match=r"GrappleMap\.txt"):
        corpus.stage([shared / "mocap"], tmp_path / "none.npz")
