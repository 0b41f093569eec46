"""The shipped model, judged by plain geometry on wordings that are not training captions."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import duet_motion
from duet_motion import DuetError, cli, generate, models
from duet_motion.evaluation import metrics
from duet_motion.generation import catalog
from duet_motion.motion.skeleton import JOINT


def height(take, name):
    return take.joints[:, :, JOINT[name], 2]


@pytest.mark.parametrize("seed", range(3))
def test_a_handshake_meets_on_planted_feet(seed):
    take = generate("the two envoys shake hands", seed=seed)
    joints = take.joints
    assert metrics.knuckle_gap(joints, 15) < 0.08
    assert metrics.foot_slide(joints, 30) < 0.02
    assert metrics.depth_below_floor(joints) < 0.01
    assert metrics.derivative(joints, 30, 3).mean() < 120
    assert metrics.overlap_share(take) == 0
    assert not take.warnings


def test_a_high_five_meets_above_the_shoulders():
    take = generate("the winners high five one another")
    knuckles = take.joints[:, :, JOINT["right_middle1"]]
    frame = np.linalg.norm(knuckles[0] - knuckles[1], axis=-1).argmin()
    assert np.linalg.norm(knuckles[0, frame] - knuckles[1, frame]) < 0.08
    assert knuckles[0, frame, 2] > height(take, "right_shoulder")[0, frame]


@pytest.mark.parametrize(
    ("prompt", "fallen"),
    [("the ogre knocks the squire down", 1), ("the squire is knocked down by the ogre", 0), ("B knocks A down", 0)],
)
def test_the_right_character_takes_each_role(prompt, fallen):
    lowest = height(generate(prompt), "head").min(1)
    assert lowest[fallen] < 0.5 < 1.0 < lowest[1 - fallen]


def test_two_different_things_compose():
    take = generate("the aunt waves while the uncle does squats")
    assert (height(take, "right_wrist")[0] > 1.3).sum() > 1.5 * take.fps
    assert height(take, "pelvis")[1].min() < 0.6 < 0.8 < height(take, "pelvis")[0].min()


def test_left_and_slow_are_heard():
    left = generate("they wave with the left hand", seconds=3)
    assert (np.median(height(left, "left_wrist"), 1) > np.median(height(left, "right_wrist"), 1) + 0.3).all()
    slow, fast = (
        np.linalg.norm(np.diff(generate(f"they walk {pace}").trans, axis=1), axis=-1).sum()
        for pace in ("slowly", "quickly")
    )
    assert fast > 1.3 * slow


def test_a_seed_repeats_and_another_differs(handshake):
    np.testing.assert_array_equal(generate("two people shake hands", seconds=6, seed=0).poses, handshake.poses)
    assert np.abs(generate("two people shake hands", seconds=6, seed=2**64 - 1).joints - handshake.joints).mean() > 0.02


@pytest.mark.parametrize(
    ("prompt", "named"),
    [
        ("he walks through the wall and she claps", "No body can"),
        ("sie tanzen zusammen im Garten", '"sie tanzen zusammen im Garten" does not read as English'),
        ("three friends talk", "more than two people"),
        ('"🐉"\n/\\ \ud800', ""),
    ],
)
def test_what_cannot_be_played_is_named_and_the_rest_generates(prompt, named):
    take = generate(prompt, seconds=1)
    assert np.isfinite(take.joints).all()
    assert named in take.warnings[0]


def test_every_example_is_read_with_nothing_left_out():
    scripts = {entry["prompt"]: models.read(entry["prompt"], "default") for entry in catalog.known_prompts()}
    assert not {prompt: script.warnings for prompt, script in scripts.items() if script.warnings}


@pytest.mark.parametrize(("seconds", "fps"), [(0.034, 30), (0.1, 24), (2, 23.976), (2, 120), (3, 1), (10.5, 25)])
def test_any_length_and_rate_keeps_time(seconds, fps):
    take = generate("they walk together", seconds=seconds, fps=fps)
    assert take.poses.shape == (2, round(seconds * fps), 165)
    assert np.isfinite(take.joints).all()


def test_the_take_file_holds_what_the_format_promises(handshake, handshake_file):
    with np.load(handshake_file, allow_pickle=False) as file:
        assert (file["version"], file["fps"], file["joint_names"][0], file["parents"].shape) == (1, 30, "pelvis", (55,))
        np.testing.assert_allclose(file["joints"][:, :, 0], file["trans"] + file["rest_joints"][0], atol=1e-6)
        again = duet_motion.generate_request(json.loads(str(file["request"])))
    np.testing.assert_array_equal(again.poses, handshake.poses)
    np.testing.assert_array_equal(duet_motion.load_take(handshake_file).joints, handshake.joints)


def test_the_command_needs_no_torch(tmp_path):
    code = "import sys; sys.modules['torch'] = None; from duet_motion.cli import main; sys.exit(main(sys.argv[1:]))"
    backend = Path(duet_motion.__file__).parents[1]
    output = tmp_path / "a folder é" / "hug.gif"
    subprocess.run(
        [sys.executable, "-c", code, "generate", "they hug", "--seconds", "1", "-o", output], cwd=backend, check=True
    )
    with Image.open(output) as picture:
        assert picture.n_frames > 10


def test_models_are_listed(capsys):
    assert cli.main(["models", "--json"]) == 0
    assert "default" in [model["name"] for model in json.loads(capsys.readouterr().out)]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ([""], "empty"),
        (["hug", "--seconds", "0"], "duration"),
        (["hug", "--model", "defualt"], '"default"'),
        (["hug", "--seed", "x"], "--seed"),
        (["--request", "none.json"], "none.json"),
        ([], "either"),
    ],
)
def test_bad_arguments_exit_with_one_line_and_no_file(tmp_path, capsys, arguments, cause):
    assert cli.main(["generate", *arguments, "-o", str(tmp_path / "take.npz")]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("model", "name"),
    [
        (model, path.name)
        for model in ("default", str(Path(__file__).parents[1] / "fixtures" / "model-v1"))
        for path in sorted(catalog.folder_of(model).glob("*.*"))
        if path.name != "played.npy"
    ],
)
def test_a_cut_off_model_file_is_named(tmp_path, model, name):
    for path in catalog.folder_of(model).iterdir():
        (tmp_path / path.name).write_bytes(path.read_bytes()[: 300 if path.name == name else None])
    with pytest.raises(DuetError, match=name):
        generate("they hug", model=str(tmp_path))


def test_a_partners_file_does_not_replace_another_take(handshake, tmp_path):
    (tmp_path / "take_2.bvh").write_text("mine")
    with pytest.raises(DuetError, match=r"take_2\.bvh exists"):
        handshake.save(tmp_path / "take.bvh")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_segments_that_name_one_character_give_a_take_of_one():
    segments = [{"prompt": prompt, "seconds": 1.5, "characters": [0]} for prompt in ("waves", "bows")]
    take = duet_motion.generate_request({"segments": segments})
    assert take.joints.shape == (1, 90, 55, 3)
    assert np.isfinite(take.joints).all()


@pytest.mark.parametrize("seed", [1, 4])
def test_two_who_hug_come_chest_to_chest(seed):
    chests = duet_motion.generate("they hug", seconds=6, seed=seed).joints[:, :, JOINT["spine3"]]
    assert 0.2 < np.linalg.norm(chests[0] - chests[1], axis=1).min() < 0.32
