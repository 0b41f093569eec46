import numpy as np
import pytest

from duet_motion.motion import rotations as rot
from duet_motion.motion.body import Body
from duet_motion.motion.skeleton import ARMS, LEGS, REST_JOINTS, SOLE_Y, Y_UP_TO_Z_UP


@pytest.fixture(scope="session")
def standing():
    """Makes two who face each other across the X axis, with hanging arms and swaying trunks."""

    def make(apart=0.7, frames=80, sizes=(1, 1), seed=0):
        rng, bodies = np.random.default_rng(seed), []
        for sign, size in zip((-1, 1), sizes, strict=True):
            local = np.tile(np.eye(3), (frames, 55, 1, 1))
            local[:, 0] = rot.about(2, -sign * np.pi / 2) @ Y_UP_TO_Z_UP
            sway = np.sin(np.arange(frames)[:, None] * rng.uniform(0.05, 0.15, 3) + rng.uniform(0, 6, 3))
            local[:, 3] = rot.axis_angle_to_matrix(0.05 * sway)
            for (shoulder, elbow, _), (hip, knee, ankle), side in zip(ARMS, LEGS, (1, -1), strict=True):
                local[:, shoulder], local[:, elbow] = rot.about(2, -1.35 * side), rot.about(1, -0.4 * side)
                local[:, [hip, knee, ankle]] = rot.about(0, np.array([-0.15, 0.3, -0.15]))
            root = np.tile((sign * apart / 2, 0, size * (REST_JOINTS[0, 1] - SOLE_Y - 0.008)), (frames, 1))
            rest = REST_JOINTS if size == 1 else size * REST_JOINTS
            bodies.append(Body.from_local(root, local, rest, size * SOLE_Y))
        return bodies

    return make
