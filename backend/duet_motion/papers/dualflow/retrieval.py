"""DualFlow's library at generation time: the bundled one, or one made of a folder of the user's takes."""

from collections.abc import Iterable
from functools import cache, lru_cache
from pathlib import Path

import numpy as np

from ...errors import DuetError
from ...formats.folders import captioned_takes
from ...formats.npz import read_arrays
from ...generation import text
from ...generation.model import Model
from ...locations import ASSETS
from ...motion import features as ft
from ...motion.arrays import Array
from ...motion.take import Take
from ...music import beats
from ...music import features as music
from . import decomposition
from . import library as lb

BUNDLED = ASSETS / "library.npz"
_ARRAYS = ("exemplars", "frames", "patterns", "captions")
_SHORTEST_SECONDS = 2


def summarised(takes: Iterable[tuple[Take, str]]) -> dict[str, Array]:
    """Reduce captioned takes to the arrays that a library keeps, which are the same for every model."""
    rows = []
    for take, caption in takes:
        take = take.resampled(ft.FPS)
        if len(take.poses) >= 2 and take.frames >= _SHORTEST_SECONDS * ft.FPS:
            bodies = take.bodies()[:2]
            exemplar = lb.exemplar(ft.encode(bodies, take.contacts[:2], ft.paths_of(bodies))).astype(np.float16)
            pulse = music.of_beats(beats.of_dance(take.joints, ft.FPS), take.frames)[:, 0]
            rows.append((exemplar, take.frames, lb.beat_pattern(pulse), caption))
    return {name: np.array(column) for name, column in zip(_ARRAYS, zip(*rows, strict=True), strict=False)}


@lru_cache(maxsize=2)
def _library(model: Model, folder: str, _state: object) -> lb.Library:
    arrays = summarised(captioned_takes(Path(folder))) if folder else read_arrays(BUNDLED, _ARRAYS)
    if not arrays:
        raise DuetError(f"The library folder {folder} holds no two-person take of {_SHORTEST_SECONDS} seconds or more.")
    parts, embed = [decomposition.offline(str(c)) for c in arrays["captions"]], cache(lambda s: text.meaning(model, s))
    cues = {aspect: np.stack([embed(part[aspect]) for part in parts]) for aspect in lb.TEXT_CUES}
    return lb.Library(arrays["exemplars"], arrays["frames"], cues | {"music": arrays["patterns"][:, None]})


def load(model: Model, folder: str) -> lb.Library:
    """Load a folder's library, or with no folder the bundled one. It is cached until a file in the folder changes."""
    try:
        state = sorted((path.name, path.stat().st_mtime) for path in Path(folder).iterdir()) if folder else []
    except (OSError, ValueError) as error:
        raise DuetError(f"Cannot read the library folder {folder}: {getattr(error, 'strerror', error)}.") from error
    return _library(model, folder, tuple(state))


def retrieve(model: Model, library: lb.Library, queries: dict[str, Array], frames: int) -> Array:
    """Return normalised (2, takes, frames, 186) exemplars for each cue in turn, and zero for a cue with no query."""
    count = model.manifest.shape.retrieved
    found = np.zeros((2, len(lb.CUES), count, lb.EXEMPLAR_FRAMES, ft.SIZE), np.float32)
    for index, cue in enumerate(lb.CUES):
        if cue in queries and queries[cue].any():
            found[:, index] = (
                library.picked(library.best(cue, queries[cue], frames, count)) - model.mean
            ) / model.deviation
    return found.reshape(2, -1, *found.shape[3:])
