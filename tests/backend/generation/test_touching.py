import json

import numpy as np
import pytest

from duet_motion import DuetError, generate_request, load_take
from duet_motion.contact.surface import default_surface
from duet_motion.generation.request import Request
from duet_motion.motion.arrays import dot, length, unit
from duet_motion.motion.skeleton import JOINT
from duet_motion.motion.touches import Look, Touch

HAND = {"character": 0, "with": "right_hand", "partner": 1, "on": "left_shoulder", "frames": [90, 120], "kind": "rest"}
SEAT = {"character": 1, "with": "pelvis", "position": [1.0, 0.5, 0.45], "frames": [100, 130]}
LOOK = {"character": 0, "partner": 1, "frames": [60, 120]}
APART = [{"character": c, "position": [x, 0], "heading": -60 * x} for c, x in enumerate((-1.5, 1.5))]


def request(**fields):
    return {"segments": [{"prompt": "they talk", "seconds": 5}], **fields}


def palm(body):
    return body.joint(JOINT["right_wrist"]) + body.rotations[:, JOINT["right_wrist"]] @ default_surface(body).palm(1)


@pytest.fixture(scope="module")
def directed():
    return generate_request(request(touches=[HAND], looks=[LOOK], starts=APART))


def test_a_character_walks_up_touches_and_looks(directed):
    own, other = directed.bodies()
    assert not directed.warnings
    assert length(own.root[0, :2] - (-1.5, 0)) < 0.05
    assert length(palm(own) - other.joint(JOINT["left_shoulder"]))[90:120].max() < 0.08
    sight = unit(other.joint(JOINT["head"]) - own.joint(JOINT["head"]))
    assert dot(sight, own.rotations[:, JOINT["head"], :, 2])[60:120].min() > np.cos(np.radians(15))


def test_a_take_carries_its_touches_and_looks(directed, tmp_path):
    directed.save(tmp_path / "take.npz")
    loaded = load_take(tmp_path / "take.npz")
    assert loaded.touches == [Touch(0, "right_hand", (90, 120), "rest", 1, "left_shoulder")]
    assert loaded.looks == [Look(0, (60, 120), 1)]
    assert json.loads(loaded.request)["touches"] == [HAND]
    assert loaded.resampled(60).touches[0].frames == (180, 240)


def test_a_take_lists_what_the_clean_up_found(handshake):
    (clasp,) = handshake.touches
    assert (clasp.effector, clasp.on, clasp.kind) == ("right_hand", "right_hand", "grip")
    kick = generate_request({"segments": [{"prompt": "one kicks the other", "seconds": 6}]}).touches[0]
    assert kick.kind == "strike" and kick.effector.endswith("foot") and kick.character == 0


def test_a_character_goes_to_a_seat_even_without_the_clean_up():
    take = generate_request(request(touches=[SEAT], starts=APART, cleanup=False))
    assert not take.warnings
    assert length(take.joints[1, 100:130, 0] - (1.0, 0.5, 0.6)).max() < 0.1


def test_a_touch_across_two_blocks_stays_one_and_holds():
    touch = HAND | {"frames": [60, 130]}
    take = generate_request(
        {"segments": [{"prompt": "they talk", "seconds": 3}, {"prompt": "they wait", "seconds": 2}], "touches": [touch]}
    )
    own, other = take.bodies()
    assert [found.frames for found in take.touches] == [(60, 130)]
    assert np.ptp(length(palm(own) - other.joint(JOINT["left_shoulder"]))[60:130]) < 0.02


def test_what_is_out_of_reach_gets_a_warning_with_its_distance():
    touch = {"character": 0, "with": "left_hand", "position": [0, 0, 3.5], "frames": [60, 70]}
    (warning,) = generate_request(request(touches=[touch])).warnings
    assert warning.startswith("Character 0's left hand misses its position by 1") and " cm at frame 6" in warning


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        (
            {"touches": [HAND | {"on": "left_sholder"}]},
            'touches[0].on cannot be "left_sholder". Did you mean "left_shoulder"',
        ),
        ({"touches": [HAND | {"with": "nose"}]}, 'touches[0].with cannot be "nose"'),
        ({"touches": [HAND | {"kind": "pat"}]}, 'touches[0].kind cannot be "pat"'),
        ({"touches": [HAND | {"effector": "head"}]}, 'unknown field "effector"'),
        ({"touches": [HAND | {"frames": [140, 151]}]}, "frames 140 to 151, not a range within 0 to 150"),
        ({"touches": [HAND | {"partner": 0}]}, "as its own partner"),
        ({"touches": [HAND | {"partner": 2}]}, "names character 2"),
        ({"touches": [HAND | {"position": [0, 0, 1]}]}, 'either "partner" and "on", or "position"'),
        ({"touches": [HAND | {"on": None}]}, 'either "partner" and "on", or "position"'),
        ({"touches": [HAND, HAND | {"on": "back", "frames": [110, 130]}]}, "character 0's right_hand at frame 110"),
        ({"touches": [HAND, HAND | {"character": 1, "partner": 0, "on": "right_hand"}]}, "character 0's right_hand"),
        ({"touches": [SEAT], "loop": True, "in_place": True}, '"in_place" would move'),
        ({"looks": [LOOK, LOOK]}, "both turn character 0's head"),
        ({"looks": [LOOK | {"partner": None}]}, 'looks[0] needs either "partner", or "position"'),
        ({"looks": [LOOK], "segments": [{"prompt": "hug", "seconds": 5, "characters": [0, 2]}]}, "together in block 1"),
    ],
)
def test_a_bad_touch_or_look_is_named(fields, message):
    with pytest.raises(DuetError) as error:
        Request.from_dict(request(**fields))
    assert message in str(error.value)
