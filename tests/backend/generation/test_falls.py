import numpy as np
import pytest

from duet_motion.generation.scripted import falls
from duet_motion.motion import features as ft
from duet_motion.motion.touches import Touch
from duet_motion.networks.general.inputs import TimedPhrase

BLOW = Touch(0, "right_hand", (0, 60), "strike", 1, "face")
STAYS_DOWN, BOUNCES, STIRS, GETS_UP = (
    (0.9, 0.9, 0.1, 0.1),
    (0.9, 0.1, 0.9, 0.9),
    (0.9, 0.1, 0.6, 0.1),
    (0.1, 0.1, 0.9, 0.9),
)


def struck(heights):
    features = np.zeros((2, 60, ft.SIZE))
    features[1, :, ft.HEIGHT] = np.interp(np.arange(60), (0, 20, 40, 60), heights)
    return features


@pytest.mark.parametrize(
    ("samples", "touches", "chosen", "drawn"),
    [
        ((STAYS_DOWN, BOUNCES), [BLOW], 0, 1),
        ((BOUNCES, STAYS_DOWN, BOUNCES), [BLOW], 1, 2),
        ((BOUNCES, STIRS, BOUNCES), [BLOW], 1, 3),
        ((GETS_UP, STAYS_DOWN), [BLOW], 0, 1),
        ((BOUNCES, STAYS_DOWN), [], 0, 1),
    ],
)
def test_only_a_fall_from_a_blow_that_is_undone_is_sampled_again(samples, touches, chosen, drawn):
    attempts = []
    found = falls.steadiest(
        lambda attempt: attempts.append(attempt) or struck(samples[attempt]), falls.exposed([], touches)
    )
    np.testing.assert_array_equal(found, struck(samples[chosen]))
    assert len(attempts) == drawn


def test_one_with_no_phrase_is_exposed_only_while_the_partner_has_one():
    def phrases(*counts):
        return [TimedPhrase(np.zeros((count, 384)), 20 * beat, 20 * beat + 20) for beat, count in enumerate(counts)]

    assert falls.exposed([phrases(3, 0, 2), phrases(0, 0, 2)], []) == [(1, slice(0, 20))]
    assert not falls.exposed([phrases(0)], [])
