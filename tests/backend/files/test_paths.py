"""Names as people type them, and names that no file can have."""

import os
import sys
import unicodedata
from pathlib import Path

import pytest

from duet_motion import DuetError, generate_request, load_take
from duet_motion.cli import main
from duet_motion.files import failure, locate, replacing
from duet_motion.locations import user_data

LONG = "x" * 300


def test_a_name_typed_on_another_system_is_found(tmp_path):
    (tmp_path / "Takes").mkdir()
    (file := tmp_path / "Takes" / unicodedata.normalize("NFD", "Café.BVH")).touch()
    assert locate(tmp_path, "takes\\café.bvh").samefile(file)
    assert locate(tmp_path / "Takes", "..\\TAKES/café.bvh").samefile(file)
    assert locate(tmp_path, str(file).upper()).samefile(file)
    assert locate(tmp_path, "none/x.bvh") == tmp_path / "none/x.bvh"


@pytest.mark.skipif(sys.platform != "linux", reason="needs a file system that tells letter case")
def test_no_guess_is_made_between_two_files(tmp_path):
    (tmp_path / "hug.bvh").touch(), (tmp_path / "HUG.bvh").touch()
    assert locate(tmp_path, "HUG.bvh").name == "HUG.bvh" and not locate(tmp_path, "Hug.bvh").exists()


@pytest.mark.parametrize(("name", "cause"), [(LONG, "too long"), ("a\0b", "a character that")], ids=["long", "nul"])
@pytest.mark.parametrize("suffix", [".bvh", ".npz", ".json"])
def test_an_impossible_name_is_refused_on_reading_and_writing(tmp_path, name, cause, suffix):
    for path in (tmp_path / f"{name}{suffix}", tmp_path / name / f"take{suffix}"):
        with pytest.raises(DuetError, match=cause):
            (generate_request if suffix == ".json" else load_take)(path)
        with pytest.raises(DuetError, match=cause), replacing(path) as scratch:
            scratch.touch()
    assert not list(tmp_path.iterdir())


def test_the_command_names_a_bad_output_or_folder(tmp_path, capsys):
    (tmp_path / "folder.npz").mkdir(), (tmp_path / "file").touch()
    for arguments, cause in (
        (["-o", tmp_path / f"{LONG}.gif"], "too long"),
        (["-o", tmp_path / f"{'x' * 251}.bvh"], "too long"),
        (["-o", tmp_path / "folder.npz"], "a folder has that name"),
        (["-o", tmp_path / "file" / "take.npz"], "is a file"),
        (["--model", "dualflow", "--library", LONG], "too long"),
        (["--model", "dualflow", "--music", f"{LONG}.wav"], "too long"),
        (["--model", LONG], "no model"),
    ):
        assert main(["generate", "they bow", "--seconds", "0.2", *map(str, arguments)]) == 2
        assert cause in capsys.readouterr().err
    assert len(list(tmp_path.iterdir())) == 2


def test_windows_limit_is_named(monkeypatch):
    monkeypatch.setattr(sys, "platform", "win32")
    assert "too long for Windows" in str(failure("write", Path("folder/" * 40), FileNotFoundError(2, "No such file")))


@pytest.mark.skipif(sys.platform != "linux", reason="names Linux's folder")
def test_the_users_folder_is_the_same_inside_a_sandbox(monkeypatch, tmp_path):
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setenv("XDG_DATA_HOME", "/sandbox")
    assert user_data() == tmp_path / ".local/share/duet-motion" and os.environ["XDG_DATA_HOME"] == "/sandbox"
    assert not list(tmp_path.iterdir())
