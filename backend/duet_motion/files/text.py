"""Decode a text file, whichever editor, spreadsheet or system saved it."""

import codecs
import locale
import re
from contextlib import suppress
from pathlib import Path

from ..errors import DuetError
from .paths import failure

MAX_TEXT_BYTES = 256 * 2**20
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"), (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"), (codecs.BOM_UTF16_BE, "utf-16"),
)  # fmt: skip
_ZERO_PATTERNS: dict[tuple[int, ...], str] = {
    (0, 1, 0, 1): "utf-16-le", (1, 0, 1, 0): "utf-16-be", (0, 1, 1, 1): "utf-32-le", (1, 1, 1, 0): "utf-32-be",
}  # fmt: skip
"""Which of every four bytes are mostly zero, in text of plain letters that has no mark."""
_SNIFFED_BYTES = 512
_NOT_PLAIN_TEXT = {
    b"PK\x03\x04": "a workbook, document or zip archive. Save it as plain text or CSV",
    b"\xd0\xcf\x11\xe0": "an Excel or Word file. Save it as plain text or CSV",
    b"{\\rtf": "rich text. Save it as plain text",
    b"version https://git-lfs": "a Git LFS pointer. Fetch the file itself with `git lfs pull`",
}
_WESTERN_PAGES = ("cp1252", "mac_roman", "cp850")
"""What Excel writes in Western Europe and the Americas as CSV, CSV (Macintosh) and CSV (MS-DOS)."""
_TWO_BYTE_PAGES = ("cp932", "gbk")
"""Their second bytes include braces and backslashes, which a one-byte page would take for syntax."""
_SMALL, _CAPITAL = "ß-öø-ÿœšž", "À-ÖØ-ÞŒŠŽŸ"
_ACCENTED = f"[{_SMALL}{_CAPITAL}]"
_PUNCTUATION = "\u00a0\u2018\u2019\u201c\u201d\u201e\u2013\u2014\u00d7…«»¿¡€£°§©®™½•"
_NOT_WESTERN = re.compile(
    rf"[^\x00-\x7f{_SMALL}{_CAPITAL}{_PUNCTUATION}]"  # a symbol that prose does not use
    rf"|[a-z{_SMALL}][{_CAPITAL}]"  # a capital inside a word
    r"|[^\x00-\x7f](?:[^\x00-\x7f]{3}|[{}\[])"  # the bytes of two-byte characters
    rf"|{_ACCENTED}{{3}}"
    r"|(?<![!-~])[^\x00-\x7f]{2,}(?![!-~])|[\"',;/][^\x00-\x7f]{2,}[\"',;./]"  # a word with no plain letter
    r"|[A-Za-z][\u201e\u201c\u2018\u00a1\u00bf\u2022][a-z]"  # an opening mark inside a word
)


def _unicode_encoding(data: bytes) -> str:
    """Tell UTF-16 and UTF-32 by their mark, or else by where the zero bytes of plain letters fall."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:_SNIFFED_BYTES].rstrip(b"\0")
    zeros = tuple(2 * head[first::4].count(0) > len(head[first::4]) for first in range(4))
    return _ZERO_PATTERNS.get(zeros, "utf-8")


def _as_western(data: bytes, page: str) -> str | None:
    """Read the lines that are not UTF-8 in a Western code page. Return None if the result is not Western writing."""
    lines = []
    for line in data.splitlines(keepends=True):
        try:
            lines.append(line.decode())
        except UnicodeDecodeError:
            lines.append(line.decode(page, "replace"))
            if _NOT_WESTERN.search(lines[-1]):
                return None
    return "".join(lines)


def _as_legacy(data: bytes, *, any_code_page: bool) -> str | None:
    """Try the code page of this Windows if it is not Western, and then the Western ones."""
    own = locale.getencoding().lower()
    if own.startswith("cp") and own not in _WESTERN_PAGES:
        with suppress(UnicodeDecodeError, LookupError):
            return data.decode(own)
    for page in _WESTERN_PAGES:
        if (text := _as_western(data, page)) is not None:
            return text
    for page in (*_TWO_BYTE_PAGES, "latin-1") if any_code_page else ():
        with suppress(UnicodeDecodeError):
            return data.decode(page)
    return None


def _decoded(data: bytes, path: Path, *, any_code_page: bool) -> str:
    encoding = _unicode_encoding(data)
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding != "utf-8":
            raise DuetError(f"{path} is cut off, damaged or not a text file.") from error
        if (text := _as_legacy(data.removeprefix(codecs.BOM_UTF8), any_code_page=any_code_page)) is not None:
            return text
        line = len(data[: error.start + 1].splitlines())
        raise DuetError(
            f"{path}, line {line}: the text is not UTF-8, and its code page cannot be told. Save the file as UTF-8."
        ) from error


def read_text(path: Path, *, any_code_page: bool = False) -> str:
    """Read Unicode text, or text in a legacy code page that can be told, and give it plain newlines.

    With `any_code_page`, a page that cannot be told is guessed. That suits a file whose meaning lies in its ASCII.
    """
    try:
        if path.stat().st_size > MAX_TEXT_BYTES:
            raise DuetError(f"{path} is larger than the limit of {MAX_TEXT_BYTES >> 20} MB.")
        data = path.read_bytes()
    except (OSError, ValueError) as error:
        raise failure("read", path, error) from error
    for signature, kind in _NOT_PLAIN_TEXT.items():
        if data.startswith(signature):
            raise DuetError(f"{path} is {kind}.")
    text = _decoded(data, path, any_code_page=any_code_page).replace("\ufeff", "")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a\0")
