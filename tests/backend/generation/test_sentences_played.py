"""The default model on sentences that no list of actions covers, judged by plain geometry."""

import numpy as np
import pytest

from duet_motion import generate, generate_request
from duet_motion.contact.blows import find_blows
from duet_motion.evaluation import metrics
from duet_motion.motion.arrays import dot, length, unit
from duet_motion.motion.skeleton import JOINT, both


def played(prompt, seconds=6, **segment):
    return generate_request({"segments": [{"prompt": prompt, "seconds": seconds, **segment}]})


def forward(take):
    """(P, T, 2): the way that each pelvis faces."""
    return unit(np.stack([body.rotations[:, 0, :2, 2] for body in take.bodies()]))


def apart(take):
    return length(take.joints[0, :, 0, :2] - take.joints[1, :, 0, :2])


def test_two_go_backwards_side_by_side():
    take = generate("the cadets walk backwards side by side")
    assert (dot(np.diff(take.trans[..., :2], axis=1), forward(take)[:, 1:]).sum(1) < -1).all()
    assert 0.4 < np.median(apart(take)) < 1.5


def test_a_sequence_plays_in_its_order():
    pelvis = played("he squats down, then jumps, then walks off", 9, characters=[0]).joints[0, :, 0]
    first, second, third = np.split(pelvis, 3)
    assert first[:, 2].min() < 0.65 and second[:, 2].max() > 1.02 and length(np.ptp(third[:, :2], axis=0)) > 1


def test_what_is_denied_is_not_played():
    take = generate("he does not punch her, he only waves")
    assert not take.touches and take.joints[0, :, both("wrist"), 2].max() > 1.45


@pytest.mark.parametrize(("way", "sign"), [("up to", -1), ("away from", 1)])
def test_one_walks_toward_or_away(way, sign):
    gaps = apart(generate(f"the clerk walks {way} the customer"))
    assert sign * (gaps[-1] - gaps[0]) > 1


@pytest.mark.parametrize("prompt", ["the judge walks around the model", "the duellists circle each other"])
def test_one_goes_round_the_other(prompt):
    take = generate(prompt, seconds=8)
    offsets = take.joints[0, :, 0] - take.joints[1, :, 0]
    assert np.ptp(np.unwrap(np.arctan2(offsets[:, 0], offsets[:, 1]))) > 2 and apart(take)[30:].min() > 0.6
    assert metrics.foot_slide(take.joints, 30) < 0.02


@pytest.mark.parametrize("seconds", [8, 30])
def test_one_who_went_down_stays_down_while_the_other_acts(seconds):
    take = generate("he lies down on the floor, then she waves, then she bows", seconds=seconds)
    assert take.joints[0, take.frames // 3 :, 0, 2].max() < 0.5


def test_one_who_is_carried_is_off_the_floor():
    take = generate("the father gives his son a piggyback")
    feet = take.joints[:, -60:, both("foot"), 2].min(2)
    assert np.median(feet[0]) < 0.08 and feet[1].min() > 0.2 and apart(take)[-60:].max() < 0.5


def test_one_who_is_thrown_ends_on_the_floor():
    take = generate("she throws the mugger with a hip toss")
    assert take.joints[1, :, JOINT["head"], 2].min() < 0.35 and metrics.depth_below_floor(take.joints) < 0.02


@pytest.mark.parametrize("seconds", [2, 6, 25])
def test_a_high_five_is_one_brief_slap_however_long_its_block(seconds):
    take = played("they high five", seconds)
    raised = take.joints[:, :, JOINT["right_wrist"], 2].min(0) > 1.3
    (slap,) = (touch for touch in take.touches if touch.is_clasp)
    assert slap.kind == "strike" and raised[slap.frames[0]] and raised.sum() < 1.5 * take.fps


def test_punches_keep_their_snap():
    takes = [generate("the fighters exchange punches", seed=seed) for seed in range(3)]
    assert np.median([metrics.derivative(take.joints, 30, 1)[..., both("wrist")].max() for take in takes]) > 4.5


def test_spacing_sets_the_distance():
    near, far = (np.median(apart(played("they talk", 4, spacing=metres))) for metres in (0.9, 2.5))
    assert near == pytest.approx(0.9, rel=0.25) and far == pytest.approx(2.5, rel=0.25)


def test_energy_sets_the_size_of_the_movement():
    takes = [[played("they dance", 4, energy=energy, seed=seed) for seed in range(3)] for energy in (0.5, 2)]
    calm, wild = (np.mean([metrics.derivative(take.joints, 30, 1) for take in each]) for each in takes)
    assert wild > 1.5 * calm


@pytest.mark.parametrize(("prompt", "still"), [("", True), ("he stretches", False)])
def test_equal_keys_hold_their_pose_unless_a_prompt_asks_for_more(handshake, prompt, still):
    pose = {"character": 0, "pose": handshake.poses[0, 20].tolist(), "trans": handshake.trans[0, 20].tolist()}
    segment = {"prompt": prompt, "seconds": 121 / 30, "characters": [0]}
    take = generate_request({"segments": [segment], "keys": [pose | {"frame": frame} for frame in (0, 60, 120)]})
    assert (length(take.joints[0] - handshake.joints[0, 20]).max() < 0.001) == still


def test_a_partner_comes_to_kept_blows_and_gives_way(tmp_path):
    boxer = played("he throws punches", 5, characters=[0])
    boxer.save(tmp_path / "boxer.npz")
    kept = {"character": 0, "take": str(tmp_path / "boxer.npz")}
    take = generate_request({"segments": [{"prompt": "", "seconds": 5}], "react_to": kept})
    np.testing.assert_allclose(take.joints[0], boxer.joints[0], atol=1e-4)
    frames = [touch.frames[0] for touch in take.touches if touch.kind == "strike" and touch.character == 0]
    assert len(frames) - len(take.warnings) >= 0.6 * len(find_blows(boxer.bodies()[0], 30)) > 0
    head = take.joints[1, :, JOINT["head"]]
    assert np.median([length(head[frame : frame + 8] - head[frame]).max() for frame in frames]) > 0.04
