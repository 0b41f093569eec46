"""A scene of seven blocks in rooms that are drawn at random; stairs; and a cup that changes hands."""

import re
from itertools import accumulate

import numpy as np

from ..contact.surface import default_surface
from ..motion import curves
from ..motion.arrays import Array, length
from ..motion.contacts import FEET, soles
from ..motion.skeleton import HIPS, JOINT, KNUCKLES
from ..motion.take import Take
from ..scenery.collisions import INSIDE
from ..scenery.grips import moved, palm_poses
from . import furniture, metrics
from .furniture import Furnished
from .geometry import FPS
from .trial import Figures, Trial, tally

SCENE = (
    ("he enters the room", 6), ("they shake hands", 5), ("they sit down at the table", 8), ("they argue", 5),
    ("they stand up", 3), ("he shoves her", 7), ("he leaves the room", 7),
)  # fmt: skip
ROOMS = range(110, 120)
"""The seeds of the rooms. Nothing was tuned on these."""
_OFF_METRES, _ASKEW_DEGREES, _MEETING_METRES, _SHOVING_METRES, _STANDING_METRES = 0.15, 20, 0.15, 0.32, 0.75
_DEEP_CENTIMETRES = 8


def seat_fits(joints: Array, room: Furnished) -> list[tuple[float, float]]:
    """Return the metres from a seat's middle and the degrees askew of each character, for (P, 55, 3) joints."""
    fits = []
    for left, right in joints[:, HIPS, :2] @ (1, 1j):
        place, facing = min(room.seats, key=lambda seat: abs(seat[0] - (left + right) / 2))
        fits.append((abs(place - (left + right) / 2), abs(np.degrees(np.angle((left - right) * -1j / facing)))))
    return fits


def scene_faults(joints: Array, room: Furnished, warnings: list[str]) -> list[str]:
    """List what is amiss in the scene's (2, T, 55, 3) joints. A graze is no fault, since it has its warning."""
    entered, greeted, sat, argued, stood, shoved, left = (
        round(FPS * end) - 1 for end in accumulate(s for _, s in SCENE)
    )
    places, fits = (
        joints[:, :, 0, :2] @ (1, 1j),
        [fit for end in (sat, argued) for fit in seat_fits(joints[:, end], room)],
    )
    push = length(joints[0, stood:shoved][:, KNUCKLES] - joints[1, stood:shoved, JOINT["spine3"], None]).min()
    depths = [int(found[1]) for text in warnings if (found := re.search(rf"(\d+){INSIDE}", text))]
    checks = {
        "he does not enter": room.holds(places[0, entered]),
        "the hands do not meet": metrics.knuckle_gap(joints[:, entered:greeted], 3) < _MEETING_METRES,
        "off a seat": max(off for off, _ in fits) < _OFF_METRES and (joints[:, argued, 0, 2] < _STANDING_METRES).all(),
        "askew": max(askew for _, askew in fits) < _ASKEW_DEGREES,
        "not up": (joints[:, stood, 0, 2] > _STANDING_METRES).all(),
        "the shove misses": push < _SHOVING_METRES,
        "he does not leave": not room.holds(places[0, left]) and room.holds(places[1, left]),
        "deep in the scenery": max(depths, default=0) < _DEEP_CENTIMETRES,
    }
    return [fault for fault, holds in checks.items() if not holds]


def _scene(trial: Trial) -> Figures:
    verdicts, clear, fits = [], [], []
    segments = [{"prompt": prompt, "seconds": seconds} for prompt, seconds in SCENE]
    for seed, number in trial.numbered(ROOMS):
        room = furniture.furnished(number)
        take = trial.play((), 0, segments=segments, scenery=room.pieces, starts=room.starts, seed=seed)
        verdicts.append(trial.passes(f"{seed}, room {number}", take, scene_faults(take.joints, room, take.warnings)))
        clear.append(not any(INSIDE in text for text in take.warnings))
        fits += seat_fits(take.joints[:, round(FPS * sum(seconds for _, seconds in SCENE[:4])) - 1], room)
    off, askew = np.max(fits, 0)
    return {
        "The scene plays right": tally(verdicts),
        "With no graze of over 3 cm": tally(clear),
        "Seated, at worst: off the middle, and askew": f"{100 * off:.0f} cm, {askew:.0f}°",
    }


def tread_errors(take: Take, rise: float) -> Array:
    """Return the metres by which each of the first character's footfalls is above or below a tread."""
    heights = soles(take.bodies()[0])[..., 2].reshape(-1, 2, 2).min(2)
    planted = take.contacts[0, :, FEET].reshape(-1, 2, 2).max(2) > 0.7
    falls = np.array([np.median(heights[a:b, side], 0) for side in (0, 1) for a, b in curves.runs(planted[:, side])])
    return np.abs(falls - rise * np.round(falls / rise))


def _stairs(trial: Trial) -> Figures:
    errors, verdicts = [], []
    for seed, number in trial.numbered(ROOMS[::2]):
        rng = np.random.default_rng(number)
        steps, rise, run = int(rng.integers(4, 10)), rng.uniform(0.14, 0.2), rng.uniform(0.26, 0.34)
        scenery = furniture.stairs("Stairs", -2j, rng.uniform(-60, 60), steps, rise, run)
        prompts = ("he walks up the stairs", "he walks down the stairs")
        take = trial.play(prompts, 11, (0,), scenery=scenery, starts=[{"character": 0, "position": (0, 0)}], seed=seed)
        errors.append(tread_errors(take, rise).max())
        ends = take.heights[0, [take.frames // 2, -1], 0] - (steps * rise, 0)
        verdicts.append(trial.passes(f"{seed}, stairs", take, ["he does not arrive"] * (np.abs(ends).max() > 0.02)))
    return {
        "Up the stairs and down": tally(verdicts),
        "A footfall off its tread, at worst": f"{100 * max(errors):.1f} cm",
    }


def _cup(trial: Trial) -> Figures:
    gaps, jumps = [], []
    for seed, number in trial.numbered(ROOMS[::2]):
        place, size = complex(*np.random.default_rng(number).uniform(1.5, 3, 2)), (0.07, 0.07, 0.1)
        scenery = furniture.table("Table", place) + furniture.thing("Cup", place - 0.25j, 0, ((0, 0, 0.75), size))
        take = trial.play("he picks up the cup and gives it to her", 12, scenery=scenery, seed=seed)
        if (rows := take.props.get("Cup")) is None or not len(both := np.flatnonzero(rows["hands"] == 0b1010)):
            return {"The cup changes hands": f"not with seed {seed}"}
        middle = np.array([place.real, place.imag - 0.25, 0.8])
        palms = [palm_poses(body, default_surface(body), 1)[both[0], :3, 3] for body in take.bodies()]
        local = moved(np.linalg.inv(rows["pose"][both[0]]), np.array(palms)) - middle
        gaps.append(length((np.abs(local) - np.array(size) / 2).clip(0)).max())
        jumps.append(length(np.diff(moved(rows["pose"], middle), axis=0)).max())
    return {
        "A cup: off a palm, and its longest move in a frame": f"{100 * max(gaps):.1f} cm, {100 * max(jumps):.0f} cm"
    }


def rooms(trial: Trial) -> Figures:
    """Measure all three."""
    return _scene(trial) | _stairs(trial) | _cup(trial)
