"""Bone maps as JSON files."""

import json
from dataclasses import dataclass
from pathlib import Path

from ..errors import DuetError
from ..files import check_version, read_json, write
from ..records import parse, suggestion
from .mapping import JOINTS

VERSION = 1


@dataclass(frozen=True)
class _Preset:
    version: int
    bones: dict[str, str]


def save(names: dict[str, str], path: Path) -> None:
    """Write a map of joints to bone names."""
    write(path, json.dumps({"version": VERSION, "bones": names}, indent=2, ensure_ascii=False))


def _folded(data: object, path: Path) -> object:
    """Put an object's keys in lower case, since field and joint names count in any. Bone names are exact."""
    if not isinstance(data, dict):
        return data
    folded = {name.strip().lower(): value for name, value in data.items()}
    if len(folded) < len(data):
        raise DuetError(f"{path} has a name twice, in different letter case.")
    return folded


def load(path: Path) -> dict[str, str]:
    """Read a map of any released version. Joints with an empty name are left out."""
    data = _folded(read_json(path), path)
    if isinstance(data, dict):
        check_version(data.get("version"), VERSION, str(path))
        data = {name: _folded(value, path) for name, value in data.items()}
    bones = parse(_Preset, data, path.name).bones
    for joint in bones:
        if joint not in JOINTS:
            raise DuetError(f'{path} names an unknown joint "{joint}". {suggestion(joint, JOINTS)}')
    return {joint: bone for joint, bone in bones.items() if bone}
