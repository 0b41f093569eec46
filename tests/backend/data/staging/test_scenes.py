"""The shipped declarations and their wordings."""

import numpy as np
import pytest

from duet_motion.contact.touches import PARTS
from duet_motion.data.staging import wording
from duet_motion.data.staging.scenes import CATALOGUE
from duet_motion.data.staging.wording import Cue
from duet_motion.locations import ASSETS
from duet_motion.training import recipe

SCENES = CATALOGUE.scene + CATALOGUE.solo
OF_PARTS = [each for each in SCENES if not (each.exchange or each.mishap or each.grapple or each.carry)]
FIELDS = dict.fromkeys(("part", "side", "from", "how", "limb", "thing", "way"), ("x",))


def test_scenes_name_only_states_and_sites_that_exist():
    for scene in OF_PARTS:
        for part in scene.parts:
            chains = [*part.before, *part.after, scene.pair or part.core]
            chains = [each for chain in chains for each in CATALOGUE.chains.get(chain[1:], [chain])]
            assert set(" ".join(chains).split()) <= {*CATALOGUE.states, "hold"}, scene.action
            assert {touch.at.removeprefix("own.") for touch in part.touch} <= set(CATALOGUE.sites), scene.action


def test_fights_name_only_what_is_declared():
    exchanges = [scene.exchange for scene in SCENES if scene.exchange]
    mishaps, grapples = [s.mishap for s in SCENES if s.mishap], [s.grapple for s in SCENES if s.grapple]
    turns = [[each.split("|") for each in turn.split()] for exchange in exchanges for turn in exchange.sequence]
    turns += [(each.attacks, each.answers) for each in exchanges] + [((), each.answers) for each in mishaps]
    assert {name for attacks, _ in turns for name in attacks} <= CATALOGUE.attacks.keys()
    assert {name for _, answers in turns for name in answers} - {"hit"} <= CATALOGUE.answers.keys()
    assert {name for answer in CATALOGUE.answers.values() for name in answer.moves} <= CATALOGUE.moves.keys()
    worded = (*exchanges, *mishaps, *CATALOGUE.answers.values())
    words = {each.words.format(way=way) for each in worded for way in ("forward", "backward", "sideways")}
    words |= {name for each in (*CATALOGUE.attacks.values(), *grapples) for name in each.words}
    assert words - {""} <= CATALOGUE.words.keys()


def test_every_origin_has_a_share_in_the_default_recipe():
    shares = recipe.load(ASSETS / "recipes" / "default.toml").shares
    assert {scene.origin for scene in SCENES} | {"gestures", "related", "touch", "world", "look"} <= shares.keys()


def test_every_part_but_the_hands_has_a_site():
    assert {site.part for site in CATALOGUE.sites.values()} == {part for part in PARTS if not part.endswith("hand")}


def test_every_action_has_ten_wordings_as_the_reader_gives_them():
    captured = {entry.split()[-1].lstrip("~") for entries in CATALOGUE.captured.values() for entry in entries}
    for action in {scene.action for scene in OF_PARTS} | captured | set(CATALOGUE.leads.values()):
        assert len(wording.texts(action)) >= 10, action
        for text in wording.wordings(Cue(0, 0, (action,), fields=FIELDS), np.random.default_rng(0)):
            assert text == text.lower().strip() and "_" not in text


def test_every_wording_inflects_to_plain_words():
    for name in CATALOGUE.words:
        for text in wording.texts(name) + wording.texts(f"~{name}"):
            forms = [wording.inflected(text, form) for form in range(4)]
            assert not set("".join(forms)) & set("^_") and forms[0] != forms[1], text


@pytest.mark.parametrize(
    ("text", "form", "expected"),
    [
        ("whisper in _'s ear", 1, "whispers in the other's ear"),
        ("gently pat _", 2, "gently patting the other"),
        ("kneel and hold out a ring", 3, "knelt and held out a ring"),
        ("high five _", 1, "high fives the other"),
        ("sucker ^punch _", 3, "sucker punched the other"),
        ("squat", 2, "squatting"),
    ],
)
def test_verbs_are_inflected(text, form, expected):
    assert wording.inflected(text, form) == expected
