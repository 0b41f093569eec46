"""The plan of one block: plain data, which generation plays and the panel draws. Times are seconds from its start."""

import math
from dataclasses import dataclass, replace
from typing import Self

from ..language.script import NAMES, BeatTouch, Posture, Role, Script, Traits

_SHORT_SHARE = 0.55
"""A block with less than this share of the time that it needs is too short. Own lengths are only typical ones."""


@dataclass(frozen=True)
class Action:
    """What one character does for a while. With no phrase, it only answers what the partner does."""

    role: Role
    start: float
    stop: float
    idle: bool = False
    """Whether it only fills time, in the posture that the character is in."""
    looks: bool = False
    """Whether the character looks at the partner meanwhile."""
    touches: tuple[BeatTouch, ...] = ()
    """Each happens at some moment of it."""
    posture: Posture = ""
    """The character's as it begins, if the planner knows it."""
    stresses: tuple[float, ...] = ()
    """The times at which the character's voice stresses a word."""

    @property
    def traits(self) -> Traits:
        """Those of its phrase."""
        return self.role.traits or Traits()

    @property
    def radians(self) -> float:
        """How far it turns to the left."""
        return math.radians(math.copysign(self.role.degrees or self.traits.turn, self.traits.turn))

    @property
    def keeps(self) -> bool:
        """Whether the character is down, and is to stay as it is though the action would not ask for that."""
        return (
            self.posture not in ("", "standing")
            and bool(self.role.phrase)
            and not (self.traits.needs or self.traits.paired)
        )


@dataclass(frozen=True)
class Plan:
    """Each character's actions in order of time."""

    tracks: tuple[tuple[Action, ...], ...]
    seconds: float
    needed: float = 0.0
    """The seconds that its actions take at their own pace."""
    postures: tuple[Posture, ...] = ()
    """Each character's at the end."""
    directed: bool = False
    """Whether the user's keys, touches or kept motion say when things happen and where, in the planner's stead."""
    beats: tuple[float, ...] = ()
    """When each of the script's beats begins, with any idle that leads up to it."""

    @property
    def too_short(self) -> bool:
        """Whether its actions are rushed."""
        return self.seconds < _SHORT_SHARE * self.needed

    def interacts(self, start: float, stop: float) -> bool:
        """Say whether either one's motion depends on the other's at some time in that span."""
        during = (each for track in self.tracks for each in track if each.start < stop and start < each.stop)
        return len(self.tracks) == 2 and any(
            each.touches or each.traits.paired or (each.looks and each.traits.speech == "listens") for each in during
        )

    def at_speed(self, speed: float) -> Self:
        """Return the plan in the seconds of a block that plays it that many times as fast."""
        tracks = [[replace(a, start=a.start / speed, stop=a.stop / speed) for a in track] for track in self.tracks]
        seconds, needed, *beats = (time / speed for time in (self.seconds, self.needed, *self.beats))
        return replace(self, tracks=tuple(map(tuple, tracks)), seconds=seconds, needed=needed, beats=tuple(beats))

    def to_text(self) -> str:
        """Return a line for each action."""
        return "\n".join(
            f"  {name} {action.start:5.1f} to {action.stop:4.1f} s  {action.role.phrase or '(answers)'}"
            + " (idle)" * action.idle
            for name, track in zip(NAMES, self.tracks, strict=False)
            for action in track
        )


@dataclass(frozen=True)
class Outline:
    """What is foreseen of a block before any motion is made."""

    plan: Plan
    routes: tuple[tuple[tuple[float, float], ...], ...]
    """Each character's places at even times. Where only the denoiser can tell the path, they stay in one place."""
    warnings: tuple[str, ...]
    script: Script
    """The reading, in the order of the block's characters."""
    headings: tuple[float, ...]
    """Each character's degrees at the start."""
    levels: tuple[tuple[float, ...], ...] = ()
    """The floor's height at each of the routes' places, where there is scenery."""
    things: tuple[str, ...] = ()
    """The names of those of the scenery's things that its actions are done at or with."""
