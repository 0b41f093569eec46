"""TIMotion's mechanisms, by their properties."""

import numpy as np
import pytest

torch = pytest.importorskip("torch", reason="needs the train extra")

from duet_motion.papers.timotion import network as timotion  # noqa: E402
from duet_motion.papers.timotion import rwkv  # noqa: E402
from tests.backend.papers.toys import changed_frames, network  # noqa: E402


def test_timotion_interleaves_in_both_orders_and_adds_the_two_readings():
    tokens = torch.tensor([[1.0, 2, 3], [10, 20, 30]])[..., None]
    assert timotion.interleaved(tokens)[0].T.tolist() == [[1, 10, 2, 20, 3, 30], [10, 1, 20, 2, 30, 3]]
    torch.testing.assert_close(timotion.separated(timotion.interleaved(tokens)), 2 * tokens)


@pytest.mark.parametrize(("mixer", "first"), [("transformer", 0), ("mamba", 18), ("rwkv", 18)])
def test_timotion_with_a_causal_mixer_sees_ahead_only_through_its_local_patterns(mixer, first):
    model = network("timotion", mixer=mixer)
    moved = changed_frames(model, model.example(), "x_t", np.s_[:, 0, 20:])
    assert moved[0].nonzero()[0] == first and moved[1, 20:].all()


def test_rwkv_is_its_defining_sum():
    torch.manual_seed(0)
    (key, value), decay, bonus = torch.randn(2, 1, 9, 4), torch.rand(4), torch.randn(4)
    for now in range(9):
        weights = (key[0, : now + 1] - decay * torch.arange(now - 1, -2, -1)[:, None]).exp()
        weights[now] = (bonus + key[0, now]).exp()
        expected = (weights * value[0, : now + 1]).sum(0) / weights.sum(0)
        torch.testing.assert_close(rwkv.weighted_values(key, value, decay, bonus)[0, now], expected)
