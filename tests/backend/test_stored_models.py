"""Model folders, a checkpoint and a recipe, as each version's own release wrote them."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from duet_motion import generate_request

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
