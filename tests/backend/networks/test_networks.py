import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from duet_motion import DuetError, models
from duet_motion.generation import catalog

torch = pytest.importorskip("torch", reason="needs the train extra")

from duet_motion.networks import checkpoint  # noqa: E402
from duet_motion.networks.ssm import two_way_mamba  # noqa: E402
from duet_motion.networks.supervision import losses  # noqa: E402

WEIGHTS = catalog.folder_of("default") / "weights.safetensors"
MODEL = "dyadic-mamba"


def scan_reference(x, step, rate, write, read):
    """`two_way_mamba.scan` as the two recurrences themselves."""
    y = torch.zeros_like(x)
    for direction, order in enumerate((range(x.shape[1]), reversed(range(x.shape[1])))):
        state = x.new_zeros(x.shape[0], *x.shape[2:], write.shape[-1])
        for t in order:
            size = step[:, t, direction, :, None, None]
            state = state * torch.exp(-size * rate[direction, :, None, None])
            state = state + size * x[:, t, :, :, None] * write[:, t, None, None]
            y[:, t] += (state * read[:, t, None, None]).sum(-1)
    return y


@pytest.fixture(scope="module")
def network():
    return models.load_denoiser(MODEL).requires_grad_(False)


def inputs(batch, frames):
    torch.manual_seed(frames)
    text = torch.from_numpy(np.pad(models.load(MODEL).embed(["they bow", "they run"]), [(0, 0), (0, 1)])).expand(
        batch, -1, -1
    )
    return (
        torch.randn(batch, 2, frames, 186),
        torch.rand(batch),
        (torch.rand(batch, 2, frames, 19) < 0.1).float(),
        text.contiguous(),
    )


@given(st.integers(0, 2**32), st.integers(1, 20))
def test_the_matrix_scan_is_the_recurrence(seed, length):
    torch.manual_seed(seed)
    values = (
        torch.randn(2, length, 3, 4),
        torch.rand(2, length, 2, 3),
        3 * torch.rand(2, 3),
        *torch.randn(2, 2, length, 5),
    )
    torch.testing.assert_close(two_way_mamba.scan(*values), scan_reference(*values), atol=1e-4, rtol=1e-4)


@pytest.mark.parametrize(("batch", "frames"), [(1, 40), (2, 204)])
def test_onnx_runtime_and_torch_agree_on_the_shipped_weights(network, batch, frames):
    values = inputs(batch, frames)
    np.testing.assert_allclose(models.load(MODEL).denoise(*(v.numpy() for v in values)), network(*values), atol=1e-3)


def test_swapping_the_characters_swaps_the_output(network):
    x_t, level, hints, text = inputs(1, 48)
    torch.testing.assert_close(
        network(x_t.flip(1), level, hints.flip(1), text.flip(1)),
        network(x_t, level, hints, text).flip(1),
        atol=1e-4,
        rtol=0,
    )


def test_the_loss_sees_the_skeleton_as_numpy_does(handshake):
    from duet_motion.motion import features as ft

    bodies = handshake.resampled(ft.FPS).bodies()
    laid = ft.paths_of(bodies)
    features = torch.from_numpy(ft.encode(bodies, np.ones((2, 120, 10)), laid))
    loss = losses.Loss(losses.Weights(world=1, travel=1, floor=1, meeting=1, proximity=1, pairs=1))
    local = loss.kinematics(features)[0].mT.numpy()
    world = ft.turned(local[..., :2], laid.heading[..., None]) + laid.position[:, :, None]
    np.testing.assert_allclose(world, np.stack([body.joints(range(22))[..., :2] for body in bodies]), atol=1e-4)
    rest = torch.zeros(186), torch.ones(186), torch.ones(2, 120, 2), torch.zeros(2), False
    assert not any(term.any() for term in loss(features, features, *rest).values())
    assert all(term.all() for term in loss(features + 0.05 * torch.randn_like(features), features, *rest).values())

    # Drifting sideways at 0.1 m/s, every joint is as far off in the world as the path is.
    drifting = features.clone()
    drifting[..., 0] += 0.1
    missed = np.cumsum(ft.turned(np.array([0.1, 0]), laid.heading[:, :-1]), 1) / ft.FPS
    np.testing.assert_allclose(loss(drifting, features, *rest)["world"], np.square(missed).sum(-1).mean(1), rtol=1e-3)


def test_a_cut_off_or_pickled_checkpoint_is_refused(tmp_path):
    (tmp_path / "cut").write_bytes(WEIGHTS.read_bytes()[:9999])
    torch.save({}, tmp_path / "pickled")
    for name in ("cut", "pickled", "missing"):
        with pytest.raises(DuetError, match="not a Duet Motion checkpoint"):
            checkpoint.load(tmp_path / name)
