"""`duet train` end to end, on a toy network and takes that the shipped model generates."""

import json
import socket
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import psutil
import pytest

from duet_motion import DuetError, cli, generate, generate_request, models
from duet_motion.generation import catalog
from duet_motion.motion import features as ft
from duet_motion.motion.skeleton import JOINT

torch = pytest.importorskip("torch", reason="needs the train extra")
transformers = pytest.importorskip("transformers", reason="needs the train extra")

from duet_motion.data import captions, dataset, vocabulary  # noqa: E402
from duet_motion.data.staging import script  # noqa: E402
from duet_motion.data.staging.sources import Sources  # noqa: E402
from duet_motion.evaluation import metrics, reference  # noqa: E402
from duet_motion.networks import checkpoint  # noqa: E402
from duet_motion.training import loop, recipe, run  # noqa: E402
from duet_motion.training.batches import Batches  # noqa: E402
from duet_motion.training.curriculum import DATA, Curriculum  # noqa: E402
from duet_motion.training.text.language import Language  # noqa: E402

RECIPE = """
version = 1
name = "toy"
scenes = 0
sampling_steps = 2
shape = { width = 32, blocks = 1, inner = 64, hidden = 32, text = 32 }
schedule = { steps = 80, frames = 400, save_every = 30, rate = 0.01 }
text = { steps = 40, batch = 8, rate = 0.003 }
"""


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
        tokenizer_file=str(catalog.folder_of(catalog.ACTIONS) / "tokenizer.json"),
        pad_token="[PAD]",
        mask_token="[MASK]",
        model_max_length=128,
    )
    torch.manual_seed(0)
    small = {"hidden_size": 32, "num_hidden_layers": 3, "num_attention_heads": 2, "intermediate_size": 32}
    clip = {"text_config": small | {"eos_token_id": 102}, "vision_config": small}
    encoders = {
        "bert": transformers.BertModel(transformers.BertConfig(**small)),
        "wide": transformers.BertModel(transformers.BertConfig(**small | {"hidden_size": 384})),
        "clip": transformers.CLIPModel(transformers.CLIPConfig(**clip)),
    }
    for name, encoder in encoders.items():
        tokenizer.save_pretrained(folder / name)
        encoder.save_pretrained(folder / name)
    return folder


def arguments(plan, studio, folder, text="bert"):
    return ["train", str(plan), "--data", str(studio), "--text-model", str(studio / text), "-o", str(folder)]


def train(studio, folder):
    return cli.main(arguments(studio / "recipe.toml", studio, folder))


def test_a_run_learns_resumes_exactly_and_exports_a_model(studio, tmp_path, monkeypatch):
    assert train(studio, tmp_path / "whole") == 0
    save = loop.Trainer.save

    def save_and_stop(self, path):
        save(self, path)
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(loop.Trainer, "save", save_and_stop)
        assert train(studio, tmp_path / "stopped") == 130
    assert len(checkpoint.load(tmp_path / "stopped/checkpoint.safetensors")[2]["history"]) == 30
    assert train(studio, tmp_path / "stopped") == 0

    whole, resumed = (
        checkpoint.load(tmp_path / name / "checkpoint.safetensors")[2]["history"] for name in ("whole", "stopped")
    )
    np.testing.assert_allclose(resumed, whole, rtol=1e-2)
    assert np.mean(whole[-10:]) < 0.8 * np.mean(whole[:10])
    assert {"loss.png", "samples-000080.png"} <= {path.name for path in (tmp_path / "whole").iterdir()}
    model = str(tmp_path / "whole/model")
    assert {entry["prompt"] for entry in catalog.known_prompts(model)} == {"down and up", "say hello"}
    assert np.isfinite(generate("say hello", seconds=2, model=model).joints).all()


def test_two_processes_train_one_model_and_resume_after_a_kill(studio, tmp_path):
    (tmp_path / "recipe.toml").write_text(RECIPE.replace("steps = 80", "steps = 60").replace("= 30", "= 10"))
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
    killed = psutil.Popen(command, cwd=backend)
    while not state.exists():
        assert killed.poll() is None
        time.sleep(0.01)
    for process in (*killed.children(recursive=True), killed):
        process.kill()
    killed.wait()
    before = checkpoint.load(state)[2]["history"]
    subprocess.run(command, cwd=backend, check=True, timeout=600)
    after = checkpoint.load(state)[2]["history"]
    assert len(before) < len(after) == 60 and after[: len(before)] == before
    assert np.mean(after[-10:]) < 0.9 * np.mean(after[:10])

    # The first step's loss is the mean over both processes' own batches.
    plan = recipe.load(tmp_path / "recipe.toml")
    curriculum = Curriculum(replace(plan, text=replace(plan.text, model=str(studio / "bert"))), [studio])
    examples = curriculum.examples(state.parent)
    texts = Language(curriculum).texts(examples)
    losses = []
    for rank in (0, 1):
        trainer = loop.Trainer(plan, run._network(plan, examples, texts, None), loop.launch())
        seed, batch = loop.Steps(Batches(examples, texts, plan), 0, rank)[0]
        torch.manual_seed(seed)
        losses.append(trainer._step(batch))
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
    plan = RECIPE.replace("text = 32", f"text = 32, {shape}").replace("steps = 80", f"{stages}, warm_up = 3")
    (tmp_path / "recipe.toml").write_text(plan.replace("steps = 40,", "frozen = true,"))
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


def test_fine_tuning_the_action_model_is_one_command_and_its_model_is_listed(studio, tmp_path, monkeypatch):
    monkeypatch.setenv("DUET_MODELS", str(tmp_path))
    load = recipe.load
    quick = {"replay": 3, "text": recipe.Text(steps=2, batch=4), "schedule": recipe.Schedule(frames=200, rate=1e-5)}
    monkeypatch.setattr(recipe, "load", lambda path: replace(load(path), **quick))
    monkeypatch.setattr(run, "_draw_samples", lambda *_: None)
    command = ["finetune", str(studio), "--text-model", str(studio / "wide"), "--steps", "2"]
    command += ["--start-from", catalog.ACTIONS]
    assert [cli.main([*command, "--name", name]) for name in ("../up", "default", "Zoë's moves")] == [2, 2, 0]
    assert models.list_models()[-1]["name"] == "Zoë's moves"
    prompts = {entry["prompt"] for entry in catalog.known_prompts("Zoë's moves")}
    assert prompts == {
        "down and up",
        "say hello",
        *(entry["prompt"] for entry in catalog.known_prompts(catalog.ACTIONS)),
    }
    before, after = (models.load_denoiser(name).embed.weight for name in (catalog.ACTIONS, "Zoë's moves"))
    assert 0 < (after - before).norm() < 0.01 * before.norm()
    assert generate("say hello", seconds=1, model="Zoë's moves").frames == 30
    # A run that began on the action model goes on with it, though the default is now another.
    assert cli.main([*command[:4], "--steps", "3", "--name", "Zoë's moves"]) == 0
    assert catalog.read_manifest(catalog.folder_of("Zoë's moves")).roles


@pytest.mark.parametrize(
    ("change", "message"),
    [("stepz = 1", 'Did you mean "steps"'), ("steps = 0", "more than 0"), ("steps = ", "not valid TOML")],
)
def test_a_bad_recipe_is_refused(tmp_path, change, message):
    (tmp_path / "recipe.toml").write_text(f'version = 1\nname = "x"\n[schedule]\n{change}')
    with pytest.raises(DuetError, match=message):
        recipe.load(tmp_path / "recipe.toml")


def test_the_shipped_recipe_scenes_captions_and_model_agree():
    words, plan = vocabulary.load(DATA / "actions.toml"), script.load(DATA / "scenes")
    staged = {role for scene in plan.scene for role in words.roles(scene.action)} | {
        words.solo[scene.action] for scene in plan.solo
    }
    folder = catalog.folder_of(catalog.ACTIONS)
    assert staged == set(json.loads((folder / "model.json").read_text())["roles"])
    for name in set(catalog.bundled_names()) - {"default"}:
        manifest = catalog.read_manifest(folder.with_name(name))
        file = "default" if name == catalog.ACTIONS else f"free-text/{name}" if manifest.text_model else name
        plan = recipe.load(DATA.parent / f"recipes/{file}.toml")
        assert (plan.shape, plan.process, plan.tasks) == (manifest.shape, manifest.process, manifest.tasks)
        assert manifest.text_model or manifest.roles == catalog.read_manifest(folder).roles
    writer = captions.Writer(captions.load(DATA / "captions.toml"), words, 0)
    drawn = [writer.draw() for _ in range(20000)]
    assert {role for caption in drawn for role in caption.roles or ()} == staged
    held_out = {prompt.text.lower() for prompt in reference.held_out_prompts()}
    assert len(held_out) >= 100
    assert not held_out & {caption.text.lower().strip(".!") for caption in drawn}


@pytest.mark.parametrize(("pool", "frames"), [("handshake", 15), ("high_five", 1), ("pull_from_seat", 15)])
def test_the_repair_closes_contacts_and_plants_feet(shared, pool, frames):
    plan = script.load(DATA / "scenes")
    scene = next(scene for scene in plan.scene if scene.pair == pool)
    held = script.Actor(before=("hold",), after=("hold",))
    plan = script.Script(**vars(plan) | {"scene": (script.Scene(scene.action, pool, held, event=scene.event),)})
    sources = Sources(plan, [shared / "mocap"], held_out=False)
    (example,) = dataset.staged_examples(sources, vocabulary.load(DATA / "actions.toml"), 1, 0, 0)
    joints = reference.as_take(example, (scene.event[1] - scene.event[0])).joints
    assert example.features.shape[::2] == (2, ft.SIZE)
    assert metrics.knuckle_gap(joints, frames) < 0.08
    assert metrics.foot_slide(joints, 30) < 0.02
    assert metrics.depth_below_floor(joints) < 0.01
    assert joints[:, :, JOINT["left_foot"], 2].min(1).max() < 0.05
