from itertools import pairwise

import numpy as np
import pytest

from duet_motion import DuetError, Take, load_take
from duet_motion.motion.touches import EFFECTORS, PARTS, Look, Touch, other_side


def test_every_part_has_a_mirror_image():
    for names in (EFFECTORS, PARTS):
        assert sorted(map(other_side, names)) == sorted(names)


def test_mirroring_exchanges_sides_and_reflects_points():
    touch = Touch(0, "right_hand", (3, 9), "grip", partner=1, on="left_forearm")
    assert touch.mirrored() == Touch(0, "left_hand", (3, 9), "grip", partner=1, on="right_forearm")
    assert Touch(1, "pelvis", (0, 5), position=(1, 2, 0.4)).mirrored().position == (-1, 2, 0.4)
    assert Look(0, (0, 5), position=(1, 2, 3)).mirrored().position == (-1, 2, 3)


def test_swapping_exchanges_the_characters():
    assert Touch(0, "head", (0, 5), partner=1, on="chest").swapped() == Touch(1, "head", (0, 5), partner=0, on="chest")
    assert Look(1, (0, 5), position=(0, 0, 1)).swapped() == Look(0, (0, 5), position=(0, 0, 1))


@pytest.mark.parametrize("seed", range(10))
def test_a_take_that_is_cut_and_joined_keeps_its_touches(seed):
    rng = np.random.default_rng(seed)
    take = Take(np.zeros((2, 60, 165)), np.zeros((2, 60, 3)), 30, np.zeros((2, 60, 10)))
    spans = sorted(tuple(sorted(rng.choice(61, 2, replace=False).tolist())) for _ in EFFECTORS)
    take.touches = [Touch(0, name, span, "rest", 1, "back") for name, span in zip(EFFECTORS, spans, strict=True)]
    cuts = [0, *sorted(rng.choice(np.arange(1, 60), 3, replace=False).tolist()), 60]
    assert set(Take.joined([take.cut(*span) for span in pairwise(cuts)]).touches) == set(take.touches)


@pytest.mark.parametrize(
    "text", ["{", "3", '[{"character": 0}]', '[{"character": 0, "with": "tail", "frames": [0, 1]}]']
)
def test_a_file_with_damaged_touches_is_refused(tmp_path, text):
    path = tmp_path / "take.npz"
    Take(np.zeros((1, 3, 165)), np.zeros((1, 3, 3)), 30, np.zeros((1, 3, 10))).save(path)
    np.savez(path, **(dict(np.load(path)) | {"touches": text}))
    with pytest.raises(DuetError, match="touches"):
        load_take(path)
