"""Going down into a posture, staying in it, and standing up again."""

from itertools import pairwise

import numpy as np

from ....motion.arrays import Array
from .signals import Event, Signals, stretches

_SETTLED_FRAMES = 5
_HELD_FRAMES = 30
_LONGEST_CHANGE_FRAMES = 90
_FALL_FRAMES = 28
_MARGIN_FRAMES = 7
_DEPTH = ("bend", "crouch", "chair", "one_knee", "kneel", "all_fours", "floor", "front", "back")
"""On the way down to one of these a body may pass through those before it."""


def _postures(body: Signals) -> dict[str, Array]:
    """(T,) flags by posture. Lengths are in metres."""
    height, upright, slow = body.height, body.upright, body.speed < 0.35
    knees, ankles = body.pair("knee")[..., 2], body.pair("ankle")
    feet_ahead, grounded = -ankles[..., 1].mean(1), ankles[..., 2].max(1) < 0.25
    lying, chest = (height < 0.27) & (body.joint("head")[:, 2] < 0.4), body.facing("spine3")[:, 2]
    kneeling = (upright > 0.6) & (height > 0.27) & (knees.min(1) < 0.14) & slow
    on_hands = (body.pair("wrist")[..., 2].min(1) < 0.2) & (np.abs(upright) < 0.55)
    return {
        "stand": (height > 0.82) & (upright > 0.88),
        "bend": (height > 0.72) & (np.abs(upright) < 0.5) & grounded & slow,
        "crouch": (height < 0.6) & (feet_ahead < 0.22) & (knees.min(1) > 0.17) & grounded & (upright > 0.2) & slow,
        "chair": (np.abs(height - 0.54) < 0.13) & (feet_ahead > 0.3) & (knees.min(1) > 0.35) & (upright > 0.8) & slow,
        "one_knee": kneeling & (knees.max(1) > 0.3),
        "kneel": kneeling & (knees.max(1) < 0.17),
        "all_fours": (knees.max(1) < 0.2) & (height > 0.33) & on_hands,
        "floor": (height < 0.22) & (upright > 0.6) & slow,
        "front": lying & (chest < -0.6),
        "back": lying & (chest > 0.6),
    }


def events(body: Signals) -> list[Event]:
    """Each change between standing and a lower posture, and each stay in one."""
    held = sorted(
        (start, stop, name)
        for name, flags in _postures(body).items()
        for start, stop in stretches(flags, _SETTLED_FRAMES, 2)
    )
    standing = [(-1, -1), *((start, stop) for start, stop, name in held if name == "stand"), (len(body) + 1, 0)]
    found = []
    for (_, left), (risen, _) in pairwise(standing):
        low = [each for each in held if left <= each[0] < risen and each[2] != "stand"]
        if not low or (body.upright[max(left, 0) : risen] < -0.5).any():
            continue
        name = max((each[2] for each in low), key=_DEPTH.index)
        own = [each for each in low if each[2] == name]
        first, last = own[0], own[-1]
        down = min(first[0] + _MARGIN_FRAMES, (first[0] + first[1]) // 2)
        up = max(last[1] - _MARGIN_FRAMES, (last[0] + last[1]) // 2)
        fell = name in ("front", "back") and first[0] - left < _FALL_FRAMES
        if left >= 0 and first[0] - left < _LONGEST_CHANGE_FRAMES and not fell:
            found.append(Event(left - _MARGIN_FRAMES, down, f"into_{name}"))
        if risen <= len(body) and risen - last[1] < _LONGEST_CHANGE_FRAMES:
            found.append(Event(up, risen + _MARGIN_FRAMES, f"from_{name}"))
        stays = [(max(start, down), min(stop, up)) for start, stop, _ in own]
        found += [
            Event(start, stop, f"in_{name}")
            for start, stop in stays
            if stop - start >= _HELD_FRAMES and body.speed[start:stop].mean() < 0.1
        ]
    return found
