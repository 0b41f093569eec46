"""Our Muon against the one in torch."""

import pytest

torch = pytest.importorskip("torch", reason="needs the train extra")

from duet_motion.training import optimisers  # noqa: E402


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
