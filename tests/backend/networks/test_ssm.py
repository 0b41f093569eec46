"""Our Mamba layers against those of `transformers`, and the probing of their kernels."""

import sys
from types import SimpleNamespace

import pytest

torch = pytest.importorskip("torch", reason="needs the train extra")
transformers = pytest.importorskip("transformers", reason="needs the train extra")

from duet_motion.networks.ssm import cpu_training, kernels, mamba, scans  # noqa: E402

CPU = torch.device("cpu")


@pytest.fixture(autouse=True)
def unprobed():
    kernels.fault.cache_clear()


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
