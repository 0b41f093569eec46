import pytest

import duet_motion


@pytest.fixture(scope="session")
def take():
    return duet_motion.generate("two people dance salsa", seconds=2)
