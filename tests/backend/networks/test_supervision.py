"""The shared losses and objectives: padding, precision and DualFlow's own terms."""

import numpy as np
import pytest

torch = pytest.importorskip("torch", reason="needs the train extra")

from duet_motion.motion import features as ft  # noqa: E402
from duet_motion.motion.skeleton import JOINT  # noqa: E402
from duet_motion.networks.ssm import mamba  # noqa: E402
from duet_motion.networks.supervision import losses, objective  # noqa: E402
from duet_motion.papers.table import method_for  # noqa: E402
from tests.backend.papers.toys import network, scrambled  # noqa: E402


def objective_and_batch(kind):
    model = network(kind, retrieved=1)
    inputs = model.example(16, 6)
    batch = {name: inputs[name] for name in inputs.keys() & {"text", "music", "retrieved"}}
    batch |= {"features": inputs["x_t"], "known": inputs["hints"][..., :9] < 0, "goals": inputs["hints"][..., 9:]}
    batch |= {"level": torch.full((6,), 0.5), "shares": torch.full((2, 6), 0.5), "mask": torch.ones(6, 16) > 0}
    return method_for(model.shape).objective(model, losses.Loss(losses.Weights(pairs=1))), batch


@pytest.mark.parametrize("people", [1, 2])
def test_padding_counts_for_nothing(people):
    torch.manual_seed(0)
    loss, (guess, truth) = losses.Loss(losses.Weights(pairs=1)), torch.rand(2, 1, people, 20, ft.SIZE)
    scale = torch.zeros(ft.SIZE), torch.ones(ft.SIZE), torch.ones(1)
    padded = loss(guess, truth, *scale, torch.arange(20)[None] < 11)
    torch.testing.assert_close(padded, loss(guess[:, :, :11], truth[:, :, :11], *scale))


def test_the_sync_loss_weighs_pairs_of_joints():
    names = ("left_wrist", "right_wrist", "left_elbow", "left_knee")
    left, right, elbow, knee = (JOINT[name] for name in names)
    weights = losses.pair_weights()
    assert weights[left, right] > weights[elbow, elbow] > weights[knee, knee] > weights[knee, right]
    assert torch.equal(weights, weights.T)


def test_a_launchers_half_precision_does_not_reach_the_losses(monkeypatch):
    monkeypatch.setattr(objective, "half_precision", lambda device: torch.autocast("cpu", enabled=False))
    module, batch = objective_and_batch("timotion")
    totals = []
    for enabled in (False, True):
        torch.manual_seed(0)
        with torch.autocast("cpu", torch.bfloat16, enabled=enabled):
            totals.append(module(batch, False))
    assert totals[0] == totals[1]


@pytest.mark.parametrize(("version", "name"), [(1, "D"), (1, "dt_proj.bias"), (2, "D"), (2, "dt_bias")])
def test_mambas_small_parameters_keep_single_precision(version, name):
    layer, x = scrambled(mamba.mixer(32, 64, version)), torch.randn(4, 24, 32)
    parameter = layer.get_parameter(name).copy_(layer.get_parameter(name).bfloat16())
    with torch.autocast("cpu", torch.bfloat16, cache_enabled=False):
        before = layer(x)
        # This is too little to reach the next number in bfloat16.
        parameter *= 1.0015
        assert not torch.equal(layer(x), before)


def test_the_tempo_does_not_pick_the_triplet_losss_positives():
    module, batch = objective_and_batch("dualflow")
    batch["text"] = torch.eye(9)[[0, 0, 1, 1, 2, 2], None].repeat(1, 2, 1)
    module.network.embed_text.weight[:, -1] = 0
    hints, found = torch.cat([batch["known"], batch["goals"]], -1), []
    for tempos in (np.zeros(6), [1, -1, 1, -1, 1, -1]):
        batch["text"][..., -1] = torch.tensor(tempos)[:, None]
        torch.manual_seed(0)
        found.append(module.terms(batch, batch["features"], hints, False)["triplet"])
    assert found[0] == found[1] > 0
