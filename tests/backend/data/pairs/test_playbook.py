import numpy as np
import pytest

from duet_motion.contact.touches import PARTS
from duet_motion.data.pairs.stage import blocking, phrasing, playbook
from duet_motion.files import read_toml
from duet_motion.locations import ASSETS

BOOK = playbook.load()
SCENES = BOOK.scene + BOOK.solo


def test_every_action_of_the_first_model_is_still_staged():
    listed = read_toml(ASSETS / "data" / "actions.toml")
    actions = {name for kind in ("solo", "mutual", "directed") for name in listed[kind]}
    assert len(actions) == 77
    assert actions <= {scene.action for scene in SCENES}


def test_scenes_name_only_pools_and_sites_that_exist():
    for scene in SCENES:
        for part in blocking.parts_of(scene):
            chains = [*part.before, *part.after, scene.pair or part.core]
            chains = [each for chain in chains for each in BOOK.chains.get(chain[1:], [chain])]
            assert set(" ".join(chains).split()) <= {*BOOK.pools, "hold"}, scene.action
            assert {touch.at.removeprefix("own.") for touch in part.touch} <= set(BOOK.sites), scene.action


def test_every_part_but_the_hands_has_a_site():
    assert {site.part for site in BOOK.sites.values()} == {part for part in PARTS if not part.endswith("hand")}


def test_every_action_has_ten_wordings_as_the_reader_gives_them():
    captured = {entry.split()[-1].lstrip("~") for entries in BOOK.captured.values() for entry in entries}
    for action in {scene.action for scene in SCENES} | captured | set(BOOK.words) | set(BOOK.leads.values()):
        assert len(phrasing.texts(action)) >= 10, action
        for text in phrasing.wordings(action, np.random.default_rng(0)):
            assert text == text.lower().strip() and "_" not in text


@pytest.mark.parametrize(
    ("text", "form", "expected"),
    [
        ("whisper in _'s ear", 1, "whispers in the other's ear"),
        ("gently pat _", 2, "gently patting the other"),
        ("kneel and hold out a ring", 3, "knelt and held out a ring"),
        ("high five _", 1, "high fives the other"),
        ("squat", 2, "squatting"),
    ],
)
def test_verbs_are_inflected(text, form, expected):
    assert phrasing.inflected(text, form) == expected
