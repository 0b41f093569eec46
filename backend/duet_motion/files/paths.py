"""Find files by the names that people type, and write files whole or not at all."""

import errno
import os
import sys
import unicodedata
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ..errors import DuetError

WINDOWS_PATH_CHARACTERS = 259
"""The longest path that Windows opens, unless long paths are switched on."""
_NAME_LENGTH = 255
"""The longest name of one file or folder: bytes on Linux, and characters elsewhere."""
_SHOWN_CHARACTERS = 200


def _shown(path: Path) -> str:
    """Shorten a long path in the middle, so that the cause after it stays in sight."""
    text, half = str(path).replace("\0", "\\0"), _SHOWN_CHARACTERS // 2
    return text if len(text) <= _SHOWN_CHARACTERS else f"{text[:half]}...{text[-half:]}"


def _has_long_name(path: Path) -> bool:
    sizes = (len(os.fsencode(part) if sys.platform == "linux" else part) for part in path.parts)
    return max(sizes, default=0) > _NAME_LENGTH


def failure(verb: str, path: Path, error: OSError | ValueError) -> DuetError:
    """Word the system's refusal to "read" or "write" a path, with the remedy if the path is too long."""
    if isinstance(error, ValueError):
        cause = "the name holds a character that no file can have"
    elif error.errno == errno.ENAMETOOLONG or _has_long_name(path):
        cause = "the name is too long. Choose a shorter one"
    elif sys.platform == "win32" and len(str(path.absolute())) > WINDOWS_PATH_CHARACTERS:
        cause = f"the path is too long for Windows, which allows {WINDOWS_PATH_CHARACTERS} characters. Shorten it"
    elif isinstance(error, FileExistsError | NotADirectoryError):
        cause = "one of the folders in that path is a file"
    else:
        cause = error.strerror or str(error)
    return DuetError(f"Cannot {verb} {_shown(path)}: {cause}.")


def is_file(path: Path) -> bool:
    """Tell whether a file is there. Unlike `Path.is_file`, it does not raise for a name that is too long."""
    return os.path.isfile(path)  # noqa: PTH113


def is_folder(path: Path) -> bool:
    """Tell whether a folder is there. Unlike `Path.is_dir`, it does not raise for a name that is too long."""
    return os.path.isdir(path)  # noqa: PTH112


def listing(folder: Path) -> list[Path]:
    """List a folder in order, without hidden files such as the "._" twins that macOS leaves on other disks."""
    try:
        return sorted(path for path in folder.iterdir() if not path.name.startswith("."))
    except (OSError, ValueError) as error:
        raise failure("read", folder, error) from error


def _folded(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()


def locate(folder: Path, name: str) -> Path:
    """Find a file whose name was typed on any system: with either slash, in any letter case and Unicode form.

    An exact match wins. If nothing matches, or several files do, the path is returned as it was typed.
    """
    if is_file(folder / name) or is_folder(folder / name):
        return folder / name
    found = folder
    for part in Path(name.replace("\\", "/")).parts:
        matches = []
        if not (is_file(found / part) or is_folder(found / part)):
            with suppress(DuetError):
                matches = [path for path in listing(found) if _folded(path.name) == _folded(part)]
        found = matches[0] if len(matches) == 1 else found / part
    return found


def check_writable(path: Path) -> None:
    """Refuse a name that no file can take, before any work goes into the file."""
    try:
        if _has_long_name(path):
            raise OSError(errno.ENAMETOOLONG, "")
        with suppress(FileNotFoundError):
            path.stat()
    except (OSError, ValueError) as error:
        raise failure("write", path, error) from error
    if is_folder(path):
        raise DuetError(f"Cannot write {_shown(path)}: a folder has that name.")


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a scratch path with the same suffix, which replaces `path` only if the block succeeds."""
    check_writable(path)
    scratch = path.parent / f".{uuid.uuid4().hex[:8]}{path.suffix}"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield scratch
        scratch.replace(path)
    except OSError as error:
        raise failure("write", path, error) from error
    finally:
        with suppress(OSError):
            scratch.unlink()


def write(path: Path, content: bytes | str) -> None:
    """Write a file whole or not at all, with text in UTF-8."""
    with replacing(path) as scratch:
        scratch.write_bytes(content.encode(errors="backslashreplace") if isinstance(content, str) else content)
