"""Requests, scripts and model folders, as each version's own release wrote them."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from duet_motion import DuetError, generate, generate_request, models
from duet_motion.generation import catalog
from duet_motion.generation.request import Segment
from duet_motion.generation.text import EmbeddedPrompt

FIXTURES = Path(__file__).parent / "fixtures"


@pytest.mark.parametrize("version", [1, 2])
def test_a_model_folder_plays_what_it_played_when_it_was_written(version):
    folder = FIXTURES / f"model-v{version}"
    take = generate_request(
        {"segments": [{"prompt": "say hello", "seconds": 1}], "model": str(folder), "cleanup": False}
    )
    np.testing.assert_allclose(take.joints[:, ::10, :22], np.load(folder / "played.npy"), atol=0.005)


def test_a_script_of_version_1_plays_in_place_of_the_prompt():
    segment = {"prompt": "they sleep", "seconds": 4, "script": json.loads((FIXTURES / "script-v1.json").read_text())}
    take = generate_request({"segments": [segment]})
    assert (0, "right_hand", "back") in [(touch.character, touch.effector, touch.on) for touch in take.touches]


def test_a_request_that_names_a_retired_model_gets_its_successor_and_a_notice():
    old, new = (generate("they dance", seconds=1, model=model) for model in ("77-actions", "default"))
    np.testing.assert_array_equal(old.poses, new.poses)
    assert ['"77-actions" is no longer bundled' in warning for warning in old.warnings] == [True]
    assert json.loads(old.request)["model"] == "default"


def test_a_retired_model_that_the_user_kept_still_plays(tmp_path, monkeypatch):
    monkeypatch.setenv("DUET_MODELS", str(tmp_path))
    shutil.copytree(FIXTURES / "model-v1", tmp_path / "77-actions")
    kept, same = (generate("say hello", seconds=1, model=model) for model in ("77-actions", str(FIXTURES / "model-v1")))
    np.testing.assert_array_equal(kept.poses, same.poses)
    assert "bundled" not in str(kept.warnings)


@pytest.fixture(scope="module")
def borrower(tmp_path_factory):
    """A DualFlow folder of version 1, which had neither a text encoder nor a library of its own."""
    folder = tmp_path_factory.mktemp("old") / "borrower"
    shutil.copytree(catalog.folder_of("dualflow"), folder, ignore=shutil.ignore_patterns("library.npz"))
    roles = ["stands idle, waiting", "waves a hand", "does squats", "shakes hands", "kicks the other", "is kicked"]
    pairs = {"they wave": [1, 1], "they squat": [2, 2], "they shake hands": [3, 3], "one kicks the other": [4, 5]}
    stored = json.loads((FIXTURES / "model-v1" / "model.json").read_text()) | {
        "roles": roles, "seconds": [0, 0, 0, 3, 2, 2], "solo": [0, 1, 2], "patch": 4,
        "abilities": [{"prompt": prompt, "group": "", "roles": pair} for prompt, pair in pairs.items()],
        "shape": json.loads((folder / "model.json").read_text())["shape"],
    }  # fmt: skip
    (folder / "model.json").write_text(json.dumps(stored))
    lender = models.load("dualflow")
    np.savez(folder / "arrays.npz", mean=lender.mean, deviation=lender.deviation, roles=lender.embed(roles))
    return str(folder)


@pytest.mark.parametrize(
    ("prompt", "roles"),
    [
        ("the envoys shake hands", ["shakes hands", "shakes hands"]),
        ("the aunt waves while the uncle does squats", ["waves a hand", "does squats"]),
        ("the squire is kicked by the ogre", ["is kicked", "kicks the other"]),
    ],
)
def test_a_folder_that_borrowed_its_text_encoder_picks_roles_with_the_frozen_one(borrower, prompt, roles):
    script = models.read(prompt, borrower)
    assert [role.phrase for role in script.beats[0].roles] == roles and not script.warnings
    overruled = Segment("they bow", 1, script=script)
    played = (EmbeddedPrompt.of(models.load(borrower), segment) for segment in (Segment(prompt, 1), overruled))
    assert next(played).action == next(played).action


@pytest.mark.parametrize("prompt", ["ride a dragon", "ils font la cuisine ensemble", '"🐉"\n/\\ \ud800'])
def test_a_folder_of_version_1_plays_an_unknown_prompt_and_offers_known_ones(borrower, prompt):
    take = generate(prompt, seconds=1, model=borrower)
    assert np.isfinite(take.joints).all()
    assert sum(f'"{known["prompt"]}"' in take.warnings[0] for known in catalog.known_prompts(borrower)) == 3


def test_a_folder_whose_roles_no_bundled_encoder_fits_names_what_it_lacks(tmp_path):
    text_files = shutil.ignore_patterns("text.onnx", "tokenizer.json")
    bare = shutil.copytree(FIXTURES / "model-v1", tmp_path / "bare", ignore=text_files)
    with pytest.raises(DuetError, match=r"tokenizer\.json is missing"):
        generate("they bow", seconds=1, model=str(bare))
