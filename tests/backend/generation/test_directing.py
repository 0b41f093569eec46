"""Keys, kept motion, timelines, placement and loops, through the request."""

import numpy as np
import pytest

from duet_motion import DuetError, generate, generate_request, models
from duet_motion.evaluation import metrics
from duet_motion.generation.pipeline import stream
from duet_motion.generation.request import Request
from duet_motion.motion import rotations as rot
from duet_motion.motion.skeleton import JOINT


def blocks(*prompts, seconds=4):
    return [{"prompt": prompt, "seconds": seconds} for prompt in prompts]


def key(take, character, frame, **more):
    return {
        "character": character,
        "frame": frame,
        "pose": take.poses[character, frame].tolist(),
        "trans": take.trans[character, frame].tolist(),
    } | more


@pytest.mark.parametrize("prompt", ["", "they shake hands"])
def test_keys_are_hit_without_a_pop(handshake, prompt):
    frames = [20, 85, 150]
    take = generate_request(
        {
            "segments": blocks(prompt, seconds=6),
            "seed": 5,
            "keys": [key(handshake, c, f) for c in (0, 1) for f in frames],
        }
    )
    np.testing.assert_allclose(take.joints[:, frames], handshake.joints[:, frames], atol=1e-5)
    assert metrics.pop_ratio(take.joints, 30, frames) <= 1.5
    assert not take.warnings


@pytest.mark.parametrize(
    ("part", "joint"), [("right_hand", "right_wrist"), ("left_foot", "left_ankle"), ("root", "pelvis")]
)
def test_a_key_may_hold_one_part(handshake, part, joint):
    take = generate_request({"segments": blocks("they talk", seconds=5), "keys": [key(handshake, 0, 90, parts=[part])]})
    got, wanted = (each.bodies(slice(90, 91))[0] for each in (take, handshake))
    assert np.linalg.norm(got.joint(JOINT[joint]) - wanted.joint(JOINT[joint])) < 0.01
    assert np.linalg.norm(
        rot.matrix_to_axis_angle(got.rotations[0, JOINT[joint]].T @ wanted.rotations[0, JOINT[joint]])
    ) < np.radians(1)
    assert np.abs(got.joints() - wanted.joints()).max() > 0.03
    assert metrics.pop_ratio(take.joints, 30, [90]) <= 1.5


def test_keys_out_of_reach_get_a_warning(handshake):
    far = key(handshake, 1, 40, trans=(handshake.trans[1, 40] + (9, 0, 0)).tolist())
    high = key(handshake, 0, 80, parts=["left_hand"], trans=(handshake.trans[0, 80] + (0, 0, 3)).tolist())
    warnings = generate_request({"segments": blocks(""), "keys": [key(handshake, 1, 20), far, high]}).warnings
    assert any("Character 1 cannot reach frame 40" in line for line in warnings)
    assert any("left hand cannot reach its key at frame 80" in line for line in warnings)


def test_only_the_chosen_range_is_made_again(handshake, handshake_file):
    keep = [
        {"character": c, "take": str(handshake_file), "frames": frames}
        for c in (0, 1)
        for frames in ([0, 60], [120, 180])
    ]
    take = generate_request({"segments": blocks("they shake hands", seconds=6), "seed": 9, "keep": keep})
    outside = np.r_[0:60, 120:180]
    np.testing.assert_array_equal(take.poses[:, outside], handshake.poses[:, outside])
    np.testing.assert_array_equal(take.trans[:, outside], handshake.trans[:, outside])
    assert np.abs(take.joints - handshake.joints).max() > 0.03
    assert metrics.pop_ratio(take.joints, 30, [60, 120]) <= 1.5


def test_long_sparring_keeps_its_energy():
    request = {"segments": blocks("two boxers spar", seconds=24), "cleanup": False, "fps": 20}
    speeds = np.array([metrics.derivative(generate_request(request | {"seed": s}).joints, 20, 1) for s in range(4)])
    assert speeds[:, :, -160:].mean() > 0.8 * speeds[:, :, :160].mean()


def test_a_reaction_meets_the_kept_hand(handshake, handshake_file):
    take = generate_request(
        {
            "segments": blocks("they shake hands", seconds=6),
            "seed": 3,
            "react_to": {"character": 0, "take": str(handshake_file)},
        }
    )
    np.testing.assert_array_equal(take.poses[0], handshake.poses[0])
    assert np.abs(take.joints[1] - handshake.joints[1]).max() > 0.03
    assert metrics.knuckle_gap(take.joints, 10) < 0.08


def test_keeping_more_than_a_take_has_is_refused(handshake_file):
    with pytest.raises(DuetError, match="has 180 frames"):
        generate_request(
            {
                "segments": blocks("hug", seconds=8),
                "keep": [{"character": 0, "take": str(handshake_file), "frames": [0, 200]}],
            }
        )


def test_blocks_join_without_a_pop_and_a_later_seed_leaves_earlier_blocks_alone():
    segments = blocks("they shake hands", "they argue", "one knocks the other down", seconds=5)
    take = generate_request({"segments": segments})
    assert metrics.pop_ratio(take.joints, 30, [150, 300]) <= 1.5
    assert metrics.knuckle_gap(take.joints[:, :150], 10) < 0.08
    assert take.joints[1, 300:, JOINT["head"], 2].min() < 0.5
    other = generate_request({"segments": [*segments[:2], segments[2] | {"seed": 7}]})
    np.testing.assert_array_equal(other.poses[:, :300], take.poses[:, :300])
    assert not np.array_equal(other.poses[:, 300:], take.poses[:, 300:])


def test_the_first_seconds_of_half_an_hour_come_at_once():
    shares = []
    first = next(
        stream(
            Request.from_dict({"segments": blocks("they dance salsa", seconds=1800)}),
            models.load("default"),
            shares.append,
        )
    )
    assert 300 < first.frames <= 600
    assert shares == sorted(shares)
    assert shares[-1] == pytest.approx(first.frames / 54000)


def test_characters_start_where_they_are_put_and_still_meet():
    starts = [
        {"character": 0, "position": [10, 4], "heading": 0},
        {"character": 1, "position": [12.5, 4], "heading": 0},
    ]
    take = generate_request({"segments": blocks("they shake hands", seconds=7), "starts": starts})
    np.testing.assert_allclose(take.joints[:, 0, 0, :2], [[10, 4], [12.5, 4]], atol=0.05)
    assert max(abs(rot.wrapped(body.heading()[0])) for body in take.bodies()) < 0.35
    assert metrics.knuckle_gap(take.joints, 10) < 0.08


def test_a_character_moved_between_blocks_goes_on_from_there():
    start = {"character": 1, "position": [3, 3], "heading": 90, "segment": 1}
    take = generate_request({"segments": blocks("they wave", "they talk"), "starts": [start]})
    np.testing.assert_allclose(take.joints[1, 120, 0, :2], (3, 3), atol=0.05)
    assert np.abs(take.joints[0, 120] - take.joints[0, 119]).max() < 0.1


def test_a_curve_and_far_waypoints_are_followed():
    angles = np.linspace(0, 2, 360)
    curve = 6 * np.stack([1 - np.cos(angles), -np.sin(angles)], -1)
    for frames in (range(360), (0, 359)):
        waypoints = [{"character": 0, "frame": frame, "position": curve[frame].tolist()} for frame in frames]
        take = generate_request({"segments": blocks("they walk together", seconds=12), "waypoints": waypoints})
        assert np.linalg.norm(take.joints[0, :, 0, :2] - curve, axis=-1)[list(frames)].max() < 0.1
        assert metrics.foot_slide(take.joints, 30) < 0.05


def test_partners_change_and_the_third_idles():
    segments = [{"prompt": "they wave", "seconds": 4}, {"prompt": "they do squats", "seconds": 5, "characters": [1, 2]}]
    joints = generate_request({"segments": segments}).joints
    assert np.ptp(joints[2, :120, 0], axis=0).max() < 0.4
    assert joints[0, 120:, 0, 2].min() > 0.8 > 0.65 > joints[1:, 120:, 0, 2].min(1).max()


@pytest.mark.parametrize(
    ("prompt", "in_place", "travels"),
    [("they march", False, True), ("they march", True, False), ("they wave", False, False)],
)
def test_a_loop_flows_into_its_start(prompt, in_place, travels):
    joints = generate_request({"segments": blocks(prompt), "loop": True, "in_place": in_place}).joints
    travel = (2 * joints[:, -1] - joints[:, -2] - joints[:, 0])[:, 0].mean(0) * (1, 1, 0)
    assert (np.linalg.norm(travel) > 2) == travels
    twice = np.concatenate([joints, joints + travel * travels], 1)
    assert metrics.pop_ratio(twice, 30, [120]) <= 1.5


def test_an_error_in_progress_cancels():
    def cancel(_):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        next(stream(Request.from_dict({"segments": blocks("they hug")}), models.load("default"), cancel))
    assert generate("they hug", seconds=1).frames == 30
