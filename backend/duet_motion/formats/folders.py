"""Read a folder of takes, and the caption table that may describe it."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from ..errors import DuetError
from ..files import is_file, is_folder, listing, locate, read_rows
from ..motion.take import Take
from . import READ_SUFFIXES, load_take, npz
from .people import numbered_paths

TABLE = "captions.csv"
_COLUMNS = ("a", "b", "caption", "music")
_NAMES_SHOWN = 3


@dataclass(frozen=True)
class Row:
    """A take's file, or a file for each person in one world frame, and one wording of what they show."""

    files: tuple[Path, ...]
    caption: str
    music: Path | None = None


def table_in(folder: Path) -> Path | None:
    """Find the folder's caption table, in any letter case."""
    return next((path for path in listing(folder) if path.name.lower() == TABLE), None)


def _refuse_unread_partner(cells: dict[str, str], table: Path) -> None:
    """Refuse a row that names the second person's file in a column other than `b`."""
    first = locate(table.parent, cells["a"])
    for column, cell in cells.items():
        if column not in _COLUMNS and cell.lower().endswith(first.suffix.lower() or READ_SUFFIXES):
            other = locate(table.parent, cell)
            if other != first and is_file(other) and is_file(first) and not npz.is_take(first):
                raise DuetError(
                    f'{table} names {other.name} in the column "{column}", which is not read. '
                    'If that is the second person, name the column "b". If not, add an empty column "b".'
                )


def read_table(path: Path) -> list[Row]:
    """Read a caption table. The files that it names are found relative to it."""
    rows = []
    for cells in read_rows(path, required=("a", "caption"), optional=("b", "music")):
        if "b" not in cells:
            _refuse_unread_partner(cells, path)
        a, b, music = (locate(path.parent, cells[name]) if cells.get(name) else None for name in ("a", "b", "music"))
        rows.append(Row(tuple(file for file in (a, b) if file), " ".join(cells["caption"].split()), music))
    if not rows:
        raise DuetError(f"{path} lists no takes.")
    return rows


def _files_by_name(folder: Path, warnings: list[str]) -> Iterator[Row]:
    """Yield each take file, and each pair such as hug.bvh and hug_2.bvh, with its name as the caption."""
    paths = listing(folder)
    used: set[str] = set()
    motion_files = [path for path in paths if path.suffix.lower() in READ_SUFFIXES and not is_folder(path)]
    for path in motion_files:
        files = (path,) if npz.is_take(path) else (path, locate(folder, numbered_paths(path, 2)[1].name))
        if all(map(is_file, files)):
            used.update(file.name.lower() for file in files)
            yield Row(files, path.stem.removesuffix(".amass").replace("_", " ").replace("-", " "))
    if alone := [path.name for path in motion_files if path.name.lower() not in used]:
        warnings.append(
            f"The library leaves out {some_of(alone)}, for want of a partner. "
            f"Name a pair as in hug.bvh and hug_2.bvh, or list it in {TABLE}."
        )
    if tables := [path.name for path in paths if path.name.lower().startswith("caption") and path not in motion_files]:
        warnings.append(f"The library does not read {tables[0]}. Save it as CSV, under the name {TABLE}.")


def some_of(names: list[str]) -> str:
    """List the first few names for a message, and count the rest."""
    return ", ".join(names[:_NAMES_SHOWN]) + f" and {len(names) - _NAMES_SHOWN} more" * (len(names) > _NAMES_SHOWN)


def captioned_takes(folder: Path, warnings: list[str]) -> Iterator[tuple[Take, str]]:
    """Yield the table's takes. With no table, yield every take and pair of files, under its prompt or else its name.

    What is left out is added to `warnings`.
    """
    table = table_in(folder)
    for row in read_table(table) if table else _files_by_name(folder, warnings):
        take = load_take(*row.files)
        yield take, row.caption if table else " ".join(npz.prompts(take)).strip() or row.caption
