"""Captured takes, repaired and cut into clips."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path, PureWindowsPath
from typing import Self

import numpy as np

from ...errors import DuetError
from ...files import is_file, locate, read_rows
from ...formats.bvh import read_body
from ...motion import contacts as ct
from ...motion import curves
from ...motion.arrays import Array, length
from ...motion.body import Body
from ...motion.features import FPS, heading_of, turned
from ...motion.skeleton import JOINT, both
from ..capture import cmu
from .script import Script, Touch

_MATCHED = (JOINT["pelvis"], JOINT["head"], *both("wrist"), *both("knee"), *both("ankle"))
_MATCH_WEIGHTS = np.array([1.5, 1.0, 0.5, 0.5, 0.7, 0.7, 1.3, 1.3])[:, None]
_MATCH_SECONDS = 0.2
"""In a match, a velocity counts as the distance that it covers in this time."""
_JITTER_SECONDS = 0.055
_FLOOR_BAND_METRES = 0.04
_HOLDING_METRES = 0.24
"""Captured knuckles that stay this near each other belong to hands that hold."""


@dataclass
class Clip:
    """One or two bodies at the features' frame rate."""

    bodies: list[Body]
    contacts: Array
    """(P, T, 10); only the hands' channels are filled."""
    mark: int = 0
    """The frame that is time zero. It may lie outside the clip."""

    def __len__(self) -> int:
        return len(self.bodies[0])

    def cut(self, start: int, stop: int) -> Self:
        """Return those frames, with the mark still on the same moment."""
        return type(self)(
            [body[start:stop] for body in self.bodies], self.contacts[:, start:stop].copy(), self.mark - start
        )

    def reversed(self) -> Self:
        """Return the clip played backward."""
        return type(self)([body[::-1] for body in self.bodies], self.contacts[:, ::-1], len(self) - 1 - self.mark)

    def mirrored(self) -> Self:
        """Return the clip with left and right exchanged."""
        return type(self)([body.mirrored() for body in self.bodies], ct.mirrored(self.contacts), self.mark)

    def only(self, index: int) -> Self:
        """Return the clip of one of the characters."""
        return type(self)([self.bodies[index]], self.contacts[[index]], self.mark)

    @cached_property
    def signature(self) -> Array:
        """(T, N) numbers that lie near each other for frames that can be blended."""
        columns = []
        origin = self.bodies[0].root[:, None, :2]
        heading = -heading_of(self.bodies[0])[:, None]
        for body in self.bodies:
            points = body.joints(_MATCHED)
            pose = np.dstack([turned(points[..., :2] - origin, heading), points[..., 2]]) * _MATCH_WEIGHTS
            velocity = turned(np.gradient(points[..., :2], axis=0) * FPS, heading) * _MATCH_WEIGHTS
            columns += [pose.reshape(len(self), -1), _MATCH_SECONDS * velocity.reshape(len(self), -1)]
        return np.hstack(columns)


def on_floor(body: Body, fps: float) -> Body:
    """Return the body smoothed, at the features' frame rate, and with its usual lowest point on the floor."""
    body = body.smoothed(max(_JITTER_SECONDS * fps, 0.6)).at(
        np.arange(int((len(body) - 1) * FPS / fps) + 1) * fps / FPS
    )
    lowest = ct.soles(body)[..., 2].min(1)
    body.root[:, 2] -= np.median(lowest[lowest < np.percentile(lowest, 25) + _FLOOR_BAND_METRES])
    return body


def label_touch(bodies: list[Body], contacts: Array, touch: Touch) -> None:
    """Mark a captured pair's touch in its (2, T, 10) contact channels, in place."""
    during = np.zeros(len(bodies[0]))
    during[round(touch.time[0] * FPS) : round(touch.time[1] * FPS) + 1] = 1
    if "-" in touch.hands:
        who = int(touch.hands[0] == "-")
        contacts[who, :, ct.HAND_TO_BODY.start + "LR".index(touch.hands[who])] += during
        return
    gaps = curves.gaussian(ct.knuckle_gaps(*bodies), 2).reshape(-1, 2, 2)
    for own, other in np.ndindex(2, 2):
        held = during * (touch.hands == "LR"[own] + "LR"[other])
        if touch.hands == "any":
            gap = gaps[:, own, other]
            nearest = (gap < _HOLDING_METRES) & (gap <= gaps[:, own].min(1)) & (gap <= gaps[:, :, other].min(1))
            held = during * (curves.gaussian(nearest, 3) > 0.55)
        contacts[0, :, ct.HAND_TO_HAND.start + 2 * own + other] += held
        contacts[1, :, ct.HAND_TO_HAND.start + 2 * other + own] += held


class Sources:
    """The capture that a script draws on: BVH files under some folders, and `pairs.csv` among them."""

    def __init__(self, script: Script, folders: list[Path], *, held_out: bool) -> None:
        self.script, self._held_out = script, held_out
        self._files = {
            path.stem: path
            for folder in folders
            for path in folder.rglob("*.[bB][vV][hH]")
            if "original" not in path.parent.name
        }
        tables = filter(is_file, (locate(folder, "pairs.csv") for folder in folders))
        rows = [row for table in tables for row in read_rows(table, required=("a", "b"))]
        self._partners = {PureWindowsPath(row["a"]).stem: PureWindowsPath(row["b"]).stem for row in rows}
        self._takes: dict[str, Clip] = {}
        self._pools: dict[str, list[Clip]] = {}

    def take(self, name: str) -> Clip:
        """Return a whole take. "18_01+" is that file together with its partner's."""
        if name not in self._takes:
            stem = name.rstrip("+")
            names = [stem, self._partners.get(stem, f"partner of {stem}")] if name.endswith("+") else [stem]
            if missing := [each for each in names if each not in self._files]:
                raise DuetError(f"The scenes need {missing[0]}.bvh, which is in none of the capture folders.")
            recordings = (read_body(self._files[each]) for each in names)
            bodies = [on_floor(cmu.corrected(body, self.script.calibration), fps) for body, fps in recordings]
            frames = min(map(len, bodies))
            clip = Clip([body[:frames] for body in bodies], np.zeros((len(bodies), frames, ct.CONTACT_COUNT)))
            if len(bodies) == 1:
                cmu.settle_arms(clip.bodies[0])
            for touch in self.script.touch:
                if f"{touch.take}+" == name:
                    label_touch(clip.bodies, clip.contacts, touch)
            self._takes[name] = clip
        return self._takes[name]

    def _clip(self, text: str, rate: float) -> Clip:
        name, *words = text.split()
        frames = [round(float(word) * FPS) for word in words if word[0].isdigit()]
        take = self.take(name)
        start, stop = frames[:2] or (0, len(take))
        clip = take.cut(start, stop + 1)
        clip.mark = frames[2] - start if len(frames) > 2 else 0
        if rate != 1:
            times = np.arange(0, len(clip) - 1, rate)
            clip = Clip(
                [body.at(times) for body in clip.bodies], clip.contacts[:, times.astype(int)], round(clip.mark / rate)
            )
        if "swap" in words:
            clip = Clip(clip.bodies[::-1], clip.contacts[::-1], clip.mark)
        return clip.mirrored() if "mirror" in words else clip

    def _chosen(self, name: str) -> list[str]:
        texts = self.script.pools[name].clips
        return [text for text in texts if (text.split()[0].rstrip("+") in self.script.held_out) == self._held_out]

    def is_held_out(self, name: str) -> bool:
        """Tell whether `pool` gives clips that training never sees."""
        return self._held_out and bool(self._chosen(name))

    def pool(self, name: str) -> list[Clip]:
        """Return a pool's clips. Evaluation falls back on training takes where a pool holds none out."""
        if name not in self._pools:
            pool = self.script.pools[name]
            self._pools[name] = [self._clip(text, pool.rate) for text in self._chosen(name) or pool.clips]
        return self._pools[name]


def mean_speed(body: Body) -> float:
    """Return the mean speed in metres a second along the floor."""
    return float(length(np.diff(curves.gaussian(body.root[:, :2], 0.3 * FPS, keep_slope=True), axis=0)).mean() * FPS)
