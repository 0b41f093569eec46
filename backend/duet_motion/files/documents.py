"""Read JSON and TOML files."""

import json
import tomllib
from collections import Counter
from pathlib import Path
from typing import Any

from ..errors import DuetError
from .text import read_text


def read_json(path: Path) -> Any:
    """Parse a JSON file. A field that stands twice is refused, since one of its values would be lost."""

    def fields(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(found := dict(pairs)) < len(pairs):
            name = Counter(name for name, _ in pairs).most_common(1)[0][0]
            raise DuetError(f'{path} has the field "{name:.60}" twice in one object.')
        return found

    try:
        return json.loads(read_text(path), object_pairs_hook=fields)
    except (ValueError, RecursionError) as error:
        raise DuetError(f"{path} is not valid JSON: {error}.") from error


def read_toml(path: Path) -> dict[str, Any]:
    """Parse a TOML file."""
    try:
        return tomllib.loads(read_text(path))
    except (ValueError, RecursionError) as error:
        raise DuetError(f"{path} is not valid TOML: {error}.") from error


def check_version(found: object, newest: int, what: str) -> None:
    """Refuse a format version that this release does not know."""
    if isinstance(found, bool) or not isinstance(found, int | float) or not found >= 1 or found % 1:
        raise DuetError(f"{what} has no valid version: found {found!r}.")
    if found > newest:
        raise DuetError(f"{what} has version {found}, and this release reads up to {newest}. Update Duet Motion.")
