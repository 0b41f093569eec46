import json

import numpy as np
import pytest

import duet_motion
from duet_motion import cli


@pytest.mark.parametrize(("characters", "seconds"), [([0], 1.5), ([0, 1], 3)])
def test_both_engines_play_an_exported_folder_alike(general_folder, monkeypatch, characters, seconds):
    takes = []
    for engine in ("builtin", "torch"):
        monkeypatch.setenv("DUET_ENGINE", engine)
        segments = [{"prompt": "they hop about", "seconds": seconds, "characters": characters}]
        looks = [{"character": 0, "position": [1, 1, 1], "frames": [0, 20]}]
        request = {"model": str(general_folder), "segments": segments, "looks": looks, "cleanup": False}
        takes.append(duet_motion.generate_request(request))
    assert takes[0].joints.shape == (len(characters), seconds * 30, 55, 3)
    np.testing.assert_allclose(takes[0].joints, takes[1].joints, atol=5e-3)


def test_the_script_that_is_printed_plays_as_its_prompt(general_folder, capsys):
    assert cli.main(["read", "they hop about", "--model", str(general_folder), "--json"]) == 0
    segments = [{"prompt": "they hop about"}, {"prompt": "", "script": json.loads(capsys.readouterr().out)}]
    read, given = (
        duet_motion.generate_request(
            {"model": str(general_folder), "segments": [each | {"seconds": 1}], "cleanup": False}
        )
        for each in segments
    )
    np.testing.assert_array_equal(read.poses, given.poses)
