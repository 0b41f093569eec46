"""Generating leaves nothing in the user's home folder: no device id, and no event queued for a library's maker."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

import duet_motion

WAYS = {
    "command line": ["-m", "duet_motion", "generate", "a person waves", "--seconds", "1", "-o", "take.npz"],
    "Python": ["-c", "import duet_motion; duet_motion.generate('a person waves', seconds=1)"],
    "worker": ["-m", "duet_motion.worker"],
}


@pytest.mark.parametrize("way", WAYS)
def test_generating_stores_nothing_in_an_empty_home(tmp_path, way):
    home, scratch = tmp_path / "home", tmp_path / "scratch"
    home.mkdir(), scratch.mkdir()
    (tmp_path / "request.json").write_text(json.dumps({"segments": [{"prompt": "a person waves", "seconds": 1}]}))
    command = {"version": 1, "id": 1, "type": "generate", "request": "request.json", "folder": "."}
    environment = {name: os.environ[name] for name in ("PATH", "SYSTEMROOT") if name in os.environ}
    environment |= dict.fromkeys(("HOME", "USERPROFILE", "LOCALAPPDATA", "APPDATA"), str(home))
    environment |= dict.fromkeys(("TMPDIR", "TEMP"), str(scratch))
    environment |= {"PYTHONPATH": str(Path(duet_motion.__file__).parents[1])}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, *WAYS[way]], cwd=tmp_path, env=environment, text=True, **pipes) as process:
        if way == "worker":
            print(json.dumps(command), file=process.stdin, flush=True)
            answers = (json.loads(line)["type"] for line in process.stdout if line.strip())
            assert next(kind for kind in answers if kind in ("done", "error")) == "done"
        process.communicate()
    assert process.returncode == 0
    assert not [*home.iterdir(), *scratch.iterdir()]
