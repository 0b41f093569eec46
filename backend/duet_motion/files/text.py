"""Decode a text file, whichever editor, spreadsheet or system saved it."""

import locale
import sys
from pathlib import Path

import charset_normalizer

from ..errors import DuetError
from .paths import failure

MAX_TEXT_BYTES = 256 * 2**20
_ENCODINGS = [
    "ascii", "utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32", "utf_32_le", "utf_32_be",
    locale.getencoding() if sys.platform == "win32" else "cp1252",
]  # fmt: skip
"""Unicode, and what Excel writes. A few accents are too little to tell one code page from another."""


def read_text(path: Path, *, any_code_page: bool = False) -> str:
    """Read a text file, with plain newlines. `any_code_page` suits a file whose meaning lies in its ASCII."""
    try:
        if path.stat().st_size > MAX_TEXT_BYTES:
            raise DuetError(f"{path} is larger than the limit of {MAX_TEXT_BYTES >> 20} MB.")
        data = path.read_bytes()
    except (OSError, ValueError) as error:
        raise failure("read", path, error) from error
    match = charset_normalizer.from_bytes(data, cp_isolation=None if any_code_page else _ENCODINGS).best()
    if match is None:
        raise DuetError(f"{path} is not plain text in an encoding that can be told. Save it as UTF-8 text.")
    return str(match).replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n").strip("\ufeff\x1a\0")
