"""The reader from end to end, with a toy encoder: export, training, reading and scoring."""

import random
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import torch

from duet_motion.data.sentences import markup
from duet_motion.errors import DuetError
from duet_motion.language import tags, word_states
from duet_motion.language.assembly import assemble
from duet_motion.language.reader import Reader
from duet_motion.language.script import Script
from duet_motion.language.word_encoder import WordEncoder
from duet_motion.training.reader import export, scoring, states, trainer
from duet_motion.training.reader.network import Tagger
from tests.backend import general_toys as toys

ROOT = Path(__file__).parents[3]
LINES = [
    "A:he [grabs $her arm|hand#arm] and B:she &[falls]",
    "A:he [sits] after B:she <[runs to @him|toward]",
    "AB:they [fly|impossible] as ?[the dog barks at it]",
    "A:he [sits] and then A:he [runs and falls]",
]


@pytest.fixture(scope="module")
def bert(tmp_path_factory):
    known = sorted({word.text for line in LINES for word in markup.parse(line)})
    return toys.bert(tmp_path_factory.mktemp("bert"), known, 32)


@pytest.fixture(scope="module")
def folder(bert, tmp_path_factory):
    folder = tmp_path_factory.mktemp("reader")
    export.export_encoder(bert, folder)
    sentences = list(map(markup.parse, LINES)) * 4
    examples = list(
        map(trainer.Example.of, sentences, states.stored(sentences, WordEncoder(folder), folder / "states"))
    )
    torch.manual_seed(0)
    network = Tagger(96, 96, 1)
    list(trainer.train(network, examples, 100, 0))
    export.save_weights(network, folder / "reader.safetensors")
    export.export_tagger(export.load_weights(folder / "reader.safetensors"), folder)
    return folder


@pytest.fixture(scope="module")
def reader(folder):
    return Reader(folder)


def test_the_8_bit_states_are_close_to_pytorchs(bert, reader):
    phrases = ["runs", "grabs the other's arm", "falls " * 80]
    for phrase, reference in zip(phrases, word_states.encode(phrases, bert), strict=True):
        np.testing.assert_allclose(reader.encoder.states(phrase), reference, atol=0.02)


def test_stored_states_are_not_encoded_again(folder, reader):
    words = markup.parse(LINES[0])
    fresh = reader.encoder.layers([reader.encoder.pieces([word.text for word in words])])[0]
    np.testing.assert_allclose(states.stored([words], None, folder / "states")[0], fresh, atol=0.01)


@pytest.mark.parametrize("line", LINES)
def test_a_trained_tagger_gives_back_the_script(reader, line):
    words = markup.parse(line)
    assert reader.read(tags.joined(words)) == assemble(words)


def test_an_untrained_tagger_says_that_it_is_unsure(folder, tmp_path):
    shutil.copytree(folder, tmp_path, dirs_exist_ok=True)
    torch.manual_seed(0)
    export.export_tagger(Tagger(96, 16, 1), tmp_path)
    assert any(warning.startswith("Not sure") for warning in Reader(tmp_path).read("he sits and she runs").warnings)


def test_any_text_has_a_script(reader):
    rng = random.Random(0)
    pieces = ["he", " ", "\n", "\0", "\ud800", "\u200b", "{}", "[SEP]", "é", "舞", "🙂", "'", "x" * 300, "."]
    for prompt in ["", " ", *("".join(rng.choices(pieces, k=rng.randint(1, 12))) for _ in range(60))]:
        script = reader.read(prompt)
        assert Script.from_json(script.to_json()) == script
        assert script.to_text().encode()


@pytest.mark.parametrize("word", ["sits ", "zzzzzzzz "])
def test_the_end_of_a_long_prompt_is_reported(reader, word):
    script = reader.read(word * 200 + "end")
    assert script.unplaced[-1].endswith("end")
    assert "too long" in script.warnings[-1]


@pytest.mark.parametrize("name", ["encoder.onnx", "tokenizer.json", "tagger.onnx"])
def test_a_damaged_file_is_named(folder, tmp_path, name):
    shutil.copytree(folder, tmp_path, dirs_exist_ok=True)
    (tmp_path / name).write_bytes(b"cut off")
    with pytest.raises(DuetError, match=name):
        Reader(tmp_path)


def test_reading_needs_no_torch(folder):
    code = (
        "import sys, pathlib; sys.path.insert(0, sys.argv[2]); from duet_motion.language.reader import Reader;"
        "Reader(pathlib.Path(sys.argv[1])).read('he sits'); assert 'torch' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", code, folder, ROOT / "backend"], check=True)


def test_scoring_tells_the_parts_apart():
    right = assemble(markup.parse(LINES[1]))
    marks = scoring.Result("", replace(right, beats=right.beats[::-1]), (right,)).marks
    assert [name for name, mark in marks.items() if not mark] == ["phrases in order", "whole"]
    assert all(scoring.Result("", right, (Script(), right)).marks.values())
