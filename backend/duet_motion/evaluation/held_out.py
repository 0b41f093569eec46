"""The real motion that takes are measured against. It is read when a part first asks for it."""

import zlib
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path

import numpy as np

from ..data import clips
from ..data.capture import repair, takes
from ..data.clips import Annotation, Clip
from ..data.sampling import sources, telling
from ..errors import DuetError
from ..motion import features as ft
from ..motion.take import Take
from .geometry import FPS

_PAIR_COUNT = 160


@dataclass(frozen=True)
class Span:
    """Motion at the evaluation's frame rate, with one caption of it."""

    take: Take
    caption: str
    coarse: bool = False
    """Whether it was captured too slowly to show its true peak speeds."""


@dataclass
class HeldOut:
    """The data folders, and a folder to cache in if none of them has a capture.npz."""

    folders: list[Path]
    output: Path

    @property
    def _cache(self) -> Path:
        return sources.cache_folder(self.folders, self.output)

    @cached_property
    def splits(self) -> dict[str, list[Clip]]:
        """The one-person clips of the train and the validation split."""
        if not self.folders:
            raise DuetError("It needs the capture, in --data.")
        return sources.capture(self.folders, self._cache)

    @cached_property
    def solo(self) -> list[Span]:
        """Each span of the validation split that people captioned, as it was captured: no filter and no clean-up."""
        validation, listed = self.splits["validation"], {take.name: take for take in takes.listed(self.folders)}
        read, found = cache(lambda name: takes.read(listed[name])), []
        for clip in validation:
            for annotation in (each for each in clip.annotations if each.origin == "human"):
                body, fps = read(clip.name)
                start, stop = ((clip.offset + frame) / ft.FPS for frame in (annotation.start, annotation.stop - 1))
                body = body.at(np.arange(start, stop, 1 / FPS) * fps)
                body.root[:, 2] -= repair.floor_height([body])
                found.append(Span(Take.from_bodies([body], FPS), annotation.phrases[0].wordings[0], clip.coarse))
        return found

    @cached_property
    def pair_splits(self) -> dict[str, list[tuple[Clip, Annotation]]]:
        """The annotated pairs, shuffled. A tenth of the clips are new to the judge, though not to a model."""
        splits: dict[str, list[tuple[Clip, Annotation]]] = {"train": [], "validation": []}
        for clip in (clip for path in sorted(self._cache.glob("pairs*.npz")) for clip in clips.load(path)):
            if len(clip.features) == 2 and (told := [each for each in clip.annotations if telling.actors(each)]):
                splits["train" if zlib.crc32(clip.features[0, 0].tobytes()) % 10 else "validation"].append(
                    (clip, told[0])
                )
        order = np.random.default_rng(0).permutation
        return {name: [each[index] for index in order(len(each))] for name, each in splits.items()}

    @cached_property
    def pairs(self) -> list[Span]:
        """Pairs that the judge has not seen, most of them staged, each told as a sentence."""
        if not (chosen := self.pair_splits["validation"][:_PAIR_COUNT]):
            raise DuetError("It needs the staged pairs, beside a capture.npz in --data.")
        rng = np.random.default_rng(0)
        return [Span(take_of(*each).resampled(FPS), telling.sentence(each[1], False, rng)) for each in chosen]


def take_of(clip: Clip, annotation: Annotation) -> Take:
    """Return the stretch of a clip that the annotation tells of, with its first actor first."""
    features = clip.features[:: -1 if telling.actors(annotation) == [1] else 1, annotation.start : annotation.stop]
    bodies = ft.decode(features.astype(float), clips.world_paths(features))
    return Take.from_bodies(bodies, ft.FPS, features[..., ft.CONTACTS])
