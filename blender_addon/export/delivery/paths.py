"""The names of an export's files. Only the named file and what earlier runs of the export wrote may be replaced."""

import os
from collections.abc import Sequence
from itertools import count
from pathlib import Path

from duet_motion import DuetError
from duet_motion.files import check_writable
from duet_motion.formats import people

from ..clips import Clip
from ..names import file_part, folded, unused
from ..presets import PRESETS, Options
from .description import Description


def _files_of(clip: Clip, options: Options) -> int:
    together = options.one_file if PRESETS[options.preset].engine else options.preset == "TAKE"
    return 1 if together else len(clip.rigs)


def _refuse_other_work(paths: Sequence[Path], description: Description, export: str) -> None:
    for path in paths:
        check_writable(path)
        if os.path.lexists(path) and not description.wrote(path):
            raise DuetError(
                f"{path} exists, and is not as an earlier export of {export} left it. Move it, or choose another name."
            )


def of_clip(path: Path, clip: Clip, options: Options, description: Description) -> list[Path]:
    """Return the files of a single clip."""
    if not PRESETS[options.preset].engine:
        return people.writable_paths(path, _files_of(clip, options))
    check_writable(path)
    paths = people.numbered_paths(path, _files_of(clip, options))
    _refuse_other_work(paths[1:], description, path.name)
    return paths


def of_set(path: Path, clips: Sequence[Clip], options: Options, description: Description) -> dict[Clip, list[Path]]:
    """Return the files of each clip of a set, and number clips whose names are alike."""
    found: dict[Clip, list[Path]] = {}
    for clip in clips:
        clip.name = unused(clip.name if clip.name.strip() else "clip", (other.name for other in found), "{} ({})")
        stem = f"{path.stem}_{file_part(clip.name)}"
        taken = {folded(own.name) for paths in found.values() for own in paths}
        names = (f"{stem}{f' ({number})' if number > 1 else ''}{path.suffix}" for number in count(1))
        choices = (people.numbered_paths(path.with_name(name), _files_of(clip, options)) for name in names)
        found[clip] = next(paths for paths in choices if taken.isdisjoint(folded(own.name) for own in paths))
        _refuse_other_work(found[clip], description, f"this set for {PRESETS[options.preset].label}")
    return found
