import random

import pytest

from duet_motion.data.sentences import captions, corpus, markup
from duet_motion.data.sentences.grammar import Grammar
from duet_motion.data.sentences.people import Casting
from duet_motion.errors import DuetError
from duet_motion.language import tags
from duet_motion.language.assembly import assemble

VERBS = {"walks", "sits", "waves", "stands", "jumping", "bowing"}


@pytest.mark.parametrize(
    ("caption", "line"),
    [
        ("a person walks and sits, then he waves", "[walks] and [sits], then X:he [waves]"),
        ("the man is jumping up and down", "is [jumping up and down]"),
        ("a figure stands and waves", "[stands and waves]"),
        ("he walks and waves at the same time", "[walks and waves at the same time]"),
        ("a woman sits after bowing", "[sits] after <[bowing]"),
        ("a person walks left then right", "[walks left then right]"),
        ("a person waves at another person", None),
        ("the left arm waves", None),
    ],
)
def test_captions_are_cut_into_clauses(caption, line):
    assert captions.marked_up(caption, VERBS) == line


def test_no_text_of_a_held_out_take_is_trained_on(tmp_path):
    (tmp_path / "splits.csv").write_text("take,split\n1,train\n2,validation\n3,reserved\n")
    rows = ["take,caption,humanml3d_id", "1,A man sits.,7", "1,a man hops,7", "2,a man hops.,8", "3,a man runs,9"]
    (tmp_path / "captions.csv").write_text("\n".join(rows))
    (tmp_path / "other-captions.txt").write_text("A man runs.\na man bows\n")
    assert captions.for_training([tmp_path]) == ["a man bows", "a man sits"]
    assert list(captions.for_validation([tmp_path])) == ["8.0"]


@pytest.mark.parametrize(("line", "fault"), [("A:he [waves|sideways]", "sideways"), ("A:he [waves", "stray")])
def test_bad_markup_is_named(line, fault):
    with pytest.raises(DuetError, match=fault):
        markup.parse(line)


def test_every_written_sentence_has_a_script():
    lines = corpus.written()
    assert len(lines) > 1000
    rng = random.Random(0)
    for line in dict.fromkeys(markup.chosen(line, rng) for line in lines for _ in range(8)):
        script = assemble(markup.parse(line))
        assert script.unplaced or any(role.phrase for beat in script.beats for role in beat.roles), line


def test_the_grammar_leaves_no_slot_open():
    grammar = Grammar(corpus.FOLDER, ["a person walks home", "a man sits and then he waves"], random.Random(0))
    for _ in range(500):
        line = grammar.line().replace("FOREIGN", "").replace("GIBBERISH", "")
        words = markup.parse(line)
        assert not any(word.text in "{}()=" or (word.text.isupper() and word.text != "A") for word in words), line


@pytest.mark.parametrize("seed", range(30))
def test_other_people_leave_the_script_as_it_was(seed):
    words = markup.parse("A:he [grabs $her wrist|hand#forearm], then B:she [kicks @him|foot!shin] and AB:they [fall]")
    recast = Casting(corpus.FOLDER, random.Random(seed)).recast(words)
    assert assemble([word for word in recast if word["use"] != "telling"]).beats == assemble(words).beats


def test_the_held_out_sets_are_whole(shared):
    sections = corpus.held_out("test", [shared / "mocap"])
    sentences = [readings for rows in sections.values() for readings in rows]
    assert len(sentences) == 127
    assert all(len(set(map(tags.joined, readings))) == 1 for readings in sentences)
