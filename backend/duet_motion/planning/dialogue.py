"""Who talks when: by the characters' voices, or else in turns. The other listens, looks, and nods at the pauses."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from ..language.script import Role, Traits
from ..music.speech import Speech
from . import state
from .plan import Action, Plan

_TALKS = Role("talks", traits=Traits(travel="stay", speech="talks"))
_LISTENS = Role("listens", traits=Traits(travel="stay", speech="listens"))
NODS = Role("nods", traits=Traits(lasting=False, travel="stay"))
_TURN_SECONDS, _UNEVEN = 3.6, 0.15
_LEAD_SECONDS, _SAME_TURN_SECONDS = 0.3, 1.2
"""The hands set off this long before the voice, and stay up through a pause that is shorter than the second."""
_NOD_SECONDS, _BETWEENNODS_SECONDS, _SHORTEST_SECONDS = 1.2, 2.5, 0.4

Span = tuple[float, float]


def _in_turns(plan: Plan, index: int) -> Speech:
    """Return when one who has no voice speaks: throughout its talk, or every second turn while the partner talks."""
    phrases: list[Span] = []
    for action in (each for each in plan.tracks[index] if each.traits.speech == "talks"):
        others = (each for track in plan.tracks if track is not plan.tracks[index] for each in track)
        shared = any(o.traits.speech == "talks" and o.start < action.stop and action.start < o.stop for o in others)
        count = max(round((action.stop - action.start) / _TURN_SECONDS), 1 + shared)
        edges = np.arange(count + 1.0)
        edges[1:-1] += _UNEVEN * np.sin(2.4 * edges[1:-1])
        spans = list(pairwise((action.start + (action.stop - action.start) * edges / count).tolist()))
        phrases += spans[index::2] if shared else spans
    return Speech(tuple(phrases))


def _cut(action: Action, spans: Sequence[Span]) -> Iterator[tuple[Action, bool]]:
    """Yield an action's parts, and whether each lies in one of the ordered spans. No part is only a moment long."""
    now = action.start
    for start, stop in spans:
        start = now if start < now + _SHORTEST_SECONDS else start
        stop = action.stop if stop > action.stop - _SHORTEST_SECONDS else stop
        if stop - start >= _SHORTEST_SECONDS:
            yield from [(replace(action, start=now, stop=start), False)] * (start > now)
            yield replace(action, start=start, stop=stop), True
            now = stop
    yield from [(replace(action, start=now), False)] * (now < action.stop)


def _turns(speech: Speech) -> list[Span]:
    turns: list[Span] = []
    for start, stop in speech.phrases:
        goes_on = turns and start - turns[-1][1] < _SAME_TURN_SECONDS
        turns.append((turns[-1][0], max(turns.pop()[1], stop)) if goes_on else (start - _LEAD_SECONDS, stop))
    return turns


def _nods(heard: Speech) -> list[Span]:
    spans: list[Span] = []
    for _, pause in heard.phrases:
        if not spans or pause - spans[-1][1] > _BETWEENNODS_SECONDS:
            spans.append((pause - 0.7 * _NOD_SECONDS, pause + 0.3 * _NOD_SECONDS))
    return spans


def _acted(action: Action, own: Speech, heard: Speech | None) -> Iterator[Action]:
    """Yield the parts of an action that leaves its character free to talk and to listen."""
    posture, talks = action.traits.needs or action.posture, action.traits.speech == "talks"

    def played(part: Action, role: Role, idle: bool) -> Action:
        relation = action.role.relation or ("facing" if heard is not None and posture in ("", "standing") else "")
        role = replace(state.kept(role, posture), relation=relation)
        return replace(part, role=role, idle=idle, looks=heard is not None and posture != "lying", posture=posture)

    for part, speaks in _cut(action, _turns(own)):
        if speaks:
            said = replace(part, looks=part.looks or heard is not None) if talks else played(part, _TALKS, False)
            yield replace(said, stresses=tuple(time for time in own.stresses if part.start < time < part.stop))
        elif heard and any(start < part.stop and part.start < stop for start, stop in heard.phrases):
            yield from (played(each, NODS if nods else _LISTENS, not nods) for each, nods in _cut(part, _nods(heard)))
        else:
            yield replace(part, role=state.idle(posture), idle=True, posture=posture) if talks else part


def voiced(plan: Plan, voices: Sequence[Speech | None]) -> Plan:
    """Return the plan with talk and listening in their places. A character without a recorded voice has None."""
    speeches = [_in_turns(plan, index) if voice is None else voice for index, voice in enumerate(voices)]
    if len(speeches) == 2 and voices.count(None) == 1:  # One without a voice talks in the other's silences.
        index = voices.index(None)
        talk = (each for each in plan.tracks[index] if each.traits.speech == "talks")
        gaps = (part for each in talk for part, busy in _cut(each, _turns(speeches[1 - index])) if not busy)
        speeches[index] = Speech(tuple((part.start + _LEAD_SECONDS, part.stop) for part in gaps))
    tracks = []
    for index, track in enumerate(plan.tracks):
        heard = speeches[1 - index] if len(speeches) == 2 else None
        free = [each.idle or bool(each.traits.speech and each.traits.travel == "stay") for each in track]
        parts = (_acted(each, speeches[index], heard) if on else [each] for each, on in zip(track, free, strict=True))
        tracks.append(tuple(each for own in parts for each in own))
    return replace(plan, tracks=tuple(tracks))
