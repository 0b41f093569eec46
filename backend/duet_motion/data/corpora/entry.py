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


def training_captions(folder: Path, texts: str) -> dict[str, tuple[str, ...]]:
    """Read the caption lines of each take that train.txt lists, or of all takes if there is no such list."""
    split = next(filter(is_file, (locate(folder, f"{place}train.txt") for place in ("", "split/", "splits/"))), None)
    wanted = set(map(_take_id, lines(split))) if split else None
    paths = [path for path in listing(locate(folder, texts)) if path.suffix.lower() == ".txt" and "(" not in path.stem]
    found = {path.stem: lines(path) for path in paths if wanted is None or _take_id(path.stem) in wanted}
    if not any(found.values()):
        raise DuetError(f"{folder / texts} holds no captions of training takes.")
    return {name: captions for name, captions in found.items() if captions}


def read_array(path: Path, shape: tuple[int | None, ...]) -> Array:
    """Read a .npy file's numbers, of which there may be none."""
    try:
        values = np.asarray(np.load(path, allow_pickle=False))
    except (OSError, ValueError, EOFError) as error:
        raise DuetError(f"{path} is missing, cut off or not a .npy array of numbers.") from error
    return numbers({"array": values}, "array", shape, path).astype(float) if values.size else values
