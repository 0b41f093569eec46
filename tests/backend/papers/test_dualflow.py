"""DualFlow's mechanisms, by their properties."""

import numpy as np
import pytest

from duet_motion.papers.dualflow import library

torch = pytest.importorskip("torch", reason="needs the train extra")

from duet_motion.papers.dualflow.objective import triplet  # noqa: E402
from tests.backend.papers.toys import changed_frames, network  # noqa: E402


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


def test_the_triplet_loss_wants_like_prompts_to_move_alike():
    texts = torch.eye(3)[[0, 0, 1, 1]]
    assert triplet(texts, texts) == 0
    assert triplet(torch.eye(3)[[0, 1, 0, 1]], texts) > 0.5
    assert triplet(torch.randn(4, 3), 0 * texts) == 0
