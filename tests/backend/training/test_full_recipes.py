"""The full recipes, narrowed, from folders shaped as the papers' data sets are to a generated take."""

from dataclasses import replace

import numpy as np
import pytest

from duet_motion import generate_request, models
from duet_motion.generation.block_noise import BlockNoise
from duet_motion.locations import ASSETS
from duet_motion.motion.body import Body
from tests.backend import general_toys, real_folders

torch = pytest.importorskip("torch", reason="needs the train extra")

from duet_motion.networks import checkpoint  # noqa: E402
from duet_motion.papers.dualflow import library, retrieval  # noqa: E402
from duet_motion.papers.interact2ar import memory  # noqa: E402
from duet_motion.training import recipe, run  # noqa: E402
from tests.backend.papers.toys import changed_frames, scrambled  # noqa: E402

FOLDERS = {
    "dyadic-mamba": real_folders.interhuman,
    "timotion": real_folders.inter_x,
    "motion-mamba": real_folders.humanml3d,
    "interact2ar": real_folders.inter_x,
    "dualflow": real_folders.with_jukebox,
}


def narrowed(name, text_model=""):
    """The recipe with all its methods and settings, and a network small enough for a test."""
    plan = recipe.load(ASSETS / f"recipes/full/{name}.toml")
    sizes = {"width": 32, "inner": 64, "hidden": 32, "heads": 2, "text": 32, "head_blocks": (1, 1, 1)}
    shape = replace(plan.shape, blocks=2, latent=(2, 32), coder=(3, 32), **sizes)
    stages = {"steps": 4, "autoencoder": min(plan.schedule.autoencoder, 2)}
    schedule = replace(plan.schedule, frames=100, warm_up=1, rate=0.01, **stages)
    return replace(plan, shape=shape, schedule=schedule, sampling_steps=2, text=replace(plan.text, model=text_model))


@pytest.fixture(scope="module")
def trained(tmp_path_factory, handshake):
    """A function from a recipe's name to its run's folder, and the bad takes that its data holds."""
    root, done = tmp_path_factory.mktemp("full"), {}
    encoder = general_toys.bert(root / "bert", ["shake", "part"], 32)

    def train(name):
        if name not in done:
            done[name] = FOLDERS[name](root / name / "data", handshake)
            with pytest.MonkeyPatch.context() as patch:
                patch.setattr(run, "_draw_samples", lambda *_: None)
                run.train(narrowed(name, encoder), [root / name / "data"], root / name)
        return root / name, done[name]

    return train


def take_of(folder, prompt="they shake", seconds=1, **fields):
    segments = [{"prompt": prompt, "seconds": seconds}]
    return generate_request({"segments": segments, "model": str(folder), "cleanup": False, **fields})


@pytest.mark.parametrize("name", FOLDERS)
def test_a_full_recipe_skips_bad_takes_trains_and_hears_its_prompt(trained, name):
    folder, bad = trained(name)
    skipped = (folder / "skipped.txt").read_text()
    assert all(file in skipped for file in bad)
    assert np.isfinite(checkpoint.load(folder / "checkpoint.safetensors")[2]["history"]).all()
    assert np.abs(take_of(folder).poses - take_of(folder, "they part").poses).max() > 0
    network = models.load_denoiser(str(folder))
    assert torch.equal(network.text_whitening, torch.eye(32)) and not network.text_centre.any()


def test_a_faithful_model_samples_from_unit_noise_and_is_not_smoothed(trained, monkeypatch):
    folder, _ = trained("timotion")
    model, spreads = models.load(str(folder)), []
    sample = model.method.sample
    monkeypatch.setattr(model.method, "sample", lambda *given: spreads.append(given[2].std()) or sample(*given))
    monkeypatch.setattr(Body, "smoothed", lambda *_: pytest.fail("smoothed"))
    take_of(folder, "", 12, keys=[{"frame": 0, "character": 0, "pose": [0.0] * 165, "trans": [0, 0, 1]}])
    assert len(spreads) > 1 and np.allclose(spreads, 1, atol=0.02)
    noise, rng = BlockNoise(), np.random.default_rng(0)
    assert [noise.draw(120, rng).std() > 1.1 for _ in range(2)] == [False, True]


def test_dualflow_retrieves_by_jukebox_features_from_the_library_it_trained_with(trained):
    folder, _ = trained("dualflow")
    model = models.load(str(folder))
    kept = retrieval.load(model, "", [])
    for number, (caption, *_) in enumerate(real_folders.CAPTIONS):
        song = np.load(folder / f"data/song{number}.npy")
        assert kept.best("music", library.music_cue(song[:20]), 60, 1)[0, 0] == number
        scores = kept.scores("body", retrieval.text_cue(model, caption), kept.frames[number])[:, 0]
        assert scores[number] > 0.99 and scores.min() < 0
    assert retrieval.retrieve(model, kept, {"music": library.music_cue(song)}, 60)[:, -1].any()
    first, second = (take_of(folder, "", music={"path": str(folder / f"data/song{n}.npy")}) for n in (0, 1))
    assert np.abs(first.poses - second.poses).max() > 0


TAKES = narrowed("dualflow").shape.retrieved
INPUTS = [
    *((name, "text", np.s_[:]) for name in FOLDERS),
    *((name, "x_t", np.s_[:, 1]) for name in FOLDERS if name != "motion-mamba"),
    ("interact2ar", "x_t", np.s_[:, :, : memory.SIZE - memory.RECENT]),
    ("interact2ar", "x_t", np.s_[:, :, memory.SIZE - memory.RECENT : memory.SIZE]),
    ("dualflow", "music", np.s_[:]),
    *(("dualflow", "retrieved", np.s_[:, :, cue * TAKES : (cue + 1) * TAKES]) for cue in range(len(library.CUES))),
]


@pytest.mark.parametrize(("name", "field", "where"), INPUTS)
def test_each_input_changes_the_first_characters_last_frame(name, field, where):
    network = scrambled(narrowed(name).method.network())
    inputs = network.example(batch=1)
    inputs["hints"][:, :, memory.SIZE - 1 :] = 0
    inputs["hints"][:, :, : memory.SIZE - 1] = 1
    assert changed_frames(network, inputs, field, where)[0, -1]
