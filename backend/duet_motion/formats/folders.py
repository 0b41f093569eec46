"""A folder of takes, and the caption table that may describe it."""

import csv
import io
import json
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from ..errors import DuetError
from ..files import read_text
from ..motion.take import Take
from . import load_take, npz
from .people import numbered_paths

TABLE = "captions.csv"
_COLUMNS = ("a", "b", "caption", "music")
_REQUIRED = ("a", "caption")


@dataclass(frozen=True)
class Row:
    """A take's file, or a file for each person in one world frame, and one wording of what they show."""

    files: tuple[Path, ...]
    caption: str
    music: Path | None = None


def table_in(folder: Path) -> Path | None:
    """The folder's caption table, in any letter case."""
    return next((path for path in sorted(folder.iterdir()) if path.name.lower() == TABLE), None)


def _lines(path: Path) -> tuple[list[str], list[tuple[int, list[str]]]]:
    """The header's names, and the numbered lines below it."""
    text = read_text(path).replace("\0", "")
    for delimiter in ",;\t":
        reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
        try:
            lines = [(reader.line_num, [cell.strip() for cell in cells]) for cells in reader]
        except csv.Error as error:
            raise DuetError(f"{path}, line {reader.line_num}: {error}.") from error
        for index, (_, cells) in enumerate(lines):
            if set(_REQUIRED) <= set(names := [cell.lower() for cell in cells]):
                return names, lines[index + 1 :]
    raise DuetError(f"{path} needs a header row with the columns a, b and caption.")


def read_table(path: Path) -> list[Row]:
    """Columns may come in any order and case, split by commas, semicolons or tabs, below any title."""
    names, lines = _lines(path)
    if repeated := [name for name in _COLUMNS if names.count(name) > 1]:
        raise DuetError(f'{path} has the column "{repeated[0]}" twice.')
    rows = []
    for number, cells in lines:
        if not any(cells):
            continue
        values = dict(zip(names, cells, strict=False))
        if empty := [name for name in _REQUIRED if not values.get(name)]:
            raise DuetError(f'{path}, line {number}: "{empty[0]}" is empty.')
        if any(cells[len(names) :]):
            raise DuetError(f"{path}, line {number}: there are more cells than columns. Put the caption in quotes.")
        a, b, music = (
            path.parent / values[n].replace("\\", "/") if values.get(n) else None for n in ("a", "b", "music")
        )
        rows.append(Row(tuple(file for file in (a, b) if file), " ".join(values["caption"].split()), music))
    if not rows:
        raise DuetError(f"{path} lists no takes.")
    return rows


def _prompt(take: Take) -> str:
    with suppress(ValueError, LookupError, TypeError):
        return " ".join(segment["prompt"] for segment in json.loads(take.request)["segments"]).strip()
    return ""


def captioned_takes(folder: Path) -> Iterator[tuple[Take, str]]:
    """The table's takes. With no table: every take file and pair of BVH files, under its prompt or else its name."""
    if table := table_in(folder):
        yield from ((load_take(*row.files), row.caption) for row in read_table(table))
        return
    for path in sorted(path for path in folder.iterdir() if not path.name.startswith(".")):
        pair, suffix = numbered_paths(path, 2), path.suffix.lower()
        own = suffix == ".npz" and npz.read_arrays(path, ("rest_joints",))
        if own or (suffix in (".bvh", ".npz") and pair[1].is_file()):
            take = npz.load(path) if own else load_take(*pair)
            yield take, _prompt(take) or path.stem.replace("_", " ").replace("-", " ")
