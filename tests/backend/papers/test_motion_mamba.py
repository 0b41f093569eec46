"""Motion Mamba's mechanisms, by their properties."""

import pytest

from duet_motion.networks.shape import Shape

torch = pytest.importorskip("torch", reason="needs the train extra")

from duet_motion.papers.motion_mamba import network as motion_mamba  # noqa: E402
from duet_motion.papers.table import build_network  # noqa: E402
from tests.backend.papers.toys import SMALL, scrambled  # noqa: E402


def test_motion_mamba_scans_time_onward_and_channels_both_ways():
    shape = Shape("motion-mamba", **SMALL | {"blocks": 3}, latent=(4, 8), coder=(3, 32))
    assert [len(block.temporal.scans) for block in build_network(shape).blocks] == [5, 3, 1, 1, 3, 5]
    temporal = scrambled(motion_mamba.HierarchicalTemporal(shape, 3)).requires_grad_()
    tokens = torch.randn(1, 4, 32, requires_grad=True)
    (reach,) = torch.autograd.grad(temporal(tokens)[0, 1].sum(), tokens)
    assert reach[0].any(1).tolist() == [True, True, False, False]
    spatial, exchanged = scrambled(motion_mamba.BidirectionalSpatial(shape)), [*range(15), 16, 15, *range(17, 32)]
    moved = (spatial(tokens) - spatial(tokens[..., exchanged])).abs().amax((0, 1))
    assert moved[13] > 1e-5 and moved[18] > 1e-5


def test_without_its_gate_the_temporal_block_projects_the_sum_of_its_scans():
    block = scrambled(motion_mamba.HierarchicalTemporal(Shape("motion-mamba", **SMALL, gated=False), 2))
    tokens = torch.randn(1, 4, 32)
    x = block.in_proj(torch.nn.functional.layer_norm(tokens, (32,)))
    torch.testing.assert_close(block(tokens), block.out_proj(block.scans[0](x) + block.scans[1](x)))
