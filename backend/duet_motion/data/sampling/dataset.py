"""Which stretch of which clip to train on next, balanced so that walking does not swamp the rare movements."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...errors import DuetError
from ...motion import features as ft
from ...motion.arrays import Array
from ...records import suggestion
from .. import wording
from ..clips import Annotation, Clip

LONGEST_FRAMES = 208
"""A longer annotation is cropped to this."""
_NEIGHBOURHOOD = 0.45
"""The distance between two standardised descriptions, per dimension, at which motions count as one kind."""
_REFERENCE_COUNT = 2000
_RARITY_POWER = 0.5
_SEAM_CANDIDATES = 24
_STILL_METRES, _STILL_SPEED, _STANDING_METRES = 0.03, 0.1, 0.8
"""The spread of a resting body's hands and feet, its speed in metres a second, and a standing pelvis's height."""
_POSE = np.r_[ft.HEIGHT, ft.ROTATIONS.start : ft.ROTATIONS.start + 6, ft.EFFECTORS.start : ft.EFFECTORS.stop]


@dataclass(frozen=True)
class Excerpt:
    """An annotated stretch of a clip."""

    clip: Clip
    annotation: Annotation


def _description(excerpt: Excerpt) -> Array:
    """The mean and spread of the first character's travel, trunk and limbs."""
    features = excerpt.clip.features[0, excerpt.annotation.start : excerpt.annotation.stop : 2]
    values = features[:, np.r_[: ft.TURN + 1, _POSE]].astype(np.float32)
    return np.concatenate([values.mean(0), values.std(0)])


def _rarity(excerpts: list[Excerpt]) -> Array:
    """density^-0.5 for each excerpt, from a kernel estimate among the descriptions."""
    points = np.stack(list(map(_description, excerpts)))
    points = (points - points.mean(0)) / (points.std(0) + 1e-3) / (_NEIGHBOURHOOD * np.sqrt(points.shape[1]))
    others = points[:: len(points) // _REFERENCE_COUNT + 1]
    squares = np.square(points).sum(1)[:, None] + np.square(others).sum(1) - 2 * points @ others.T
    return (np.exp(-squares / 2).mean(1) + 0.02) ** -_RARITY_POWER


def _at_rest(excerpt: Excerpt) -> bool:
    features = excerpt.clip.features[0, excerpt.annotation.start : excerpt.annotation.stop : 2].astype(np.float32)
    return bool(
        features[:, ft.EFFECTORS].std(0).max() < _STILL_METRES and np.abs(features[:, ft.PATH]).mean() < _STILL_SPEED
    )


def seam_pose(features: Array) -> Array:
    """Numbers from (..., 186) features that lie near each other where two frames can be joined."""
    parts = [0.4 * features[..., : ft.TURN + 1], 1.5 * features[..., ft.RELATION], features[..., _POSE]]
    return np.concatenate(parts, -1).astype(np.float32)


class Dataset:
    """The annotated excerpts of clips that have one number of characters, with a chance for each."""

    def __init__(self, clips: list[Clip], shares: dict[str, float], balanced: bool = True) -> None:
        """`shares` says how often to draw each origin of annotation. If `balanced`, rare motion is favoured."""
        self.excerpts = [Excerpt(clip, each) for clip in clips for each in clip.annotations if shares.get(each.origin)]
        frames = np.array([each.annotation.stop - each.annotation.start for each in self.excerpts])
        self.frames = np.minimum(frames, LONGEST_FRAMES)
        chances = _rarity(self.excerpts) * np.sqrt(frames / self.frames) if balanced else np.ones(len(frames))
        self.characters = len(clips[0].features)
        origins = np.array([each.annotation.origin for each in self.excerpts])
        for origin in np.unique(origins):
            chances[origins == origin] *= shares[origin] / chances[origins == origin].sum()
        self.share = float(chances.sum())
        """The sum of its origins' shares, by which one dataset is drawn against another."""
        self.chances = chances / self.share
        self._candidates = _SEAM_CANDIDATES * self.characters**2
        self._openings = np.stack([seam_pose(e.clip.features[0, e.annotation.start]) for e in self.excerpts])

    def stress(self, groups: list[Array], share: float) -> None:
        """Give that share of the draws to each group of flagged excerpts, on top of what they have."""
        added = sum((share * flags / flags.sum() for flags in groups if flags.any()), np.zeros_like(self.chances))
        self.chances = (1 - added.sum()) * self.chances + added

    @cached_property
    def _resting(self) -> Array:
        return np.flatnonzero(list(map(_at_rest, self.excerpts)))

    def resting(self, frames: int, rng: np.random.Generator, after: Array | None = None) -> Excerpt | None:
        """An excerpt at least that long in which nothing happens: standing, or much as in the frame before."""
        found = rng.permutation(self._resting[self.frames[self._resting] >= frames])[: 2 * _SEAM_CANDIDATES]
        if after is None:
            standing = (self.excerpts[index] for index in found)
            return next(
                (e for e in standing if e.clip.features[0, e.annotation.start, ft.HEIGHT] > _STANDING_METRES), None
            )
        misfits = np.square(self._openings[found] - seam_pose(after)).sum(1)
        return self.excerpts[found[misfits.argmin()]] if len(found) else None

    def wordings(self) -> set[str]:
        """Return every wording that a row may have, mirrored ones included."""
        own = {text for each in self.excerpts for phrase in each.annotation.phrases for text in phrase.wordings}
        return own | set(map(wording.mirrored, own))

    def _among(self, allowed: Array, count: int, rng: np.random.Generator) -> Array:
        cumulative = np.cumsum(self.chances * allowed)
        return np.searchsorted(cumulative, rng.random(count) * cumulative[-1])

    def any_length(self, rng: np.random.Generator) -> int:
        """The number of frames of a random excerpt."""
        return int(self.frames[self._among(np.ones(len(self.frames)), 1, rng)[0]])

    def draw(self, shortest: float, longest: float, rng: np.random.Generator, after: Array | None = None) -> Excerpt:
        """An excerpt of that many frames, or of the nearest length there is.

        With the (186,) frame that it comes `after`, it is the one of a few dozen that opens most like it.
        """
        misfit = np.maximum(shortest - self.frames, self.frames - longest).clip(0)
        found = self._among(misfit <= misfit.min(), 1 if after is None else self._candidates, rng)
        best = 0 if after is None else np.square(self._openings[found] - seam_pose(after)).sum(1).argmin()
        return self.excerpts[found[best]]


def chosen(datasets: list[Dataset], rng: np.random.Generator) -> Dataset:
    """Draw one of several datasets by its share."""
    shares = np.array([dataset.share for dataset in datasets])
    return datasets[rng.choice(len(shares), p=shares / shares.sum())]


def datasets_of(clips: list[Clip], shares: dict[str, float], balanced: bool = True) -> list[Dataset]:
    """Return a dataset of the one-person clips and a dataset of the pairs, where there are any to draw."""
    origins = {annotation.origin for clip in clips for annotation in clip.annotations}
    if missing := sorted(shares.keys() - origins):
        raise DuetError(
            f'No clip has an annotation of the origin "{missing[0]}". {suggestion(missing[0], sorted(origins))}'
        )
    drawn = [clip for clip in clips if any(shares.get(annotation.origin) for annotation in clip.annotations)]
    groups = ([clip for clip in drawn if len(clip.features) == count] for count in (1, 2))
    return [Dataset(group, shares, balanced) for group in groups if group]
