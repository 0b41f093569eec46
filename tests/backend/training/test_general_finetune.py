from functools import partial

import numpy as np
import pytest

pytest.importorskip("torch", reason="needs the train extra")

from duet_motion import cli, generate, models
from duet_motion.data import captioned, corpora
from duet_motion.data.sampling import scripted
from duet_motion.formats import save_take
from duet_motion.generation import catalog
from duet_motion.language.script import Beat, Role, Script
from duet_motion.motion import features as ft
from duet_motion.motion.take import Take
from duet_motion.networks import checkpoint
from duet_motion.training import run


@pytest.fixture(scope="module")
def studio(tmp_path_factory):
    folder, take = tmp_path_factory.mktemp("studio"), generate("they stand idle", seconds=14)
    carried = take.cut(0, 60)
    carried.trans = carried.trans + np.array([[[0, 0, 0]], [[0, 0, 0.5]]], np.float32)
    save_take(take.only(0), folder / "long.npz")
    save_take(Take.from_bodies(carried.bodies(), take.fps), folder / "carry.npz")
    (folder / "captions.csv").write_text("a,b,caption\nlong.npz,,zorbles\ngone.npz,,hop\ncarry.npz,,hop Florp\n")
    return folder


def test_a_long_take_is_learnt_in_pieces_and_a_carried_person_stays_up(studio):
    skipped = []
    annotate = partial(scripted.annotations, lambda text: Script((Beat(roles=(Role(text), Role())),)))
    good = captioned.clips(corpora.entries(studio), skipped, annotate)
    long, carry = good.values()
    assert len(skipped) == 1 and "gone.npz" in skipped[0]
    assert {(each.stop - each.start) / ft.FPS for each in long.annotations} == {4, 6, 9}
    assert [phrase.wordings for phrase in carry.annotations[0].phrases] == [("hop Florp",), ()]
    assert np.diff(carry.features[:, :, ft.HEIGHT].mean(1))[0] == pytest.approx(0.5, abs=0.06)


def test_fine_tuning_teaches_new_words_and_resumes(general_folder, studio, tmp_path, monkeypatch):
    monkeypatch.setenv("DUET_MODELS", str(tmp_path))
    monkeypatch.setattr(run, "_SAMPLES", 1)
    assert [cli.main(["finetune", str(studio), "--name", name]) for name in ("../up", "default")] == [2, 2]
    command = ["finetune", str(studio), "--name", "Zoë's", "--start-from"]
    assert models.read("zorbles", str(general_folder)).warnings
    for steps in (1, 2):
        assert cli.main([*command, str(general_folder), "--steps", str(steps)]) == 0
        assert checkpoint.load(tmp_path / "Zoë's" / "checkpoint.safetensors")[2]["steps"] == steps
    assert {"florp", "zorbles"} <= set(models.read("he hops florp zorbles", "Zoë's").acts[0].phrase.split())
    prompts = [entry["prompt"] for entry in catalog.known_prompts("Zoë's")]
    assert prompts == ["zorbles", "hop Florp", *(each["prompt"] for each in catalog.known_prompts(str(general_folder)))]
    before, after = (
        checkpoint.load(folder / "weights.safetensors")[1]["weights"]["embed.weight"].float()
        for folder in (general_folder, catalog.folder_of("Zoë's"))
    )
    assert 0 < (after - before).norm() < 0.01 * before.norm()
    assert generate("zorbles", seconds=1, model="Zoë's").frames == 30
    assert cli.main([*command, "Zoë's"]) == 2
