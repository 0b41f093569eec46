import random

import pytest

from duet_motion.contact.touches import EFFECTORS, KINDS, PARTS
from duet_motion.data.sentences.markup import parse
from duet_motion.language.assembly import assemble
from duet_motion.language.script import BeatTouch, Script
from duet_motion.language.tags import TAGS, Word


def phrases(line):
    return [tuple(role.phrase for role in beat.roles) for beat in assemble(parse(line)).beats]


@pytest.mark.parametrize(
    ("line", "beats"),
    [
        ("A:He [Kneels], then B:she [waves].", [("kneels", ""), ("", "waves")]),
        ("A:he [sits] after B:she <[bows] and [waves]", [("", "bows"), ("", "waves"), ("sits", "")]),
        ("A:he [runs], then [sits] after <[bowing]", [("runs", ""), ("bowing", ""), ("sits", "")]),
        ("A:he [runs] and [sits] while B:she =[waits]", [("runs", "waits"), ("sits", "waits")]),
        ("A:he [runs] and [kicks], and B:she &[falls]", [("runs", ""), ("kicks", "falls")]),
        ("A:he [waits] while B:she =[hops], then [spins]", [("waits", "hops"), ("waits", "spins")]),
        ("A:he [waits] as B:she &[hops]. AB:they [bow]", [("waits", "hops"), ("bow", "bow")]),
        ("AB:they [walk] as A:he &[waves]", [("walk while waves", "walk")]),
        ("AB:they [sit and] &[talk]", [("sit and talk", "sit and talk")]),
        ("[Slowly|A], A:he +[turns]", [("slowly turns", "")]),
        ("A:Al and B:Bo [hug]", [("hug", "hug")]),
        ("A:the*drunk [staggers] and [falls]", [("drunk staggers", ""), ("drunk falls", "")]),
        ("A:he [pats $the_old_man's dog] and [greets @him]", [("pats the other's dog", ""), ("greets the other", "")]),
        ("A:she is [hit @ on the arm|B] by B:him", [("", "hit the other on the arm")]),
        ("A:he does not -[push @her], A:he [points]", [("points", "")]),
    ],
)
def test_phrases_come_in_time_order(line, beats):
    assert phrases(line) == beats


@pytest.mark.parametrize(
    ("line", "touches"),
    [
        ("AB:they [shake hands|hand#rhand]", [(0, "right_hand", "right_hand", "grip")]),
        ("AB:they [hold hands|hand#hand]", [(0, "right_hand", "left_hand", "grip")]),
        ("AB:they [kiss|head.face]", [(0, "head", "face", "rest")]),
        (
            "AB:they [slap each other|hand!face]",
            [(0, "right_hand", "face", "strike"), (1, "right_hand", "face", "strike")],
        ),
        ("AB:they [link arms|hand#arm beside]", [(0, "right_hand", "left_arm", "grip")]),
        ("A:he [steers @her|hand.shoulder behind]", [(0, "right_hand", "right_shoulder", "rest")]),
        ("B:B [taps @A|lhand.shoulder]", [(1, "left_hand", "right_shoulder", "rest")]),
        (
            "A:he [lifts @her|hands#hips]",
            [(0, "right_hand", "left_hip", "grip"), (0, "left_hand", "right_hip", "grip")],
        ),
        ("A:he [pats @her|hand.back] while &[poking @her|hand!arm]", [(0, "right_hand", "back", "rest")]),
    ],
)
def test_touches_name_their_sides_and_use_a_limb_once(line, touches):
    assert assemble(parse(line)).beats[0].touches == tuple(BeatTouch(*touch) for touch in touches)


def test_relations_looks_and_shares():
    first, second = assemble(parse("A:she [leads @him for a long time|ahead], then B:he [stares|look]")).beats
    assert [role.relation for role in first.roles] == ["", "behind"]
    assert (first.looks, second.looks) == ((), (1,))
    assert first.share == pytest.approx(2 * second.share)


@pytest.mark.parametrize(
    ("line", "solo"),
    [("A:he [walks away|away]", True), ("A:he [greets @her]", False), ("[walk]", False), ("B:B [waves]", False)],
)
def test_solo_is_one_person_and_no_other(line, solo):
    script = assemble(parse(line))
    assert script.solo is solo
    assert script.beats[0].roles[0].relation == ""


def test_warnings_name_the_words():
    script = assemble(parse("A:he [Flies off|impossible] as ?[a dog barks], %[muy bien]"))
    assert script.unplaced == ("muy bien", "a dog barks")
    assert [warning.split('"')[1] for warning in script.warnings] == ["muy bien", "a dog barks", "Flies off"]
    assert script.beats[0].roles[0].phrase == "flies off"
    assert assemble(parse("A:he does not -[move]")).warnings == ("The prompt names nothing to do.",)


@pytest.mark.parametrize("seed", range(40))
def test_any_tags_make_a_sound_script(seed):
    rng = random.Random(seed)
    words = [
        Word(rng.choice(["go", ",", "{0}"]), True, {name: rng.choice(values) for name, values in TAGS.items()})
        for _ in range(rng.randint(1, 30))
    ]
    script = assemble(words)
    assert sum(beat.share for beat in script.beats) == pytest.approx(1)
    assert Script.from_json(script.to_json()) == script
    for beat in script.beats:
        assert all(touch.part in EFFECTORS and touch.on in PARTS and touch.kind in KINDS for touch in beat.touches)
        assert len({(touch.character, touch.part) for touch in beat.touches}) == len(beat.touches)
