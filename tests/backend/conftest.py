import numpy as np
import pytest

import duet_motion
from duet_motion.motion import rotations as rot
from duet_motion.motion.body import Body
from duet_motion.motion.skeleton import Y_UP_TO_Z_UP


@pytest.fixture(scope="session")
def handshake():
    return duet_motion.generate("two people shake hands", seconds=6, seed=0)


@pytest.fixture(scope="session")
def handshake_file(handshake, tmp_path_factory):
    path = tmp_path_factory.mktemp("takes") / "handshake.npz"
    handshake.save(path)
    return path


@pytest.fixture(scope="session")
def wandering():
    """Makes a body that turns, travels and waves its limbs smoothly, from a seed."""

    def make(seed, frames=40):
        rng = np.random.default_rng(seed)
        wave = np.sin(np.linspace(0, 3, frames))[:, None]
        local = rot.axis_angle_to_matrix(rng.normal(0, 0.2, (55, 3)) + rng.normal(0, 0.2, (55, 3)) * wave[..., None])
        local[:, 22:] = np.eye(3)
        local[:, 0] = rot.about(2, rng.uniform(-3, 3) + 2 * wave[:, 0]) @ Y_UP_TO_Z_UP @ local[:, 0]
        return Body.from_local((0, 0, 1) + rng.normal(0, 1, 3) * (1, 1, 0) + rng.normal(0, 0.3, 3) * wave, local)

    return make
