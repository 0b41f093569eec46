"""Our Muon against the one in torch, and weight decay."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

torch = pytest.importorskip("torch", reason="needs the train extra")

from duet_motion.data.dataset import Example, Label  # noqa: E402
from duet_motion.training import (  # noqa: E402
    loop,
    optimisers,
    recipe,
)
from duet_motion.training.batches import Batches  # noqa: E402
from tests.backend import general_toys as toys  # noqa: E402


@pytest.mark.parametrize("size", [(24, 40), (40, 24)])
def test_our_muon_steps_as_torchs_does(size):
    ours, theirs = (torch.nn.Parameter(torch.ones(size)) for _ in range(2))
    both = [
        optimisers.Muon([ours], {"lr": 0.1, "weight_decay": 0.02}),
        torch.optim.Muon([theirs], 0.1, 0.02, momentum=0.92, ns_steps=4, adjust_lr_fn="match_rms_adamw"),
    ]
    torch.manual_seed(0)
    for gradient in torch.randn(3, *size):
        ours.grad, theirs.grad = gradient.clone(), gradient.clone()
        for optimiser in both:
            optimiser.step()
    assert (ours - theirs).norm() < 0.1 * (theirs - 1).norm()


def test_outer_decay_shrinks_the_embeddings_and_leaves_the_blocks():
    def trained(outer_decay):
        plan = recipe.load(Path(__file__).parents[1] / "fixtures" / "recipe-v1.toml")
        plan = replace(plan, schedule=replace(plan.schedule, steps=1, warm_up=1, outer_decay=outer_decay))
        torch.manual_seed(0)
        trainer = loop.Trainer(plan, plan.method.network(), loop.launch())
        scene = Example(toys.clip(2, 90, 0).features, Label("", ("a", "b")))
        list(trainer.run(Batches([scene], {("a", "b"): np.eye(2, 8)[None]}, plan)))
        return trainer

    plain, decayed = trained(0), trained(100)
    assert decayed.network.embed.weight.norm() < 0.95 * plain.network.embed.weight.norm()
    matrices = (each.optimisers["muon"].param_groups[0]["params"] for each in (plain, decayed))
    assert all(map(torch.equal, *matrices))
