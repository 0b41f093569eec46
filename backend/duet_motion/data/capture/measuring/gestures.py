"""What someone who stays on the spot does with the arms, a leg or the head. Lengths are in metres."""

import numpy as np

from ....motion import curves
from ....motion.arrays import Array, length
from .signals import Event, Signals, side_facts, stretches, way_facts

_HELD_FRAMES = 10
_LEAD_FRAMES = 10
"""The time that a limb takes to get there, which belongs to the phrase."""
_STILL_FRAMES = 20


def events(body: Signals) -> list[Event]:
    """Poses that are held for a moment, the most telling first, and then plain standing."""
    standing = (body.height > 0.8) & (body.upright > 0.88) & (body.speed < 0.2) & (np.abs(body.turn) < 0.6)
    wrists, elbows, head, ankles = body.pair("wrist"), body.pair("elbow"), body.joint("head"), body.pair("ankle")
    reach, pace = wrists - body.pair("shoulder"), curves.gaussian(body.pace("wrist"), 1.5)
    outward, calm = wrists[..., 0] * (1, -1), pace < 0.35
    raised, hanging = wrists[..., 2] > head[:, None, 2] + 0.12, reach[..., 2] < -0.33
    level = (length(reach) > 0.45) & (np.abs(reach[..., 2]) < 0.2)
    at_head = (length(wrists - (head + 0.08 * body.facing("head"))[:, None]) < 0.2) & calm
    above_hips = wrists[..., 2] - body.height[:, None]
    akimbo = (np.abs(above_hips - 0.1) < 0.1) & (np.abs(wrists[..., 1]) < 0.12) & calm
    akimbo &= (elbows[..., 0] * (1, -1) > outward + 0.1) & (np.abs(outward - 0.2) < 0.07)
    folded = (outward < -0.02) & (np.abs(above_hips - 0.24) < 0.12) & (wrists[..., 1] > -0.27) & calm
    gaze = body.facing("head")[:, 0]
    poses: list[tuple[str, Array, dict[str, str]]] = [
        ("raise_arms", raised.all(1), {}),
        ("spread_arms", (level & (reach[..., 0] * (1, -1) > 0.38)).all(1), {}),
        ("reach_arms", (level & (reach[..., 1] < -0.38)).all(1), {}),
        ("hold_head", at_head.all(1), {}),
        ("hands_on_hips", akimbo.all(1), {}),
        ("cross_arms", folded.all(1), {}),
    ]
    for side in range(2):
        facts, alone = side_facts(side == 0), hanging[:, 1 - side]
        poses += [
            ("one_leg", (ankles[:, 1 - side, 2] > 0.25) & body.planted[:, side], facts),
            ("raise_arm", raised[:, side] & (reach[:, 1 - side, 2] < -0.15), facts),
            ("point", level[:, side] & calm[:, side] & alone, facts),
            ("touch_head", at_head[:, side] & alone, facts),
            ("look", (gaze * (1, -1)[side] > 0.62) & hanging.all(1), facts),
        ]
    found = []
    for kind, flags, facts in poses:
        for start, stop in stretches(flags & standing, _HELD_FRAMES, 2):
            if kind == "look" and abs(gaze[max(start - 2 * _LEAD_FRAMES, 0)]) > 0.35:
                continue
            way = way_facts(reach[start:stop, int(facts["side"] == "right")].mean(0)) if kind == "point" else {}
            found.append(Event(start - _LEAD_FRAMES, stop + _LEAD_FRAMES // 2, kind, facts | way))
    still = standing & (body.speed < 0.07) & (np.abs(body.turn) < 0.2) & (hanging & (pace < 0.15)).all(1)
    still &= (ankles[..., 2].max(1) < 0.12) & (body.upright > 0.96)
    return found + [Event(start, stop, "still") for start, stop in stretches(still, _STILL_FRAMES, 3)]
