"""The JSON file that tells a game where each character of a clip starts, and what happens when."""

import json
import os
from collections.abc import Sequence
from contextlib import suppress
from itertools import chain, count
from pathlib import Path
from typing import Any

import numpy as np

from duet_motion import DuetError
from duet_motion.files import read_json
from duet_motion.motion.arrays import Array
from duet_motion.motion.skeleton import Y_UP_TO_Z_UP

from .clips import Clip
from .events import Event
from .presets import PRESETS, Options

VERSION = 1
_GENERATOR = "Duet Motion"
"""The value of "generator", by which a description is told from any other JSON file."""
_POSITION_DIGITS, _HEADING_DIGITS = 5, 3


def _ours(path: Path) -> dict[str, Any] | None:
    """Return a file's content, if it is a description."""
    with suppress(DuetError, OSError):
        content = read_json(path)
        if isinstance(content, dict) and content.get("generator") == _GENERATOR:
            return content
    return None


def _files(content: dict[str, Any]) -> set[str]:
    """Return the names of all files that a description knows to be exports."""
    with suppress(KeyError, TypeError):
        listed = (entry["file"] for clip in content["clips"] for entry in clip["characters"])
        return set(map(str, (*listed, *content.get("earlier_files", ()))))
    return set()


class Description:
    """Describes the export to `path`, under its name or, where that is another program's, the next free one."""

    def __init__(self, path: Path, options: Options) -> None:
        self._options, self._preset = options, PRESETS[options.preset]
        self.usual = path.with_name(f"{path.stem}.json")
        others = (path.with_name(f"{path.stem}.duet{number if number > 1 else ''}.json") for number in count(1))
        self.path = next(own for own in chain([self.usual], others) if not os.path.lexists(own) or _ours(own))
        self.earlier = _files(_ours(self.path) or {})
        """The names of the files that earlier exports to this path wrote."""
        self._clips: list[dict[str, Any]] = []

    def _start(self, track: Array) -> dict[str, Any]:
        """Return a (4, 4) place in metres as a position in the file's axes and units, and degrees about its up axis."""
        position = track[:3, 3] @ Y_UP_TO_Z_UP if self._preset.y_up else track[:3, 3]
        return {
            "position": ((position * self._preset.units_per_metre).round(_POSITION_DIGITS) + 0.0).tolist(),
            "heading": round(float(np.degrees(np.arctan2(track[1, 0], track[0, 0]))), _HEADING_DIGITS) + 0.0,
        }

    def add(self, clip: Clip, fps: float, paths: Sequence[Path], starts: Sequence[Array], events: list[Event]) -> None:
        """Describe a clip, given each character's file and its (4, 4) place on the first frame."""
        characters = [
            {"name": rig.name, "file": path.name, **self._start(start)}
            for rig, path, start in zip(clip.rigs, paths, starts, strict=True)
        ]
        self._clips.append({
            "name": clip.name, "fps": int(fps) if fps % 1 == 0 else round(fps, 5), "frames": len(clip.frames),
            "loop": clip.loops, "characters": characters, "events": events,
        })  # fmt: skip

    def write(self, draft: Path) -> None:
        """Write the description to that file."""
        content = {
            "version": VERSION, "generator": _GENERATOR, "preset": self._options.preset,
            "up": "Y" if self._preset.y_up else "Z", "units_per_metre": self._preset.units_per_metre,
            "clips": self._clips,
        }  # fmt: skip
        if left := sorted(name for name in self.earlier - _files(content) if os.path.lexists(self.path.parent / name)):
            content["earlier_files"] = left
        draft.write_text(json.dumps(content, ensure_ascii=False, indent=1) + "\n", "utf-8", errors="replace")
