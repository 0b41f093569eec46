"""The shared losses and objectives: padding, precision and DualFlow's own terms."""

import numpy as np
import pytest

torch = pytest.importorskip("torch", reason="needs the train extra")

from duet_motion.locations import ASSETS  # noqa: E402
from duet_motion.motion import features as ft  # noqa: E402
from duet_motion.motion.skeleton import JOINT  # noqa: E402
from duet_motion.networks.ssm import mamba  # noqa: E402
from duet_motion.networks.supervision import losses, objective  # noqa: E402
from duet_motion.papers.table import method_for  # noqa: E402
from duet_motion.training import recipe  # noqa: E402
from tests.backend import general_toys  # noqa: E402
from tests.backend.papers.toys import network, scrambled  # noqa: E402

DEFAULT_LOSS = recipe.load(ASSETS / "recipes/default.toml").loss


def objective_and_batch(kind, **weights):
    model = network(kind, retrieved=1)
    inputs = model.example(16, 6)
    batch = {name: inputs[name] for name in inputs.keys() & {"text", "music", "retrieved"}}
    batch |= {"features": inputs["x_t"], "known": inputs["hints"][..., :9] < 0, "goals": inputs["hints"][..., 9:]}
    batch |= {"level": torch.full((6,), 0.5), "shares": torch.full((2, 6), 0.5), "mask": torch.ones(6, 16) > 0}
    return method_for(model.shape).objective(model, losses.Loss(losses.Weights(pairs=1, **weights))), batch


@pytest.mark.parametrize("people", [1, 2])
def test_padding_counts_for_nothing(people):
    module, _ = objective_and_batch("timotion", world=1, travel=1, floor=1, meeting=1, proximity=1)
    guess, truth = torch.rand(2, 1, people, 40, ft.SIZE)
    mask, other = torch.arange(40)[None] < 22, guess.clone()
    other[:, :, 22:] += 1
    padded = module.compare(guess, truth, None, mask)
    torch.testing.assert_close(padded, module.compare(other, truth, None, mask))
    cropped = module.compare(guess[:, :, :22], truth[:, :, :22], None, mask[:, :22])
    torch.testing.assert_close(*([terms[name] for name in ("features", "position")] for terms in (padded, cropped)))


def test_frames_without_weight_do_not_count():
    target, loss = torch.from_numpy(general_toys.clip(2, 40, 0).features), losses.Loss(DEFAULT_LOSS)
    predicted, weights = target.clone(), torch.ones(2, 40, 2)
    predicted[:, 20:24] += 1
    arguments = predicted, target, torch.zeros(186), torch.ones(186), weights, torch.zeros(2), False
    assert {name for name, term in loss(*arguments).items() if term.max() < 1e-8} <= {"foot", "limits"}
    weights[:, 18:26] = 0
    np.testing.assert_allclose(torch.stack(list(loss(*arguments).values())), 0, atol=1e-8)


def test_an_averaged_rotation_and_a_head_turned_round_count_only_at_low_noise():
    sound, loss = torch.from_numpy(general_toys.clip(1, 20, 0).features), losses.Loss(DEFAULT_LOSS)
    averaged, turned = sound.clone(), sound.clone()
    averaged[..., ft.ROTATIONS] *= 0.3
    turned[..., ft.ROTATIONS].unflatten(-1, (22, 6))[:, :, JOINT["head"]] *= -1

    def term(name, features, level):
        rest = torch.zeros(186), torch.ones(186), torch.ones(1, 20, 2), torch.tensor([level]), True
        return loss(features, sound, *rest)[name].item()

    assert term("rotation", averaged, 0.0) > 0.1 and term("limits", turned, 0.0) > 0.1
    assert max(term("rotation", turned, 0.0), term("limits", sound, 0.0), term("rotation", averaged, 1.0)) < 1e-8


def test_geometry_may_stop_above_a_noise_level():
    module, batch = objective_and_batch("timotion", geometry_below=0.8)
    guess, truth = torch.rand(2, 6, 2, 16, ft.SIZE)
    low, lower, high = (module.compare(guess, truth, torch.full((6,), s), batch["mask"]) for s in (0.75, 0.2, 0.85))
    assert low == lower and low["velocity"] > 0
    assert {name: term for name, term in high.items() if term} == {"features": low["features"]}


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
            totals.append(module(batch))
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


def test_the_role_flag_does_not_pick_the_triplet_losss_positives():
    module, batch = objective_and_batch("dualflow")
    batch["text"] = torch.eye(9)[[0, 0, 1, 1, 2, 2], None].repeat(1, 2, 1)
    module.network.embed_text.weight[:, -1] = 0
    found = []
    for flags in (np.zeros(6), [1, -1, 1, -1, 1, -1]):
        batch["text"][..., -1] = torch.tensor(flags)[:, None]
        torch.manual_seed(0)
        found.append(module(batch)["triplet"])
    assert found[0] == found[1] > 0
