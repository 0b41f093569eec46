"""Captured punches and kicks, which are found by their speed peaks."""

from dataclasses import dataclass
from functools import cache
from itertools import pairwise

import numpy as np

from ....contact.blows import Blow, find_blows
from ....errors import DuetError
from ....motion.arrays import length
from ....motion.features import FPS
from ....motion.skeleton import ARMS, SIDES
from ..acting.stances import orthodox
from ..actor import Actor
from ..fights import Strikes
from ..routes import azimuth
from ..scenes import CATALOGUE
from ..tracks import Database

_COMBO_FRAMES = 11
"""Blows that follow each other within this many frames are one combination."""
_CLEAR_FRAMES = 8
"""A blow is used alone only if no other comes this near before or after it."""
_COMBO_RADIANS = 0.6
"""The most by which the blows of a combination differ in their bearing."""
_SWING_FRAMES, _MOST_HASTE = 3, 1.9
_FASTEST_STRAIGHT = 6.8
"""A punch that is faster, in metres a second, was swung and only looks straight as it lands."""
_EXTENDED_METRES = 0.455
"""A straight punch lands with the wrist at least this far from the shoulder."""
_LOWEST_HIPS_METRES = 0.7
"""A punch from a deeper lunge is an exercise, which no actor would risk."""
_HEIGHT_SPREAD_METRES = 0.13
"""Blows are drawn by how near they land to the wanted height, on a bell curve of this width."""


@dataclass
class Strike:
    """One blow or a combination, facing its target."""

    piece: Actor
    blows: list[Blow]
    frames: list[int]
    """When each lands in the piece."""

    @property
    def names(self) -> set[str]:
        """What `Attack.mined` may call it: "combo", or its side and style."""
        if len(self.blows) > 1:
            return {"combo"}
        blow, body = self.blows[0], self.piece.body
        side, style = blow.effector.split("_")[0], blow.style
        if style == "straight":
            span = length(np.diff(body.joints(ARMS[SIDES.index(side)][::2])[self.frames[0]], axis=0))[0]
            style = "hook" if blow.speed > _FASTEST_STRAIGHT else "short" if span < _EXTENDED_METRES else style
        return {side, style}


def _bearing(actor: Actor, blow: Blow) -> float:
    return float(azimuth(blow.point - actor.body.root[blow.frame]))


def _hastened(strike: Strike, table: Strikes, rng: np.random.Generator) -> Strike:
    """Retime each swing to a speed of the table's, so that it still lands on a whole frame."""
    sources, frames, landings = [0.0], [0], []
    for blow, frame in zip(strike.blows, strike.frames, strict=True):
        haste = float(np.clip(rng.uniform(*table.speed) / blow.speed, 1, _MOST_HASTE))
        swing = min(_SWING_FRAMES, max(int((frame - sources[-1] - 1) / haste), 1))
        wind_up = max(frame - swing * haste, sources[-1] + 0.5)
        frames += [frames[-1] + max(round(wind_up - sources[-1]), 1)]
        frames += [frames[-1] + swing]
        sources += [wind_up, frame]
        landings.append(frames[-1])
    end = 0 if table.recoil else len(strike.piece) - 1
    frames.append(frames[-1] + round(abs(end - sources[-1]) * rng.uniform(0.9, 1.1)))
    return Strike(
        strike.piece.at(np.interp(np.arange(frames[-1] + 1), frames, [*sources, end])), strike.blows, landings
    )


def _mined(take: Actor, table: Strikes) -> list[Strike]:
    blows = [each for each in find_blows(take.body, FPS) if each.effector.endswith(table.limb)]
    edges = [-np.inf, *(blow.frame for blow in blows), np.inf]
    gaps = np.diff(edges)
    groups = [(index, index + 1) for index in range(len(blows)) if min(gaps[index : index + 2]) >= _CLEAR_FRAMES]
    groups += [(a, b) for a, b in pairwise(np.flatnonzero(gaps > _COMBO_FRAMES).tolist()) if b - a > 1]
    strikes = []
    for first, stop in groups:
        group = blows[first:stop]
        start, end = group[0].frame - round(table.before * FPS), group[-1].frame + round(table.after * FPS)
        start, end = int(max(start, edges[first] + 1)), int(min(end, edges[stop + 1] - 1))
        bearings = np.unwrap([_bearing(take, blow) for blow in group])
        distinct = all(b.frame - a.frame > _SWING_FRAMES for a, b in pairwise(group))
        if start < 0 or end >= len(take) or np.ptp(bearings) >= _COMBO_RADIANS or not distinct:
            continue
        if table.limb == "foot" or take.body.root[start:end, 2].min() > _LOWEST_HIPS_METRES:
            strikes.append(
                Strike(take[start : end + 1].aimed(bearings.mean()), group, [b.frame - start for b in group])
            )
    return strikes


@cache
def _strikes(database: Database, name: str) -> list[Strike]:
    """Return all strikes of a table. Every kick is turned into one with the right leg."""
    table = CATALOGUE.strikes[name]
    takes = [Actor.decoded(track.features) for text in table.takes for track in database.read(text)]
    takes = list(map(orthodox, takes)) if table.limb == "hand" else takes + [take.mirrored() for take in takes]
    return [each for take in takes for each in _mined(take, table) if each.blows[0].effector != "left_foot"]


def strike(database: Database, mined: str, height: float, rng: np.random.Generator) -> Strike:
    """Draw a strike of `Attack.mined` that lands near that height, and bring it up to speed."""
    name, *wanted = mined.split()
    options = [
        each
        for each in _strikes(database, name)
        if each.names >= set(wanted) and ("combo" in each.names) == ("combo" in wanted)
    ]
    if not options:
        raise DuetError(f'The capture has no blow that is "{mined}".')
    misses = np.array([abs(each.blows[-1].point[2] - height) for each in options])
    odds = np.exp(-0.5 * ((misses - misses.min()) / _HEIGHT_SPREAD_METRES) ** 2)
    return _hastened(options[rng.choice(len(options), p=odds / odds.sum())], CATALOGUE.strikes[name], rng)
