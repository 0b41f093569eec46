"""What the general denoiser is told of how two characters meet: relations, spacing, touches and looks."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ...contact.touches import EFFECTORS, KINDS, PARTS, Look, Touch
from ...language.script import RELATIONS
from ...motion import features as ft
from ...motion.arrays import Array
from .inputs import PATCH, TimedPhrase

_GROUPS = ("left_hand", "right_hand", "other")
"""Each hand has channels of its own for its target. The head, pelvis and feet share a third set."""
_TIMING = ("during", "soon", "just_over", "untimed")
CHANNELS = (
    ("paired",), ("spaced",), ("spacing",), ("looks", "partner"), ("looks", "world"),
    *(("relation", name) for name in RELATIONS if name),
    *((effector, kind) for effector in EFFECTORS for kind in KINDS),
    *((group, name) for group in _GROUPS for name in (*PARTS, "world", "height", *_TIMING)),
    *(("touched", name) for name in (*PARTS, *KINDS, *_TIMING)),
    *(("touched_by", group) for group in _GROUPS),
)  # fmt: skip
SIZE = len(CHANNELS)
_CHANNEL = {name: index for index, name in enumerate(CHANNELS)}
PAIRED = _CHANNEL["paired",]
_APPROACH_SECONDS, _RELEASE_SECONDS, _EDGE_SECONDS = 0.9, 0.5, 0.25


@dataclass(frozen=True)
class Interaction:
    """Touches and looks in the network's frames, which may reach beyond the window."""

    touches: tuple[Touch, ...] = ()
    untimed: tuple[Touch, ...] = ()
    """Touches that happen at some moment within their frames, which the network chooses. Words give these."""
    looks: tuple[Look, ...] = ()
    spacing: float | None = None
    """Metres between the two pelvises."""

    def mirrored(self) -> Self:
        """Return the interaction of the mirror image."""
        touches, untimed = (tuple(touch.mirrored() for touch in each) for each in (self.touches, self.untimed))
        return replace(self, touches=touches, untimed=untimed, looks=tuple(look.mirrored() for look in self.looks))


def _add_touch(channels: Array, touch: Touch, timed: bool) -> None:
    """Write a touch into (P, T, SIZE) channels. What it is shows ahead of time, so that the character can get there."""
    frames = np.arange(channels.shape[1])
    until, since = (touch.frames[0] - frames).clip(0) / ft.FPS, (frames + 1 - touch.frames[1]).clip(0) / ft.FPS
    during = until + since == 0
    near = np.exp(-until / _APPROACH_SECONDS - since / _RELEASE_SECONDS) if timed else during
    edges = {
        "soon": np.exp(-until / _EDGE_SECONDS) * (until > 0),
        "just_over": np.exp(-since / _EDGE_SECONDS) * (since > 0),
    }
    timing = {"during": during, **edges} if timed else {"untimed": during}
    group = touch.effector if touch.effector in _GROUPS else "other"
    own = {(touch.effector, touch.kind): near, (group, touch.on or "world"): near}
    own |= {(group, name): curve for name, curve in timing.items()}
    if touch.position is not None:
        own[group, "height"] = 2 * touch.position[2] * near
    written = [(touch.character, own)]
    if touch.partner is not None and touch.on is not None:
        received = {("touched", touch.on): near, ("touched", touch.kind): near, ("touched_by", group): near}
        written.append((touch.partner, received | {("touched", name): curve for name, curve in timing.items()}))
    for character, curves in written:
        for name, curve in curves.items():
            column = channels[character, :, _CHANNEL[name]]
            np.maximum(column, curve, out=column)


def _both_ways(touch: Touch) -> list[Touch]:
    """Return a touch of hand on hand from either side, so that it does not matter whose it is said to be."""
    if touch.on not in _GROUPS or touch.effector not in _GROUPS or touch.on is None:
        return [touch]
    return [touch, replace(touch.swapped(), effector=touch.on, on=touch.effector)]


def channels(interaction: Interaction, phrases: Sequence[Sequence[TimedPhrase]], frames: int) -> Array:
    """Return (P, frames / 4, SIZE) channels for the P characters whose phrases are given."""
    result, times = np.zeros((len(phrases), frames, SIZE), np.float32), np.arange(frames)
    result[..., PAIRED] = len(phrases) == 2
    if interaction.spacing is not None:
        result[..., _CHANNEL["spaced",]], result[..., _CHANNEL["spacing",]] = 1, np.log(interaction.spacing + 0.2) * 2
    for character, own in enumerate(phrases):
        for phrase in (phrase for phrase in own if phrase.relation):
            result[
                character, (times >= phrase.start) & (times < phrase.stop), _CHANNEL["relation", phrase.relation]
            ] = 1
    for look in interaction.looks:
        during = (times >= look.frames[0]) & (times < look.frames[1])
        result[look.character, during, _CHANNEL["looks", "world" if look.partner is None else "partner"]] = 1
    for timed, touches in ((True, interaction.touches), (False, interaction.untimed)):
        for side in (side for touch in touches for side in _both_ways(touch)):
            _add_touch(result, side, timed)
    return result.reshape(len(result), -1, PATCH, SIZE).mean(2)
