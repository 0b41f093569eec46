"""The torch engine, its kernels and fall-backs, and our Mamba layers against those of `transformers`."""

import json
import sys
from types import SimpleNamespace

import numpy as np
import pytest

from duet_motion import DuetError, cli, generate, models
from duet_motion.generation import catalog
from duet_motion.generation.engines import engine

torch = pytest.importorskip("torch", reason="needs the train extra")
transformers = pytest.importorskip("transformers", reason="needs the train extra")

from duet_motion.generation.engines import torch_engine  # noqa: E402
from duet_motion.networks.ssm import cpu_training, kernels, mamba, scans  # noqa: E402

CPU = torch.device("cpu")


@pytest.fixture(autouse=True)
def fresh(monkeypatch):
    """The command line sets these, and both answers are cached."""
    monkeypatch.setenv("DUET_ENGINE", "")
    monkeypatch.setenv("DUET_DEVICE", "cpu")
    kernels.fault.cache_clear()
    models._load.cache_clear()


@pytest.mark.parametrize("length", [1, 9, 150])
@pytest.mark.parametrize(("version", "loops"), [(1, False), (2, False), (2, True)])
def test_our_layers_and_their_gradients_are_those_of_transformers(monkeypatch, version, loops, length):
    if loops:
        pytest.importorskip("numba", reason="needs the train extra")
        monkeypatch.setattr(kernels, "run", None)
    else:
        monkeypatch.setattr(cpu_training, "_loops", lambda: None)
    torch.manual_seed(length)
    if version == 1:
        config = transformers.MambaConfig(hidden_size=64)
        theirs, ours = transformers.models.mamba.modeling_mamba.MambaMixer(config, 0), mamba.Mamba1(64, 128)
    else:
        config = transformers.Mamba2Config(hidden_size=64, num_heads=2, state_size=32, n_groups=1, chunk_size=32)
        theirs, ours = transformers.models.mamba2.modeling_mamba2.Mamba2Mixer(config, 0), mamba.Mamba2(64, 128)
    ours.D.data.normal_()
    theirs.load_state_dict(ours.state_dict())
    tokens, weights = torch.randn(2, 3, length, 64)
    inputs = [tokens.clone().requires_grad_() for _ in range(2)]
    outputs = [ours(inputs[0]), theirs(inputs[1])]
    torch.testing.assert_close(*outputs, atol=1e-4, rtol=1e-3)
    sum((output * weights).sum() for output in outputs).backward()
    torch.testing.assert_close(inputs[0].grad, inputs[1].grad, atol=1e-3, rtol=1e-2)
    for name, parameter in ours.named_parameters():
        torch.testing.assert_close(parameter.grad, theirs.get_parameter(name).grad, atol=2e-3, rtol=1e-2)


def working(u, delta, rate, write, read):
    return scans.channel_scan(u.mT, delta.mT, rate, write.mT, read.mT).mT


def hollow(*_):
    raise RuntimeError("selective_scan_cuda was not built")


@pytest.mark.parametrize(
    ("kernel", "fault"), [(working, ""), (hollow, "not built"), (lambda u, *_: u, "wrong results")]
)
def test_a_kernel_is_probed_by_calling_it(monkeypatch, kernel, fault):
    monkeypatch.setitem(
        sys.modules, "mamba_ssm.ops.selective_scan_interface", SimpleNamespace(selective_scan_fn=kernel)
    )
    found = kernels.fault("Mamba-1 scan", CPU)
    assert fault in found and bool(found) == bool(fault)


@pytest.mark.parametrize("model", catalog.bundled_names())
def test_both_engines_give_the_same_take(monkeypatch, model):
    built_in = generate("they bow", seconds=2, model=model)
    monkeypatch.setenv("DUET_ENGINE", "torch")
    assert models.load(model).denoise.func.__self__.device == CPU
    np.testing.assert_allclose(generate("they bow", seconds=2, model=model).joints, built_in.joints, atol=5e-3)


def test_out_of_memory_falls_back_with_one_notice(monkeypatch):
    call, faults = torch_engine.Runner._call, [torch.OutOfMemoryError("CUDA out of memory.")]

    def once_short_of_memory(*arguments):
        if faults:
            raise faults.pop()
        return call(*arguments)

    monkeypatch.setattr(torch_engine.Runner, "_call", once_short_of_memory)
    monkeypatch.setenv("DUET_ENGINE", "torch")
    assert "ran out of memory" in generate("they bow", seconds=1).warnings[0]
    assert not generate("they bow", seconds=1).warnings


def test_a_missing_device_or_torch_falls_back_with_a_notice(monkeypatch):
    monkeypatch.setenv("DUET_ENGINE", "torch")
    monkeypatch.setenv("DUET_DEVICE", "cuda:63")
    assert '"cuda:63" cannot be used' in generate("they bow", seconds=1).warnings[0]
    monkeypatch.setenv("DUET_DEVICE", "cpu")
    monkeypatch.setattr(engine, "torch_engine", lambda: (None, "PyTorch cannot be loaded"))
    assert "built-in engine is used" in generate("they bow", seconds=1).warnings[0]
    monkeypatch.setenv("DUET_DEVICE", "gpu")
    with pytest.raises(DuetError, match='not "gpu"'):
        generate("they bow")


def test_the_doctor_says_what_is_in_use_and_why(capsys):
    assert cli.main(["doctor", "--json", "--engine", "torch", "--device", "cuda:63"]) == 0
    facts = json.loads(capsys.readouterr().out)
    assert facts["Device"].startswith('cpu ("cuda:63" cannot be used')
    assert "need CUDA" in facts["Mamba-1 scan"]
    assert {facts[f"Model {name}"] for name in catalog.bundled_names()} == {"works"}
