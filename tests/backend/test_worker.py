"""The worker, as a real process on the shipped weights."""

import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import duet_motion
from duet_motion import Take


class Client:
    def __init__(self, folder):
        self.folder = folder
        environment = {**os.environ, "PYTHONPATH": str(Path(duet_motion.__file__).parents[1])}
        self.process = subprocess.Popen(
            [sys.executable, "-m", "duet_motion.worker"], stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=environment
        )

    def write(self, line):
        self.process.stdin.write(line + b"\n")
        self.process.stdin.flush()

    def send(self, job, kind, **fields):
        self.write(json.dumps({"version": 1, "id": job, "type": kind, **fields}).encode())

    def generate(self, job, prompt="two people shake hands", seconds=2):
        path = self.folder / f"请求 {job}.json"
        path.write_text(json.dumps({"segments": [{"prompt": prompt, "seconds": seconds}]}))
        self.send(job, "generate", request=str(path), folder=str(self.folder))

    def answers(self):
        """Up to the end of the next command."""
        found = []
        for line in filter(bytes.strip, self.process.stdout):
            found.append(json.loads(line))
            if found[-1]["type"] in ("done", "error", "cancelled"):
                return found
        raise AssertionError(f"the worker ended after {found}")


@pytest.fixture
def client(tmp_path):
    client = Client(tmp_path)
    yield client
    client.process.kill()
    client.process.wait()


def test_pieces_join_into_the_take_that_python_gives(client):
    client.generate(7, seconds=24)
    answers = client.answers()
    assert answers[-1]["type"] == "done"
    assert {(answer["version"], answer["id"]) for answer in answers} == {(1, 7)}
    fractions = [answer["fraction"] for answer in answers if answer["type"] == "progress"]
    assert fractions == sorted(fractions) and 0 <= fractions[0] < fractions[-1] <= 1
    pieces = [duet_motion.load_take(answer["path"]) for answer in answers if answer["type"] == "piece"]
    assert len(pieces) > 1
    expected = duet_motion.generate("two people shake hands", seconds=24)
    np.testing.assert_allclose(Take.joined(pieces).joints, expected.joints, atol=2e-3)


def test_a_cancelled_command_ends_and_the_next_is_answered(client):
    client.generate(1, seconds=1800)
    client.send(1, "cancel")
    client.generate(2)
    assert [(answers[-1]["id"], answers[-1]["type"]) for answers in (client.answers(), client.answers())] == [
        (1, "cancelled"),
        (2, "done"),
    ]


def test_bad_commands_get_errors_and_do_not_stop_it(client):
    for line, cause in (
        (b"\xff\xfe{", "not valid JSON"),
        (b"[1]", "named fields"),
        (b'{"version": 2, "id": 1, "type": "cancel"}', "version 2"),
        (b'{"version": 1, "id": 1, "type": "generat"}', 'mean "generate"'),
        (b'{"version": 1, "id": 1, "type": "warm_up", "model": "nonesuch"}', "nonesuch"),
    ):
        client.write(line)
        assert cause in client.answers()[-1]["message"]
    client.generate(2, prompt=" ")
    assert "prompt is empty" in client.answers()[-1]["message"]
    client.send(3, "warm_up")
    assert client.answers()[-1]["type"] == "done"


def test_it_ends_in_mid_job_when_its_input_closes(client):
    client.generate(1, seconds=1800)
    client.process.stdout.readline()
    client.process.stdin.close()
    assert client.process.wait(60) == 0
    assert len(list(client.folder.glob("1-*.npz"))) < 100
