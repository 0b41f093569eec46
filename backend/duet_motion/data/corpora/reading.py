"""Read a corpus's takes one by one. A bad take is skipped and named, so that it cannot stop a run."""

import hashlib
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TypeVar

from tqdm import tqdm

from ...errors import DuetError
from ...files import is_file, read_text, write
from ...motion.body import Body
from .entry import Entry

Made = TypeVar("Made")
LIST = "skipped.txt"
"""In a run's folder: why each skipped take was, a line each."""
_LEAST_SECONDS = 1
_READING = 3
"""Raise it when takes are read differently, so that no run goes on from a stale cache."""


def fingerprint(entries: list[Entry], *settings: object) -> str:
    """Return a short hash that changes with the takes, their files, their captions or the settings."""
    files = [file for entry in entries for file in (entry.file, entry.music) if file]
    facts = [(str(file), file.exists() and file.stat().st_mtime) for file in files]
    text = repr((_READING, facts, [entry.captions for entry in entries], settings))
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()[:8]


def _bodies(entry: Entry) -> tuple[list[Body], float]:
    bodies, fps = entry.read()
    if not bodies:
        raise DuetError(f"{entry.file} is empty.")
    if min(map(len, bodies)) < _LEAST_SECONDS * fps:
        raise DuetError(f"{entry.file} is shorter than a second.")
    return bodies, fps


def usable(
    entries: list[Entry], convert: Callable[[Entry, list[Body], float], Made], skipped: list[str]
) -> Iterator[tuple[int, Made]]:
    """Yield each good entry's number, and what `convert` makes of its bodies and frame rate.

    Where reading or `convert` raises `DuetError`, the message is printed and added to `skipped`.
    """
    bad = 0
    for number, entry in enumerate(tqdm(entries, "Reading", mininterval=2)):
        try:
            made = convert(entry, *_bodies(entry))
        except DuetError as error:
            reason, bad = " ".join(str(error).splitlines()), bad + 1
            skipped.append(reason if entry.file.stem in reason else f"{entry.file}: {reason}")
            tqdm.write(f"Skipped: {skipped[-1]}", sys.stderr)
        else:
            yield number, made
    if bad and bad == len(entries):
        raise DuetError(f"None of the captioned takes can be used. {skipped[-bad]}")


def note_skipped(skipped: list[str], run: Path) -> None:
    """Keep the reasons in the run's folder, since a resumed run reads its cache and not the takes."""
    write(run / LIST, "".join(f"{reason}\n" for reason in skipped))


def report_skipped(run: Path) -> None:
    """Print how many takes the run skipped, if any."""
    if is_file(run / LIST) and (count := len(read_text(run / LIST).splitlines())):
        print(f"Skipped {count} bad take{'s' * (count > 1)}. {run / LIST} says why.", file=sys.stderr)
