"""Read a CSV table by its column names, as a spreadsheet or a person saved it."""

import csv
import difflib
import re
from collections.abc import Sequence
from pathlib import Path

from ..errors import DuetError
from .text import read_text

_DELIMITERS = ",;\t|"
_MISSPELT_SIMILARITY = 0.8
"""A column whose name is this like a missing one's, from 0 to 1, is taken for a slip."""


def _check_names(names: list[str], known: Sequence[str], path: Path) -> None:
    others = [name for name in names if name not in known]
    for name in known:
        if names.count(name) > 1:
            raise DuetError(f'{path} has the column "{name}" twice.')
        if name not in names and (near := difflib.get_close_matches(name, others, 1, _MISSPELT_SIMILARITY)):
            raise DuetError(f'{path} has a column "{near[0]}". Did you mean "{name}"?')


def _records(path: Path, required: Sequence[str]) -> dict[int, list[str]]:
    """Return each row's cells by its line number, from the first line that has the required names as cells."""
    lines = [f"{line.rstrip(' ')}\n" for line in read_text(path).split("\n")]
    named = (set(required) <= {cell.strip('" \n') for cell in re.split(f"[{_DELIMITERS}]", s.lower())} for s in lines)
    if (header := next((index for index, found in enumerate(named) if found), None)) is None:
        raise DuetError(f"{path} needs a header row that names the columns {' and '.join(required)}.")
    records, number = {}, header + 1
    try:
        delimiter = csv.Sniffer().sniff(lines[header], _DELIMITERS).delimiter
        reader = csv.reader(lines[header:], delimiter=delimiter, skipinitialspace=True, strict=True)
        for cells in reader:
            records[number], number = [cell.strip() for cell in cells], header + reader.line_num + 1
    except csv.Error as error:
        raise DuetError(f"{path}, line {number}: a quote or a separator is out of place ({error}).") from error
    return records


def read_rows(path: Path, required: Sequence[str], optional: Sequence[str] = ()) -> list[dict[str, str]]:
    """Return each row's cells by the lower-case names of their columns. The required cells are never empty.

    Columns may come in any order and case, below any title. Blank rows, # comments and repeated headers are skipped.
    So are spaces that end a line. An optional column that the table lacks is missing from the rows.
    """
    records = _records(path, required)
    names = [name.lower() for name in records[min(records)]]
    while not names[-1]:
        names.pop()
    _check_names(names, (*required, *optional), path)
    rows = []
    for number, cells in records.items():
        if not any(cells) or [cell.lower() for cell in cells[: len(names)]] == names:
            continue
        row = dict.fromkeys((*required, *names), "") | dict(zip(names, cells, strict=False))
        if empty := [name for name in required if not row[name]]:
            if cells[0].startswith("#"):
                continue
            raise DuetError(f'{path}, line {number}: "{empty[0]}" is empty.')
        if any(cells[len(names) :]):
            raise DuetError(
                f"{path}, line {number}: there are more cells than columns. Quote text that holds a separator."
            )
        rows.append(row)
    return rows
