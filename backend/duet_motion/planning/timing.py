"""Give each action of a script its time: its own if it is done once, and a share of what is left if it lasts."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, pairwise, zip_longest

import numpy as np

from ..language.script import Beat, BeatTouch, Posture, Role, Script, Traits
from . import paths, state
from .plan import Action, Plan
from .room.marks import Marks
from .state import Describe

_LEAST_LASTING_SECONDS = 1.5
_LEAST_CHANGE_SECONDS = 1.8
"""Of a change of posture. The clips' own spans hold only its quick middle."""
_LEAD_SHARE, _LONGEST_LEAD_SECONDS = 0.35, 0.8
"""How much of the spare time is idle before the first action, which so begins from rest."""
_REST_SECONDS = 0.35
"""Between the repeats of an action, which else run into one."""
_SETTLING_SECONDS = 0.9
"""What it adds to a walk to set off and to stop."""
_WITHIN_REACH_METRES = 1.5
"""From further apart, a touch gets a walk up."""
_ANSWER_SHARE = 0.4
"""How much of the shorter of a blow and its answer does not overlap the longer."""
_WALK_UP = Role("walks up to the other", "toward", traits=Traits(travel="forward", speed=1.1, paired=True))


@dataclass(frozen=True)
class _Step:
    """A stretch in which each has one role. None is for one who has nothing to do with it."""

    roles: tuple[Role | None, ...]
    postures: tuple[Posture, ...]
    """At its start."""
    seconds: tuple[float, ...]
    """Each role's own time, or 0 where it takes what there is."""
    share: float = 0.0
    """Of the spare time, if a role lasts."""
    touches: tuple[BeatTouch, ...] = ()
    looks: tuple[int, ...] = ()

    @property
    def least(self) -> float:
        return max(*self.seconds, _LEAST_LASTING_SECONDS * bool(self.share))


def described(script: Script, describe: Describe) -> Script:
    """Return the script with traits for every phrase."""

    def traits(role: Role) -> Traits:
        found = describe(role.phrase)
        if role.times and found.lasting:  # To do it once is one cycle of it, as of jumping jacks.
            return replace(found, seconds=round(describe(f"{role.phrase} three times").seconds / 3, 2))
        return found

    return script.with_roles(lambda role: replace(role, traits=role.traits or traits(role), mark=None))


def _own_seconds(role: Role | None, partner: Role | None, gap: float) -> float:
    """Return how long a role takes once, or 0 if it lasts. `gap` is the metres between the two."""
    if role and role.mark and role.mark.seconds:
        return role.mark.seconds
    if role is None or (traits := role.traits) is None:
        return 0.0
    if role.seconds:
        return role.seconds
    if not traits.lasting:
        scale = role.degrees / abs(traits.turn) if role.degrees and traits.turn else 1
        return max(traits.seconds * scale**0.5, _LEAST_CHANGE_SECONDS * bool(traits.leaves))
    if metres := paths.metres_of(role, partner, gap):
        return metres / paths.speed_of(traits) + _SETTLING_SECONDS
    return role.times * traits.seconds


def _step(roles: Sequence[Role | None], postures: Sequence[Posture], gap: float, beat: Beat) -> _Step:
    seconds = [_own_seconds(role, roles[-1 - index], gap) for index, role in enumerate(roles)]
    paired = bool(beat.touches) or any(role and role.traits and role.traits.paired for role in roles)
    if paired and all(seconds) and not any(role and role.mark and role.mark.seconds for role in roles):
        answered = len({role and role.phrase for role in roles}) > 1
        seconds = [max(seconds) + _ANSWER_SHARE * min(seconds) * answered] * len(roles)
    lasts = any(role and role.traits and not own for role, own in zip(roles, seconds, strict=True)) or not any(seconds)
    return _Step(tuple(roles), tuple(postures), tuple(seconds), beat.share * lasts, beat.touches, beat.looks)


def _at_arms(beat: Beat) -> bool:
    """Say whether one acts on the other, who so has to answer."""
    return bool(beat.touches) or any(role.traits and role.traits.paired and not paths.goes(role) for role in beat.roles)


def _repeats(role: Role) -> int:
    return max(role.times, 1) if role.traits and not role.traits.lasting else 1


def _steps(beat: Beat, postures: list[Posture], gap: float, describe: Describe, marks: Marks | None) -> list[_Step]:
    """Return a beat's changes of posture, walk up and repeats, and bring `postures` up to date."""
    roles, steps = beat.roles[: len(postures)], []
    beat = beat if len(roles) == 2 else Beat(beat.share)
    touching = {touch.character for touch in beat.touches}
    at_arms = _at_arms(beat)

    def add(cast: Sequence[Role | None], of: Beat) -> None:
        steps.append(_step(cast, postures, gap, of))
        postures[:] = [state.after(role, now) if role else now for role, now in zip(cast, postures, strict=True)]

    for repeat in range(count := max(map(_repeats, roles))):
        # What goes on, or answers the partner, does so through all of the partner's repeats.
        due = [repeat < _repeats(r) or not r.traits or r.traits.lasting or (at_arms and not r.times) for r in roles]
        ways = [
            (marks.way(index, r, now) if marks else state.prepared(r, now, describe)) if on else [Role()]
            for index, (r, now, on) in enumerate(zip(roles, postures, due, strict=True))
        ]
        for each in zip_longest(*(way[:-1] for way in ways)):
            add(each, Beat(0))
        gap, walks = marks.gap() if marks else gap, list[Role | None]([None] * len(roles))
        if touching and gap > _WITHIN_REACH_METRES and not repeat and not any(map(paths.goes, roles)):
            walking = [bool(r.traits and r.traits.paired) or index in touching for index, r in enumerate(roles)]
            walks = [
                replace(_WALK_UP, relation="behind" if role.relation == "behind" else "toward")
                if walks and now == "standing" else None
                for role, walks, now in zip(roles, walking, postures, strict=True)
            ]  # fmt: skip
        cast = [way[-1] if way[-1].phrase or way[-1].relation or at_arms else None for way in ways]
        before = marks.gathered(walks, cast, postures, at_arms) if marks else [[role] * bool(role) for role in walks]
        for each in zip_longest(*before):
            add(each, Beat(0, looks=beat.looks))
        if repeat and not at_arms and not any(role and role.traits and role.traits.lasting for role in cast):
            steps.append(_Step((None,) * len(cast), tuple(postures), (_REST_SECONDS,) * len(cast), looks=beat.looks))
        add(cast, replace(beat, share=beat.share / count))
    return steps


def _fitted(steps: list[_Step], seconds: float, last: Sequence[Posture]) -> list[tuple[_Step, float]]:
    """Return the steps with their lengths, between idle ones where nothing lasts."""
    least, shares = np.array([(step.least, step.share) for step in steps]).T
    if (spare := seconds - float(least.sum())) <= 0:
        return list(zip(steps, (least * seconds / least.sum()).tolist(), strict=True))
    nobody, still = (None,) * len(last), (0.0,) * len(last)
    lead = min(_LEAD_SHARE * spare, _LONGEST_LEAD_SECONDS) * any(steps[0].seconds)
    lead *= not any(
        role and role.traits and role.traits.lasting and role.traits.travel != "stay" for role in steps[0].roles
    )
    rest = 0.0 if shares.any() else spare - lead
    lengths = least + (spare - lead) * shares / (shares.sum() or 1)
    return [
        (_Step(nobody, steps[0].postures, still, looks=steps[0].looks), lead),
        *zip(steps, lengths.tolist(), strict=True),
        (_Step(nobody, tuple(last), still, looks=steps[-1].looks), rest),
    ]


def _actions(step: _Step, index: int, start: float, stop: float) -> list[Action]:
    """Return one character's part of a step, and its idle after that."""
    role, partner, own = step.roles[index], step.roles[-1 - index], step.seconds[index]
    addressed = len(step.roles) == 2 and (1 - index in step.looks or bool(partner and partner.relation == "toward"))
    looks, posture = index in step.looks, step.postures[index]
    sooner = own and (own < step.least or step.share)
    end = start if role is None else min(start + own, stop) if sooner else stop
    actions = []
    if role is not None:
        touches = tuple(touch for touch in step.touches if touch.character == index)
        counted = role.times and role.traits and role.traits.lasting and not paths.goes(role)
        role = replace(role, phrase=f"{role.phrase} {role.times} times") if counted else role
        actions.append(Action(role, start, end, False, looks, touches, posture))
        posture = state.after(role, posture)
    facing = (addressed or looks) and posture == "standing"
    attends = addressed or looks or (role is None and partner is not None and partner.relation != "behind")
    resting = replace(state.idle(posture), relation="facing" if facing else "")
    return [*actions, Action(resting, end, stop, True, attends and posture != "lying", posture=posture)]


def _track(actions: list[Action]) -> tuple[Action, ...]:
    """Join the parts of what goes on."""
    track: list[Action] = []
    for action in (each for each in actions if each.stop - each.start > 1e-6):
        same = track and replace(action, start=track[-1].start, stop=track[-1].stop) == track[-1]
        track.append(replace(action, start=track.pop().start) if same and action.traits.lasting else action)
    return tuple(track)


def _tracks(timed: list[tuple[_Step, float]]) -> tuple[tuple[Action, ...], ...]:
    spans = list(pairwise(accumulate((length for _, length in timed), initial=0.0)))
    return tuple(
        _track([each for (step, _), span in zip(timed, spans, strict=True) for each in _actions(step, index, *span)])
        for index in range(len(timed[0][0].roles))
    )


def opening(script: Script, index: int) -> Posture:
    """Return the posture that a character's first action needs."""
    traits = (beat.roles[index].traits for beat in script.beats)
    return next((each.needs for each in traits if each and each.needs), "standing")


def _shares(script: Script, seconds: float) -> list[float]:
    return [seconds * beat.share / sum(each.share for each in script.beats) for beat in script.beats]


def planned(
    script: Script, seconds: float, postures: Sequence[Posture], gaps: Sequence[float], describe: Describe,
    marks: Marks | None = None,
) -> tuple[Plan, list[float]]:  # fmt: skip
    """Return the plan of a described script, and the time at which each beat begins.

    `postures` are those of its one or two characters at the start, and empty for one who may start in any.
    `gaps` are the metres between the two as each beat begins. In scenery, the `marks` say where all is played.
    """
    now, groups = [posture or opening(script, index) for index, posture in enumerate(postures)], []
    for beat, gap in zip(script.beats, gaps, strict=True):
        groups.append((own := _steps(beat, now, gap, describe, marks), tuple(now)))
        if marks:
            length = max(marks.seconds, sum(step.least for step in own))
            marks.after_beat(Plan(_tracks(_fitted(own, length, now)), length))
    steps = [step for own, _ in groups for step in own]
    if script.paced:
        timed, needed = _fitted(steps, seconds, now), sum(step.least for step in steps)
    else:
        parts = list(zip(groups, _shares(script, seconds), strict=True))
        timed = [each for (own, last), part in parts for each in _fitted(own, part, last)]
        needed = max(sum(step.least for step in own) * seconds / part for (own, _), part in parts)
    spans = list(pairwise(accumulate((length for _, length in timed), initial=0.0)))
    starts = {id(step): start for (step, _), (start, _) in zip(timed, spans, strict=True)}
    needed *= any(any(step.seconds) for step in steps)
    begins = [starts[id(own[0])] for own, _ in groups]
    beats = begins[1:] if script.paced else accumulate(_shares(script, seconds)[:-1])
    return Plan(_tracks(timed), seconds, needed, tuple(now), beats=(0.0, *beats)), begins


def as_written(script: Script, seconds: float, postures: Sequence[Posture], led: Sequence[bool]) -> Plan:
    """Return the plan in which each beat fills its share, since the user has directed when things happen.

    One who has no phrase is idle, unless the user has `led` that one, or it has the partner to answer.
    """
    spans = list(pairwise(accumulate(_shares(script, seconds), initial=0.0)))
    tracks: list[list[Action]] = [[] for _ in postures]
    for beat, (start, stop) in zip(script.beats, spans, strict=True):
        for index, (track, role) in enumerate(zip(tracks, beat.roles, strict=False)):
            touches = tuple(touch for touch in beat.touches if touch.character == index and len(tracks) == 2)
            answers = led[index] or _at_arms(beat) or not (script.acts or script.solo)
            idle = not (role.phrase or role.relation or answers)
            played = state.idle(postures[index]) if idle else role
            track.append(
                Action(
                    played,
                    start,
                    stop,
                    idle,
                    index in beat.looks and len(tracks) == 2,
                    touches,
                    postures[index] if idle else "",
                )
            )
    last = tuple(track[0].posture if all(action.idle for action in track) else "" for track in tracks)
    beats = tuple(start for start, _ in spans)
    return Plan(tuple(map(tuple, tracks)), seconds, postures=last, directed=True, beats=beats)
