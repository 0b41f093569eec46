"""`duet evaluate` and `duet compare`, on a few of each part's prompts."""

import subprocess
import sys
from pathlib import Path

import pytest

import duet_motion
from duet_motion import cli
from duet_motion.evaluation import report
from duet_motion.evaluation.held_out import HeldOut, Span
from duet_motion.evaluation.trial import Trial


@pytest.fixture
def brief(monkeypatch):
    monkeypatch.setattr(Trial, "numbered", lambda _, cases: enumerate(list(cases)[:2]))


@pytest.mark.parametrize("part", ["alone", "company", "scripts", "paths", "soundness", "contact", "chat", "seams"])
def test_a_part_runs_alone_with_no_data(brief, tmp_path, capsys, part):
    assert cli.main(["evaluate", "--part", part, "--seeds", "1", "-o", str(tmp_path)]) == 0
    text = (tmp_path / "report.md").read_text("utf-8")
    assert text == capsys.readouterr().out and f"| {part} | default |" in text
    assert "Not run" not in text and "nan" not in text


def test_a_comparison_has_a_column_for_each_model_and_says_what_one_cannot_do(brief, tmp_path):
    text = report.evaluate(["default", "motion-mamba"], tmp_path, [], None, 1, ["paths", "hand-overs", "captions"])
    assert "| paths | default | motion-mamba |" in text
    assert "cannot follow a path" in text and "animates one character" in text and "needs the capture" in text


def test_a_take_that_fails_is_listed_and_drawn(brief, tmp_path, monkeypatch):
    monkeypatch.setattr("duet_motion.evaluation.acting._MEETING_METRES", 0)
    assert "0 of 2" in report.evaluate(["default"], tmp_path, [], None, 1, ["hand-overs"])
    assert (tmp_path / "failures.md").read_text("utf-8").count("cm apart") == 2
    assert (tmp_path / "failures-hand-overs-1.png").exists()


def test_keys_are_measured_against_real_motion(handshake, tmp_path):
    held_out = HeldOut([], tmp_path)
    held_out.solo = [Span(handshake.only(0), "shakes hands")]
    figures = report.PARTS["keys"](Trial("default", 1, held_out))
    assert 0 < float(figures["Joint error over slerp's, with a second character"].split()[0]) < 3


def test_geometry_needs_no_torch(tmp_path):
    code = (
        "import sys; sys.modules['torch'] = None; from duet_motion.cli import main; "
        "from duet_motion.evaluation.trial import Trial; Trial.numbered = lambda _, cases: [(0, cases[0])]; "
        "sys.exit(main(sys.argv[1:]))"
    )
    command = [sys.executable, "-c", code, "evaluate", "--part", "alone", "--part", "soundness", "-o", tmp_path]
    subprocess.run(command, cwd=Path(duet_motion.__file__).parents[1], check=True)
    assert "Not run" not in (tmp_path / "report.md").read_text("utf-8")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [(["--part", "pats"], 'mean "paths"'), (["--seeds", "0"], "--seeds"), (["--data", "nowhere"], "nowhere")],
)
def test_bad_arguments_are_named_before_any_work(tmp_path, capsys, arguments, cause):
    assert cli.main(["compare", *arguments, "-o", str(tmp_path)]) == 2
    assert cause in capsys.readouterr().err and not list(tmp_path.iterdir())
