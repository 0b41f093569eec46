"""HumanML3D: one person in new_joints/<id>.npy, with lines of text#tokens#start#end in texts/<id>.txt."""

import math
from functools import partial
from pathlib import Path

from ...errors import DuetError
from ...motion.skeleton import BODY_JOINT_COUNT, Y_UP_TO_Z_UP
from .entry import Entry, Motion, read_array, training_entries
from .positions import body_through

_FPS = 20.0


def _read(path: Path, start: float, end: float) -> Motion:
    joints = read_array(path, (None, BODY_JOINT_COUNT, 3))[round(start * _FPS) : round(end * _FPS) or None]
    return [body_through(joints @ Y_UP_TO_Z_UP.T)] if joints.size else [], _FPS


def _spans(lines: tuple[str, ...], path: Path) -> dict[tuple[float, float], tuple[str, ...]]:
    """Group captions by the seconds that they describe. 0 to 0 is the whole clip."""
    spans: dict[tuple[float, float], tuple[str, ...]] = {}
    for line in lines:
        try:
            text, _, *times = line.rsplit("#", 3)
            start, end = (time if math.isfinite(time) else 0.0 for time in (float(t.replace(",", ".")) for t in times))
        except ValueError as error:
            raise DuetError(f'{path}: "{line:.60}" is not of the form text#tokens#start#end.') from error
        spans[start, end] = (*spans.get((start, end), ()), text)
    return spans


def entries(folder: Path) -> list[Entry]:
    """List the training clips, and those parts of them that have captions of their own."""

    def of_clip(name: str, lines: tuple[str, ...]) -> list[Entry]:
        path, spans = folder / "new_joints" / f"{name}.npy", _spans(lines, folder / "texts" / f"{name}.txt")
        return [Entry(path, captions, partial(_read, path, *span)) for span, captions in spans.items()]

    return training_entries(folder, "texts", of_clip)
