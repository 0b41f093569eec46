from dataclasses import replace

import numpy as np
import pytest

from duet_motion.contact.detection import timed, timed_touches
from duet_motion.contact.limbs import reach
from duet_motion.contact.solver import solve
from duet_motion.contact.solver.cast import LIMBS
from duet_motion.contact.touches import EFFECTORS, KINDS, PARTS, Touch

FPS, BEAT = 20, (0, 80)


def untimed(touch, beat=BEAT):
    return replace(touch, frames=beat)


@pytest.mark.parametrize(
    ("effector", "on", "kind"),
    [("right_hand", "left_shoulder", "rest"), ("left_hand", "head", "rest"), ("right_hand", "right_hand", "grip")],
)
def test_a_touch_is_found_for_as_long_as_the_limb_stays(standing, effector, on, kind):
    bodies, played = standing(), Touch(1, effector, (30, 50), kind, 0, on)
    solve(bodies, [played], [], FPS)
    found = timed(untimed(played), bodies, FPS)
    assert untimed(found) == untimed(played)
    assert 23 <= found.frames[0] <= 30 and 50 <= found.frames[1] <= 57


@pytest.mark.parametrize(
    ("effector", "on", "aim"), [("right_hand", "face", (0.15, 0, 1.5)), ("left_foot", "right_thigh", (0.15, 0.1, 0.6))]
)
def test_a_strike_gets_the_one_frame_on_which_it_lands(standing, effector, on, aim):
    bodies, limb = standing(), LIMBS[effector]
    start, thrust = bodies[0].joint(limb[2]), (1 - np.abs(np.arange(80) - 40) / 5).clip(0)[:, None]
    reach(bodies[0], limb, start + thrust * (aim - start))
    assert timed(Touch(0, effector, BEAT, "strike", 1, on), bodies, FPS).frames == (40, 41)


def test_a_touch_that_never_comes_near_within_its_beat_is_missed(standing):
    bodies, played = standing(), Touch(0, "right_hand", (55, 70), "rest", 1, "head")
    solve(bodies, [played], [], FPS)
    wishes = [untimed(played, (0, 30)), untimed(played, (200, 300))]
    assert timed_touches(wishes, bodies, FPS) == ([], wishes)


def test_a_hold_over_two_beats_is_not_let_go_between_them(standing):
    bodies, played = standing(), Touch(0, "right_hand", (20, 60), "grip", 1, "left_forearm")
    solve(bodies, [played], [], FPS)
    (found,), missed = timed_touches([untimed(played, (-10, 40)), untimed(played, (40, 99))], bodies, FPS)
    assert not missed and found.frames[0] <= 20 and found.frames[1] >= 60


@pytest.mark.parametrize("seed", range(20))
def test_timed_touches_lie_in_their_beats_and_never_need_one_limb_twice(standing, seed):
    rng = np.random.default_rng(seed)
    given = Touch(0, "right_hand", (30, 45), "rest", 1, "chest")
    wishes = [
        Touch(own, rng.choice(EFFECTORS), (start, start + 40), rng.choice(KINDS), 1 - own, rng.choice(PARTS))
        for own, start in rng.integers((0, -20), (2, 70), (12, 2)).tolist()
    ]
    met, missed = timed_touches(wishes, standing(0.3, seed=seed), FPS, [given])
    assert len(met) + len(missed) == len(wishes)
    for index, touch in enumerate(met):
        start, stop = touch.frames
        assert 0 <= start < stop <= 80
        assert any(w.frames[0] <= start and stop <= w.frames[1] for w in wishes if untimed(w) == untimed(touch))
        assert not any(touch.contested(other) for other in (given, *met[:index]))
