"""Each paper's mechanisms, by their properties, on small networks with random weights."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from duet_motion.locations import ASSETS
from duet_motion.motion import features as ft
from duet_motion.networks.noise import Process
from duet_motion.networks.shape import Shape
from duet_motion.papers.dualflow import library
from duet_motion.papers.interact2ar import memory

torch = pytest.importorskip("torch", reason="needs the train extra")

from duet_motion.papers.motion_mamba import network as motion_mamba  # noqa: E402
from duet_motion.papers.table import build_network  # noqa: E402
from duet_motion.papers.timotion import network as timotion  # noqa: E402
from duet_motion.papers.timotion import rwkv  # noqa: E402
from duet_motion.training import recipe  # noqa: E402

SMALL = {"width": 32, "blocks": 2, "inner": 64, "hidden": 32, "text": 8, "patch": 1, "frames": 8, "music": 5}
DYADIC = [{}, {"mamba": 1}, {"cross": "add"}, {"conditioning": "prepend"}, {"conditioning": "both"}]


def scrambled(module):
    """Layers that start at zero would pass every test."""
    torch.manual_seed(0)
    for parameter in module.requires_grad_(False).parameters():
        parameter += 0.1 * torch.randn_like(parameter)
    return module.eval()


def network(kind, **fields):
    return scrambled(build_network(Shape(kind, **SMALL | fields)))


def changed_frames(model, inputs, name, where):
    """(characters, frames): which outputs move when that part of an input does."""
    other = inputs | {name: inputs[name].clone()}
    other[name][where] += 3 * torch.randn_like(other[name][where])
    return (model(**other) - model(**inputs))[0].abs().amax(-1) > 1e-5


@pytest.mark.parametrize(
    ("kind", "fields"), [*(("dyadic-mamba", f) for f in DYADIC), ("interact2ar", {}), ("dualflow", {})]
)
def test_swapping_the_characters_swaps_the_output(kind, fields):
    model = network(kind, **fields)
    inputs = model.example()
    inputs["hints"][0, 0, :, :8] = 1
    swapped = {name: value if name in ("noise_level", "music") else value.flip(1) for name, value in inputs.items()}
    torch.testing.assert_close(model(**swapped), model(**inputs).flip(1), atol=1e-4, rtol=1e-4)
    assert changed_frames(model, model.example(), "x_t", np.s_[:, 0])[1].any()


@pytest.mark.parametrize("fields", DYADIC)
def test_dyadic_mamba_ignores_the_future_at_any_length(fields):
    model = network("dyadic-mamba", **fields)
    inputs = model.example(150, 1)
    moved = changed_frames(model, inputs, "x_t", np.s_[:, 0, 100:])
    assert not moved[:, :100].any() and moved[:, 100].all()
    shorter = {name: value[:, :, :70] if value.dim() == 4 else value for name, value in inputs.items()}
    torch.testing.assert_close(model(**shorter), model(**inputs)[:, :, :70], atol=1e-4, rtol=1e-4)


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


@given(st.integers(0, 90))
def test_the_mixed_memory_holds_15_recent_frames_and_every_fifth_of_45_more(start):
    frames = np.broadcast_to(np.arange(100.0)[:, None], (2, 100, ft.SIZE))
    features, known, _ = memory.segment(frames, np.ones((2, 100, 9), bool), np.zeros((2, 100, 10)), start, 8)
    wanted = [*range(start - 60, start - 15, 5), *range(start - 15, start + 8)]
    assert features[0, known[0, :, 3], 0].tolist() == [frame for frame in wanted if frame >= 0]


@pytest.mark.parametrize(("head", "channel", "other"), [("trajectory", 0, 20), ("body", 20, 160), ("hands", 160, 0)])
def test_each_head_of_interact2ar_has_its_own_channels(head, channel, other):
    model = network("interact2ar", head_blocks=(1, 1, 1))
    inputs = model.example()
    before = model(**inputs)
    moved = (scrambled(getattr(model, head)) and model(**inputs) - before).abs().amax((0, 1, 2))
    assert moved[channel] > 0 and moved[other] == 0


@pytest.mark.parametrize("reach", [0, 4, 10])
def test_dualflows_look_ahead_stops_at_its_limit(reach):
    model = network("dualflow", blocks=1, look_ahead=reach)
    inputs = model.example(40, 1)
    inputs["hints"][:, 0], inputs["hints"][:, 1] = 1, 0
    assert changed_frames(model, inputs, "x_t", np.s_[:, 0, 30:])[1].nonzero()[0] == 30 - reach
    torch.testing.assert_close(model(**inputs)[:, 0], inputs["x_t"][:, 0])


@pytest.mark.parametrize("name", ["music", "retrieved", "text"])
def test_dualflow_heeds_each_input(name):
    model = network("dualflow")
    assert changed_frames(model, model.example(), name, np.s_[:]).all()


def test_retrieval_prefers_like_takes_of_like_length_in_either_order():
    cues = np.eye(3)[[[0, 1], [0, 1], [2, 2]]]
    takes = library.Library(np.arange(6).reshape(3, 2, 1, 1), np.array([400, 100, 100]), {"body": cues})
    found = takes.best("body", np.eye(3)[[1, 0]], 100, 3)
    assert found[:, 0].tolist() == [1, 0, 2]
    assert takes.picked(found[:1]).ravel().tolist() == [3, 2]
    assert takes.scores("body", cues[0], 100)[0, 0] == pytest.approx(np.exp(-library.LENGTH_PENALTY * 0.75))


def test_the_cosine_process_is_the_published_schedule():
    process = Process("cosine", 1, 1)
    signal, spread = process.shares(process.walk(50))
    curve = np.cos((np.linspace(1, 0, 51) + 0.008) / 1.008 * np.pi / 2) ** 2
    np.testing.assert_allclose([signal**2, spread**2], [curve / curve[-1], 1 - curve / curve[-1]], atol=1e-9)


@pytest.mark.parametrize(
    ("name", "fields", "millions"),
    [
        ("dyadic-mamba", {}, 79),
        ("dyadic-mamba", {"cross": "add"}, 79),
        ("timotion", {}, 65),
        ("timotion", {"mixer": "rwkv", "hidden": 6144}, 127),
        ("dualflow", {}, 456),
    ],
)
def test_full_size_is_near_the_papers(name, fields, millions):
    with torch.device("meta"):
        model = build_network(replace(recipe.load(ASSETS / f"recipes/full/{name}.toml").shape, **fields))
    assert sum(parameter.numel() for parameter in model.parameters()) == pytest.approx(millions * 1e6, rel=0.15)
