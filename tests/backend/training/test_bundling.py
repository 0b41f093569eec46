"""From the capture and the staged pairs, here toy clips, to a bundled model."""

import re
import shutil
from dataclasses import replace

import numpy as np
import pytest

pytest.importorskip("torch", reason="needs the train extra")

from duet_motion import DuetError, cli, generate, generate_request, models
from duet_motion.data import clips
from duet_motion.data.clips import Annotation, Phrase
from duet_motion.data.sampling import sentence_rows, sources
from duet_motion.generation import catalog
from duet_motion.generation.request import Segment
from duet_motion.generation.text import EmbeddedPrompt
from duet_motion.language import sentences
from duet_motion.locations import ASSETS
from duet_motion.networks import checkpoint
from duet_motion.training import bundling, recipe, run
from tests.backend import general_toys as toys


@pytest.fixture
def data(tmp_path, monkeypatch):
    solo, pairs = ([each for each in toys.clips() if len(each.features) == count] for count in (1, 2))
    solo[-1].annotations += [Annotation((Phrase(0, 260, ("dances",)),), origin) for origin in ("solo", "human")]
    monkeypatch.setattr(sources, "capture", lambda *_: {"train": solo, "validation": solo[-1:]})
    monkeypatch.setattr(sentence_rows, "_EXAMPLE_COUNT", 6)
    monkeypatch.setattr(run, "_draw_samples", lambda *_: None)
    clips.save(pairs, tmp_path / "data/pairs-toys.npz")
    for table in ("solo", "splits", "captions"):
        (tmp_path / f"data/{table}.csv").write_text("take,start_s,end_s,caption\n")
    return tmp_path / "data"


def test_one_command_goes_from_the_data_to_a_bundled_default_model(data, tmp_path, monkeypatch):
    small = "[shape]\nwidth = 32\nblocks = 2\ninner = 64\nhidden = 32\n[shares]\nsolo = 1\n"
    for name, shares in (("pretraining", small), ("default", f"{small}pair = 1\n")):
        plan = re.sub(r"\[shares\][^[]*", shares, (ASSETS / f"recipes/{name}.toml").read_text())
        plan = re.sub(r"steps = \d+", "steps = 2", plan).replace("compile = true", "").replace("1280", "100")
        (tmp_path / f"{name}.toml").write_text(plan)
    monkeypatch.setattr(bundling, "ASSETS", tmp_path)
    command = ["train", tmp_path / "default.toml", "--data", data, "-o", tmp_path / "run", "--bundle", "default"]
    command += ["--text-model", toys.bert(tmp_path / "bert", ["sways"], 384)]
    assert cli.main(list(map(str, command))) == 0
    first, second = (
        checkpoint.load(tmp_path / stage / run.STATE)[1]["weights"] for stage in ("run/pretraining", "run")
    )
    assert (first["gist.fitted"], second["gist.fitted"]) == (0, 1)
    assert 0 < (second["embed.weight"] - first["embed.weight"]).norm() < 0.01 * first["embed.weight"].norm()
    assert "without_words" in (tmp_path / "run/log.jsonl").read_text()
    bundled = str(tmp_path / "models/default")
    assert catalog.known_prompts(bundled) and models.describe(bundled)["reader"]
    assert np.isfinite(generate("they bow", seconds=1, model=bundled).joints).all()


@pytest.mark.parametrize("name", ["dyadic-mamba", "motion-mamba", "dualflow"])
def test_a_papers_recipe_gives_a_model_for_the_built_in_engine(name, data, tmp_path):
    encoder = toys.bert(tmp_path / "all-MiniLM-L6-v2", ["sways", "pats", "dances", "left", "right"], 32)
    plan = recipe.load(ASSETS / f"recipes/{name}.toml")
    plan = replace(
        plan,
        shares={"solo": 1} | ({"pair": 1} if plan.method.characters == 2 else {}),
        sampling_steps=2,
        shape=replace(plan.shape, text=32, blocks=1),
        schedule=replace(plan.schedule, steps=4, autoencoder=min(plan.schedule.autoencoder, 2), frames=400, warm_up=1),
        text=replace(plan.text, model=encoder),
    )
    folder = run.train(plan, [data], tmp_path / "run")
    wanted = sentences.embed(["sways left"], *sentences.load_pretrained(encoder))[0]
    shutil.rmtree(encoder)

    assert models.describe(str(folder))["builtin"]
    assert not any(bytes(tmp_path) in path.read_bytes() for path in folder.iterdir())
    assert (EmbeddedPrompt.of(models.load(str(folder)), Segment("sways left", 1)).embeddings @ wanted > 0.99).all()
    sways, pats = (generate(prompt, seconds=2, model=str(folder)) for prompt in ("sways left", "pats"))
    assert np.isfinite(sways.poses).all() and np.abs(sways.poses - pats.poses).max() > 0

    bundling.bundle(folder, tmp_path / "bundled")
    assert not (tmp_path / "bundled/encoder.onnx").exists()
    if name == "dualflow":
        learnt, shipped = (np.load(each / "library.npz") for each in (folder, tmp_path / "bundled"))
        assert learnt["heard"].any(), "the dances have music"
        assert "captions" not in shipped and shipped["exemplars"].shape == learnt["exemplars"].shape
        assert (shipped["exemplars"] != learnt["exemplars"]).any((1, 2, 3)).all(), "no capture is distributed"
        np.testing.assert_array_equal(shipped["meanings"], learnt["meanings"])


def test_a_library_without_captions_is_bundled_only_if_it_holds_no_capture(tmp_path):
    source, again = catalog.folder_of("dualflow"), tmp_path / "again"
    bundling.bundle(source, again)
    assert (again / "library.npz").read_bytes() == (source / "library.npz").read_bytes()
    arrays = dict(np.load(source / "library.npz"))
    np.savez(again / "library.npz", **arrays | {"exemplars": arrays["exemplars"] + 0.001})
    with pytest.raises(DuetError, match="holds capture"):
        bundling.bundle(again, tmp_path / "refused")
    assert not (tmp_path / "refused").exists()


def test_weights_in_8_bits_take_half_the_room(tmp_path):
    source = ASSETS.parent / "checkpoints/pairs.safetensors"
    checkpoint.shrink(small := shutil.copy(source, tmp_path / "small.safetensors"))
    assert small.stat().st_size < 0.55 * source.stat().st_size


def test_weights_in_8_bits_play_alike_on_both_engines_and_near_the_original(general_folder, tmp_path, monkeypatch):
    def played(model):
        request = {"segments": [{"prompt": "they bow", "seconds": 2}], "cleanup": False, "model": str(model)}
        return generate_request(request).joints

    source, small = general_folder, tmp_path / "small"
    assert cli.main(["bundle", str(source), "../up"]) == 2
    bundling.bundle(source, small)
    built_in = played(small)
    assert np.abs(built_in - played(source)).mean() < 0.005
    monkeypatch.setenv("DUET_ENGINE", "torch")
    np.testing.assert_allclose(played(small), built_in, atol=0.002)
