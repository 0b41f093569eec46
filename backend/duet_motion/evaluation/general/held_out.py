"""Captioned spans of the validation split, as they were captured: no filter and no clean-up."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from ...data.capture import repair, takes
from ...data.clips import Clip
from ...motion import features as ft
from ...motion.take import Take
from ..reference import FPS


@dataclass(frozen=True)
class Span:
    """One person's raw motion at the evaluation's frame rate, with one caption of it."""

    take: Take
    caption: str
    coarse: bool
    """Whether it was captured too slowly to show its true peak speeds."""


def spans(folders: list[Path], validation: list[Clip]) -> list[Span]:
    """Return every captioned span of those clips from `corpus.load`, read again from its file and put on the floor."""
    listed = {take.name: take for take in takes.listed(folders)}
    read, found = cache(lambda name: takes.read(listed[name])), []
    for clip in validation:
        for annotation in (each for each in clip.annotations if each.origin == "human"):
            body, fps = read(clip.name)
            start, stop = ((clip.offset + frame) / ft.FPS for frame in (annotation.start, annotation.stop - 1))
            body = body.at(np.arange(start, stop, 1 / FPS) * fps)
            body.root[:, 2] -= repair.floor_height([body])
            found.append(Span(Take.from_bodies([body], FPS), annotation.phrases[0].wordings[0], clip.coarse))
    return found
