"""Touches and looks: what meets what, and who watches what, over which frames."""

import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Self, TypeVar

from ..errors import DuetError
from ..records import JSON_NAME, parse, parse_json, suggestion, to_data
from .skeleton import other_side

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


class _Wish:
    """What touches and looks have in common."""

    character: int
    frames: tuple[int, int]
    partner: int | None
    position: Point | None

    def _with(self, **changes: object) -> Self:
        return replace(self, **changes)  # type: ignore[type-var]

    def mirrored(self) -> Self:
        """Return the same between bodies that are reflected in the plane x = 0."""
        return self._with(position=self.position and (-self.position[0], *self.position[1:]))

    def recast(self, numbers: Mapping[int, int]) -> Self:
        """Return the same once the characters have those new numbers."""
        partner = None if self.partner is None else numbers[self.partner]
        return self._with(character=numbers[self.character], partner=partner)

    def swapped(self) -> Self:
        """Return the same once two characters have exchanged their numbers."""
        return self.recast({0: 1, 1: 0})

    def shifted(self, offset: Iterable[float] = (0, 0, 0), frames: int = 0) -> Self:
        """Return the same with its position moved by `offset`, and that many frames later."""
        position = self.position and tuple(float(a + b) for a, b in zip(self.position, offset, strict=True))
        return self._with(position=position, frames=(self.frames[0] + frames, self.frames[1] + frames))

    def retimed(self, factor: float) -> Self:
        """Return the same at `factor` times the frame rate."""
        start = round(self.frames[0] * factor)
        return self._with(frames=(start, max(round(self.frames[1] * factor), start + 1)))

    def overlaps(self, other: "_Wish") -> bool:
        """Say whether the two share a frame."""
        return self.frames[0] < other.frames[1] and other.frames[0] < self.frames[1]


@dataclass(frozen=True)
class Touch(_Wish):
    """One character's hand, foot, head or pelvis meets a part of the partner or a point of the world.

    Either `partner` and `on` are given, or `position`. A touch of hand on hand binds both hands, so it is given once.
    """

    character: int
    effector: str = field(metadata={JSON_NAME: "with"})
    """One of `EFFECTORS`."""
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
        return replace(super().mirrored(), effector=other_side(self.effector), on=self.on and other_side(self.on))

    @property
    def is_clasp(self) -> bool:
        """Whether two hands meet."""
        return self.effector.endswith("hand") and self.on is not None and self.on.endswith("hand")

    def _effectors(self) -> list[tuple[int, str]]:
        clasped = [(self.partner, self.on)] if self.is_clasp and self.partner is not None and self.on else []
        return [(self.character, self.effector), *clasped]

    def contested(self, other: "Touch") -> list[tuple[int, str]]:
        """List the effectors, each with its character, that both touches need on the same frame."""
        own, theirs = self._effectors(), other._effectors()
        return [effector for effector in own if effector in theirs and self.overlaps(other)]


@dataclass(frozen=True)
class Look(_Wish):
    """One character turns its face to the partner's face or to a point of the world."""

    character: int
    frames: tuple[int, int]
    """The first frame of the look and the one after the last."""
    partner: int | None = None
    position: Point | None = None


Wish = TypeVar("Wish", Touch, Look)


def within(wishes: Iterable[Wish], start: int, stop: int) -> list[Wish]:
    """Cut touches or looks to those frames, which then count from `start`. A strike goes where it lands."""
    cut = []
    for wish in wishes:
        first, last = max(wish.frames[0], start), min(wish.frames[1], stop)
        if first < last and (first == wish.frames[0] or not (isinstance(wish, Touch) and wish.kind == "strike")):
            cut.append(replace(wish, frames=(first - start, last - start)))
    return cut


def rejoined(wishes: Iterable[Wish]) -> list[Wish]:
    """Sort touches or looks by time, and make one of any two that are the same and follow without a gap."""
    joined: list[Wish] = []
    ends: dict[Wish, int] = {}
    for wish in sorted(wishes, key=lambda wish: wish.frames):
        start, stop = wish.frames
        index = ends.pop(replace(wish, frames=(0, start)), len(joined))
        joined[index : index + 1] = [replace(wish, frames=(joined[index].frames[0], stop)) if joined[index:] else wish]
        if not (isinstance(wish, Touch) and wish.kind == "strike"):
            ends[replace(wish, frames=(0, stop))] = index
    return joined


def check(wish: Touch | Look, where: str, characters: int, frames: int) -> None:
    """Raise `DuetError` unless it makes sense in a take of that many characters and frames."""
    if isinstance(wish, Touch):
        for name, value, known in (
            ("with", wish.effector, EFFECTORS),
            ("on", wish.on, PARTS),
            ("kind", wish.kind, KINDS),
        ):
            if value is not None and value not in known:
                raise DuetError(f'{where}.{name} cannot be "{value:.60}". {suggestion(value, known)}')
    target = '"partner" and "on"' if isinstance(wish, Touch) else '"partner"'
    partial = isinstance(wish, Touch) and (wish.partner is None) != (wish.on is None)
    if partial or (wish.partner is None) == (wish.position is None):
        raise DuetError(f'{where} needs either {target}, or "position".')
    for number in (wish.character, wish.partner):
        if number is not None and not 0 <= number < characters:
            raise DuetError(f"{where} names character {number}; they run from 0 to {characters - 1}.")
    if wish.partner == wish.character:
        raise DuetError(f"{where} names character {wish.character} as its own partner.")
    start, stop = wish.frames
    if not 0 <= start < stop <= frames:
        raise DuetError(f"{where} has frames {start} to {stop}, not a range within 0 to {frames}.")


def to_json(wishes: Sequence[Touch] | Sequence[Look]) -> str:
    """Write touches or looks as a request has them."""
    return json.dumps(to_data(wishes))


def from_json(kind: type[Wish], text: str, where: str) -> list[Wish]:
    """Read what `to_json` wrote. `where` names the text in messages."""
    if not isinstance(entries := parse_json(text, where), list):
        raise DuetError(f"{where} must be a list.")
    return [parse(kind, entry, f"{where}[{index}]") for index, entry in enumerate(entries)]
