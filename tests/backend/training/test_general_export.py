import json

import numpy as np
import pytest

torch = pytest.importorskip("torch")

import duet_motion  # noqa: E402
from duet_motion import cli  # noqa: E402
from duet_motion.networks import checkpoint  # noqa: E402
from duet_motion.networks.general.network import General  # noqa: E402
from duet_motion.training.general.export import write_folder  # noqa: E402
from duet_motion.training.reader import export  # noqa: E402
from duet_motion.training.reader.network import Tagger  # noqa: E402
from tests.backend import general_toys as toys  # noqa: E402


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    run = tmp_path_factory.mktemp("general")
    export.export_encoder(toys.bert(run / "bert", ["hop"], 384), run)
    export.export_tagger(Tagger(3 * 384, 96, 1), run)
    network = General(toys.SHAPE).requires_grad_(False)
    network.mean.copy_(torch.from_numpy(toys.clip(2, 60, 0).features.mean((0, 1))))
    network.deviation.fill_(0.1)
    for parameter in network.parameters():
        parameter += 0.05 * torch.randn_like(parameter)
    checkpoint.save(run / "weights.safetensors", toys.SHAPE, {"weights": network.state_dict()})
    write_folder(run / "weights.safetensors", run, run / "model")
    return run / "model"


@pytest.mark.parametrize(("characters", "seconds"), [([0], 1.5), ([0, 1], 3)])
def test_both_engines_play_an_exported_folder_alike(folder, monkeypatch, characters, seconds):
    takes = []
    for engine in ("builtin", "torch"):
        monkeypatch.setenv("DUET_ENGINE", engine)
        segments = [{"prompt": "they hop about", "seconds": seconds, "characters": characters}]
        looks = [{"character": 0, "position": [1, 1, 1], "frames": [0, 20]}]
        request = {"model": str(folder), "segments": segments, "looks": looks, "cleanup": False}
        takes.append(duet_motion.generate_request(request))
    assert takes[0].joints.shape == (len(characters), seconds * 30, 55, 3)
    np.testing.assert_allclose(takes[0].joints, takes[1].joints, atol=5e-3)


def test_the_script_that_is_printed_plays_as_its_prompt(folder, capsys):
    assert cli.main(["read", "they hop about", "--model", str(folder), "--json"]) == 0
    segments = [{"prompt": "they hop about"}, {"prompt": "", "script": json.loads(capsys.readouterr().out)}]
    read, given = (
        duet_motion.generate_request({"model": str(folder), "segments": [each | {"seconds": 1}], "cleanup": False})
        for each in segments
    )
    np.testing.assert_array_equal(read.poses, given.poses)
