"""The touches and looks through which the denoiser and the solver learn of a plan's seats and things.

Their heights count from the floor at each mark.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ...language.script import Mark
from ...motion.arrays import Array
from ...motion.body import UP
from ...motion.touches import EFFECTORS, Look, Point, Touch, rejoined
from ...planning.plan import Action, Plan
from ...scenery.props import DWELL_SECONDS, Handling

_SAT_SHARE, _RISEN_SHARE = 0.8, 0.15
"""How far into sitting down the seat is met, and how far into getting up it is left."""
_HAND_SHARES, _LOOK_SHARES = (0.3, 0.85), (0.1, 1.0)
_FOR_EVER = 10**6


@dataclass(frozen=True)
class Span:
    """An action that has a mark, on a window's frames."""

    character: int
    action: Action
    mark: Mark
    own: tuple[float, float]
    frames: tuple[int, int]
    """Its own, but for the first and the last of a block, which go on beyond it."""

    def between(self, first: float, stop: float) -> tuple[int, int]:
        """Return the frames between those shares of it."""
        start, end = np.interp((first, stop), (0, 1), self.own).tolist()
        return round(start), round(end)

    @property
    def point(self) -> Point | None:
        """What it meets."""
        return self.mark.point and (*self.mark.point[:2], self.mark.point[2] - self.mark.level)


def marked(plan: Plan, begins: float, fps: float) -> Iterator[Span]:
    """Yield the spans of a plan that `begins` that many seconds into a window."""
    for character, track in enumerate(plan.tracks):
        for action in track:
            start, stop = (begins + action.start) * fps, (begins + action.stop) * fps
            frames = round(start) - _FOR_EVER * (action is track[0]), round(stop) + _FOR_EVER * (action is track[-1])
            if action.role.mark:
                yield Span(character, action, action.role.mark, (start, stop), frames)


def of_marks(spans: Sequence[Span]) -> tuple[list[Touch], list[Look]]:
    """Return the touches of seats and of what is leant on, and the looks at things."""
    touches, looks = [], []
    for before, span in zip([None, *spans], spans, strict=False):
        who, meets = span.character, span.mark.meets
        if before and before.character == who and before.mark.meets == "seat" != meets:
            touches.append(Touch(who, "pelvis", span.between(0, _RISEN_SHARE), position=before.point))
        if meets == "seat":
            sits = span.action.posture not in ("seated", "") and span.action.traits.leaves == "seated"
            frames = span.between(_SAT_SHARE, 1)[0] if sits else span.frames[0], span.frames[1]
            touches.append(Touch(who, "pelvis", frames, position=span.point))
        elif meets == "eyes":
            looks.append(Look(who, span.between(*_LOOK_SHARES), position=span.point))
        elif meets in EFFECTORS:
            touches.append(Touch(who, meets, span.between(*_HAND_SHARES), position=span.point))
    return rejoined(touches), looks


def of_things(handling: Handling, group: Sequence[int], first: int, fps: float) -> list[Touch]:
    """Return a group's touches as it takes and lets go of things, in a window that begins at frame `first`."""
    touches, dwell = [], max(round(DWELL_SECONDS * fps), 1)

    def add(character: int, side: int, frame: float, palm: Array | None, level: float, *hand: int) -> None:
        if first - dwell < frame < np.inf and {character, *hand[:1]} <= set(group):
            frames = (int(frame) - first - dwell, int(frame) - first + dwell)
            partner, on = (group.index(hand[0]), EFFECTORS[hand[1]]) if hand else (None, None)
            position = None if palm is None else tuple((palm[:3, 3] - level * UP).tolist())
            touches.append(Touch(group.index(character), EFFECTORS[side], frames, "grip", partner, on, position))

    for hold in handling.holds:
        for side, palm in hold.grip.palms.items():
            if hold.source is not None:
                add(hold.character, side, hold.start, hold.source @ palm, hold.level)
            if hold.target is not None and not hold.flight:
                add(hold.character, side, hold.stop, hold.target @ palm, hold.last_level)
        if (giver := hold.giver) and not giver.flight and len(hold.grip.palms) == 1:
            add(giver.character, giver.grip.side, hold.start, None, 0, hold.character, hold.grip.side)
    for swing in handling.swings:
        add(swing.character, swing.side, swing.start, swing.turned(0) @ swing.palm, swing.door.level)
    return touches
