"""Quick movements that can be counted: jumps, hops, kicks and punches. Lengths are in metres."""

import numpy as np

from ....motion.arrays import length
from .signals import Event, Signals, count_facts, side_facts, stretches, way_facts

_AIRBORNE_METRES = 0.03
"""How far the lower ball of a foot rises in a jump."""
_JUMP_MARGIN_FRAMES = 11
_KICK_MARGIN_FRAMES = 11
_PUNCH_MARGIN_FRAMES = 6


def _series(singles: list[Event], gap: int, *, alike: bool = True) -> list[list[Event]]:
    """Group events that follow each other within `gap` frames. If `alike`, their kind and facts must agree too."""
    groups: list[list[Event]] = []
    for event in sorted(singles, key=lambda event: event.start):
        last = groups[-1][-1] if groups else None
        agrees = last and (not alike or (last.kind, last.facts) == (event.kind, event.facts))
        if last and agrees and event.start - last.stop <= gap:
            groups[-1].append(event)
        else:
            groups.append([event])
    return groups


def _counted(groups: list[list[Event]], margin: int) -> list[Event]:
    """One event for each series. Neighbours share the frames between them."""
    found = []
    for index, group in enumerate(groups):
        start, stop = group[0].start - margin, group[-1].stop + margin
        if index:
            start = max(start, (groups[index - 1][-1].stop + group[0].start) // 2)
        if index + 1 < len(groups):
            stop = min(stop, (group[-1].stop + groups[index + 1][0].start) // 2)
        found.append(Event(start, stop, group[0].kind, group[0].facts | count_facts(len(group))))
    return found


def jumps(body: Signals) -> list[Event]:
    """Flights from both feet onto both, or from one foot onto the same."""
    balls, ankles, found = body.pair("foot")[..., 2], body.pair("ankle"), []
    flying = (balls.min(1) > 0.02 + _AIRBORNE_METRES) & (ankles[..., 2].min(1) > 0.13) & ~body.planted.any(1)
    for start, stop in stretches(flying, 2):
        if start < 4 or stop > len(body) - 4 or stop - start > 18 or body.upright[start:stop].min() < 0.6:
            continue
        around = slice(start - 4, stop + 4)
        if body.height[start:stop].max() - body.height[[start - 4, stop + 3]].max() < 0.06:
            continue
        uneven = ankles[around, 0, 2] - ankles[around, 1, 2]
        moved, turned = body.moved(start, stop), body.turned(start - 4, stop + 4)
        if np.abs(uneven).min() > 0.08 and abs(np.sign(uneven).mean()) == 1:
            found.append(Event(start, stop, "hop", side_facts(uneven[0] < 0)))
        elif np.abs(uneven[[0, 2, -3, -1]]).max() < 0.12 and np.abs(np.diff(ankles[around, :, 1])).mean() < 0.25:
            if abs(turned) > 1.1:
                found.append(Event(start, stop, "jump_turn", side_facts(turned > 0)))
            else:
                found.append(Event(start, stop, "jump", way_facts(moved) if length(moved) > 0.2 else {"way": "up"}))
    return _counted(_series(found, 30), _JUMP_MARGIN_FRAMES)


def kicks(body: Signals) -> list[Event]:
    """A foot flung out above the knee on a nearly straight leg."""
    ankles, pace, found = body.pair("ankle"), body.pace("ankle"), []
    reach = ankles - body.pair("hip")
    for side in range(2):
        for start, stop in stretches(ankles[:, side, 2] > 0.4, 2, 2):
            peak = start + int(length(reach[start:stop, side, :2]).argmax())
            out = length(reach[peak, side, :2]) > 0.55 and reach[peak, side, 1] < 0.25
            if out and stop - start < 24 and pace[start:stop, side].max() > 2.5 and body.upright[peak] > 0.2:
                kind = "high_kick" if ankles[start:stop, side, 2].max() > 1.2 else "kick"
                found.append(Event(start, stop, kind, side_facts(side == 0) | way_facts(reach[peak, side])))
    return _counted(_series(found, 36), _KICK_MARGIN_FRAMES)


def punches(body: Signals) -> list[Event]:
    """A fist that shoots away from its shoulder at chest height or above. Quick runs of them are one event."""
    reach, found = body.pair("wrist") - body.pair("shoulder"), []
    out = length(reach[..., :2])
    for side in range(2):
        for start, stop in stretches((out[:, side] > 0.39) & (np.abs(reach[:, side, 2]) < 0.22), 1, 1):
            peak = start + int(out[start:stop, side].argmax())
            if out[peak, side] - out[max(peak - 6, 0) : peak + 1, side].min() > 0.15 and reach[peak, side, 1] < -0.15:
                found.append(Event(start, min(stop, peak + 4), "punch", side_facts(side == 0)))
    groups = _series(found, 12, alike=False)
    events = _counted(groups, _PUNCH_MARGIN_FRAMES)
    for event, group in zip(events, groups, strict=True):
        if any(each.facts != group[0].facts for each in group):
            event.kind = "combination"
    return events
