"""`duet train` end to end, on toy networks and takes that the shipped model generates."""

import shutil
import signal
import socket
import subprocess
import sys
import time
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
import psutil
import pytest

from duet_motion import cli, generate, generate_request, models
from duet_motion.generation import catalog

torch = pytest.importorskip("torch", reason="needs the train extra")
transformers = pytest.importorskip("transformers", reason="needs the train extra")

from duet_motion.networks import checkpoint  # noqa: E402
from duet_motion.training import loop, recipe, run  # noqa: E402
from duet_motion.training.material import Inputs, normalise  # noqa: E402
from duet_motion.training.sentences import SentenceTraining  # noqa: E402

RECIPE = """
version = 2
name = "toy"
sampling_steps = 2
shape = { kind = "timotion", width = 32, blocks = 1, inner = 64, hidden = 32, text = 32 }
schedule = { steps = 80, frames = 400, save_every = 30, rate = 0.01 }
"""
FIXTURES = Path(__file__).parents[1] / "fixtures"
DEADLINE_SECONDS = 600


@pytest.fixture(scope="module")
def studio(tmp_path_factory):
    folder = tmp_path_factory.mktemp("studio é")
    generate("they do squats", seconds=4).save(folder / "squat.bvh")
    generate("they wave", seconds=3).save(folder / "wave.npz")
    np.save(folder / "jukebox.npy", np.random.default_rng(0).random((200, 48)))
    (folder / "captions.csv").write_text(
        "a,b,caption,music\nsquat.bvh,squat_2.bvh,down and up,jukebox.npy\nwave.npz,,say hello\n"
    )
    (folder / "recipe.toml").write_text(RECIPE)
    tokenizer = transformers.PreTrainedTokenizerFast(
        tokenizer_file=str(catalog.folder_of("default") / "tokenizer.json"),
        pad_token="[PAD]",
        mask_token="[MASK]",
        model_max_length=128,
    )
    torch.manual_seed(0)
    small = {"hidden_size": 32, "num_hidden_layers": 3, "num_attention_heads": 2, "intermediate_size": 32}
    clip = {"text_config": small | {"eos_token_id": 102}, "vision_config": small}
    encoders = {
        "bert": transformers.BertModel(transformers.BertConfig(**small)),
        "narrow": transformers.BertModel(transformers.BertConfig(**small | {"hidden_size": 8})),
        "clip": transformers.CLIPModel(transformers.CLIPConfig(**clip)),
    }
    for name, encoder in encoders.items():
        tokenizer.save_pretrained(folder / name)
        encoder.save_pretrained(folder / name)
    return folder


def arguments(plan, studio, folder, text="bert"):
    return ["train", str(plan), "--data", str(studio), "--text-model", str(studio / text), "-o", str(folder)]


def train(studio, folder, *more):
    return cli.main([*arguments(studio / "recipe.toml", studio, folder), *map(str, more)])


def facts(path):
    return checkpoint.load(path)[2]


@pytest.fixture(scope="module")
def whole(studio, tmp_path_factory):
    folder = tmp_path_factory.mktemp("whole")
    assert train(studio, folder) == 0
    return folder


def test_a_run_learns_and_exports_a_model_that_names_no_folder(studio, whole):
    history = facts(whole / run.STATE)["history"]
    assert np.mean(history[-10:]) < 0.8 * np.mean(history[:10])
    assert {"loss.png", "log.jsonl", "samples-000080.png"} <= {path.name for path in whole.iterdir()}
    assert {entry["prompt"] for entry in catalog.known_prompts(str(whole))} == {"down and up", "say hello"}
    assert np.isfinite(generate("say hello", seconds=2, model=str(whole)).joints).all()
    content = b"".join(path.read_bytes() for path in (whole / "model").rglob("*") if path.is_file())
    assert not any(bytes(place) in content for place in (studio.parent, Path(cli.__file__).parents[1]))


def test_an_interrupted_run_resumes_exactly_and_a_lost_one_goes_on_from_its_weights(
    studio, whole, tmp_path, monkeypatch
):
    step, weights, seen = loop.Trainer.step, tmp_path / "kept.safetensors", []

    def step_and_interrupt(self, *item):
        seen.append(facts(weights)["steps"] if weights.exists() else None)
        if self.steps == 6:
            signal.raise_signal(signal.SIGINT)
        step(self, *item)

    with monkeypatch.context() as patch:
        patch.setattr(loop.Trainer, "step", step_and_interrupt)
        patch.setattr(run, "_WEIGHTS_SECONDS", 0)
        assert train(studio, tmp_path / "stopped", "--weights", weights) == 130
    assert seen == [None, 1, 2, 3, 4, 5, 6] and facts(tmp_path / "stopped" / run.STATE)["steps"] == 7
    assert {values.dtype for values in checkpoint.load(weights)[1]["weights"].values()} == {torch.float16}

    assert train(studio, tmp_path / "stopped") == 0
    assert facts(tmp_path / "stopped" / run.STATE)["history"] == facts(whole / run.STATE)["history"]

    assert train(studio, tmp_path / "new", "--weights", weights) == 0
    assert (len(facts(tmp_path / "new" / run.STATE)["history"]), facts(weights)["steps"]) == (73, 80)


def test_two_processes_train_one_model_and_resume_after_a_kill(studio, tmp_path):
    (tmp_path / "recipe.toml").write_text(
        RECIPE.replace("steps = 80", "steps = 60, batches = 2").replace("= 30", "= 10")
    )
    state, launcher = tmp_path / "run/checkpoint.safetensors", ["-m", "torch.distributed.run", "--nproc-per-node=2"]
    with socket.create_server(("127.0.0.1", 0)) as free:
        launcher += ["--master-addr=127.0.0.1", f"--master-port={free.getsockname()[1]}"]
    command = [
        sys.executable,
        *launcher,
        "-m",
        "duet_motion",
        *arguments(tmp_path / "recipe.toml", studio, state.parent),
    ]
    backend = Path(cli.__file__).parents[1]
    killed, deadline = psutil.Popen(command, cwd=backend), time.monotonic() + DEADLINE_SECONDS
    try:
        while not state.exists():
            assert killed.poll() is None and time.monotonic() < deadline
            time.sleep(0.01)
    finally:
        with suppress(psutil.NoSuchProcess):
            for process in (*killed.children(recursive=True), killed):
                process.kill()
        killed.wait()
    before = checkpoint.load(state)[2]["history"]
    subprocess.run(command, cwd=backend, check=True, timeout=DEADLINE_SECONDS)
    after = checkpoint.load(state)[2]["history"]
    assert len(before) < len(after) == 60 and after[: len(before)] == before
    assert np.mean(after[-10:]) < 0.9 * np.mean(after[:10])

    # The first step's loss is the mean over both processes' own batches.
    plan = recipe.load(tmp_path / "recipe.toml")
    plan = replace(plan, text=replace(plan.text, model=str(studio / "bert")))
    text, losses = SentenceTraining(plan, Inputs([studio], state.parent, state.parent)), []
    for rank in (0, 1):
        torch.manual_seed(plan.seed)
        normalise(network := plan.method.network(), text.material.clips)
        network.fit_whitening(torch.from_numpy(text.embeddings()).float())
        trainer = loop.Trainer(plan, network, loop.launch())
        trainer.step(*loop.Steps(text.batches, plan, rank)[0])
        losses.append(sum(trainer.collect().values()))
    assert losses[0] != losses[1] and np.mean(losses) == pytest.approx(after[0], abs=1e-3)


@pytest.mark.parametrize(
    "shape",
    [
        'kind = "dyadic-mamba", mamba = 1, conditioning = "prepend"',
        'kind = "timotion", mixer = "rwkv"',
        'kind = "motion-mamba", frames = 80, latent = [4, 8], coder = [3, 32]',
        'kind = "interact2ar", frames = 32, head_blocks = [1, 1, 1]',
        'kind = "dualflow", music = 48, retrieved = 2',
    ],
)
def test_each_paper_learns_from_frozen_clip_and_generates(studio, tmp_path, shape):
    stages = "steps = 50, autoencoder = 30" if "motion-mamba" in shape else "steps = 30"
    plan = RECIPE.replace('kind = "timotion"', shape).replace("steps = 80", f"{stages}, warm_up = 3")
    (tmp_path / "recipe.toml").write_text(plan)
    assert cli.main(arguments(tmp_path / "recipe.toml", studio, tmp_path, "clip")) == 0
    history = checkpoint.load(tmp_path / "checkpoint.safetensors")[2]["history"]
    assert np.mean(history[20:30]) < 0.9 * np.mean(history[:10])
    request = {"segments": [{"prompt": "say hello", "seconds": 2}], "model": str(tmp_path), "cleanup": False}
    takes = [generate_request(request), generate_request(request | {"segments": [{"prompt": "down", "seconds": 2}]})]
    assert len(takes[0].poses) == 2 - ("motion-mamba" in shape)
    assert 0 < np.abs(takes[0].poses - takes[1].poses).max() < 10
    if "music" in shape:
        heard = generate_request(request | {"music": {"path": str(studio / "jukebox.npy")}})
        assert np.abs(heard.poses - takes[0].poses).max() > 0


def test_a_papers_model_is_fine_tuned_with_the_text_model_in_its_folder(studio, whole, tmp_path, monkeypatch):
    monkeypatch.setenv("DUET_MODELS", str(tmp_path))
    monkeypatch.setattr(run, "_draw_samples", lambda *_: None)
    assert cli.main(["finetune", str(studio), "--steps", "2", "--start-from", str(whole), "--name", "Zoë's"]) == 0
    assert models.list_models()[-1]["name"] == "Zoë's"
    before, after = (models.load_denoiser(name).embed.weight for name in (str(whole), "Zoë's"))
    assert 0 < (after - before).norm() < 0.01 * before.norm()
    assert generate("say hello", seconds=1, model="Zoë's").frames == 30


def test_a_run_of_an_action_model_starts_again_from_its_weights_and_the_old_model_still_plays(studio, tmp_path):
    shutil.copytree(FIXTURES / "model-v1", tmp_path / "model")
    shutil.copy(FIXTURES / "checkpoint-v1.safetensors", tmp_path / "checkpoint.safetensors")
    assert cli.main(arguments(FIXTURES / "recipe-v1.toml", studio, tmp_path, "narrow")) == 0
    old, new = (str(tmp_path / name) for name in ("action-model", "model"))
    assert torch.equal(*(models.load_denoiser(model).mean for model in (old, new)))
    assert not torch.equal(*(models.load_denoiser(model).embed.weight for model in (old, new)))
    assert (tmp_path / "action-model/checkpoint.safetensors").exists()
    assert all(generate("say hello", seconds=1, model=model).frames == 30 for model in (old, new))


def test_weights_of_another_shape_are_neither_started_from_nor_overwritten(studio, tmp_path, capsys):
    other = shutil.copy(FIXTURES / "checkpoint-v1.safetensors", tmp_path / "other.safetensors")
    for option in ("--start-from", "--weights"):
        assert cli.main([*arguments(studio / "recipe.toml", studio, tmp_path / "run"), option, str(other)]) == 2
        assert "another shape" in capsys.readouterr().err
    assert other.read_bytes() == (FIXTURES / "checkpoint-v1.safetensors").read_bytes()
