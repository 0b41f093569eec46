import numpy as np
import pytest

from duet_motion.evaluation.acting import fall_of
from duet_motion.motion import rotations as rot
from duet_motion.motion.body import Body
from duet_motion.motion.skeleton import Y_UP_TO_Z_UP


@pytest.mark.parametrize("heading", [0, 2.0])
@pytest.mark.parametrize(
    ("axis", "tilt", "height", "name"),
    [
        (0, 1.5, 0.15, "forward"),
        (0, -1.5, 0.15, "backward"),
        (1, 1.5, 0.2, "sideways"),
        (0, 0.2, 0.5, "to the knees"),
        (0, 0.2, 0.9, "not at all"),
    ],
)
def test_a_fall_is_named_as_the_body_faced(heading, axis, tilt, height, name):
    progress, local = np.linspace(0, 1, 20), np.tile(np.eye(3), (20, 55, 1, 1))
    local[:, 0] = rot.about(2, np.full(20, heading)) @ rot.about(axis, tilt * progress) @ Y_UP_TO_Z_UP
    root = np.outer(0.96 + (height - 0.96) * progress, (0, 0, 1))
    assert fall_of(Body.from_local(root, local)) == name
