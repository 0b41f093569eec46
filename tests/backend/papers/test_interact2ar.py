"""Interact2Ar's mechanisms, by their properties."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from duet_motion.motion import features as ft
from duet_motion.papers.interact2ar import memory

torch = pytest.importorskip("torch", reason="needs the train extra")

from tests.backend.papers.toys import changed_frames, network, scrambled  # noqa: E402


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


def test_a_shared_memory_has_no_layer_of_its_own_and_its_empty_slots_are_masked():
    model = network("interact2ar", head_blocks=(1, 1, 1), shared_memory=True, norms=4)
    assert not any("memory" in name for name in model.state_dict())
    inputs = model.example(batch=1)
    inputs["hints"][:, :, : memory.SIZE] = 1
    inputs["hints"][:, 1, :5] = 0
    for slots, seen in ((np.s_[:5], False), (np.s_[5:7], True)):
        # Even what an empty slot's token holds besides the features reaches neither character.
        assert changed_frames(model, inputs, "hints", np.s_[:, 1, slots, 9:])[:, memory.SIZE :].any() == seen


@pytest.mark.parametrize(("norms", "narrowing"), [(3, 2), (4, 1)])
def test_the_trajectory_head_is_narrow_as_in_the_paper_or_wide_as_in_its_code(norms, narrowing):
    model = network("interact2ar", head_blocks=(1, 1, 1), norms=norms)
    light, full = model.trajectory.blocks[0], model.body.blocks[0]
    assert narrowing * light.feed[0].in_features == full.feed[0].in_features
    assert (2 * light.own.split[0], 2 * light.feed[0].out_features) == (full.own.split[0], full.feed[0].out_features)


def test_dropout_acts_in_training_alone():
    model = network("interact2ar", head_blocks=(1, 1, 1), dropout=0.1)
    inputs = model.example()
    assert torch.equal(model(**inputs), model(**inputs))
    assert not torch.equal(model.train()(**inputs), model(**inputs))
