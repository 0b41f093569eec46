from dataclasses import replace

import numpy as np
import pytest

from duet_motion.contact.surface import default_surface
from duet_motion.data.clips import world_paths
from duet_motion.data.pairs import captured
from duet_motion.data.pairs.stage import closing, posture, production
from duet_motion.data.pairs.stage.playbook import Contact, Gaze, Part, Scene
from duet_motion.motion import features as ft
from duet_motion.motion.skeleton import JOINT, KNUCKLES

PALM = np.array([0.0, -1.0, 0.0])


def play(scene, book, stock, seed=0):
    clip = production.staged(scene, book, stock, "staged", np.random.default_rng(seed))
    return clip, ft.decode(clip.features, world_paths(clip.features))


def shipped(book, action):
    return next(scene for scene in book.scene if scene.action == action)


def assert_palm_to_palm(bodies, frames):
    wrists = [body.rotations[slice(*frames), JOINT["right_wrist"]] @ PALM for body in bodies]
    assert (wrists[0] * wrists[1]).sum(1).max() < -np.cos(np.radians(30))
    wrist, palm = JOINT["right_wrist"], default_surface(bodies[0]).palm(1)
    first, second = (body.joint(wrist) + body.rotations[:, wrist] @ palm for body in bodies)
    assert np.linalg.norm(first - second, axis=1)[slice(*frames)].max() < 0.04


@pytest.mark.parametrize("seed", range(2))
def test_a_staged_handshake_is_palm_to_palm_and_both_are_told_of_it(book, stock, seed):
    clip, bodies = play(shipped(book, "handshake"), book, stock, seed)
    (touch,) = clip.touches
    assert (touch.effector, touch.on, clip.handed) == ("right_hand", "right_hand", True)
    assert_palm_to_palm(bodies, touch.frames)
    for annotation in clip.annotations:
        during = [each for each in annotation.phrases if each.start <= touch.frames[0] < each.stop]
        assert [(each.character, each.response) for each in during] == [(0, False), (1, False)]


def test_staging_repeats_with_its_seed(book, stock):
    first, second = (play(shipped(book, "pat_back"), book, stock)[0] for _ in range(2))
    assert np.array_equal(first.features, second.features) and first.annotations == second.annotations


def test_two_who_walk_hand_in_hand_do_not_slide(book, stock):
    scene = shipped(book, "hold_hands")
    clip, bodies = play(replace(scene, a=replace(scene.a, before=("walk",))), book, stock)
    assert np.linalg.norm(bodies[0].root[-1] - bodies[0].root[0]) > 2
    assert max(map(closing.slide, bodies)) < 0.05
    assert {each.relation for each in clip.annotations[0].phrases} == {"beside"}


def test_points_of_the_world_lie_in_the_world_of_the_saved_features(book, stock):
    touch, gaze = Contact("left_hand", "world", (1, 2), point=(0.2, 0.9, 0.35)), Gaze((1, 2.5), (-1, 1.5, 2))
    scene = Scene("stand", Part(touch=(touch,), look=(gaze,)), event=(0, 3), alone=True)
    clip, (body,) = play(scene, book, stock)
    (touch,), (look,) = clip.touches, clip.looks
    assert np.linalg.norm(body.joint(KNUCKLES[0])[slice(*touch.frames)] - touch.position, axis=1).max() < 0.07
    assert posture.is_looking(body, np.array(look.position))[slice(*look.frames)].mean() > 0.8


def test_a_captured_handshake_is_closed_and_has_its_human_caption(shared, tmp_path):
    (clip,) = captured.clips([shared / "mocap"], 1, 0, tmp_path / "none.npz")
    assert {each.origin for each in clip.annotations} == {"captured", "captured_human"}
    assert_palm_to_palm(ft.decode(clip.features, world_paths(clip.features)), clip.touches[0].frames)
