"""From the events of a clip to its annotations."""

import re
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from ....files import read_toml
from ....motion import curves
from ....motion.arrays import Array
from ...clips import Phrase
from .. import labels
from . import bursts, gestures, postures, travel
from .signals import Event, Signals

_SHORTEST_FRAMES = 10
_KEPT = 0.6
"""An event is dropped when more telling ones leave less than this share of it, unless it is a steady one."""
_STEADY = ("forward", "backward", "sideways", "diagonal", "back_diagonal", "still")
_SPECIAL = re.compile(r"danc|skate|basketball|acts like|flip|cartwheel|yoga|carr|drag|push|sweep|mop|sword|lunge")
"""Labels of takes whose travel is no plain walk, however much it measures like one."""


@cache
def _table() -> dict[str, Any]:
    return read_toml(labels.FOLDER / "measured.toml")


def _exclusive(events: list[Event], frames: int) -> list[Event]:
    """The events in order of time, where each gives way to those before it in the list."""
    free, kept = np.ones(frames, bool), []
    for event in events:
        start, stop = max(event.start, 0), min(event.stop, frames)
        least = max(_SHORTEST_FRAMES, 0 if event.kind in _STEADY else _KEPT * (stop - start))
        for first, last in curves.runs(free[start:stop]):
            if last - first >= least:
                kept.append(replace(event, start=start + first, stop=start + last))
                free[start + first : start + last] = False
    return sorted(kept, key=lambda event: event.start)


def phrase(event: Event) -> Phrase:
    """The event in all of its wordings, which are none for travel with no gait."""
    every = [event.facts | {"go": go} for go in event.gaits] or [event.facts]
    wordings = (text for facts in every for text in labels.filled(_table()["events"][event.kind], facts))
    return Phrase(event.start, event.stop, tuple(dict.fromkeys(wordings)))


def measured(features: Array, label: labels.Label) -> list[Event]:
    """What can be read off (T, 186) features and put into words, in order. The take's label lends its gait."""
    body, styled, special = Signals(features), label.kind == "gait", _SPECIAL.search(" ".join(label.wordings))
    events = bursts.kicks(body) + bursts.punches(body) if label.kind == "fight" else []
    events += bursts.jumps(body) + postures.events(body) + ([] if styled or special else travel.steps(body))
    events = _exclusive(events + travel.events(body) + gestures.events(body), len(body))
    for event in events:
        if styled:
            event.gaits = label.wordings[:2]
        elif not special and (gait := travel.gait(body, event.start, event.stop)):
            event.gaits = tuple(_table()["gaits"][gait])
    return [event for event in events if phrase(event).wordings]
