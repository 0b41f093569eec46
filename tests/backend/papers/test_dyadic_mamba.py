"""Dyadic Mamba's mechanisms, by their properties."""

import numpy as np
import pytest

torch = pytest.importorskip("torch", reason="needs the train extra")

from tests.backend.papers.toys import DYADIC, changed_frames, network  # noqa: E402


@pytest.mark.parametrize("fields", DYADIC)
def test_dyadic_mamba_ignores_the_future_at_any_length(fields):
    model = network("dyadic-mamba", **fields)
    inputs = model.example(150, 1)
    moved = changed_frames(model, inputs, "x_t", np.s_[:, 0, 100:])
    assert not moved[:, :100].any() and moved[:, 100].all()
    shorter = {name: value[:, :, :70] if value.dim() == 4 else value for name, value in inputs.items()}
    torch.testing.assert_close(model(**shorter), model(**inputs)[:, :, :70], atol=1e-4, rtol=1e-4)
