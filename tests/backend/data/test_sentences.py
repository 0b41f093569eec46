"""The reader's training sentences."""

import random

import pytest

from duet_motion.data.sentences import corpus, phrases
from duet_motion.data.sentences.composing import conjugated
from duet_motion.errors import DuetError
from duet_motion.language.shorthand import Shorthand


@pytest.fixture(scope="module")
def written():
    return corpus.written([])


def test_every_label_is_a_script_that_can_be_played(written):
    assert len(written) > 5000
    composed = corpus.epoch([], 500, random.Random(0))
    assert not set("^_") & set("".join(sentence.text for sentence in composed))
    for sentence in corpus.epoch(written[::10], 0, random.Random(0)) + composed + written:
        sentence.label.script().check(sentence.text)
        assert Shorthand.parse(str(sentence.label)) == sentence.label


def test_no_held_out_sentence_is_trained_on(written):
    held_out = {each.text for name in ("dev", "test") for each in corpus.held_out(name)}
    assert len(held_out) > 200 and not held_out & {each.text for each in written}


def test_no_caption_of_a_held_out_take_is_trained_on(tmp_path):
    (tmp_path / "splits.csv").write_text("take,split\n1,train\n2,validation\n3,reserved\n")
    (tmp_path / "captions.csv").write_text("take,caption\n1,a man zigs\n2,a man zags.\n3,A man zogs\n")
    (tmp_path / "other-captions.txt").write_text("A man zigs.\na man zags\na man zogs\n" * 12_000)
    texts = {each.text for each in corpus.written([tmp_path])}
    assert "a man zigs." in texts and not {"a man zags", "a man zogs"} & texts


def test_a_label_gains_what_its_phrases_imply():
    label = phrases.completed(Shorthand.parse("he, she > 2 knocks the other down with the left hand, x2"))
    assert str(label) == "he, she > 2 knocks the other down with the left hand, x2, lhand!face ; 1 falls down"


def test_a_sided_phrase_stands_for_its_mirror_image():
    turn, step = (phrases.listed()[text] for text in ("turns right", "steps to the right"))
    assert turn.traits.turn == -90 and step.traits.travel == "right" and "left" not in " ".join(turn.wordings)


def test_wordings_are_conjugated():
    assert conjugated("wind up and ^throw", "VBD") == "wound up and threw"


def test_a_bad_label_is_named(tmp_path):
    (path := tmp_path / "mine.txt").write_text("he waves => he > 1 waves, sideways\n")
    with pytest.raises(DuetError, match=r"mine\.txt.*sideways"):
        corpus.read([path], [])
