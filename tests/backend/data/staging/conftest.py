import pytest

pytest.importorskip("mujoco", reason="needs the train extra")

from duet_motion.data.staging.footage import Footage
from duet_motion.data.staging.scenes import CATALOGUE, MotionState
from duet_motion.data.staging.tracks import Database


@pytest.fixture(scope="package")
def database(shared, tmp_path_factory):
    """Halves of paired takes stand for all motion states, since the solo capture takes minutes to repair."""
    stand, walk = MotionState(("18_08 0 8",)), MotionState(("20_04 either", "21_05 either"), blend=0.3)
    states = dict.fromkeys(CATALOGUE.states, stand) | {"walk": walk, "talking": MotionState(("19_08 1 17 either",))}
    cache = tmp_path_factory.mktemp("cache") / "none.npz"
    return Database(Footage([shared / "mocap", shared / "grapplemap"], cache), states)
