"""The capture that fights are made of: stances, cuts, and blows that are mined by their speed peaks."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import TypeVar

import numpy as np

from ...contact.blows import Blow, find_blows
from ...errors import DuetError
from ...motion import curves
from ...motion.arrays import Array, dot, length
from ...motion.features import FPS
from ...motion.skeleton import ARMS, JOINT, SIDES, both
from ..pairs.stage.footage import Footage
from ..pairs.stage.routes import azimuth
from .book import Book, Strikes
from .fighter import Fighter
from .grapplemap import GrappleMap

Item = TypeVar("Item")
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
"""A punch from a deeper lunge is an exercise, which no fighter would risk."""
_GUARD_FRAMES, _GUARD_FADE_FRAMES = 20, 6
_GUARD_HEIGHT, _GUARD_SPEED, _GUARD_DRIFT_METRES, _GUARD_RADIANS = 1.08, 1.9, 0.25, 0.5
"""In a guard the wrists stay this high and this slow, and the fighter drifts and looks about no more than this."""
_GUARD_DIP_METRES = 0.11
"""A boxer whose hips drop further below their usual height is ducking."""
_GUARD_SUPPORT = 0.8
"""The least share of a guard's frames in which a foot is planted."""
_HALT_FRAMES = 14
_HEIGHT_SPREAD_METRES = 0.13
"""Blows are drawn by how near they land to the wanted height, on a bell curve of this width."""


def pick(options: tuple[Item, ...] | list[Item], rng: np.random.Generator) -> Item:
    """Draw one of the options."""
    return options[rng.integers(len(options))]


def gaze_heading(fighter: Fighter) -> Array:
    """Return the (T,) unwrapped heading of the face."""
    return np.unwrap(azimuth(fighter.body.rotations[:, JOINT["head"], :, 2]))


@dataclass
class Strike:
    """One blow or a combination, facing its target."""

    piece: Fighter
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


def _bearing(fighter: Fighter, blow: Blow) -> float:
    return float(azimuth(blow.point - fighter.body.root[blow.frame]))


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


class Library:
    """Pieces of capture, each read once."""

    def __init__(self, book: Book, footage: Footage) -> None:
        self.book, self._footage = book, footage
        self._cuts: dict[str, Fighter] = {}
        self._strikes: dict[str, list[Strike]] = {}

    @cached_property
    def grapplemap(self) -> GrappleMap:
        """The poses for throws and holds."""
        return GrappleMap(self._footage.folders)

    def cut(self, text: str) -> Fighter:
        """Return "take [start stop]", facing as its pelvis does at first. It is shared, so edit only a copy."""
        if text not in self._cuts:
            name, *seconds = text.split()
            features = self._footage.cut(name, *(round(float(each) * FPS) for each in seconds))
            if features is None:
                raise DuetError(f'The cut "{text}" is not a sound stretch of a take in the train split.')
            self._cuts[text] = Fighter.decoded(features)
        return self._cuts[text]

    def drawn(self, pool: str, rng: np.random.Generator) -> Fighter:
        """Return a cut of a pool or its mirror image."""
        piece = self.cut(pick(self.book.pools[pool], rng))
        return piece.mirrored() if rng.random() < 0.5 else piece

    def walk_up(self, fighter: Fighter, frames: int, rng: np.random.Generator) -> None:
        """Let someone who stands walk up to that place instead, and come to a halt by that frame."""
        walk, place = self.drawn("approach", rng)[:frames], fighter.body.root[-1].copy()
        fighter.overlay(walk.aimed(float(azimuth(walk.body.root[-1] - walk.body.root[0]))), 0, 0, _HALT_FRAMES)
        fighter.body.root[:, :2] += (place - fighter.body.root[-1])[:2]

    def _orthodox(self, text: str) -> Fighter:
        """Return a boxing take, mirrored if the boxer leads with the right foot."""
        take = self.cut(text)
        left, right = take.body.joints(both("ankle")).swapaxes(0, 1)
        return take if dot(left - right, take.body.rotations[:, JOINT["head"], :, 2]).mean() > 0 else take.mirrored()

    def _mined(self, take: Fighter, table: Strikes) -> list[Strike]:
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

    def strikes(self, mined: str) -> list[Strike]:
        """Return the strikes of `Attack.mined`. Every kick is turned into one with the right leg."""
        name, *wanted = mined.split()
        if name not in self._strikes:
            table = self.book.strikes[name]
            takes = [self._orthodox(text) if table.limb == "hand" else self.cut(text) for text in table.takes]
            takes += [take.mirrored() for take in takes if table.limb == "foot"]
            found = [strike for take in takes for strike in self._mined(take, table)]
            self._strikes[name] = [each for each in found if each.blows[0].effector != "left_foot"]
        matching = [
            each
            for each in self._strikes[name]
            if each.names >= set(wanted) and ("combo" in each.names) == ("combo" in wanted)
        ]
        if not matching:
            raise DuetError(f'The capture has no blow that is "{mined}".')
        return matching

    def strike(self, mined: str, height: float, rng: np.random.Generator) -> Strike:
        """Draw a strike that lands near that height, and bring it up to speed."""
        options = self.strikes(mined)
        misses = np.array([abs(each.blows[-1].point[2] - height) for each in options])
        odds = np.exp(-0.5 * ((misses - misses.min()) / _HEIGHT_SPREAD_METRES) ** 2)
        return _hastened(
            options[rng.choice(len(options), p=odds / odds.sum())], self.book.strikes[mined.split()[0]], rng
        )

    @cached_property
    def _guards(self) -> list[list[Fighter]]:
        """For each boxing take, the stretches in which the boxer only keeps up a guard."""
        found = []
        for take in map(self._orthodox, self.book.pools["guard"]):
            wrists, gaze = take.body.joints(both("wrist")), curves.gaussian(gaze_heading(take), 3)
            raised = (wrists[..., 2] > _GUARD_HEIGHT) & (length(np.gradient(wrists, axis=0)) * FPS < _GUARD_SPEED)
            calm = raised.all(1) & (take.body.root[:, 2] > np.median(take.body.root[:, 2]) - _GUARD_DIP_METRES)
            spans = [
                slice(a, a + _GUARD_FRAMES)
                for start, stop in curves.runs(calm)
                for a in range(start, stop - _GUARD_FRAMES + 1, 5)
            ]
            steady = [
                s
                for s in spans
                if np.ptp(gaze[s]) < _GUARD_RADIANS
                and length(np.ptp(take.body.root[s], axis=0)) < _GUARD_DRIFT_METRES
                and take.grounded[s].max(1).mean() > _GUARD_SUPPORT
            ]
            found.append([take[span].aimed(gaze[span].mean()) for span in steady])
        return [each for each in found if len(each) > 2]

    def stance(self, name: str, count: int, rng: np.random.Generator) -> Fighter:
        """Return that many frames of a boxer's "guard" or of "relaxed" standing, at the origin and facing heading 0."""
        if name != "guard":
            take = self.drawn(name, rng)
            # A take that is too short is played there and back.
            turn = len(take) - 1
            fighter = take[abs((rng.integers(turn) + np.arange(count)) % (2 * turn) - turn)]
            return fighter.aimed(float(fighter.body.heading().mean())).placed(0, np.zeros(3), 0)
        pieces = pick(self._guards, rng)
        fighter = pick(pieces, rng)[np.arange(count).clip(0, _GUARD_FRAMES - 1)].placed(0, np.zeros(3), 0)
        for start in range(_GUARD_FRAMES - _GUARD_FADE_FRAMES, count - 1, _GUARD_FRAMES - _GUARD_FADE_FRAMES):
            fighter.overlay(pick(pieces, rng), start, _GUARD_FADE_FRAMES, 0)
        fighter.body.root[:, :2] -= curves.gaussian(fighter.body.root[:, :2], FPS, keep_slope=True)
        for side in (0, 1):
            fighter.shape_hand(side, "fist", np.ones(count))
        return fighter
