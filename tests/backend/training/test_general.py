from dataclasses import replace

import numpy as np
import pytest

torch = pytest.importorskip("torch")

from duet_motion.data.clips import Annotation, Phrase  # noqa: E402
from duet_motion.data.rows.batches import Batches  # noqa: E402
from duet_motion.data.rows.performances import Performer  # noqa: E402
from duet_motion.data.rows.pool import pools_of  # noqa: E402
from duet_motion.errors import DuetError  # noqa: E402
from duet_motion.locations import ASSETS  # noqa: E402
from duet_motion.training.general import gist, objective, rewording  # noqa: E402
from duet_motion.training.general import plan as plans  # noqa: E402
from duet_motion.training.general.losses import WEIGHTS, Loss  # noqa: E402
from duet_motion.training.general.trainer import Trainer  # noqa: E402
from tests.backend import general_toys as toys  # noqa: E402

PLAN = plans.Plan(1, {"solo": 1, "pair": 1}, toys.SHAPE, tokens=60, batches=2, warm_up=1, rate=5e-3, compile=False)


def trainer(plan=PLAN):
    return Trainer(plan, objective.fresh_network(plan, toys.clips(), [toys.encode("a few words to whiten")]))


def batches(shares=PLAN.shares):
    return Batches([Performer(pool, toys.encode) for pool in pools_of(toys.clips(), shares)], PLAN.tokens)


def test_training_lowers_the_loss():
    run, rows = trainer(), batches()
    before = run.validate(rows)["validation"]
    for _ in range(25):
        run.step(rows)
    assert run.validate(rows)["validation"] < 0.9 * before


def test_the_gist_joins_wordings_of_like_motion_and_then_stays_as_it_is():
    wordings = [("lift a box", "heave"), ("box", "trade punches"), ("box step", "waltz")]
    made = [toys.clip(1, 60, seed) for seed in range(3)]
    for clip, own in zip(made, wordings, strict=True):
        clip.annotations, clip.handed = [Annotation((Phrase(0, 60, own),), "solo")], True
    run = trainer(replace(PLAN, gist_steps=12))
    run.fit_gist(pools_of(made, {"solo": 1}), toys.encode)

    def likeness(network):
        gists = [gist.of_phrases(network, list(map(toys.encode, texts))) for texts in zip(*wordings, strict=True)]
        return (gists[0] @ gists[1].T).numpy()

    before = likeness(run.average)
    assert before.argmax(1).tolist() == [0, 1, 2] and before.diagonal().min() > 0.7
    run.step(batches()), run.step(batches())
    np.testing.assert_array_equal(likeness(run.network), before)
    assert run.network.embed_gist.weight.any()


def test_a_rewording_adds_company_only_to_a_phrase_that_has_none():
    phrases = ["crawls", "hugs the other", "picks up something", "walks on and on and on and on"]
    made = rewording.reworded(phrases, 4000, np.random.default_rng(0))
    assert (made["crawls side by side"], made["picks up a book"]) == ("crawls", "picks up something")
    assert "hugs the other in the park" in made and "hugs the other side by side" not in made
    assert set(made.values()) == set(phrases[:3]) and not made.keys() & phrases


def test_a_reworded_phrase_takes_the_gist_of_its_source_and_the_known_keep_theirs():
    network = trainer().network
    known, new = ([toys.encode(verb + more) for verb in ("crawls", "hops")] for more in ("", " side by side"))
    before = gist.of_phrases(network, known)
    assert (gist.of_phrases(network, new) * before).sum(1).max() < 0.9
    rewording.fit(network, known, new, known, 30)
    assert min((gist.of_phrases(network, states) * before).sum(1).min() for states in (known, new)) > 0.9


def test_weights_without_a_gist_play_as_they_did():
    run, other, rows = trainer(), trainer(), batches()
    run.step(rows)
    run.average.embed_gist.bias.zero_()
    weights = {name: values for name, values in run.average.state_dict().items() if "gist" not in name}
    other.average.load_state_dict(weights)
    assert other.validate(rows) == run.validate(rows)


def test_a_resumed_run_goes_on_exactly(tmp_path):
    first, second, rows = trainer(), trainer(), batches()
    first.step(rows)
    first.save(tmp_path / "run.safetensors")
    second.resume(tmp_path / "run.safetensors")
    assert [first.step(rows) for _ in range(2)] == [second.step(rows) for _ in range(2)]


def test_the_pair_stage_starts_where_pre_training_ended(tmp_path):
    solo, pair, rows = trainer(), trainer(), batches({"solo": 1})
    for _ in range(3):
        solo.step(rows)
    assert not any(block.from_partner.weight.any() for block in solo.network.blocks)
    solo.save_average(tmp_path / "solo.safetensors")
    pair.start_from(tmp_path / "solo.safetensors")
    assert (pair.steps, pair.earlier_seconds) == (0, [solo.seconds])
    assert pair.validate(rows) == pytest.approx(solo.validate(rows), rel=0.02)
    pair.step(batches({"pair": 1}))
    assert all(block.from_partner.weight.any() for block in pair.network.blocks)
    with pytest.raises(DuetError, match="another shape"):
        trainer(replace(PLAN, shape=replace(toys.SHAPE, blocks=4))).start_from(tmp_path / "solo.safetensors")


def test_frames_without_weight_do_not_count():
    target = torch.from_numpy(toys.clip(2, 40, 0).features)
    predicted, weights = target.clone(), torch.ones(2, 40, 2)
    predicted[:, 20:24] += 1
    arguments = predicted, target, torch.zeros(186), torch.ones(186)
    assert Loss()(*arguments, weights, False).sum(1).count_nonzero() >= len(WEIGHTS) - 1
    weights[:, 18:26] = 0
    np.testing.assert_allclose(Loss()(*arguments, weights, False), 0, atol=1e-8)


@pytest.mark.parametrize("path", sorted((ASSETS.parent / "checkpoints").glob("*.toml")), ids=lambda path: path.name)
def test_the_plans_in_the_repository_load(path):
    plan = plans.load(path)
    assert plan.rate_at(plan.warm_up, 0) == plan.rate
