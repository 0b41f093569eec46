"""What the labeller looks at, and what it finds."""

from dataclasses import dataclass, field

import numpy as np

from ....motion import contacts, curves
from ....motion import features as ft
from ....motion import rotations as rot
from ....motion.arrays import Array, length, unit
from ....motion.body import Body
from ....motion.skeleton import BODY_JOINT_COUNT, JOINT, both

_STRIDE_SECONDS = 0.25
"""A blur of this width hides the sway within a stride."""
_NUMBERS = ("one", "two", "three", "four", "five", "six")
MOST_COUNTED = len(_NUMBERS)


@dataclass
class Event:
    """Something that happens over a range of frames."""

    start: int
    stop: int
    kind: str
    """A key of the events in measured.toml."""
    facts: dict[str, str] = field(default_factory=dict)
    """What its wordings can fill in. One that needs anything else is left out."""
    gaits: tuple[str, ...] = ()
    """The words for how it travels, such as "limps"."""


def side_facts(left: bool) -> dict[str, str]:
    """The words for a limb or a turn on that side."""
    if left:
        return {"side": "left", "other": "right", "clock": "counterclockwise"}
    return {"side": "right", "other": "left", "clock": "clockwise"}


def count_facts(count: int) -> dict[str, str]:
    """The words for that many repeats. There are none above six."""
    if count > MOST_COUNTED:
        return {}
    number, plural = _NUMBERS[count - 1], "s" * (count > 1)
    times = {1: "once", 2: "twice"}.get(count, f"{number} times")
    return {"count": number, "times": times, "steps": f"step{plural}", "jumps": f"jump{plural}"}


def way_facts(offset: Array) -> dict[str, str]:
    """The words for a floor vector in the heading frame, if it lies near an axis."""
    left, forward = offset[0], -offset[1]
    if abs(forward) > 1.5 * abs(left):
        return {"way": "forward" if forward > 0 else "backward"}
    return {"way": f"to the {'left' if left > 0 else 'right'}"} if abs(left) > 1.5 * abs(forward) else {}


def stretches(flags: Array, shortest: int, bridge: int = 0) -> list[tuple[int, int]]:
    """The runs of at least `shortest` true frames, after gaps of up to `bridge` frames are closed."""
    found: list[tuple[int, int]] = []
    for start, stop in curves.runs(flags):
        found.append((found.pop()[0] if found and start - found[-1][1] <= bridge else start, stop))
    return [(start, stop) for start, stop in found if stop - start >= shortest]


class Signals:
    """The kinematics of (T, 186) features in the heading frame: metres, X to the left, -Y ahead and Z up."""

    def __init__(self, features: Array) -> None:
        features = features.astype(np.float32)
        self.height = features[:, ft.HEIGHT]
        self.rotations = rot.matrix_from_6d(features[:, ft.ROTATIONS].reshape(len(features), -1, 6))
        self.joints = Body(np.outer(self.height, (0, 0, 1)), self.rotations).joints(range(BODY_JOINT_COUNT))
        self.path = features[:, ft.PATH]
        smooth = curves.gaussian(self.path, _STRIDE_SECONDS * ft.FPS)
        self.velocity, self.turn = smooth[:, ft.VELOCITY], smooth[:, ft.TURN]
        self.speed = length(self.velocity)
        self.planted = features[:, ft.CONTACTS][:, contacts.FEET].reshape(-1, 2, 2).max(-1) > 0.5
        """(T, 2) for the left and the right foot."""
        self.upright = unit(self.joint("neck") - self.joint("pelvis"))[:, 2]
        """(T,) the cosine of the trunk's lean."""

    def __len__(self) -> int:
        return len(self.height)

    def joint(self, name: str) -> Array:
        """(T, 3) positions."""
        return self.joints[:, JOINT[name]]

    def pair(self, part: str) -> Array:
        """(T, 2, 3) positions of the left and the right joint."""
        return self.joints[:, both(part)]

    def pace(self, part: str) -> Array:
        """(T, 2) metres a second of the left and the right joint, within the heading frame."""
        return length(np.gradient(self.pair(part), axis=0)) * ft.FPS

    def facing(self, name: str) -> Array:
        """(T, 3) the direction that the joint's front faces."""
        return self.rotations[:, JOINT[name], :, 2]

    def turned(self, start: int, stop: int) -> float:
        """Radians to the left over those frames."""
        return float(self.path[start:stop, ft.TURN].sum() / ft.FPS)

    def moved(self, start: int, stop: int) -> Array:
        """The floor vector covered over those frames, in the heading frame of the first."""
        path = self.path[start:stop] / ft.FPS
        return ft.turned(path[:, ft.VELOCITY], np.cumsum(path[:, ft.TURN])).sum(0)
