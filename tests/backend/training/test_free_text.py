"""Recipes with `shares`: the papers' networks on the general model's clips, under whole sentences."""

import json
import shutil
from dataclasses import replace

import numpy as np
import pytest

from duet_motion import DuetError, generate, models
from duet_motion.data import clips
from duet_motion.data.clips import Annotation, Phrase, world_paths
from duet_motion.data.rows import editing, telling
from duet_motion.data.rows.pool import pools_of
from duet_motion.generation import text
from duet_motion.language.script import Beat, Role, Script
from duet_motion.locations import ASSETS
from duet_motion.motion import features as ft
from tests.backend import general_toys as toys

torch = pytest.importorskip("torch", reason="needs the train extra")

from duet_motion.language import sentences  # noqa: E402
from duet_motion.training import bundling, free_text, recipe, run  # noqa: E402
from duet_motion.training.windows.excerpts import ExcerptWindows  # noqa: E402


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
    source = ExcerptWindows(pools_of([clip], {"solo": 1}), embed, 1, "none", 0)
    drawn = [source.worded(88, prefix, np.random.default_rng(seed)) for seed in range(12) for prefix in (0, 20)]
    assert {(sentence.split()[-1], features[0, 40, ft.TURN] > 0) for features, sentence in drawn} == {
        ("left", True),
        ("right", False),
    }
    assert all(features.shape == (2, 88, ft.SIZE) for features, _ in drawn)


def test_everyday_pairs_are_drawn_more_often_and_reactions_come_from_pairs_alone():
    def embed_handshakes(texts):
        return {
            each: np.eye(3)[0 if "shak" in each or "shook" in each else 1 if "sway" in each else 2] for each in texts
        }

    pairs = [toys.clip(2, 120, seed) for seed in range(40)]
    for clip, phrase in zip(pairs, ["shakes hands", *["sways"] * 39], strict=True):
        clip.annotations[:] = [Annotation((Phrase(0, 120, (phrase,)),), "pair")]
    pools = pools_of([toys.clip(1, 120, 0), *pairs], {"solo": 1, "pair": 1})
    before = pools[1].chances[0]
    source = ExcerptWindows(pools, embed_handshakes, 2, "flag", 0)
    assert pools[1].chances[0] > before + 0.05 and pools[1].chances.sum() == pytest.approx(1)
    pools[0].draw = None
    assert all(source.draw("reaction", 88, 0, np.random.default_rng(seed)).mask.all() for seed in range(20))


@pytest.fixture(scope="module")
def encoder(tmp_path_factory):
    return toys.bert(tmp_path_factory.mktemp("text") / "bert", ["sways", "pats", "dances", "left", "right"], 32)


@pytest.mark.parametrize("name", ["dyadic-mamba", "motion-mamba", "dualflow"])
def test_a_free_text_recipe_gives_a_model_for_the_built_in_engine(name, encoder, tmp_path, monkeypatch):
    solo = [each for each in toys.clips() if len(each.features) == 1]
    solo[-1].annotations.append(Annotation((Phrase(0, 260, ("dances",)),), "solo"))
    monkeypatch.setattr(free_text.corpus, "load", lambda *_: {"train": list(solo)})
    monkeypatch.setattr(free_text, "_SAMPLE_COUNT", 30)
    monkeypatch.setattr(run, "_draw_samples", lambda *_: None)
    clips.save([each for each in toys.clips() if len(each.features) == 2], tmp_path / "pairs-toys.npz")
    plan = recipe.load(ASSETS / f"recipes/free-text/{name}.toml")
    plan = replace(
        plan,
        shares={"solo": 1} | ({"pair": 1} if plan.method.characters == 2 else {}),
        sampling_steps=2,
        shape=replace(plan.shape, text=32, blocks=1),
        schedule=replace(plan.schedule, steps=4, autoencoder=min(plan.schedule.autoencoder, 2), frames=400, warm_up=1),
        text=replace(plan.text, model=shutil.copytree(encoder, tmp_path / "bert").as_posix()),
    )
    folder = run.train(plan, [tmp_path], tmp_path)
    shutil.rmtree(tmp_path / "bert")

    assert json.loads((folder / "model.json").read_text())["version"] == 2
    assert models.describe(str(folder))["builtin"]
    condition = text.read(models.load(str(folder)), "sways left").condition
    wanted = sentences.embed(["sways left"], *sentences.load_pretrained(encoder))[0]
    assert (condition[:, :-1] @ wanted > 0.99).all()
    assert (condition[0, -1] > condition[1, -1]) == (plan.method.characters == 2)
    sways, pats = (generate(prompt, seconds=2, model=str(folder)) for prompt in ("sways left", "pats"))
    assert np.isfinite(sways.poses).all() and np.abs(sways.poses - pats.poses).max() > 0
    scripted = text.read(models.load(str(folder)), "pats", models.read("sways left", str(folder)))
    np.testing.assert_array_equal(scripted.condition, condition)
    roles = Script((Beat(roles=(Role("sways"), Role("pats"))),))
    assert models.load(str(folder)).manifest.sentence_in(roles) == "one sways while the other pats"

    bundling.bundle(folder, tmp_path / "bundled")
    assert not (tmp_path / "bundled/encoder.onnx").exists()
    if name == "dualflow":
        learnt, shipped = (np.load(each / "library.npz") for each in (folder, tmp_path / "bundled"))
        assert "captions" not in shipped and shipped["exemplars"].shape == learnt["exemplars"].shape
        assert (shipped["exemplars"] != learnt["exemplars"]).any((1, 2, 3)).all(), "no capture is distributed"
        np.testing.assert_array_equal(shipped["meanings"], learnt["meanings"])


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ("shares = { human = 1 }", "need text.frozen"),
        ("shares = { human = 1 }\ntext = { frozen = true }", "shares need cue = false"),
        ('cue = false\nshares = { human = 0 }\ntext = { frozen = true, casting = "flag" }', "every share"),
        ("faithful = true\ntext = { frozen = true }", "faithful needs cue = false"),
    ],
)
def test_fields_that_do_not_go_together_are_named(tmp_path, lines, message):
    (tmp_path / "recipe.toml").write_text(f'version = 1\nname = "x"\n{lines}')
    with pytest.raises(DuetError, match=message):
        recipe.load(tmp_path / "recipe.toml")
