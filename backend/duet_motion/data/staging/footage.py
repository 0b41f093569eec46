"""The repaired capture that scenes are made of: the train split's solo takes, and every paired take."""

from collections import defaultdict
from functools import cached_property
from pathlib import Path

import numpy as np

from ...contact.passes import clean
from ...errors import DuetError
from ...formats.bvh import read_body
from ...motion import contacts, curves, fingers, limits
from ...motion import features as ft
from ...motion import rotations as rot
from ...motion.arrays import Array, dot
from ...motion.body import Body
from ...motion.skeleton import JOINT
from ..capture import cmu, corpus, repair, takes
from ..clips import Clip
from .scenes import CATALOGUE, CapturedHands

_HOLDING_METRES = 0.24
"""Captured knuckles that stay this near each other belong to hands that hold."""
_LOST_HEAD_RADIANS = np.radians(70)
_SALSA = {"60": "", "61": "_2"}
"""The salsa dancers' takes are read from copies on their own skeletons, whose names end so."""
_LEAST_KEPT = 0.7
"""The share of a cut that repair must have left in one piece."""


def _on_one_floor(bodies: list[Body]) -> None:
    """Put a pair on its shared floor, in place. Nobody is carried in these takes, so no one's feet may stay off it."""
    floor = repair.floor_height(bodies)
    for body in bodies:
        body.root[:, 2] -= floor
        # Every actor was fitted to one skeleton, which leaves the shorter of two in the air or under the floor.
        body.root[:, 2] -= np.percentile(contacts.soles(body)[..., 2].min(1), 35)


def _right_head(body: Body, fps: float) -> None:
    """Set a head straight on its chest, in place, around the frames on which the tracking turned it over."""
    chest, neck, head = (JOINT[name] for name in ("spine3", "neck", "head"))
    lost = dot(body.rotations[:, chest, :, 1], body.rotations[:, head, :, 1]) < np.cos(_LOST_HEAD_RADIANS)
    weight = curves.envelope(lost.astype(float), 0.3 * fps)
    for joint in (neck, head):
        body.turn(joint, rot.scaled(body.rotations[:, chest] @ rot.inverse(body.rotations[:, joint]), weight))


def _label_hands(bodies: list[Body], touching: Array, where: CapturedHands) -> None:
    """Mark where hands meet in a pair's (2, T, 10) contact channels, in place."""
    during = np.zeros(len(bodies[0]))
    during[round(where.time[0] * ft.FPS) : round(where.time[1] * ft.FPS) + 1] = 1
    if "-" in where.hands:
        who = int(where.hands[0] == "-")
        touching[who, :, contacts.HAND_TO_BODY.start + "LR".index(where.hands[who])] += during
        return
    gaps = curves.gaussian(contacts.knuckle_gaps(*bodies), 2).reshape(-1, 2, 2)
    for own, other in np.ndindex(2, 2):
        held = during * (where.hands == "LR"[own] + "LR"[other])
        if where.hands == "any":
            gap = gaps[:, own, other]
            nearest = (gap < _HOLDING_METRES) & (gap <= gaps[:, own].min(1)) & (gap <= gaps[:, :, other].min(1))
            held = during * (curves.gaussian(nearest, 3) > 0.55)
        touching[0, :, contacts.HAND_TO_HAND.start + 2 * own + other] += held
        touching[1, :, contacts.HAND_TO_HAND.start + 2 * other + own] += held


class Footage:
    """Takes by name, as features. "18_01+" is that paired take together with its partner's file."""

    def __init__(self, folders: list[Path], cache: Path) -> None:
        self.folders, self._cache = folders, cache
        self.partners = {Path(row["a"]).stem: Path(row["b"]).stem for row in takes.table(folders, "pairs.csv")}
        self._pairs: dict[str, Clip] = {}

    @cached_property
    def solo(self) -> list[Clip]:
        """The annotated one-person clips of the train split."""
        return corpus.load(self.folders, self._cache)["train"]

    @cached_property
    def _stretches(self) -> dict[str, list[Clip]]:
        found = defaultdict(list)
        for clip in self.solo:
            found[clip.name.rpartition("/")[2]].append(clip)
        return found

    def find(self, pattern: str) -> Path:
        """The first file under the folders whose path ends so."""
        for folder in self.folders:
            for path in folder.rglob(pattern):
                return path
        raise DuetError(f"The scenes need {pattern}, which is in none of the data folders.")

    def _body(self, name: str) -> Body:
        subject, _, number = name.partition("_")
        if subject in _SALSA:
            body, fps = read_body(self.find(f"cmu_salsa_original/salsa_{number}{_SALSA[subject]}.bvh"))
        else:
            body, fps = read_body(self.find(f"pairs/{name}.bvh"))
            cmu.corrected(body)
        _right_head(body := repair.without_glitches(body), fps)
        limits.restrain(body)
        return repair.at_feature_rate(repair.without_jitter(body, fps), fps)

    def pair(self, name: str) -> Clip:
        """A paired take by its first file's name, with its feet planted and its contact channels filled."""
        if name not in self._pairs:
            bodies = [self._body(name), self._body(self.partners[name])]
            bodies = [body[: min(map(len, bodies))] for body in bodies]
            _on_one_floor(bodies)
            touching = np.zeros((2, len(bodies[0]), contacts.CONTACT_COUNT))
            touching[..., contacts.FEET] = [contacts.detect_feet(body, ft.FPS) for body in bodies]
            for where in CATALOGUE.hands:
                if where.take == name:
                    _label_hands(bodies, touching, where)
            clean(bodies, touching, ft.FPS, travel=False)
            features = ft.encode(bodies, touching, ft.paths_of(bodies))
            features[..., ft.HANDS] = np.tile(fingers.SHAPES["relaxed"], 2)
            self._pairs[name] = Clip(name, features)
        return self._pairs[name]

    def _clips(self, name: str) -> list[Clip]:
        if name.endswith("+"):
            return [self.pair(name[:-1])]
        for first, second in self.partners.items():
            if name in (first, second):
                return [Clip(name, self.pair(first).features[[int(name == second)]])]
        return self._stretches.get(name, [])

    def cut(self, name: str, start: int = 0, stop: int | None = None) -> Array | None:
        """(P, T, 186) features of those frames of a take, or None if it is outside the train split or unsound there."""
        for clip in self._clips(name):
            end = clip.offset + len(clip) if stop is None else stop
            piece = clip.features[:, max(start - clip.offset, 0) : max(end - clip.offset, 0)]
            if clip.offset <= start and piece.shape[1] >= _LEAST_KEPT * (end - start):
                return piece.astype(np.float32)
        return None
