"""Read a CSV table by its column names, as a spreadsheet or a person saved it."""

import csv
import difflib
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from ..errors import DuetError
from .text import read_text

_DELIMITERS = ",;\t|"
_MISSPELT_SIMILARITY = 0.8
"""A column whose name is this like a missing one's, from 0 to 1, is taken for a slip."""
_INVISIBLE = dict.fromkeys(map(ord, "\0\u200b\u2060"))
_FILE_NAME = r"\w\.(?:bvh|npz)\b"


def _cells(lines: Sequence[str], delimiter: str, *, strict: bool = False) -> list[str]:
    row = next(csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict), [])
    return [cell.strip() for cell in row]


def _header(lines: list[str], required: Sequence[str], path: Path) -> tuple[int, str, list[str]]:
    """Find the first line that names the required columns. Return its index, its delimiter and its names."""
    for index, line in enumerate(lines):
        for delimiter in _DELIMITERS if len(line) < csv.field_size_limit() else ():
            if set(required) <= set(names := _cells([line.lower()], delimiter)):
                while not names[-1]:
                    names.pop()
                return index, delimiter, names
    raise DuetError(f"{path} needs a header row that names the columns {' and '.join(required)}.")


def _check_names(names: list[str], known: Sequence[str], path: Path) -> None:
    others = [name for name in names if name not in known]
    for name in known:
        if names.count(name) > 1:
            raise DuetError(f'{path} has the column "{name}" twice.')
        if name not in names and (near := difflib.get_close_matches(name, others, 1, _MISSPELT_SIMILARITY)):
            raise DuetError(f'{path} has a column "{near[0]}". Did you mean "{name}"?')


def _has_open_quote(lines: Sequence[str], cells: list[str], delimiter: str) -> bool:
    """Tell a quote that was never closed from a cell that holds a line break on purpose.

    A later stray quote can close it, so a cell is also at fault if its further lines look like rows.
    """
    further = "\n".join(cell.partition("\n")[2] for cell in cells)
    if re.search(rf"{re.escape(delimiter)}\S|{_FILE_NAME}", further, re.IGNORECASE):
        return True
    try:
        _cells([re.sub(r'" +', '"', line) for line in lines], delimiter, strict=True)
    except csv.Error:
        return True
    return False


def _records(lines: list[str], first: int, delimiter: str, path: Path) -> Iterator[tuple[int, list[str]]]:
    """Yield the line number and the cells of each row, from the line at index `first`."""
    reader, start = csv.reader(lines[first:], delimiter=delimiter, skipinitialspace=True), first
    try:
        for cells in reader:
            stop = first + reader.line_num
            if any("\n" in cell for cell in cells) and _has_open_quote(lines[start:stop], cells, delimiter):
                raise DuetError(f"{path}, line {start + 1}: a quote is opened and not closed.")
            yield start + 1, [cell.strip() for cell in cells]
            start = stop
    except csv.Error as error:
        raise DuetError(f"{path}, line {start + 1}: a cell is too long, or a quote is not closed.") from error


def read_rows(path: Path, required: Sequence[str], optional: Sequence[str] = ()) -> list[dict[str, str]]:
    """Return each row's cells by the lower-case names of their columns. The required cells are never empty.

    Columns may come in any order and case, below any title. Blank rows, # comments and repeated headers are skipped.
    """
    lines = [f"{line}\n" for line in read_text(path).translate(_INVISIBLE).split("\n")]
    index, delimiter, names = _header(lines, required, path)
    _check_names(names, (*required, *optional), path)
    rows = []
    for number, cells in _records(lines, index + 1, delimiter, path):
        if not any(cells) or [cell.lower() for cell in cells[: len(names)]] == names:
            continue
        row = dict.fromkeys((*optional, *names), "") | dict(zip(names, cells, strict=False))
        if empty := [name for name in required if not row[name]]:
            if cells[0].startswith("#"):
                continue
            raise DuetError(f'{path}, line {number}: "{empty[0]}" is empty.')
        if any(cells[len(names) :]):
            raise DuetError(
                f"{path}, line {number}: there are more cells than columns. "
                f"Put straight quotes around text that holds {delimiter!r}."
            )
        rows.append(row)
    return rows
