"""Read files as people save them, and write files whole or not at all."""

from .documents import check_version, read_json, read_toml
from .paths import check_writable, failure, is_file, is_folder, listing, locate, replacing, write
from .tables import read_rows
from .text import read_text

__all__ = [
    "check_version", "check_writable", "failure", "is_file", "is_folder", "listing", "locate", "read_json",
    "read_rows", "read_text", "read_toml", "replacing", "write",
]  # fmt: skip
