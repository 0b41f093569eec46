import json

import pytest

from duet_motion.errors import DuetError
from duet_motion.language.script import Beat, BeatTouch, Role, Script

SCRIPT = Script(
    (
        Beat(0.75, (Role("walks up to the other", "toward"), Role("waits")), looks=(1,)),
        Beat(0.25, (Role("slaps the other"), Role()), (BeatTouch(0, "right_hand", "face", "strike"),)),
    ),
    unplaced=("blorp",),
    warnings=('Could not place "blorp".',),
)


def test_a_script_survives_json():
    data = json.loads(json.dumps(SCRIPT.to_json()))
    assert data["beats"][1]["touches"] == [{"character": 0, "with": "right_hand", "on": "face", "kind": "strike"}]
    assert Script.from_json(data) == SCRIPT


@pytest.mark.parametrize(
    ("change", "message"),
    [({"version": 2}, "version 2"), ({"beats": [{"roles": [{"relation": "under"}, {}]}]}, "relation cannot be")],
)
def test_bad_json_names_its_fault(change, message):
    with pytest.raises(DuetError, match=message):
        Script.from_json(SCRIPT.to_json() | change)


def test_the_text_shows_every_part():
    assert SCRIPT.to_text().splitlines() == [
        "Beat 1 (75% of the time)",
        "  A: walks up to the other  [toward]",
        "  B: waits",
        "  Look: B at A",
        "Beat 2 (25% of the time)",
        "  A: slaps the other",
        "  B: -",
        "  Touch: A's right_hand on B's face (strike)",
        'Warning: Could not place "blorp".',
    ]
