"""The rows of the networks that embed a prompt whole."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

pytest.importorskip("tqdm", reason="needs the train extra")

from duet_motion.data import editing
from duet_motion.data.captioned import OWN
from duet_motion.data.clips import Annotation, Phrase, world_paths
from duet_motion.data.sampling import telling
from duet_motion.data.sampling.sentence_batches import SentenceBatches
from duet_motion.data.sampling.sentence_rows import SentenceSampler
from duet_motion.generation.catalog import TASKS
from duet_motion.motion import features as ft
from duet_motion.networks.shape import Shape
from duet_motion.networks.supervision.batching import Batching
from duet_motion.papers.table import method_for
from tests.backend import general_toys as toys


def embed(texts):
    return {each: toys.encode(each or "nothing").mean(0)[:8] for each in texts}


@pytest.mark.parametrize(
    ("singular", "plural"),
    [
        ("crouches and hops", "crouch and hop"),
        ("slowly carries boxes, then lies down", "slowly carry boxes, then lie down"),
        ("is pushed across the grass", "are pushed across the grass"),
        ("walking backwards", "walking backwards"),
    ],
)
def test_a_phrase_is_made_plural(singular, plural):
    assert telling.plural(singular) == plural


def test_a_sentence_names_the_actor_and_leaves_the_response_unsaid():
    push, stagger = Phrase(0, 9, ("pushes the other",), 1), Phrase(0, 9, ("staggers",), 0, response=True)
    rng, annotation = np.random.default_rng(0), Annotation((stagger, push), "pair")
    assert telling.actors(annotation) == [1]
    assert telling.sentence(annotation, False, rng).endswith("pushes the other")
    assert "the other sits" in telling.sentence(
        Annotation((Phrase(0, 9, ("hops",)), replace(push, wordings=("sits",))), ""), False, rng
    )
    assert telling.sentence(Annotation((replace(push, character=0), push), ""), False, rng).endswith(" push the other")


@pytest.mark.parametrize(("second", "mutual"), [(("grips a hand", "shakes hands"), True), (("bows",), False)])
def test_a_thing_done_together_is_often_told_of_both(second, mutual):
    phrases = Phrase(0, 9, ("shakes hands",)), Phrase(0, 4, ("walks up",), 1), Phrase(4, 9, second, 1)
    rng = np.random.default_rng(0)
    told = {telling.sentence(Annotation(phrases, "pair"), False, rng) for _ in range(30)}
    assert ("they shake hands" in told) == mutual


@pytest.mark.parametrize("seed", range(6))
def test_two_solo_takes_are_placed_apart_and_agree_on_where_they_are(seed):
    alone = np.concatenate([toys.clip(1, 60, seed + offset).features for offset in (0, 50)])
    pair = editing.side_by_side(alone, np.random.default_rng(seed))
    paths = world_paths(pair)
    assert np.linalg.norm(paths.position[0] - paths.position[1], axis=-1).min() > 0.85
    np.testing.assert_allclose(ft.relation(paths), pair[..., ft.RELATION], atol=1e-3)
    np.testing.assert_array_equal(pair[..., ft.ROTATIONS], alone[..., ft.ROTATIONS])


def test_a_mirrored_window_has_mirrored_words():
    clip = toys.clip(1, 120, 0)
    clip.features[..., ft.TURN] = 1
    source = SentenceSampler([clip], {"solo": 1}, embed, characters=1, casting="none")
    drawn = [source.draw(88, np.random.default_rng(seed), prefix) for seed in range(12) for prefix in (0, 20)]
    assert {(each.sentence.split()[-1], each.features[0, 40, ft.TURN] > 0) for each in drawn} == {
        ("left", True),
        ("right", False),
    }
    assert all(each.features.shape == (2, 88, ft.SIZE) for each in drawn)


def test_everyday_pairs_are_drawn_more_often_and_reactions_come_from_pairs_alone():
    def embed_handshakes(texts):
        return {
            each: np.eye(3)[0 if "shak" in each or "shook" in each else 1 if "sway" in each else 2] for each in texts
        }

    pairs = [toys.clip(2, 120, seed) for seed in range(40)]
    for clip, phrase in zip(pairs, ["shakes hands", *["sways"] * 39], strict=True):
        clip.annotations[:] = [Annotation((Phrase(0, 120, (phrase,)),), "pair")]
    source = SentenceSampler([toys.clip(1, 120, 0), *pairs], {"solo": 1, "pair": 1}, embed_handshakes)
    drawn = [source.draw(88, np.random.default_rng(seed), paired=True) for seed in range(400)]
    assert all(each.source.name == "pair" and each.mask.all() for each in drawn)
    assert np.mean([each.source is pairs[0] for each in drawn]) > 1 / len(pairs) + 0.05


def takes(people, lengths, music=0):
    """Captioned takes, each named by its number of frames."""
    made = [toys.clip(people, frames, frames) for frames in lengths]
    for clip in made:
        clip.annotations, clip.handed = [Annotation((Phrase(0, len(clip), (str(len(clip)),)),), OWN)], True
        clip.music = np.ones((len(clip), music), np.float32) if music else None
    return made


def batches(clips, shape, count, frames=2000, **options):
    method = method_for(shape)
    sampler = SentenceSampler(clips, {OWN: 1}, embed, characters=method.characters, **options)
    source = SentenceBatches(sampler, method.batching(sampler.examples), ("plain", "continued"), frames)
    return [source.draw(np.random.default_rng(seed)) for seed in range(count)]


def test_every_take_is_drawn_whatever_its_length_and_a_short_one_opens_its_row():
    made = takes(1, (30, 70, 190))
    (batch,) = batches(made, Shape("motion-mamba", text=8, frames=196), 1, frames=4000)
    openings = np.stack([clip.features[0, 0, ft.ROTATIONS] for clip in made[:2]])
    short = batch["mask"].sum(1) < 100
    misses = np.abs(batch["features"][short, :, 0, ft.ROTATIONS] - openings).max(-1)
    assert misses.min(1).max() < 1e-5 and set(misses.argmin(1)) == {0, 1} and not short.all()
    assert not batch["features"][:, 0][~batch["mask"]][:, ft.PATH].any()


def test_a_faithful_row_is_a_whole_take_at_its_own_speed_with_either_person_first():
    made, orders = {len(clip): clip for clip in takes(2, (50, 61, 80))}, set()
    for batch in batches(list(made.values()), Shape("timotion", text=8), 8, 400, casting="none", faithful=True):
        assert (~batch["mask"]).sum(1).max() < 8
        for features, mask, text in zip(batch["features"], batch["mask"], batch["text"], strict=True):
            np.testing.assert_array_equal(text[0], text[1])
            take = made[mask.sum()].features
            orders.add([np.allclose(features[::order, mask], take, atol=2e-3) for order in (1, -1)].index(True))
    assert orders == {0, 1}


def test_dualflow_hears_music_without_text_and_retrieves_by_it_alone():
    drawn = batches(takes(2, (50, 60, 80), music=5), Shape("dualflow", text=8, music=5, retrieved=1), 8)
    rows = [row for batch in drawn for row in zip(batch["text"], batch["music"], batch["retrieved"], strict=True)]
    assert len({(text.any(), heard.any()) for text, heard, _ in rows}) == 4
    assert not any(found[:, :-1].any() for text, _, found in rows if not text.any())


@given(seed=st.integers(0, 2**32), task=st.sampled_from(TASKS))
def test_a_batch_of_any_task_is_whole(seed, task):
    sampler = SentenceSampler(takes(2, (25, 90)), {OWN: 1}, embed)
    batch = SentenceBatches(sampler, Batching(Shape(text=8)), (task,), 200).draw(np.random.default_rng(seed))
    assert all(np.isfinite(values).all() for values in batch.values())
    assert batch["known"].any() == (task != "plain") or task == "path"
    assert batch["known"][..., ft.Part.BODY].all(2).sum(1).tolist() == [task == "reaction"] * len(batch["known"])
