"""Recipes and checkpoints: today's, bad ones, and those of each earlier version."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

pytest.importorskip("torch", reason="needs the train extra")

from duet_motion import DuetError
from duet_motion.data.sampling.sentence_batches import SentenceBatches
from duet_motion.data.sampling.sentence_rows import SentenceSampler
from duet_motion.generation import catalog
from duet_motion.locations import ASSETS
from duet_motion.networks import checkpoint
from duet_motion.training import loop, recipe
from tests.backend import general_toys as toys

FIXTURES = Path(__file__).parents[1] / "fixtures"


def loaded(tmp_path, lines, version):
    (tmp_path / "recipe.toml").write_text(f'version = {version}\nname = "x"\n{lines}')
    return recipe.load(tmp_path / "recipe.toml")


@pytest.mark.parametrize("path", sorted((ASSETS / "recipes").rglob("*.toml")), ids=lambda path: path.stem)
def test_the_recipes_in_the_repository_load(path):
    plan = recipe.load(path)
    assert plan.schedule.rate_at(plan.schedule.warm_up) == pytest.approx(plan.schedule.rate, rel=0.01)
    assert not plan.pretraining or recipe.load(Path(plan.pretraining)).shape == plan.shape


@pytest.mark.parametrize("name", catalog.bundled_names())
def test_each_bundled_model_has_its_recipe(name):
    plan, manifest = recipe.load(ASSETS / f"recipes/{name}.toml"), catalog.read_manifest(catalog.folder_of(name))
    assert (plan.shape, plan.tasks, plan.process.kind) == (manifest.shape, manifest.tasks, manifest.process.kind)
    assert not manifest.text_model or (plan.process, plan.text.casting) == (manifest.process, manifest.casting)


@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ("schedule.stepz = 1", 'Did you mean "steps"'),
        ("schedule.steps = 0", "more than 0"),
        ("schedule.steps = ", "not valid TOML"),
        ("shares.human = 0", "every share"),
        ("shape = 3", "shape must be an object"),
        ('shape = { kind = "interact2ar", shared_memory = true }', "needs a patch of 1"),
        ('shape = { kind = "general", patch = 2 }', "patch must be 4"),
    ],
)
def test_a_bad_recipe_is_refused(tmp_path, version, lines, message):
    with pytest.raises(DuetError, match=message):
        loaded(tmp_path, lines, version)


@pytest.mark.parametrize(("version", "kind"), [(1, "default"), (2, "general")])
def test_a_recipe_of_each_version_loads(version, kind):
    plan = recipe.load(FIXTURES / f"recipe-v{version}.toml")
    assert (plan.shape.kind, plan.shape.width, plan.schedule.steps, plan.shares) == (kind, 8, 6, {})


def test_a_papers_recipe_is_found_under_its_earlier_path():
    assert recipe.load(ASSETS / "recipes/free-text/timotion.toml") == recipe.load(ASSETS / "recipes/timotion.toml")


def test_the_action_models_recipe_trains_the_default_models_network_on_staged_pairs(tmp_path):
    lines = 'scenes = 1200\ncue = true\nshape = { width = 256, blocks = 4 }\ntext = { model = "default", steps = 9 }'
    plan = loaded(tmp_path, lines, 1)
    assert (plan.shape, plan.staging, plan.text.model) == (recipe.USUAL_SHAPE, 0.5, recipe.Text.model)
    assert {"staged"} < plan.shares.keys() <= recipe.load(ASSETS / "recipes/default.toml").shares.keys()


def test_a_frozen_recipe_of_version_1_keeps_its_meaning(tmp_path):
    lines = 'scenes = 0\ncue = false\nshape.kind = "timotion"\ntext = { model = "clip", frozen = true }\nloss.foot = 2'
    plan = loaded(tmp_path, lines, 1)
    assert (plan.shape.blocks, plan.shares, plan.loss.foot, plan.text) == (4, {}, 2, recipe.Text("clip", "partner"))


def test_a_run_of_version_1_resumes():
    plan = recipe.load(FIXTURES / "recipe-v1.toml")
    plan = replace(plan, schedule=replace(plan.schedule, steps=8))
    trainer = loop.Trainer(plan, plan.method.network(), loop.launch())
    trainer.resume(FIXTURES / "checkpoint-v1.safetensors")
    sampler = SentenceSampler(toys.clips(), {"pair": 1}, lambda texts: dict.fromkeys(texts, np.eye(8)[0]))
    batches = SentenceBatches(sampler, plan.method.batching(list), plan.tasks, plan.schedule.frames)
    assert list(trainer.run(batches)) == [7, 8]
    trainer.collect()
    assert len(trainer.history) == 8 and np.isfinite(trainer.history).all()


def test_a_checkpoint_of_version_2_gives_back_its_weights():
    _, groups, facts = checkpoint.load(FIXTURES / "checkpoint-v2.safetensors")
    assert facts["version"] == 2 and groups.keys() == {"weights"} and groups["weights"]["layer.bias"].eq(1).all()
    np.testing.assert_allclose(groups["weights"]["layer.weight"].ravel(), np.linspace(-1, 1, 10_000), atol=0.005)
