"""Model folders, a checkpoint and a recipe, as each version's own release wrote them."""

import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from duet_motion import DuetError, generate, generate_request
from duet_motion.generation import catalog

FIXTURES = Path(__file__).parent / "fixtures"


@pytest.mark.parametrize("version", [1, 2])
def test_a_model_folder_plays_what_it_played_when_it_was_written(version):
    folder = FIXTURES / f"model-v{version}"
    take = generate_request(
        {"segments": [{"prompt": "say hello", "seconds": 1}], "model": str(folder), "cleanup": False}
    )
    np.testing.assert_allclose(take.joints[:, ::10, :22], np.load(folder / "played.npy"), atol=0.005)


def test_a_run_of_version_1_resumes():
    pytest.importorskip("torch", reason="needs the train extra")
    from duet_motion.data.dataset import Example, Label
    from duet_motion.training import loop, recipe
    from duet_motion.training.batches import Batches
    from tests.backend import general_toys

    plan = recipe.load(FIXTURES / "recipe-v1.toml")
    plan = replace(plan, schedule=replace(plan.schedule, steps=8))
    trainer = loop.Trainer(plan, plan.method.network(), loop.launch())
    trainer.resume(FIXTURES / "checkpoint-v1.safetensors")
    scene = Example(general_toys.clip(2, 90, 0).features, Label("", ("a", "b")))
    assert list(trainer.run(Batches([scene], {("a", "b"): np.eye(2, 8)[None]}, plan))) == [7, 8]
    assert np.isfinite(trainer.history).all()


def test_a_checkpoint_of_version_2_gives_back_its_weights():
    pytest.importorskip("torch", reason="needs the train extra")
    from duet_motion.networks import checkpoint

    _, groups, facts = checkpoint.load(FIXTURES / "checkpoint-v2.safetensors")
    assert facts["version"] == 2 and groups.keys() == {"weights"} and groups["weights"]["layer.bias"].eq(1).all()
    np.testing.assert_allclose(groups["weights"]["layer.weight"].ravel(), np.linspace(-1, 1, 10_000), atol=0.005)


def test_weights_in_8_bits_play_alike_on_both_engines_and_near_the_original(tmp_path, monkeypatch):
    pytest.importorskip("torch", reason="needs the train extra")
    from duet_motion.training.bundling import bundle

    def played(model):
        request = {"segments": [{"prompt": "they bow", "seconds": 2}], "cleanup": False, "model": str(model)}
        return generate_request(request).joints

    source, small = catalog.folder_of(catalog.ACTIONS), tmp_path / "small"
    bundle(source, small)
    assert (small / "weights.safetensors").stat().st_size < 0.55 * (source / "weights.safetensors").stat().st_size
    built_in = played(small)
    assert np.abs(built_in - played(source)).mean() < 0.005
    monkeypatch.setenv("DUET_ENGINE", "torch")
    np.testing.assert_allclose(played(small), built_in, atol=0.002)


@pytest.mark.parametrize("source", [catalog.ACTIONS, str(FIXTURES / "model-v1")])
def test_a_folder_without_a_text_encoder_borrows_one_only_for_the_same_roles(source, tmp_path):
    text_files = shutil.ignore_patterns("text.onnx", "tokenizer.json")
    bare = str(shutil.copytree(catalog.folder_of(source), tmp_path / "bare", ignore=text_files))
    if source == catalog.ACTIONS:
        own, usual = (generate("they bow", seconds=1, model=model).poses for model in (bare, source))
        np.testing.assert_array_equal(own, usual)
    else:
        with pytest.raises(DuetError, match=r"tokenizer\.json is missing"):
            generate("they bow", seconds=1, model=bare)
