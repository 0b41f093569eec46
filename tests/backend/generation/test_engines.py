"""The torch engine and its fall-backs."""

import json

import numpy as np
import pytest

from duet_motion import DuetError, cli, generate, models
from duet_motion.generation import catalog
from duet_motion.generation.engines import engine

torch = pytest.importorskip("torch", reason="needs the train extra")

from duet_motion.generation.engines import torch_engine  # noqa: E402
from duet_motion.networks.ssm import kernels  # noqa: E402

CPU = torch.device("cpu")


@pytest.fixture(autouse=True)
def fresh(monkeypatch):
    """The command line sets these, and both answers are cached."""
    monkeypatch.setenv("DUET_ENGINE", "")
    monkeypatch.setenv("DUET_DEVICE", "cpu")
    kernels.fault.cache_clear()
    models._load.cache_clear()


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
    assert "ran out of memory" in generate("they dance", seconds=1).warnings[0]
    assert not generate("they dance", seconds=1).warnings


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
