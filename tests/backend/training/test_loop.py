"""The one loop, on the general model's toy rows, and on a GPU where there is one."""

from dataclasses import replace

import numpy as np
import pytest

torch = pytest.importorskip("torch", reason="needs the train extra")

from accelerate.utils import send_to_device  # noqa: E402

from duet_motion.data.sampling.dataset import datasets_of  # noqa: E402
from duet_motion.data.sampling.phrase_batches import PhraseBatches  # noqa: E402
from duet_motion.data.sampling.sentence_batches import SentenceBatches  # noqa: E402
from duet_motion.data.sampling.sentence_rows import SentenceSampler  # noqa: E402
from duet_motion.locations import ASSETS  # noqa: E402
from duet_motion.networks import checkpoint  # noqa: E402
from duet_motion.networks.supervision import precision  # noqa: E402
from duet_motion.networks.supervision.losses import Loss  # noqa: E402
from duet_motion.training import loop, material, recipe  # noqa: E402
from tests.backend import general_toys as toys  # noqa: E402

SHARES = {"solo": 1, "pair": 1}
KINDS = ("default", "dyadic-mamba", "timotion", "motion-mamba", "interact2ar", "dualflow", "full/interact2ar")
needs_cuda = pytest.mark.skipif(not torch.cuda.is_available(), reason="needs a CUDA card")


def toy_recipe(name="default", **schedule):
    plan = recipe.load(ASSETS / f"recipes/{name}.toml")
    small = {"width": 32, "blocks": 1, "inner": 64, "hidden": 32, "heads": 2, "groups": 1, "head_blocks": (1, 1, 1)}
    settings = {"frames": 120, "batches": 2, "warm_up": 1, "rate": 5e-3, "compile": False} | schedule
    shape = toys.SHAPE if name == "default" else replace(plan.shape, text=384, coder=(1, 32), **small)
    return replace(plan, shape=shape, schedule=replace(plan.schedule, **settings))


def batches(plan, shares=SHARES):
    if plan.method.reads_scripts:
        return PhraseBatches(datasets_of(toys.clips(), shares), toys.encode, plan.schedule.frames)
    sampler = SentenceSampler(toys.clips(), shares, lambda texts: {text: toys.encode(text)[0] / 20 for text in texts})
    return SentenceBatches(sampler, plan.method.batching(sampler.examples), plan.tasks, plan.schedule.frames)


def trainer(plan):
    torch.manual_seed(0)
    material.normalise(network := plan.method.network(), toys.clips())
    return loop.Trainer(plan, network, loop.launch())


def trained(plan, shares=SHARES):
    run = trainer(plan)
    list(run.run(batches(plan, shares)))
    return run


def test_training_lowers_the_validation_loss():
    plan = toy_recipe(steps=25)
    before, after = (run.validate(batches(plan))["validation"] for run in (trainer(plan), trained(plan)))
    assert after < 0.9 * before


def test_workers_draw_the_same_batches_from_any_step_on():
    rows, cpu = batches(toy_recipe()), torch.device("cpu")
    alone, ahead = (
        list(loop.loader(loop.Steps(rows, toy_recipe(workers=workers)), wanted, cpu))
        for workers, wanted in ((0, range(5)), (2, range(2, 5)))
    )
    assert len(ahead) == 3
    torch.testing.assert_close(ahead, alone[2:], rtol=0, atol=0, equal_nan=True)


def test_one_person_rows_leave_the_partners_layers_at_zero_for_the_pair_stage():
    for origin in SHARES:
        blocks = trained(toy_recipe(steps=3), {origin: 1}).network.blocks
        assert [bool(block.from_partner.weight.any()) for block in blocks] == [origin == "pair"] * len(blocks)


def test_from_averaged_weights_the_rate_warms_up_again_even_across_a_resume(tmp_path):
    plan = toy_recipe(steps=100, warm_up=10)
    trained(toy_recipe(steps=3)).save_average(tmp_path / "average.safetensors")
    first, second = trainer(plan), trainer(plan)
    first.resume(tmp_path / "average.safetensors")
    assert next(first.run(batches(plan))) == 4
    first.save(tmp_path / "run.safetensors")
    second.resume(tmp_path / "run.safetensors")
    next(second.run(batches(plan)))
    rates = [run.optimisers["muon"].param_groups[0]["lr"] / plan.schedule.rate for run in (first, second)]
    assert rates == pytest.approx([0.1, 0.2])


def test_a_batch_that_overflows_spoils_no_weight():
    plan = toy_recipe(steps=2)
    run = trained(plan)
    seed, drawn = loop.Steps(batches(plan), plan)[2]
    drawn[0]["features"][0, 0, 0] = torch.inf
    run.step(seed, drawn)
    assert all(value.isfinite().all() for network in (run.network, run.average) for value in network.parameters())


def test_outer_decay_shrinks_the_embeddings_and_leaves_the_blocks():
    plain, decayed = (trained(toy_recipe(steps=1, outer_decay=decay)) for decay in (0, 100))
    assert decayed.network.embed.weight.norm() < 0.95 * plain.network.embed.weight.norm()
    matrices = (each.optimisers["muon"].param_groups[0]["params"] for each in (plain, decayed))
    assert all(map(torch.equal, *matrices))


def test_the_default_models_checkpoint_is_the_start_of_its_recipe():
    plan, path = recipe.load(ASSETS / "recipes/default.toml"), ASSETS.parent / "checkpoints/pairs.safetensors"
    plan = replace(plan, schedule=replace(toy_recipe(batches=1).schedule, steps=10**6))
    run = trainer(plan)
    run.resume(path)
    assert next(run.run(batches(plan))) == checkpoint.load(path)[2]["steps"] + 1
    assert np.isfinite(list(run.collect().values())).all()


@pytest.mark.parametrize("name", KINDS)
def test_no_objective_reads_a_number_back_from_the_device(name, monkeypatch):
    """Tensors on the meta device hold no numbers, so whatever asks for one fails."""
    autocast = torch.autocast
    monkeypatch.setattr(torch, "autocast", lambda *_, **__: autocast("cpu", enabled=False))
    plan = toy_recipe(name, batches=1)
    objective = plan.method.objective(plan.method.network(), Loss(plan.loss)).to("meta")
    for step in {0, plan.schedule.autoencoder}:
        _, (batch,) = loop.Steps(batches(plan), plan)[step]
        assert "features" in (terms := objective(send_to_device(batch, "meta"))) or "latent" in terms


@pytest.mark.parametrize(
    ("capability", "triton", "bfloat16", "fault"),
    [((6, 1), True, False, "too old"), ((7, 5), True, False, ""), ((8, 6), False, True, "not installed")],
)
def test_an_older_card_gets_no_bfloat16_and_compiling_needs_triton(monkeypatch, capability, triton, bfloat16, fault):
    monkeypatch.setattr(torch.cuda, "get_device_capability", lambda _: capability)
    monkeypatch.setattr(
        torch.cuda, "is_bf16_supported", lambda including_emulation=True: including_emulation or capability >= (8, 0)
    )
    monkeypatch.setattr(loop, "find_spec", lambda _: triton)
    found = loop.compiler_fault(torch.device("cuda"))
    assert precision.has_bfloat16(torch.device("cuda")) == bfloat16 and fault in found and bool(found) == bool(fault)


def test_without_a_compiler_a_run_goes_on_uncompiled(monkeypatch, capsys):
    monkeypatch.setattr(loop, "compiler_fault", lambda _: "Triton is not installed")
    monkeypatch.setattr(torch.nn.Module, "compile", lambda *_, **__: pytest.fail("compiled"))
    assert trained(toy_recipe(steps=1, compile=True)).steps == 1
    assert "not compiled, since Triton" in capsys.readouterr().err


@needs_cuda
@pytest.mark.parametrize("name", KINDS)
def test_on_cuda_a_step_never_waits_for_the_card(name):
    plan = toy_recipe(name, workers=1)
    run = trainer(plan)
    first, second = loop.loader(loop.Steps(batches(plan), plan), range(2), run.accelerator.device)
    run.step(*first)
    torch.cuda.set_sync_debug_mode("error")
    try:
        run.step(*second)
    finally:
        torch.cuda.set_sync_debug_mode("default")
    assert run.network.mean.is_cuda and np.isfinite(list(run.collect().values())).all()


@needs_cuda
@pytest.mark.parametrize("compiled", [False, True])
def test_on_cuda_a_run_learns_and_its_checkpoint_resumes(compiled, tmp_path):
    plan = toy_recipe(steps=25, compile=compiled)
    run, fresh = trained(plan), trainer(plan)
    learnt = run.validate(batches(plan))
    assert learnt["validation"] < 0.9 * fresh.validate(batches(plan))["validation"]
    run.save(tmp_path / "run.safetensors")
    fresh.resume(tmp_path / "run.safetensors")
    assert fresh.validate(batches(plan)) == pytest.approx(learnt, rel=1e-3)
