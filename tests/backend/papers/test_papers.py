"""What holds for several papers' networks."""

from dataclasses import replace

import numpy as np
import pytest

from duet_motion.locations import ASSETS

torch = pytest.importorskip("torch", reason="needs the train extra")

from duet_motion.papers.table import build_network  # noqa: E402
from duet_motion.training import recipe  # noqa: E402
from tests.backend.papers.toys import DYADIC, changed_frames, network  # noqa: E402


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
