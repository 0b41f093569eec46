"""From the reader's shorthand to a script."""

import pytest

from duet_motion.errors import DuetError
from duet_motion.language.script import BeatTouch, Person, Role, Script
from duet_motion.language.shorthand import Shorthand


def read(text):
    return Shorthand.parse(text).script()


def test_every_note_reaches_the_script():
    script = read("mara she, ? > 1 walks, x3, 2.5m, 90deg, 4s, away, look, at red door, with cup / 2 waits, long")
    assert script.beats[0].roles == (Role("walks", "away", 3, 90, 2.5, 4, "red door", "cup"), Role())
    assert script.people == (Person("mara", "she"), Person()) and script.beats[0].looks == (0,)
    assert [beat.share for beat in script.beats] == pytest.approx([1 / 3, 2 / 3]) and script.paced
    assert Script.from_json(script.to_json()) == script == script.swapped().swapped()


@pytest.mark.parametrize(
    "part, touches",
    [
        ("12 shakes hands, hand#rhand", [(0, "right_hand", "right_hand", "grip")]),
        ("2 taps, hand.shoulder", [(1, "right_hand", "left_shoulder", "rest")]),
        ("2 taps, behind, hand.shoulder", [(1, "right_hand", "right_shoulder", "rest")]),
        ("1 kicks, lfoot!stomach", [(0, "left_foot", "stomach", "strike")]),
        ("12 kisses, head.face", [(0, "head", "face", "rest")]),
    ],
)
def test_touches(part, touches):
    assert read(f"?, ? > {part}").beats[0].touches == tuple(BeatTouch(*touch) for touch in touches)


def test_one_alone_has_no_partner_to_face_unless_a_touch_needs_one():
    script = read("he > 1 waves, look, facing")
    assert script.solo and script.beats == read("he > 1 waves").beats
    assert not read("? > 1 bumps fists, hand!rhand").solo


def test_a_beat_that_is_written_twice_counts_once():
    assert (
        str(Shorthand.parse("? > 1 bows / 1 bows / 1 waves / 1 bows").without_echoes())
        == "? > 1 bows / 1 waves / 1 bows"
    )


def test_flags_become_warnings():
    script = read("?, ? > 12 chats ! crowd ! dropped on horseback")
    assert script.unplaced == ("on horseback",) and "more than two" in script.warnings[0]


@pytest.mark.parametrize(
    "text", ["waves", "? > waves", "? > 1 waves, sideways", "? > 1 waves ! odd", "a, b, c > 1 waves"]
)
def test_what_is_no_shorthand_is_refused(text):
    with pytest.raises(DuetError):
        read(text)
