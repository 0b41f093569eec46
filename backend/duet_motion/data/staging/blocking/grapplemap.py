"""Read GrappleMap's key poses of two people, and chain its transitions.

Unindented lines name an entry. A pose is 276 base-62 digits: 2 people x 23 joints x 3 coordinates, two digits each.
"""

import string
from functools import cache
from itertools import groupby, product
from pathlib import Path

import numpy as np

from ....errors import DuetError
from ....files import read_text
from ....motion import rotations as rot
from ....motion.arrays import Array, length
from ....motion.skeleton import Y_UP_TO_Z_UP
from ..acting import markers
from ..footage import Footage

FILE = "GrappleMap.txt"
_DIGITS = bytes.maketrans((string.ascii_lowercase + string.ascii_uppercase + string.digits).encode(), bytes(range(62)))
_POSE_DIGITS = 276
_PAIRS = ("toe", "heel", "ankle", "knee", "hip", "shoulder", "elbow", "wrist", "hand", "fingers")
_CORE, _NECK, _HEAD = range(2 * len(_PAIRS), 2 * len(_PAIRS) + 3)
_SCALE = 0.95
"""Our skeleton's size over that of GrappleMap's people."""
_BALL = 0.8
"""How far from heel to toe the ball of the foot lies."""
_WORST_JOIN_METRES = 0.1


def _markers(digits: str) -> Array:
    """Return (K, 2, 19, 3) markers in our world."""
    numbers = np.frombuffer(digits.encode().translate(_DIGITS), np.uint8).reshape(-1, 2) @ (62, 1)
    joints = _SCALE * (numbers.reshape(-1, 2, _HEAD + 1, 3) / 1000 - (2, 0, 2)) @ Y_UP_TO_Z_UP.T
    pairs = {name: joints[:, :, 2 * index : 2 * index + 2] for index, name in enumerate(_PAIRS)}
    pairs |= {"foot": pairs["heel"] + _BALL * (pairs["toe"] - pairs["heel"]), "middle1": pairs["hand"]}
    limbs = [pairs[name.removeprefix("left_")] for name in markers.NAMES if name.startswith("left_")]
    return np.concatenate([*limbs, joints[:, :, [_CORE, _NECK, _HEAD]]], 2)


def aligned(poses: Array, onto: Array) -> tuple[Array, float]:
    """Turn, shift, mirror and swap (K, 2, 19, 3) poses so that the first lies on a pose. Also return the mean miss."""
    options = []
    for swap, mirror in product((1, -1), (False, True)):
        each = (poses[:, :, markers.MIRRORED] * (-1, 1, 1) if mirror else poses)[:, ::swap]
        own, wanted = (pose.reshape(-1, 3) @ (1, 1j, 0) for pose in (each[0], onto))
        yaw = np.angle(np.vdot(own - own.mean(), wanted - wanted.mean()))
        shift = wanted.mean() - own.mean() * np.exp(1j * yaw)
        each = each @ rot.about(2, yaw).T + (shift.real, shift.imag, 0)
        options.append((each, float(length(each[0] - onto).mean())))
    return min(options, key=lambda option: option[1])


class GrappleMap:
    """The entries of the file, which are named as "935 hip throw": their number from 0, and how their name begins."""

    def __init__(self, path: Path) -> None:
        blocks = [list(lines) for _, lines in groupby(read_text(path).splitlines(), lambda line: line[:1] == " ")]
        self._names = [block[0].replace("\\n", " ") for block in blocks[::2]]
        self._digits = ["".join(line.strip() for line in block) for block in blocks[1::2]]

    def poses(self, entry: str) -> Array:
        """Return an entry's (K, 2, 19, 3) markers. A last word "<" plays it backward, and ":5" keeps its first 5."""
        number, *words = entry.split()
        option = words.pop() if words and words[-1][0] in "<:" else ""
        index = int(number)
        if index >= len(self._digits) or not self._names[index].startswith(" ".join(words)):
            raise DuetError(f'This {FILE} has no entry "{entry}". It may be another version of the file.')
        if len(self._digits[index]) % _POSE_DIGITS:
            raise DuetError(f'The entry "{entry}" of {FILE} is cut short.')
        poses = _markers(self._digits[index])
        return poses[::-1] if option == "<" else poses[: int(option[1:]) if option else None]

    def chain(self, entries: tuple[str, ...]) -> Array:
        """Return the poses of those transitions in turn."""
        poses = self.poses(entries[0])
        for entry in entries[1:]:
            following, miss = aligned(self.poses(entry), poses[-1])
            if miss > _WORST_JOIN_METRES:
                raise DuetError(f'The transition "{entry}" does not begin where the one before it ends.')
            poses = np.concatenate([poses, following[1:]])
        return poses


@cache
def load(footage: Footage) -> GrappleMap:
    """Read the file from among the data folders."""
    return GrappleMap(footage.find(FILE))
