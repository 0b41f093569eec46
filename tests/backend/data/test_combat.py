"""The declarations of the staged fights. Staging itself needs the capture, which is not in the repository."""

import pytest

pytest.importorskip("mujoco", reason="needs the train extra")

from duet_motion.data.combat import book, corpus, recording
from duet_motion.data.combat.recording import Cue
from duet_motion.data.pairs import everyday
from duet_motion.locations import ASSETS
from duet_motion.training import recipe

BOOK = book.load()
FIELDS = {"part": "chin", "side": "left", "from": "from behind", "how": "hard"}


def test_every_kind_has_its_own_name_and_a_share_in_the_plan():
    tables = BOOK.exchanges, BOOK.mishaps, BOOK.grapples, BOOK.carries
    assert len(corpus.kinds()) == sum(map(len, tables))
    assert {kind.family for kind, _ in corpus.kinds().values()} == corpus.SHARES.keys()
    assert (corpus.SHARES | everyday.SHARES).keys() <= recipe.load(ASSETS / "recipes/default.toml").shares.keys()


def test_every_name_is_declared():
    blows = [*BOOK.exchanges.values(), *BOOK.mishaps.values()]
    assert {name for kind in blows for name in kind.answers} - {"hit"} <= BOOK.answers.keys()
    assert {name for kind in BOOK.exchanges.values() for name in kind.attacks} <= BOOK.attacks.keys()
    assert {name for answer in BOOK.answers.values() for name in answer.moves} <= BOOK.moves.keys()
    ways = ("forward", "backward", "sideways")
    words = {each.words.format(way=way) for each in (*blows, *BOOK.answers.values()) for way in ways}
    words |= {name for each in (*BOOK.attacks.values(), *BOOK.grapples.values()) for name in each.words}
    assert words - {""} <= BOOK.words.keys()


def test_every_wording_inflects_to_plain_words():
    for text in recording.wordings(BOOK, Cue(0, 0, tuple(BOOK.words), fields=FIELDS)):
        forms = [recording.inflected(text, form) for form in range(4)]
        assert not set("".join(forms)) & set("^_{}"), text
        assert forms[0] != forms[1], text
