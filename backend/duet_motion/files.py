"""Read text as people save it, and write files whole or not at all."""

import codecs
import json
import tomllib
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from .errors import DuetError

MAX_TEXT_BYTES = 256 * 2**20
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"), (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"), (codecs.BOM_UTF16_BE, "utf-16"),
)  # fmt: skip


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    if b"\0" in data[:2] and data[:2] != b"\0\0":
        return "utf-16-be" if data[0] == 0 else "utf-16-le"
    return "utf-8-sig"


def read_text(path: Path) -> str:
    """Read UTF-8, UTF-16 or UTF-32 text, with its line ends turned into newlines.

    One legacy code page cannot be told from another, so such a file is refused with the line that needs it.
    """
    try:
        if path.stat().st_size > MAX_TEXT_BYTES:
            raise DuetError(f"{path} is larger than the limit of {MAX_TEXT_BYTES >> 20} MB.")
        data = path.read_bytes()
        text = data.decode(_encoding(data))
    except OSError as error:
        raise DuetError(f"Cannot read {path}: {error.strerror}.") from error
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise DuetError(f"{path}, line {line}: the text is not UTF-8. Save the file as UTF-8.") from error
    return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def read_json(path: Path) -> Any:
    """Read a JSON file's content."""
    try:
        return json.loads(read_text(path))
    except (ValueError, RecursionError) as error:
        raise DuetError(f"{path} is not valid JSON: {error}.") from error


def read_toml(path: Path) -> dict[str, Any]:
    """Read a TOML file's content."""
    try:
        return tomllib.loads(read_text(path))
    except tomllib.TOMLDecodeError as error:
        raise DuetError(f"{path} is not valid TOML: {error}.") from error


def check_version(found: object, newest: int, what: str) -> None:
    """Refuse a format version that this release does not know."""
    if isinstance(found, bool) or not isinstance(found, int | float) or not found >= 1 or found % 1:
        raise DuetError(f"{what} has no valid version: found {found!r}.")
    if found > newest:
        raise DuetError(f"{what} has version {found}, and this release reads up to {newest}. Update Duet Motion.")


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a scratch path with the same suffix, which replaces `path` only if the block succeeds."""
    scratch = path.parent / f".{uuid.uuid4().hex[:8]}{path.suffix}"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield scratch
        scratch.replace(path)
    except OSError as error:
        raise DuetError(f"Cannot write {path}: {error.strerror or error}.") from error
    finally:
        with suppress(OSError):
            scratch.unlink()
