"""The bundled reader."""

import random
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import duet_motion
from duet_motion import models
from duet_motion.errors import DuetError
from duet_motion.generation.catalog import folder_of
from duet_motion.language.reader import FOLDER, Reader
from duet_motion.language.script import Script


@pytest.fixture(scope="module")
def reader():
    return Reader(folder_of("default"))


def said(script):
    return [tuple(role.phrase for role in beat.roles) for beat in script.beats]


@pytest.mark.parametrize(
    "prompt, phrases",
    [
        ("he folds his arms", [("crosses the arms", "")]),
        ("she takes a seat on the ground", [("sits down on the floor", "")]),
        ("she extends both hands and pushes him", [("pushes the other with both hands", "")]),
        ("after bowing, he jumps", [("bows", ""), ("jumps", "")]),
        ("B pushes A", [("", "pushes the other")]),
    ],
)
def test_prompts_are_restated(prompt, phrases):
    assert said(script := models.read(prompt, "default")) == phrases and not script.warnings


def test_a_setting_is_no_beat(reader):
    (beat,) = said(reader.read("in a boxing match, one attacks while the other defends"))
    assert all(beat)


def test_amounts_and_people_are_kept(reader):
    script = reader.read("Nadia jumps twice, then the guard turns right by 45 degrees")
    assert [person.name for person in script.people] == ["nadia", "guard"]
    assert [(role.times, role.degrees) for role in script.acts] == [(2, 0), (0, 45)]


@pytest.mark.parametrize(
    "prompt, warning", [("three friends talk", "more than two"), ("ils dansent ensemble", "English")]
)
def test_what_cannot_be_played_is_warned_of(reader, prompt, warning):
    assert warning in " ".join(reader.read(prompt).warnings)


def test_traits_are_read_from_new_phrases(reader):
    sit, back = reader.describe("perches on the chair"), reader.describe("shuffles backwards")
    assert (sit.lasting, sit.leaves) == (False, "seated") and (back.lasting, back.travel) == (True, "backward")
    assert reader.describe("runs").speed > 2 * reader.describe("walks slowly").speed


def test_a_taught_word_is_never_restated_away():
    reader = Reader(folder_of("default"))
    assert reader.unusual_words("she does the Quillon walk") == {"quillon"}
    reader.vocabulary = {"quillon"}
    for prompt in ("quillon", "he strolls along in the quillon style"):
        assert "quillon" in reader.read(prompt).acts[0].phrase


def test_any_text_has_a_script(reader):
    rng = random.Random(0)
    pieces = ["he", " ", "\n", "\0", "\ud800", "\u200b", "{}", "</s>", "é", "舞", "🙂", "'", "x" * 300, ".", ">", "/"]
    for prompt in ["", " ", *("".join(rng.choices(pieces, k=rng.randint(1, 12))) for _ in range(40))]:
        script = reader.read(prompt)
        assert Script.from_json(script.to_json()) == script
        assert script.to_text().encode()


def test_the_end_of_a_long_prompt_is_reported(reader):
    script = reader.read("he sits, " * 100 + "end")
    assert script.unplaced[-1].endswith("end") and "too long" in " ".join(script.warnings)


@pytest.mark.parametrize("name", ["prompt.onnx", "step.onnx", "pieces.json", "traits.npz"])
def test_a_damaged_file_is_named(tmp_path, name):
    shutil.copytree(FOLDER, tmp_path, dirs_exist_ok=True)
    (tmp_path / name).write_bytes(b"cut off")
    with pytest.raises(DuetError, match=name):
        Reader(folder_of("default"), tmp_path)


def test_reading_needs_no_torch():
    code = "import sys; from duet_motion import models; models.read('he sits', 'default')"
    code += "; assert 'torch' not in sys.modules"
    subprocess.run([sys.executable, "-c", code], check=True, cwd=Path(duet_motion.__file__).parents[1])
