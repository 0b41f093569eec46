"""The general model's phrase embedding, before and after a run."""

import numpy as np
import pytest

torch = pytest.importorskip("torch", reason="needs the train extra")

from duet_motion.data.clips import Annotation, Phrase  # noqa: E402
from duet_motion.data.sampling.dataset import datasets_of  # noqa: E402
from duet_motion.networks.general.network import General  # noqa: E402
from duet_motion.training import loop, phrase_embedding, rewording  # noqa: E402
from duet_motion.training.phrase_embedding import of_phrases  # noqa: E402
from tests.backend import general_toys as toys  # noqa: E402
from tests.backend.training.test_loop import batches, toy_recipe  # noqa: E402


@pytest.fixture
def network():
    torch.manual_seed(0)
    return General(toys.SHAPE)


def test_it_joins_wordings_of_like_motion_and_then_stays_as_it_is(network):
    wordings = [("lift a box", "heave"), ("box", "trade punches"), ("box step", "waltz")]
    made = [toys.clip(1, 60, seed) for seed in range(3)]
    for clip, own in zip(made, wordings, strict=True):
        clip.annotations, clip.handed = [Annotation((Phrase(0, 60, own),), "solo")], True
    phrase_embedding.fit(network, datasets_of(made, {"solo": 1}), toys.encode, 12)

    def likeness():
        first, second = (of_phrases(network, list(map(toys.encode, texts))) for texts in zip(*wordings, strict=True))
        return (first @ second.T).numpy()

    before, plan = likeness(), toy_recipe(steps=2)
    assert before.argmax(1).tolist() == [0, 1, 2] and before.diagonal().min() > 0.7
    list(loop.Trainer(plan, network, loop.launch()).run(batches(plan)))
    network.cpu()
    np.testing.assert_array_equal(likeness(), before)
    assert network.embed_gist.weight.any()


def test_a_rewording_adds_company_only_to_a_phrase_that_has_none():
    phrases = ["crawls", "hugs the other", "picks up something", "walks on and on and on and on"]
    made = rewording.reworded(phrases, 4000, np.random.default_rng(0))
    assert (made["crawls side by side"], made["picks up a book"]) == ("crawls", "picks up something")
    assert "hugs the other in the park" in made and "hugs the other side by side" not in made
    assert set(made.values()) == set(phrases[:3]) and not made.keys() & phrases


def test_a_reworded_phrase_takes_the_embedding_of_its_source_and_the_known_keep_theirs(network):
    known, new = ([toys.encode(verb + more) for verb in ("crawls", "hops")] for more in ("", " side by side"))
    before = of_phrases(network, known)
    assert (of_phrases(network, new) * before).sum(1).max() < 0.9
    rewording.fit(network, known, new, known, 30)
    assert min((of_phrases(network, states) * before).sum(1).min() for states in (known, new)) > 0.9
