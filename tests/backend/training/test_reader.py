"""Training and exporting the reader, on a toy network."""

import shutil

import pytest

torch = pytest.importorskip("torch", reason="needs the train extra")

from tokenizers import Tokenizer  # noqa: E402

from duet_motion.data.sentences import corpus  # noqa: E402
from duet_motion.data.sentences.corpus import Sentence  # noqa: E402
from duet_motion.generation.catalog import folder_of  # noqa: E402
from duet_motion.language.reader import FOLDER, Reader  # noqa: E402
from duet_motion.language.restating import PIECES, Restating  # noqa: E402
from duet_motion.language.shorthand import Shorthand  # noqa: E402
from duet_motion.training.reader import export, scoring, trainer  # noqa: E402
from duet_motion.training.reader.network import Restater, Size  # noqa: E402

LABELS = {"he waves": "he > 1 waves", "she shoves him twice": "she, he > 1 pushes the other, x2"}
SENTENCES = [Sentence(text, Shorthand.parse(label)) for text, label in LABELS.items()]


def test_a_run_resumes_and_its_export_writes_what_it_learnt(tmp_path, monkeypatch):
    monkeypatch.setattr(corpus, "written", lambda _: SENTENCES)
    monkeypatch.setattr(corpus, "epoch", lambda sentences, *_: sentences)
    monkeypatch.setattr(trainer, "_RATE", 1e-2)
    shutil.copy(FOLDER / PIECES, tmp_path)
    torch.manual_seed(0)
    size = Size(Tokenizer.from_file(str(tmp_path / PIECES)).get_vocab_size(), 64, 2, 64, 1, 1)
    trainer.save(tmp_path, Restater(size))
    for steps in (20, 200):
        trainer.train([], tmp_path, steps)
    (folder := tmp_path / "reader").mkdir()
    export.export_restater(tmp_path, folder)
    assert {text: Restating(folder)(text).text for text in LABELS} == LABELS
    assert len((tmp_path / "log.jsonl").read_text().splitlines()) == 2


def test_scoring_tells_the_parts_apart():
    wrong = Shorthand.parse("she, he > 1 pushes the other hard, x3").script()
    report = scoring.report(lambda _: wrong, SENTENCES[1:], False)
    assert "plain phrases: 1 of 1" in report and "amounts: 0 of 1" in report


def test_the_bundled_reader_gets_most_held_out_sentences_right():
    sentences = corpus.held_out("dev")[::3]
    read = Reader(folder_of("default")).read
    right = sum(
        scoring.PARTS["who acts when"](read(s.text)) == scoring.PARTS["who acts when"](s.label.script())
        for s in sentences
    )
    assert right > 0.6 * len(sentences)
