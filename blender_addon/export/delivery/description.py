"""The JSON file that tells a game where each character of a clip starts, and what happens when."""

import hashlib
import json
import os
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import count, takewhile
from operator import itemgetter
from pathlib import Path
from typing import Any

import numpy as np

from duet_motion import DuetError, Take, migrations
from duet_motion.files import read_json
from duet_motion.motion.arrays import Array
from duet_motion.motion.skeleton import Y_UP_TO_Z_UP

from ..clips import Clip
from ..events import Event
from ..names import animation_name, folded
from ..presets import PRESETS, Options
from .folder import Delivery, writing

VERSION = 1
_GENERATOR = "Duet Motion"
"""The value of "generator", by which a description is told from any other JSON file."""
_POSITION_DIGITS, _HEADING_DIGITS = 5, 3


@dataclass
class _Record:
    """What a description on disk says of its export's files."""

    preset: str
    files: list[str]
    earlier_files: list[str]
    sha256: dict[str, str]
    """Empty in descriptions of the first release."""


def _record(path: Path) -> _Record | None:
    """Read a file, if it is a description."""
    with suppress(DuetError, LookupError, TypeError, ValueError):
        content = migrations.description(read_json(path))
        if content["generator"] == _GENERATOR:
            files = [str(entry["file"]) for clip in content["clips"] for entry in clip["characters"]]
            earlier = list(map(str, content["earlier_files"]))
            return _Record(content["preset"], files, earlier, dict(content["sha256"]))
    return None


def _digest(path: Path) -> str:
    """Return a file's SHA-256. Version control may change the line ends of a BVH, so those do not count."""
    content = path.read_bytes()
    return hashlib.sha256(content.replace(b"\r\n", b"\n") if path.suffix.lower() == ".bvh" else content).hexdigest()


def _names(path: Path, label: str) -> Iterator[Path]:
    return (path.with_name(f"{path.stem}.{label}{number if number > 1 else ''}.json") for number in count(1))


class Description:
    """Describes the export to `path`, and knows which files its earlier runs wrote.

    It is `hug.json`, unless that is another program's file (`hug.duet.json`) or describes other files that are still
    there (`hug.glb.json`).
    """

    def __init__(self, path: Path, options: Options) -> None:
        self._export, self._options, self._preset = path, options, PRESETS[options.preset]
        self.usual = path.with_name(f"{path.stem}.json")
        suffix = path.suffix[1:].lower()
        others = [own for label in ("duet", suffix) for own in takewhile(os.path.lexists, _names(path, label))]
        records = {own: record for own in (self.usual, *others) if (record := _record(own))}
        earlier = [own for own, record in records.items() if self._is_earlier(record)]
        outdated = [own for own, record in records.items() if not any(map(self._exists, record.files))]
        spare = (own for own in _names(path, suffix if records else "duet") if not os.path.lexists(own))
        self.path = [*earlier, *([] if os.path.lexists(self.usual) else [self.usual]), *outdated, next(spare)][0]
        self._written = {
            name: record.sha256.get(name)
            for own, record in records.items()
            for name in (*record.earlier_files, *(record.files if own in earlier else ()))
        }
        """The digests of the files that earlier runs wrote."""
        self._clips: list[dict[str, Any]] = []

    def _exists(self, name: str) -> bool:
        return os.path.lexists(self._export.parent / name)

    def _is_earlier(self, record: _Record) -> bool:
        """Return whether it is of this export. A set replaces files unasked, so it has to be for the same engine."""
        names, export = list(map(folded, record.files)), self._export
        if self._options.frames != "KEPT":
            return folded(export.name) in names
        alike = all(name.endswith(folded(export.suffix)) and name != folded(export.name) for name in names)
        return alike and record.preset == self._options.preset

    def wrote(self, path: Path) -> bool:
        """Return whether a file is one that an earlier run of this export left there."""
        digests = {folded(name): digest for name, digest in self._written.items()}
        if folded(path.name) not in digests:
            return False
        if digest := digests[folded(path.name)]:
            with writing(path):
                return _digest(path) == digest
        since = _record(path.with_suffix(".json"))  # An export that was given this very name has replaced it.
        return since is None or path.name not in since.files

    def _start(self, track: Array) -> dict[str, Any]:
        """Return a (4, 4) place in metres as a position in the file's axes and units, and degrees about its up axis."""
        position = track[:3, 3] @ Y_UP_TO_Z_UP if self._preset.y_up else track[:3, 3]
        return {
            "position": ((position * self._preset.units_per_metre).round(_POSITION_DIGITS) + 0.0).tolist(),
            "heading": round(float(np.degrees(np.arctan2(track[1, 0], track[0, 0]))), _HEADING_DIGITS) + 0.0,
        }

    def add(self, clip: Clip, take: Take, paths: Sequence[Path], starts: Sequence[Array], events: list[Event]) -> None:
        """Describe a clip, given its motion, and each character's file and (4, 4) place on the first frame."""
        characters = [
            {"name": rig.name, "file": path.name, **self._start(start)}
            for rig, path, start in zip(clip.rigs, paths, starts, strict=True)
        ]
        self._clips.append({
            "name": clip.name, "animation": animation_name(clip.name, self._options.preset, loop=clip.loops),
            "fps": int(take.fps) if take.fps % 1 == 0 else round(take.fps, 5), "frames": take.frames,
            "loop": clip.loops, "characters": characters, "events": sorted(events, key=itemgetter("frame")),
        })  # fmt: skip

    def write(self, delivery: Delivery) -> None:
        """Add the description to a delivery that has all its other files."""
        with writing(self.path):
            digests = {path.name: _digest(delivery.draft(path)) for path in delivery.paths}
            fresh = set(map(folded, digests))
            left = {n: digest for n, digest in self._written.items() if folded(n) not in fresh and self._exists(n)}
            content: dict[str, Any] = {
                "version": VERSION, "generator": _GENERATOR, "preset": self._options.preset,
                "up": "Y" if self._preset.y_up else "Z", "units_per_metre": self._preset.units_per_metre,
                "clips": self._clips, "sha256": digests | {name: digest for name, digest in left.items() if digest},
            }  # fmt: skip
            if left:
                content["earlier_files"] = sorted(left)
            text = json.dumps(content, ensure_ascii=False, indent=1) + "\n"
            delivery.draft(self.path).write_text(text, "utf-8", errors="replace")
