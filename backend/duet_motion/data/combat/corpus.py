"""The whole set of fights. A clip is named for its kind, such as "hip_throw", and its origin is that kind's family."""

import logging
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
from tqdm import tqdm

from ...errors import DuetError
from ...records import suggestion
from ..clips import Clip
from ..pairs.stage.blocking import Rejected
from ..pairs.stage.footage import CACHE, Footage
from . import book, carrying, exchanges, grappling, mishaps
from .book import Kind
from .library import Library
from .recording import Staged, recorded

SHARES = {
    "strikes": 0.2, "falls": 0.17, "defences": 0.12, "bouts": 0.13, "weapons": 0.11, "throws": 0.11, "holds": 0.07,
    "carries": 0.09, "mishaps": 0.06,
}  # fmt: skip
"""Each origin of annotation in the set, with a share of the training rows that suits it."""
_COUNT = 1620
_TRIES = 6
_GOLDEN_RATIO = (5**0.5 - 1) / 2
log = logging.getLogger(__name__)

_Stager = Callable[[Library, np.random.Generator], Staged]


def kinds() -> dict[str, tuple[Kind, _Stager]]:
    """Return each kind's declaration, and the function that stages it."""
    declared = book.load()
    return (
        {name: (each, partial(exchanges.staged, each)) for name, each in declared.exchanges.items()}
        | {name: (each, partial(mishaps.staged, each)) for name, each in declared.mishaps.items()}
        | {name: (each, partial(grappling.staged, each)) for name, each in declared.grapples.items()}
        | {name: (each, partial(carrying.staged, each)) for name, each in declared.carries.items()}
    )


def clips(library: Library, count: int, seed: int, only: tuple[str, ...] = ()) -> Iterator[Clip]:
    """Stage about `count` clips, of every kind or of `only` those. One is left out if every try at it is unsound."""
    table = kinds()
    if unknown := [name for name in only if name not in table]:
        raise DuetError(f'There is no kind of fight called "{unknown[0]}". {suggestion(unknown[0], table)}')
    names = list(only or table)
    edges = np.cumsum([table[name][0].share for name in names])
    # Steps of the golden ratio keep the kinds in proportion however early the caller stops.
    for number, index in enumerate(np.searchsorted(edges, (np.arange(count) * _GOLDEN_RATIO + 0.5) % 1 * edges[-1])):
        rng, (kind, stage) = np.random.default_rng([seed, number]), table[names[index]]
        for _ in range(_TRIES):
            try:
                yield recorded(stage(library, rng), library.book, names[index], kind.family, rng)
                break
            except Rejected as reason:
                log.debug("%s: %s", names[index], reason)


def build(folders: list[Path], cache: Path = CACHE, seed: int = 0, scale: float = 1.0) -> list[Clip]:
    """Return the set, with `scale` times the usual count.

    The folders hold the capture, its tables and GrappleMap.txt. `cache` holds the repaired solo capture.
    """
    library, count = Library(book.load(), Footage(folders, cache)), round(_COUNT * scale)
    _ = library.grapplemap  # Without the file, fail before the capture is repaired.
    return list(tqdm(clips(library, count, seed), "combat", count, mininterval=10))
