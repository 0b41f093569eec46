"""The five papers' shipped models, as a user meets them."""

import numpy as np
import pytest

from duet_motion import DuetError, generate, generate_request, models
from duet_motion.evaluation import metrics
from duet_motion.generation.pipeline import stream
from duet_motion.generation.request import Request
from duet_motion.motion.skeleton import JOINT

PAPERS = ("dyadic-mamba", "timotion", "motion-mamba", "interact2ar", "dualflow")
PROMPTS = {
    "they sit": [0.47, 0.47, 0.01, 0.0],
    "they cheer": [0.94, 0.88, 0.01, 0.02],
    "they walk together": [0.88, 0.41, 0.02, 0.53],
    "they stand idle": [0.93, 0.43, 0.0, 0.01],
    "they do squats": [0.58, 0.4, 0.33, 0.02],
}
"""With the `traits` of a take that plays each right."""


def request(model, *prompts, seconds=3, **fields):
    return {"segments": [{"prompt": prompt, "seconds": seconds} for prompt in prompts], "model": model, **fields}


def traits(take):
    """Of character A: mean heights of the pelvis and hands, how much the pelvis bobs, and how far it gets."""
    pelvis, hand = take.joints[0, :, 0], take.joints[0, :, JOINT["right_wrist"]]
    return [pelvis[:, 2].mean(), hand[:, 2].mean() / 2, 2 * pelvis[:, 2].std(), np.ptp(pelvis[:, :2], axis=0).max() / 8]


@pytest.mark.parametrize("model", PAPERS)
def test_each_model_follows_the_prompt_far_better_than_a_shuffled_one(model):
    own = np.array([traits(generate(prompt, seconds=4, model=model)) for prompt in PROMPTS])
    errors = np.linalg.norm(own[:, None] - np.array(list(PROMPTS.values())), axis=-1)
    assert errors.diagonal().mean() < 0.6 * errors[~np.eye(len(PROMPTS), dtype=bool)].mean()


@pytest.mark.parametrize("model", PAPERS)
def test_each_model_chains_prompts_without_a_jump(model):
    joints = generate_request(request(model, "they walk together", "they wave")).joints
    assert joints.shape[:2] == (2 - (model == "motion-mamba"), 180)
    assert metrics.derivative(joints, 30, 1)[:, 87:93].max() < 6
    assert metrics.depth_below_floor(joints) < 0.02


def test_dyadic_mamba_makes_a_minute_in_one_pass():
    (piece,) = stream(
        Request.from_dict(request("dyadic-mamba", "they talk", seconds=60, cleanup=False)), models.load("dyadic-mamba")
    )
    pelvis = piece.joints[:, -300:, 0]
    assert (np.abs(pelvis[..., 2] - 0.9) < 0.2).all() and np.linalg.norm(pelvis[0] - pelvis[1], axis=-1).max() < 5


def test_timotion_fills_in_between_key_poses(handshake):
    keys = [
        {"character": c, "frame": f, "pose": handshake.poses[c, f].tolist(), "trans": handshake.trans[c, f].tolist()}
        for c in (0, 1)
        for f in (0, 45, 89)
    ]
    take = generate_request(request("timotion", "they shake hands", keys=keys))
    assert "keys" not in models.load("timotion").manifest.tasks
    np.testing.assert_allclose(take.joints[:, [0, 45, 89]], handshake.joints[:, [0, 45, 89]], atol=0.01)
    assert metrics.derivative(take.joints, 30, 1).max() < 8


@pytest.mark.parametrize(
    ("partner", "fields", "apart"),
    [(1, {"starts": [{"character": 1, "position": [3.5, 0], "segment": 1}]}, 3), (2, {}, 2)],
    ids=["displaced", "new"],
)
def test_interact2ar_mostly_walks_up_to_a_displaced_or_a_new_partner(partner, fields, apart):
    meeting = request("interact2ar", "they talk", "they shake hands", seconds=6, **fields)
    meeting["segments"][1]["characters"] = [0, partner]
    pelvis = np.stack([generate_request(meeting | {"seed": seed}).joints[:, 181:, 0] for seed in range(5)])
    gaps = np.linalg.norm(pelvis[:, 0] - pelvis[:, partner], axis=-1)
    assert np.median(gaps[:, 0]) > apart and np.median(gaps.min(1)) < 1.3


@pytest.mark.parametrize("model", ["dyadic-mamba", "timotion", "dualflow"])
def test_hands_meet_in_a_handshake(model):
    takes = (generate("they shake hands", seconds=5, model=model, seed=seed) for seed in range(3))
    wrists = np.stack([take.joints[:, :, JOINT["right_wrist"]] for take in takes])
    assert np.median(np.linalg.norm(wrists[:, 0] - wrists[:, 1], axis=-1).min(1)) < 0.2


def test_dualflow_reacts_with_the_same_weights(handshake, handshake_file):
    take = generate_request(
        request("dualflow", "they shake hands", seconds=6, react_to={"character": 0, "take": str(handshake_file)})
    )
    np.testing.assert_array_equal(take.poses[0], handshake.poses[0])
    assert 0.4 < np.linalg.norm(take.joints[0, :, 0] - take.joints[1, :, 0], axis=-1).min() < 1.4


@pytest.mark.parametrize(
    ("model", "fields", "cause"),
    [
        ("dyadic-mamba", {"keys": [{"character": 0, "frame": 9, "pose": [0] * 165, "trans": [0, 0, 1]}]}, "key poses"),
        ("timotion", {"waypoints": [{"character": 0, "frame": 9, "position": [1, 0]}]}, "follow a path"),
        ("interact2ar", {"loop": True}, "make a loop"),
        ("motion-mamba", {"segments": [{"prompt": "wave", "seconds": 1, "characters": [1, 0]}]}, "but the first"),
    ],
)
def test_a_model_says_what_it_cannot_do(model, fields, cause):
    with pytest.raises(DuetError, match=f'"{model}" cannot .*{cause}'):
        generate_request(request(model, "they wave") | fields)


def test_a_model_says_what_it_ignores():
    assert "only the first character" in generate("two people hug", seconds=1, model="motion-mamba").warnings[0]
    assert "only the first" not in str(generate("he waves both arms", seconds=1, model="motion-mamba").warnings)
    assert "ignores the music" in generate_request(request("default", "they dance", music={"path": "x"})).warnings[0]
