"""`duet train` end to end, on a toy network and takes that the shipped model generates."""

import json

import numpy as np
import pytest

from duet_motion import DuetError, cli, generate
from duet_motion.generation import catalog
from duet_motion.motion import features as ft
from duet_motion.motion.skeleton import JOINT

torch = pytest.importorskip("torch", reason="needs the train extra")
transformers = pytest.importorskip("transformers", reason="needs the train extra")

from duet_motion.evaluation import metrics, reference  # noqa: E402
from duet_motion.training import captioned, captions, checkpoint, dataset, loop, recipe, vocabulary  # noqa: E402
from duet_motion.training.curriculum import DATA  # noqa: E402
from duet_motion.training.staging import script  # noqa: E402
from duet_motion.training.staging.sources import Sources  # noqa: E402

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
    generate("they wave", seconds=3).save(folder / "wave.bvh")
    (folder / "captions.csv").write_text(
        "a,b,caption\nsquat.bvh,squat_2.bvh,down and up\nwave.bvh,wave_2.bvh,say hello\n"
    )
    (folder / "recipe.toml").write_text(RECIPE)
    tokenizer = transformers.PreTrainedTokenizerFast(
        tokenizer_file=str(catalog.folder_of("default") / "tokenizer.json"),
        pad_token="[PAD]",
        mask_token="[MASK]",
        model_max_length=128,
    )
    tokenizer.save_pretrained(folder / "bert")
    torch.manual_seed(0)
    config = transformers.BertConfig(hidden_size=32, num_hidden_layers=3, num_attention_heads=2, intermediate_size=32)
    transformers.BertModel(config).save_pretrained(folder / "bert")
    return folder


def train(studio, run):
    return cli.main(
        [
            "train",
            str(studio / "recipe.toml"),
            "--data",
            str(studio),
            "--text-model",
            str(studio / "bert"),
            "-o",
            str(run),
        ]
    )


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


@pytest.mark.parametrize(
    "text",
    [
        "a,b,caption\nx.bvh,y.bvh,they hug",
        "My takes\r\n\r\nCaption;B;A\r\n they  hug ;y.bvh;x.bvh\r\n;;\r\n",
        'a\tb\tcaption\nx.bvh\ty.bvh\t"they\nhug"',
    ],
)
def test_a_caption_table_reads_as_people_save_it(tmp_path, text):
    (tmp_path / "captions.csv").write_bytes(text.encode("utf-16"))
    assert captioned.read_table(tmp_path / "captions.csv") == [
        captioned.Row(tmp_path / "x.bvh", tmp_path / "y.bvh", "they hug")
    ]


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
    folder = catalog.folder_of("default")
    assert staged == set(json.loads((folder / "model.json").read_text())["roles"])
    assert recipe.load(DATA.parent / "recipes/default.toml").shape == checkpoint.load(folder / "weights.safetensors")[0]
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
