from dataclasses import replace

import pytest

from duet_motion.data.pairs.stage import playbook
from duet_motion.data.pairs.stage.footage import Footage
from duet_motion.data.pairs.stage.tracks import Stock
from duet_motion.data.staging.script import Pool


@pytest.fixture(scope="package")
def book():
    """The shipped playbook on halves of paired takes, since the solo capture takes minutes to repair."""
    shipped = playbook.load()
    stand, walk = Pool(("18_08 0 8",)), Pool(("20_04 either", "21_05 either"), blend=0.3)
    chains = dict.fromkeys(shipped.chains, ("stand",))
    return replace(shipped, pools={"stand": stand, "idle": stand, "walk": walk, "turn_away": walk}, chains=chains)


@pytest.fixture(scope="package")
def stock(shared, book, tmp_path_factory):
    return Stock(Footage([shared / "mocap"], tmp_path_factory.mktemp("cache") / "none.npz", book.touch), book.pools)
