"""Touches and looks: what meets what, and who watches what, over which frames."""

from dataclasses import dataclass, replace
from typing import Self

Point = tuple[float, float, float]

EFFECTORS = ("left_hand", "right_hand", "left_foot", "right_foot", "head", "pelvis")
"""The parts that a character can touch with."""
PARTS = (
    "head", "face", "neck", "chest", "stomach", "back",
    "left_shoulder", "right_shoulder", "left_arm", "right_arm", "left_forearm", "right_forearm",
    "left_hand", "right_hand", "left_hip", "right_hip", "left_thigh", "right_thigh",
    "left_shin", "right_shin", "left_foot", "right_foot",
)  # fmt: skip
"""The parts of the partner that can be touched. An `arm` is the upper arm."""
KINDS = ("rest", "grip", "strike")
"""A touch lies on the surface, closes around it, or arrives at speed."""


def other_side(part: str) -> str:
    """Return the name of the part's mirror image, which for a central part is its own."""
    side, _, rest = part.partition("_")
    return {"left": f"right_{rest}", "right": f"left_{rest}"}.get(side, part)


def _reflected(position: Point | None) -> Point | None:
    return None if position is None else (-position[0], position[1], position[2])


@dataclass(frozen=True)
class Touch:
    """One character's hand, foot, head or pelvis meets a part of the partner or a point of the world.

    Either `partner` and `on` are given, or `position`. A touch of hand on hand binds both hands, so it is given once.
    """

    character: int
    effector: str
    """One of `EFFECTORS`. In JSON this field is called `with`."""
    frames: tuple[int, int]
    """The first frame of contact and the one after the last. A strike lands on the first."""
    kind: str = "rest"
    partner: int | None = None
    on: str | None = None
    """One of `PARTS`."""
    position: Point | None = None
    """The point that the skin meets, in metres with Z up."""

    def mirrored(self) -> Self:
        """Return the same touch between bodies that are reflected in the plane x = 0."""
        on = None if self.on is None else other_side(self.on)
        return replace(self, effector=other_side(self.effector), on=on, position=_reflected(self.position))

    def swapped(self) -> Self:
        """Return the same touch once the two characters have exchanged their numbers."""
        return replace(self, character=1 - self.character, partner=None if self.partner is None else 1 - self.partner)

    @property
    def busy(self) -> set[tuple[int | None, str | None]]:
        """The effectors that it occupies, each with its character."""
        clasp = self.effector.endswith("hand") and self.on is not None and self.on.endswith("hand")
        return {(self.character, self.effector), *([(self.partner, self.on)] if clasp else [])}


def clashes(first: Touch, second: Touch) -> bool:
    """Say whether two touches need the same hand, foot, head or pelvis on the same frame."""
    return first.frames[0] < second.frames[1] and second.frames[0] < first.frames[1] and bool(first.busy & second.busy)


@dataclass(frozen=True)
class Look:
    """One character turns its face to the partner's face or to a point of the world."""

    character: int
    frames: tuple[int, int]
    """The first frame of the look and the one after the last."""
    partner: int | None = None
    position: Point | None = None

    def mirrored(self) -> Self:
        """Return the same look between bodies that are reflected in the plane x = 0."""
        return replace(self, position=_reflected(self.position))

    def swapped(self) -> Self:
        """Return the same look once the two characters have exchanged their numbers."""
        return replace(self, character=1 - self.character, partner=None if self.partner is None else 1 - self.partner)
