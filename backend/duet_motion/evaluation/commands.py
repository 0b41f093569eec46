"""Whether a model plays what was written: plain commands, scripts of several blocks, and walks along waypoints.

Failures are named by number and check, so that reading a report does not show the frozen wordings.
"""

from collections.abc import Sequence

import numpy as np

from ..motion import curves
from ..motion import rotations as rot
from ..motion.arrays import length
from ..motion.body import Body
from . import geometry
from .geometry import FPS
from .trial import ALONE, PAIR, Figures, Trial, frozen, tally

_SECONDS = 5
_WALKING_SPEED = 0.4
_MOST_DEGREES, _MOST_DIP, _MOST_MISS = 15, 0.1, 0.1
_STANDING_HEIGHT = 0.93
"""Of the pelvis of one who stands at ease. Captured walks dip 4 to 9 cm below it."""


def _faults(body: Body, checks: str, who: str = "") -> list[str]:
    return [who + fault for fault in geometry.faults(body, [frozen("checks")[name] for name in checks.split()])]


def _commands(trial: Trial, cast: Sequence[int]) -> Figures:
    cases = [
        (prompt, group["checks"], group.get("seconds", _SECONDS), side)
        for group in frozen("commands")["commands"]
        for side in ("wordings", "left", "right")
        for prompt in group.get(side, ())
    ]
    warned: dict[bool, list[bool]] = {True: [], False: []}
    for seed, (prompt, checks, seconds, side) in trial.numbered(cases):
        take = trial.play(prompt, seconds, cast, seed=seed)
        actor, *others = take.bodies()
        faults = _faults(actor.mirrored() if side == "right" else actor, checks)
        faults += [fault for other in others for fault in _faults(other, "stays_up", "the bystander's ")]
        title = f"{seed}, {checks.split()[0]}{' (mirrored)' * (side == 'right')}"
        warned[trial.passes(title, take, faults)].append(bool(take.warnings))
    return {
        "Played right": tally(right for right, takes in warned.items() for _ in takes),
        "Wrong takes that carry a warning": tally(warned[False]),
        "Right takes that carry a warning": tally(warned[True]),
    }


def alone(trial: Trial) -> Figures:
    """Play each plain command with one character."""
    return _commands(trial, ALONE)


def in_company(trial: Trial) -> Figures:
    """Play each plain command beside a second character, who must stay standing."""
    return _commands(trial, PAIR)


def scripts(trial: Trial) -> Figures:
    """Play scripts of 3 to 6 blocks, in each of which the right character must act and the other keep its posture."""
    whole, blocks, frames = [], [], round(_SECONDS * FPS)
    for seed, script in trial.numbered(frozen("scripts")["scripts"]):
        take, faults = trial.play([prompt for prompt, *_ in script], _SECONDS, seed=seed), []
        for index, (_, *checks) in enumerate(script):
            parts = zip("AB", take.cut(index * frames, (index + 1) * frames).bodies(), checks, strict=False)
            found = [each for name, body, own in parts for each in _faults(body, own, f"block {index + 1}, {name}'s ")]
            blocks.append(not found)
            faults += found
        whole.append(trial.passes(str(seed), take, faults))
    return {"Scripts right in every block": tally(whole), "Blocks right": tally(blocks)}


def gait(body: Body) -> tuple[float, float]:
    """Return the mean degrees between facing and travel, by distance walked, and the pelvis's deepest dip in metres."""
    velocity, heading = geometry.velocity(body), curves.gaussian(body.heading(), 0.2 * FPS, keep_slope=True)
    askew, speed = np.abs(rot.wrapped(np.arctan2(velocity[:, 0], -velocity[:, 1]) - heading)), length(velocity)
    degrees = np.degrees(np.average(askew, weights=speed * (speed > _WALKING_SPEED) + 1e-9))
    return float(degrees), float(_STANDING_HEIGHT - body.root[:, 2].min())


def paths(trial: Trial) -> Figures:
    """Walk one character through a few waypoints, some of which lie behind it."""
    prompts, rows, verdicts = frozen("prompts"), [], []
    cases = [(walk, *route) for route in prompts["routes"].items() for walk in prompts["walks"]]
    for seed, (walk, name, route) in trial.numbered(cases):
        points = [{"character": 0, "frame": round(time * FPS) - 1, "position": place} for time, *place in route]
        start = {"character": 0, "position": (0, 0)}
        take = trial.play(walk, route[-1][0], ALONE, seed=seed, waypoints=points, starts=[start])
        (body,) = take.bodies()
        miss = max(float(length(body.root[point["frame"], :2] - point["position"])) for point in points)
        rows.append((*gait(body), miss))
        limits = zip(
            ("degrees askew", "m of dip", "m off"), rows[-1], (_MOST_DEGREES, _MOST_DIP, _MOST_MISS), strict=True
        )
        faults = [f"{value:.2f} {what}" for what, value, most in limits if value > most]
        verdicts.append(trial.passes(f"{seed}, {name}", take, faults))
    (degrees, dip, _), (most_degrees, most_dip, most_miss) = np.median(rows, 0), np.max(rows, 0)
    return {
        f"Walks within {_MOST_DEGREES}° and {100 * _MOST_DIP:.0f} cm": tally(verdicts),
        "Between facing and travel, median and worst": f"{degrees:.0f}°, {most_degrees:.0f}°",
        "The pelvis's dip, median and worst": f"{100 * dip:.0f}, {100 * most_dip:.0f} cm",
        "Worst miss of a waypoint": f"{100 * most_miss:.1f} cm",
    }
