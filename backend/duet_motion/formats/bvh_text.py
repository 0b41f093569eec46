"""Parse and write a BVH file as it stands: a hierarchy and its channels, in the file's own units and axes."""

import re
from dataclasses import dataclass, field, replace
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
_FRAME_SECONDS = (1e-4, 1.0)
_RATE_TOLERANCE = (2e-4, 0.011)
"""The least and the most by which a rounded Frame Time may miss a standard rate's, as a share of it."""
_NTSC = 1.001
_COMMENT = re.compile(r"(?m)^[ \t]*(?:#|//).*")
_HIERARCHY = re.compile(r"(?i)\bhierarchy\s+(?=root\b)")
_MOTION = re.compile(r"(?i)\bmotion\s+frames\s*:?\s*(\d{1,9})(?:[.,]0*)?\s+frame\s*time\s*:?\s*([^\s:]+)")
_WORD = re.compile(r"(?i)\b(?:root|joint)[ \t]+(?:(?![ \t]*\{).|(?<=[^ -~\s])\{)+|[{}]|[^\s{}]+")
"""A joint's keyword with its name, which may hold spaces; or a brace; or any other word.

Half of a Japanese or Chinese character may look like a brace, so one that follows such a half is part of the name."""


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
    """A parsed file: its nodes, each after its parent, and their channels' values on every frame."""

    nodes: list[Node]
    fps: float
    values: Array
    """(T, channels)."""

    def rest(self) -> Array:
        """Return the (N, 3) positions of the nodes with every channel at zero."""
        positions = np.zeros((len(self.nodes), 3))
        for index, node in enumerate(self.nodes):
            positions[index] = node.offset + (positions[node.parent] if node.parent >= 0 else 0)
        return positions

    def world(self) -> tuple[Array, Array]:
        """Return the nodes' (T, N, 3) positions and (T, N, 3, 3) rotations in the world."""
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

    def skeletons(self) -> list["Recording"]:
        """Split the recording into one for each ROOT."""
        roots = [index for index, node in enumerate(self.nodes) if node.parent < 0]
        columns = np.cumsum([0, *(len(node.channels) for node in self.nodes)])
        return [
            Recording(
                [replace(node, parent=max(node.parent - first, -1)) for node in self.nodes[first:stop]],
                self.fps,
                self.values[:, columns[first] : columns[stop]],
            )
            for first, stop in zip(roots, [*roots[1:], len(self.nodes)], strict=True)
        ]


def _number(word: str) -> float:
    """Read a number that has a decimal point or a decimal comma."""
    return float(word.rstrip(",;").replace(",", "."))


def _hierarchy(text: str) -> list[Node]:
    nodes: list[Node] = []
    stack: list[int] = []
    words = iter(_WORD.findall(text))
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
            nodes[stack[-1]].offset = np.array([_number(next(words)) for _ in range(3)])
        elif keyword == "channels":
            nodes[stack[-1]].channels = [_CHANNELS[next(words).lower()] for _ in range(int(next(words)))]
    if stack or not 0 < len(nodes) <= _MAX_NODES:
        raise ValueError(f"it needs matching braces and 1 to {_MAX_NODES} joints")
    if not all(np.abs(node.offset).max() < _MAX_NUMBER for node in nodes):
        raise ValueError("an offset is too large or not a number")
    return nodes


def _frame_rate(frame_time: str) -> float:
    """Return a whole or NTSC rate where the written digits allow one, and else 1 / Frame Time."""
    seconds = _number(frame_time)
    if not _FRAME_SECONDS[0] < seconds <= _FRAME_SECONDS[1]:
        raise ValueError("Frame Time must lie between {:g} and {:g} s".format(*_FRAME_SECONDS))
    whole, digits = round(1 / seconds), len(frame_time.replace(",", ".").partition(".")[2])
    least, most = (share * seconds for share in _RATE_TOLERANCE)
    tolerance = min(max(10.0**-digits, least), most)
    return next((float(fps) for fps in (whole, whole / _NTSC) if abs(1 / fps - seconds) < tolerance), 1 / seconds)


def _rows(text: str, first_line: int, path: Path) -> dict[int, Array]:
    """Read the numbers on each line that has any, by line number. Commas are decimal if no number has a point."""
    if "." not in text:
        text = re.sub(r"(?<=\d),(?=\d)", ".", text)
    rows = {}
    for number, line in enumerate(text.replace(",", " ").replace(";", " ").split("\n"), first_line):
        try:
            if words := line.split():
                rows[number] = np.array(words, dtype=float)
        except ValueError as error:
            raise DuetError(f"{path}, line {number}: the BVH motion is malformed ({error!s:.80}).") from error
    return rows


def _motion(rows: dict[int, Array], frames: int, width: int, path: Path) -> Array:
    """Stack the rows as (T, width). Whole rows past the declared count are kept, since exporters miscount by one."""
    values = np.concatenate([np.zeros(0), *rows.values()])
    odd = [number for number, row in rows.items() if len(row) != width]
    declared = f"{path} declares {frames} frames of {width} channels"
    wrapped = values.size == frames * width and len(odd) == len(rows)
    if odd and not wrapped:
        raise DuetError(f"{declared}, but line {odd[0]} holds {len(rows[odd[0]])} numbers.")
    if not values.size or values.size < frames * width:
        raise DuetError(f'{declared}, but holds {len(rows)}. If it is not cut off, correct its "Frames:" line.')
    if not np.abs(values).max() < _MAX_NUMBER:
        line = next(number for number, row in rows.items() if not np.abs(row).max() < _MAX_NUMBER)
        raise DuetError(f"{path}, line {line}: a number is too large or not finite.")
    return values.reshape(-1, width)


def read(path: Path) -> Recording:
    """Parse a file in any encoding, letter case and spacing, below any title."""
    text = _COMMENT.sub("", read_text(path, any_code_page=True)).replace("\u2212", "-").replace("\u00a0", " ")
    if not (header := _MOTION.search(text)):
        raise DuetError(f"{path} is not a BVH file: it has no MOTION section with Frames and Frame Time.")
    start = _HIERARCHY.search(text, 0, header.start())
    try:
        nodes = _hierarchy(text[start.end() if start else 0 : header.start()])
    except (ValueError, IndexError, KeyError, StopIteration) as error:
        causes = {KeyError: f"{error} is no channel", IndexError: "a brace is missing", StopIteration: "it is cut off"}
        raise DuetError(f"{path}: the BVH hierarchy is malformed ({causes.get(type(error), error)}).") from error
    try:
        fps = _frame_rate(header[2])
    except ValueError as error:
        raise DuetError(f"{path}: the BVH motion is malformed ({error}).") from error
    rows = _rows(text[header.end() :], text.count("\n", 0, header.end()) + 1, path)
    values = _motion(rows, int(header[1]), sum(len(node.channels) for node in nodes), path)
    if len(values) * len(nodes) > _MAX_POSES:
        raise DuetError(f"{path} is over the limit of {_MAX_POSES:,} frames times joints.")
    return Recording(nodes, fps, values)


def _lines(nodes: list[Node], index: int) -> list[str]:
    node = nodes[index]
    inside = ["OFFSET {:.4f} {:.4f} {:.4f}".format(*node.offset)]
    if not node.end_site:
        inside.append(" ".join(["CHANNELS", str(len(node.channels)), *("XYZ"[a] + kind for kind, a in node.channels)]))
    inside += [line for child, other in enumerate(nodes) if other.parent == index for line in _lines(nodes, child)]
    title = "End Site" if node.end_site else f"{'ROOT' if node.parent < 0 else 'JOINT'} {node.name}"
    return [title, "{", *(f"\t{line}" for line in inside), "}"]


def write(recording: Recording, path: Path) -> None:
    """Write a recording whose nodes are in depth-first order, under one root."""
    motion = ["MOTION", f"Frames: {len(recording.values)}", f"Frame Time: {1 / recording.fps:.9f}"]
    header = "\n".join(["HIERARCHY", *_lines(recording.nodes, 0), *motion])
    np.savetxt(path, recording.values, "%.4f", header=header, comments="", encoding="utf-8")
