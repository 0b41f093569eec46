"""The BVH file as it stands: a hierarchy and its channels, in the file's own units and axes."""

import re
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from ..errors import DuetError
from ..files import read_text
from ..motion import rotations as rot
from ..motion.arrays import Array

_CHANNELS = {f"{axis}{kind}": (kind, index) for index, axis in enumerate("xyz") for kind in ("position", "rotation")}
_MAX_NODES = 2000
_MAX_POSES = 20_000_000
"""Frames times joints: two gigabytes of kinematics."""
_MAX_NUMBER = 1e9


@dataclass
class Node:
    """A joint or an end site."""

    name: str
    parent: int
    offset: Array = field(default_factory=lambda: np.zeros(3))
    channels: list[tuple[str, int]] = field(default_factory=list)
    end_site: bool = False


@dataclass
class Recording:
    """A parsed file."""

    nodes: list[Node]
    fps: float
    values: Array
    """(T, channels)."""

    def rest(self) -> Array:
        """(N, 3) node positions with every channel at zero."""
        positions = np.zeros((len(self.nodes), 3))
        for index, node in enumerate(self.nodes):
            positions[index] = node.offset + (positions[node.parent] if node.parent >= 0 else 0)
        return positions

    def world(self) -> tuple[Array, Array]:
        """(T, N, 3) positions and (T, N, 3, 3) rotations."""
        frames = len(self.values)
        positions, rotations = np.zeros((frames, len(self.nodes), 3)), np.zeros((frames, len(self.nodes), 3, 3))
        columns = iter(self.values.T)
        for index, node in enumerate(self.nodes):
            offset, turn = np.tile(node.offset, (frames, 1)), np.eye(3)
            for kind, axis in node.channels:
                if kind == "position":
                    offset[:, axis] = next(columns)
                else:
                    turn = turn @ rot.about(axis, np.radians(next(columns)))
            if node.parent >= 0:
                above = rotations[:, node.parent]
                offset, turn = positions[:, node.parent] + rot.rotate(above, offset), above @ turn
            positions[:, index], rotations[:, index] = offset, turn
        return positions, rotations


def _hierarchy(text: str) -> list[Node]:
    nodes: list[Node] = []
    stack: list[int] = []
    words = iter(re.findall(r"(?i)\b(?:root|joint)[ \t]+(?:(?![ \t]*\{).)+|[{}]|[^\s{}]+", text))
    for word in words:
        keyword = word.split()[0].lower()
        if keyword in ("root", "joint"):
            nodes.append(Node(word[len(keyword) :].strip(), stack[-1] if stack else -1))
        elif keyword == "end":
            nodes.append(Node("", stack[-1], end_site=True))
        elif keyword == "{":
            stack.append(len(nodes) - 1)
        elif keyword == "}":
            stack.pop()
        elif keyword == "offset":
            nodes[stack[-1]].offset = np.array([float(next(words)) for _ in range(3)])
        elif keyword == "channels":
            nodes[stack[-1]].channels = [_CHANNELS[next(words).lower()] for _ in range(int(next(words)))]
    if stack or not 0 < len(nodes) <= _MAX_NODES:
        raise ValueError(f"it needs matching braces and 1 to {_MAX_NODES} joints")
    if not all(np.abs(node.offset).max() < _MAX_NUMBER for node in nodes):
        raise ValueError("an offset is too large or not a number")
    return nodes


def _frame_rate(frame_time: str) -> float:
    """A whole or NTSC rate where the written digits allow one."""
    seconds = float(frame_time)
    if not 1e-4 < seconds <= 1:
        raise ValueError("Frame Time must lie between 0.0001 and 1 s")
    whole, digits = round(1 / seconds), len(frame_time.partition(".")[2])
    tolerance = min(max(10.0**-digits, 2e-4 * seconds), 0.011 * seconds)
    return next((float(fps) for fps in (whole, whole / 1.001) if abs(1 / fps - seconds) < tolerance), 1 / seconds)


def read(path: Path) -> Recording:
    """Parse a file, in any letter case and spacing."""
    text = read_text(path)
    header = re.search(r"(?i)\bmotion\s+frames\s*:\s*(\d{1,9})\s+frame\s+time\s*:\s*(\S+)", text)
    if not header:
        raise DuetError(f"{path} is not a BVH file: it has no MOTION section with Frames and Frame Time.")
    try:
        nodes = _hierarchy(text[: header.start()])
    except (ValueError, IndexError, KeyError, StopIteration) as error:
        causes = {KeyError: f"{error} is no channel", IndexError: "a brace is missing", StopIteration: "it is cut off"}
        raise DuetError(f"{path}: the BVH hierarchy is malformed ({causes.get(type(error), error)}).") from error
    try:
        fps, values = _frame_rate(header[2]), np.array(text[header.end() :].split(), dtype=float)
    except ValueError as error:
        raise DuetError(f"{path}: the BVH motion is malformed ({error}).") from error
    frames, width = int(header[1]), sum(len(node.channels) for node in nodes)
    if not values.size or values.size != frames * width:
        raise DuetError(f"{path} declares {frames} frames of {width} channels but holds {values.size} numbers.")
    if not np.abs(values).max() < _MAX_NUMBER:
        raise DuetError(f"{path} holds a number that is too large or not finite.")
    if frames * len(nodes) > _MAX_POSES:
        raise DuetError(f"{path} is over the limit of {_MAX_POSES:,} frames times joints.")
    return Recording(nodes, fps, values.reshape(frames, width))


def _lines(nodes: list[Node], index: int) -> list[str]:
    node = nodes[index]
    inside = ["OFFSET {:.4f} {:.4f} {:.4f}".format(*node.offset)]
    if not node.end_site:
        inside.append(" ".join(["CHANNELS", str(len(node.channels)), *("XYZ"[a] + kind for kind, a in node.channels)]))
    inside += [line for child, other in enumerate(nodes) if other.parent == index for line in _lines(nodes, child)]
    title = "End Site" if node.end_site else f"{'ROOT' if node.parent < 0 else 'JOINT'} {node.name}"
    return [title, "{", *(f"\t{line}" for line in inside), "}"]


def write(recording: Recording, path: Path) -> None:
    """The nodes must be in depth-first order, under one root."""
    motion = ["MOTION", f"Frames: {len(recording.values)}", f"Frame Time: {1 / recording.fps:.9f}"]
    header = "\n".join(["HIERARCHY", *_lines(recording.nodes, 0), *motion])
    np.savetxt(path, recording.values, "%.4f", header=header, comments="", encoding="utf-8")
