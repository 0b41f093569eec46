"""Mark the file of a further character, so that a later save can tell take_2.bvh from other work of that name.

The mark is a checksum of the file's name, in a place that no reader minds: the zip comment of an .npz, and in a BVH
the digits of Frame Time below a nanosecond. A program that saves the file anew drops it.
"""

import re
import unicodedata
import zipfile
import zlib
from contextlib import suppress
from pathlib import Path

_FRAME_TIME = re.compile(rb"^Frame Time: \d+\.\d{9}", re.MULTILINE)
_HEADER_BYTES = 2**16


def _mark_of(path: Path) -> bytes:
    name = unicodedata.normalize("NFC", path.name).casefold()
    return b"%06d" % (zlib.crc32(name.encode(errors="replace")) % 10**6)


def mark(scratch: Path, path: Path) -> None:
    """Mark a BVH or .npz file of ours, which is about to move from `scratch` to `path`."""
    if path.suffix.lower() == ".bvh":
        scratch.write_bytes(_FRAME_TIME.sub(lambda found: found[0] + _mark_of(path), scratch.read_bytes(), 1))
    else:
        with zipfile.ZipFile(scratch, "a") as archive:
            archive.comment = _mark_of(path)


def is_marked(path: Path) -> bool:
    """Tell whether a file was written under this name for a further character."""
    with suppress(OSError, zipfile.BadZipFile), path.open("rb") as file:
        if path.suffix.lower() != ".bvh":
            return zipfile.ZipFile(file).comment == _mark_of(path)
        found = _FRAME_TIME.search(header := file.read(_HEADER_BYTES))
        return found is not None and header.startswith(_mark_of(path), found.end())
    return False
