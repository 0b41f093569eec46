"""Read JSON and TOML files, and name the slip when one does not parse."""

import json
import re
import tomllib
from collections import Counter
from pathlib import Path
from typing import Any

from ..errors import DuetError
from .text import read_text

_SLIPS = {
    r"^\s*```": "Delete the lines of backticks around the text.",
    r"[\u201c\u201d\u201e\u2018\u2019]": "Use straight quotes, and not the curly ones of a word processor.",
    r"[\u00a0\u200b\u3000]": "The line holds a no-break or invisible space. Type a plain one.",
    r"[:=]\s*-?\d+,\d": "Write decimals with a point, as in 2.5.",
    r'"': "A quote is not closed.",
}
"""What to say if a pattern is found outside the strings of the line at fault."""
_JSON_SLIPS = {
    r"//|/\*|#": "JSON allows no comments.",
    r"'": "JSON needs double quotes.",
    r"\b(True|False|None|TRUE|FALSE)\b": "Write true, false and null in small letters.",
}
_TOML_SLIPS = {r"\b(True|False|TRUE|FALSE)\b": "Write true and false in small letters."}
_STRING = re.compile(r'"(?:[^"\\]|\\.)*"')
_STRAY_BACKSLASH = re.compile(r'\\(?![\\"/bfnrt]|u[0-9a-fA-F]{4})')


def _advice(text: str, line_number: int, slips: dict[str, str]) -> str:
    """Return a sentence, after a space, on the usual slip that a line shows. Return nothing if it shows none."""
    line = "".join(text.split("\n")[line_number - 1 : line_number])
    bare = _STRING.sub("", line)
    found = [advice for pattern, advice in (slips | _SLIPS).items() if re.search(pattern, bare)]
    if _STRAY_BACKSLASH.search(line.replace("\\\\", "")):
        found.append("In a path, write / or \\\\ for each backslash.")
    return f" {found[0]}" if found else ""


def _read_document(path: Path) -> str:
    text = read_text(path)
    if not text.strip():
        raise DuetError(f"{path} is empty.")
    return text


def read_json(path: Path) -> Any:
    """Parse a JSON file. A field that stands twice is refused, since one of its values would be lost."""

    def fields(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(found := dict(pairs)) < len(pairs):
            name = Counter(name for name, _ in pairs).most_common(1)[0][0]
            raise DuetError(f'{path} has the field "{name:.60}" twice in one object.')
        return found

    text = _read_document(path)
    try:
        return json.loads(text, object_pairs_hook=fields)
    except json.JSONDecodeError as error:
        advice = _advice(text, error.lineno, _JSON_SLIPS)
        if text[: error.pos].rstrip().endswith(",") and text[error.pos :].startswith(("]", "}")):
            advice = " JSON allows no comma before a closing bracket."
        raise DuetError(f"{path} is not valid JSON: {error}.{advice}") from error
    except (ValueError, RecursionError) as error:
        raise DuetError(f"{path} is not valid JSON: {error}.") from error


def read_toml(path: Path) -> dict[str, Any]:
    """Parse a TOML file."""
    text = _read_document(path)
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        place = re.search(r"at line (\d+)", str(error))
        advice = _advice(text, int(place[1]) if place else text.rstrip().count("\n") + 1, _TOML_SLIPS)
        raise DuetError(f"{path} is not valid TOML: {error}.{advice}") from error


def check_version(found: object, newest: int, what: str) -> None:
    """Refuse a format version that this release does not know."""
    if isinstance(found, bool) or not isinstance(found, int | float) or not found >= 1 or found % 1:
        raise DuetError(f"{what} has no valid version: found {found!r}.")
    if found > newest:
        raise DuetError(f"{what} has version {found}, and this release reads up to {newest}. Update Duet Motion.")
