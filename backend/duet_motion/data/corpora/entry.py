"""A captioned take that is not yet read, and what the public sets' layouts share."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...errors import DuetError
from ...files import is_file, listing, locate, read_text
from ...formats.npz import numbers
from ...motion.arrays import Array
from ...motion.body import Body

Motion = tuple[list[Body], float]
"""Each person, Z up, and the frame rate. There is nobody in a public set's empty takes."""


@dataclass
class Entry:
    """A captioned take. The first caption names it, and the others are further wordings."""

    file: Path
    captions: tuple[str, ...]
    read: Callable[[], Motion]
    music: Path | None = None


def lines(path: Path) -> tuple[str, ...]:
    """Read a text file's lines that are not blank."""
    return tuple(" ".join(line.split()) for line in read_text(path).splitlines() if line.strip())


def _take_id(name: str) -> str:
    """Fold a take's name as a list may spell it. A spreadsheet drops leading zeros, and may add quotes or commas."""
    return name.strip('",; ').lower().removesuffix(".txt").lstrip("0")


def faulty(file: Path, reason: str) -> Entry:
    """Make the entry of a take that is known to be bad. Reading it raises `DuetError`, as for any other bad take."""

    def refuse() -> Motion:
        raise DuetError(reason)

    return Entry(file, (), refuse)


def _caption_files(folder: Path, texts: str) -> list[Path]:
    """List the caption file of each take that train.txt names, or of all takes if there is no such list.

    A copy such as "7(1).txt" is none.
    """
    split = next(filter(is_file, (locate(folder, f"{place}train.txt") for place in ("", "split/", "splits/"))), None)
    paths = [path for path in listing(locate(folder, texts)) if path.suffix.lower() == ".txt"]
    if split:
        wanted, present = {_take_id(name): name for name in lines(split)}, {_take_id(path.stem) for path in paths}
        # A line with no digit is a heading.
        absent = [name for key, name in wanted.items() if key not in present and any(map(str.isdigit, name))]
        paths = [path for path in paths if _take_id(path.stem) in wanted]
        paths += [folder / texts / f"{name}.txt" for name in absent if paths]
    if paths := [path for path in paths if "(" not in path.stem]:
        return paths
    raise DuetError(f"{folder / texts} holds no captions of training takes.")


def training_entries(folder: Path, texts: str, make: Callable[[str, tuple[str, ...]], list[Entry]]) -> list[Entry]:
    """List what `make` gives for each training take's name and caption lines. Where it fails, the entry is faulty."""
    found = []
    for path in _caption_files(folder, texts):
        try:
            captions = lines(path)
            found += make(path.stem, captions) if captions else [faulty(path, f"{path} holds no caption.")]
        except DuetError as error:
            found.append(faulty(path, str(error)))
    return found


def read_array(path: Path, shape: tuple[int | None, ...]) -> Array:
    """Read a .npy file's numbers, of which there may be none."""
    try:
        values = np.asarray(np.load(path, allow_pickle=False))
    except (OSError, ValueError, EOFError) as error:
        raise DuetError(f"{path} is missing, cut off or not a .npy array of numbers.") from error
    return numbers({"array": values}, "array", shape, path).astype(float) if values.size else values
