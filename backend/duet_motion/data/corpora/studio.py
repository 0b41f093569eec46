"""A studio's own BVH or npz takes, listed in a caption table."""

from functools import partial
from pathlib import Path

from ...formats import folders, load_take
from .entry import Entry, Motion


def _read(files: tuple[Path, ...]) -> Motion:
    take = load_take(*files)
    return take.bodies()[:2], take.fps


def entries(table: Path) -> list[Entry]:
    """List a caption table's takes. Rows that name the same files are wordings of one take."""
    found: dict[tuple[Path, ...], Entry] = {}
    for row in folders.read_table(table):
        entry = found.setdefault(row.files, Entry(row.files[0], (), partial(_read, row.files)))
        entry.captions, entry.music = (*entry.captions, row.caption), entry.music or row.music
    return list(found.values())
