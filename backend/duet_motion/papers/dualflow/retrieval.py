"""DualFlow's library at generation time: the one that the model was trained with, or a folder of the user's takes."""

from collections.abc import Iterator
from functools import cache, lru_cache
from pathlib import Path

import numpy as np

from ...errors import DuetError
from ...files import failure, listing
from ...formats import folders
from ...formats.npz import numbers, read_arrays
from ...generation import catalog, text
from ...generation.model import Model
from ...language.word_encoder import WordEncoder
from ...motion import features as ft
from ...motion.arrays import Array
from ...motion.take import Take
from ...music import beats
from ...music import features as music
from . import decomposition
from . import library as lb

TRAINED_ARRAYS = ("exemplars", "frames", "meanings", "heard")
_LEAST_SECONDS = 2


def exemplar_of(take: Take) -> Array:
    """Return what a library keeps of the motion of a take's first two people, given at the networks' frame rate."""
    bodies = take.bodies()[:2]
    return lb.exemplar(ft.encode(bodies, take.contacts[:2], ft.paths_of(bodies))).astype(np.float16)


def _summaries(folder: Path, warnings: list[str]) -> Iterator[tuple[Array, int, Array, str]]:
    """Yield the exemplar, frames, beat pattern and caption of each usable take, and name the others in `warnings`."""
    unusable = []
    for take, caption in folders.captioned_takes(folder, warnings):
        take = take.resampled(ft.FPS)
        if len(take.poses) >= 2 and take.frames >= _LEAST_SECONDS * ft.FPS:
            pulse = music.of_beats(beats.of_dance(take.joints, ft.FPS), take.frames)[:, 0]
            yield exemplar_of(take), take.frames, lb.beat_pattern(pulse), caption
        else:
            unusable.append(f'"{caption:.60}"')
    if unusable:
        warnings.append(
            f"The library leaves out {folders.some_of(unusable)}: a take needs two people and {_LEAST_SECONDS} seconds."
        )


def _own_file(model: Model) -> Path | None:
    return path if model.folder and (path := model.folder / lb.FILE).exists() else None


@lru_cache(maxsize=2)
def _trained(model: Model) -> lb.Library:
    """Return the library that the model was trained with. A folder that has none borrows the bundled model's."""
    path = _own_file(model) or catalog.folder_of("dualflow") / lb.FILE
    arrays = read_arrays(path, TRAINED_ARRAYS)
    frames = numbers(arrays, "frames", (None,), path)
    count = len(frames)
    exemplars = numbers(arrays, "exemplars", (count, 2, lb.EXEMPLAR_FRAMES, ft.SIZE), path)
    meanings = numbers(arrays, "meanings", (count, 2, text_cue(model, text.IDLE).shape[1]), path)
    library = lb.Library.of_training_set(exemplars, frames, meanings, numbers(arrays, "heard", (count, 1, None), path))
    if not _own_file(model) and model.method.music_size != music.SIZE:
        del library.cues["music"]
    return library


@cache
def _bundled_encoder() -> WordEncoder:
    return WordEncoder(catalog.folder_of("default"))


def text_cue(model: Model, sentence: str) -> Array:
    """Return what a sentence retrieves by, from the encoder that the model's library was made with."""
    return text.embedding(model, sentence) if _own_file(model) else _bundled_encoder().sentences([sentence] * 2)


@lru_cache(maxsize=2)
def _library(model: Model, folder: str, _state: object) -> tuple[lb.Library, list[str]]:
    warnings: list[str] = []
    if not folder:
        return _trained(model), warnings
    if not (rows := list(_summaries(Path(folder), warnings))):
        empty = f"The library folder {folder} holds no two-person take of {_LEAST_SECONDS} seconds or more."
        raise DuetError(" ".join([empty, *warnings]))
    exemplars, frames, patterns, captions = map(np.array, zip(*rows, strict=True))
    parts, embed = [decomposition.offline(str(c)) for c in captions], cache(lambda s: text_cue(model, s))
    cues = {aspect: np.stack([embed(part[aspect]) for part in parts]) for aspect in lb.TEXT_CUES}
    if model.method.music_size == music.SIZE:
        cues["music"] = patterns[:, None]
    return lb.Library(exemplars, frames, cues, _trained(model).centres), warnings


def load(model: Model, folder: str, warnings: list[str]) -> lb.Library:
    """Return the folder's library, which is kept until a file in it changes. With no folder, return the model's.

    What the library leaves out is added to `warnings`.
    """
    try:
        state = [(path.name, path.stat().st_mtime) for path in listing(Path(folder))] if folder else []
    except OSError as error:
        raise failure("read", Path(error.filename), error) from error
    library, left_out = _library(model, folder, tuple(state))
    warnings += left_out
    return library


def retrieve(model: Model, library: lb.Library, queries: dict[str, Array], frames: int) -> Array:
    """Return normalised (2, takes, frames, 186) exemplars for each cue in turn, and zero for a cue with no query.

    A folder of takes has no Jukebox features, so those are looked up in the model's own library.
    """
    count = model.manifest.shape.retrieved
    found = np.zeros((2, len(lb.CUES), count, lb.EXEMPLAR_FRAMES, ft.SIZE), np.float32)
    for index, cue in enumerate(lb.CUES):
        source = library if cue in library.cues else _trained(model)
        if cue in source.cues and cue in queries and queries[cue].any():
            found[:, index] = (
                source.picked(source.best(cue, queries[cue], frames, count)) - model.mean
            ) / model.deviation
    return found.reshape(2, -1, *found.shape[3:])
