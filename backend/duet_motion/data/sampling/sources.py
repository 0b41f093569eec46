"""The clips in the data folders: the capture, the staged pairs, and captioned takes. What is slow to make is cached."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from ...errors import DuetError
from ...files import is_file, is_folder
from .. import captioned, clips, corpora
from ..capture import corpus
from ..clips import Clip
from ..corpora import reading
from ..corpora.entry import Entry

CAPTURE, PAIRS = "capture.npz", "pairs.npz"


def cache_folder(folders: list[Path], default: Path) -> Path:
    """Return the first data folder that holds the repaired capture, and so lends its caches, or else the default."""
    return next((folder for folder in folders if is_file(folder / CAPTURE)), default)


def cached(path: Path, make: Callable[[], list[Clip]]) -> list[Clip]:
    """Read the clips in a file, which is made first if it is missing."""
    if not path.exists():
        clips.save(make(), path)
    return clips.load(path)


def capture(folders: list[Path], cache: Path) -> dict[str, list[Clip]]:
    """Return the one-person clips of the splits "train" and "validation"."""
    return corpus.load(folders, cache / CAPTURE)


def pairs(folders: list[Path], cache: Path, seed: int = 0, scale: float = 1.0) -> list[Clip]:
    """Read every pairs*.npz in the data folders and the cache. If there is none, stage the pairs into the cache."""
    if files := sorted({path.resolve() for folder in (*folders, cache) for path in folder.glob("pairs*.npz")}):
        return [clip for path in files for clip in clips.load(path)]
    from ..staging.corpus import stage

    return cached(cache / PAIRS, lambda: stage(folders, cache / CAPTURE, seed, scale))


def listed_takes(folders: list[Path]) -> list[Entry]:
    """List the folders' captioned takes. The capture's tables have a captions.csv too, which `capture` reads."""
    if missing := [folder for folder in folders if not is_folder(folder)]:
        raise DuetError(f"The data folder {missing[0]} does not exist.")
    others = (folder for folder in folders if not all(is_file(folder / name) for name in ("solo.csv", "splits.csv")))
    return [entry for folder in others for entry in corpora.entries(folder)]


def takes(
    entries: list[Entry], run: Path, annotate: captioned.Annotator, characters: int, music_size: int, repaired: bool
) -> dict[int, Clip]:
    """Return `captioned.clips` with their music. The run's folder keeps them, and the list of those skipped."""

    def read() -> list[Clip]:
        skipped: list[str] = []
        found = captioned.clips(entries, skipped, annotate, characters, music_size, repaired)
        reading.note_skipped(skipped, run)
        return [replace(clip, name=str(number)) for number, clip in found.items()]

    path = run / f"takes-{reading.fingerprint(entries, 'clips', characters, music_size, repaired)}.npz"
    return {
        int(clip.name): replace(clip, music=captioned.music_of(entries[int(clip.name)], len(clip), music_size))
        for clip in cached(path, read)
    }
