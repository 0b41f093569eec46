"""The user's text as the names of clips, bones and files."""

import re
import unicodedata
from collections.abc import Iterable
from itertools import count

_FORBIDDEN = re.compile(r'[<>:"/\\|?*\x00-\x1f\x7f]')
"""What Windows allows in no file name, which covers the other systems."""
_FILE_PART_BYTES = 80
_LOOP_HINT = re.compile(r"[-_](loop|cycle)[\d_ ]*$", re.IGNORECASE)
_LOOPED_BY_GODOT = re.compile(r"^(loop|cycle)|(loop|cycle)$", re.IGNORECASE)


def folded(name: str) -> str:
    """Return the form in which Windows and macOS compare file names."""
    return unicodedata.normalize("NFC", name).casefold()


def shortened(text: str, size: int) -> str:
    """Return the start of a text that fits into so many bytes of UTF-8."""
    return text.encode(errors="replace")[:size].decode(errors="ignore")


def unused(name: str, taken: Iterable[str], pattern: str) -> str:
    """Return the name, or else `pattern` filled with it and the first number from 2 that makes it unlike the rest."""
    others = set(map(folded, taken))
    options = (pattern.format(name, number) if number > 1 else name for number in count(1))
    return next(option for option in options if folded(option) not in others)


def file_part(text: str) -> str:
    """Return a text as part of a file's name, which cannot lead to another folder."""
    return shortened(_FORBIDDEN.sub("_", " ".join(text.split())), _FILE_PART_BYTES).strip(". ") or "_"


def animation_name(name: str, preset: str, *, loop: bool) -> str:
    """Return a clip's name inside its file. Godot loops a clip by its name: "run-loop", but "bicycle" too."""
    if preset != "GODOT" or _LOOP_HINT.search(name):
        return name
    if loop:
        return f"{name}-loop"
    return f"({name})" if _LOOPED_BY_GODOT.search(name) else name
