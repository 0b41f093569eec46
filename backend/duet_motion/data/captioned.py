"""Captioned takes as clips: a studio's own, and those of the public data sets."""

from collections.abc import Callable

import numpy as np

from ..errors import DuetError
from ..motion import contacts
from ..motion import features as ft
from ..motion.arrays import Array
from ..motion.body import Body
from ..music import features as music
from .capture import repair
from .clips import Annotation, Clip, Phrase
from .corpora import reading
from .corpora.entry import Entry

OWN = "own"
"""The origin of their annotations."""
Annotator = Callable[[Entry, Array], list[Annotation]]
"""A function from a take and its (P, T, 186) features to its annotations. It raises `DuetError` for a bad take."""
_BUILD_METRES = 0.15
"""Takes are read onto one skeleton, which leaves a tall person's feet up to this far above a short one's."""


def _ground(bodies: list[Body]) -> None:
    """Put the floor that the bodies share at 0, in place. One who is carried, or stands on a chair, stays up."""
    shared = repair.floor_height(bodies)
    for body, own in [(body, repair.floor_height([body])) for body in bodies]:
        body.root[:, 2] -= own if own - shared < _BUILD_METRES else shared


def features_of(bodies: list[Body], fps: float, repaired: bool) -> Array:
    """Return (P, T, 186) features in half precision. `repaired` takes out glitches and jitter, and plants the feet."""
    if repaired:
        bodies = [repair.without_jitter(repair.without_glitches(body), fps) for body in bodies]
    frames = min(map(len, bodies))
    bodies = [repair.at_feature_rate(body[:frames], fps) for body in bodies]
    _ground(bodies)
    features = repair.encoded(bodies) if repaired else repair.features_of(bodies, contacts.detect(bodies, ft.FPS))
    if not np.abs(features).max() < np.finfo(np.float16).max:
        raise DuetError("It holds a pose or a speed that no body can have.")
    return features.astype(np.float16)


def music_of(entry: Entry, frames: int, size: int) -> Array | None:
    """Return the (frames, size) features of the entry's music, if it has any and the network hears music."""
    return music.excerpt(music.load(entry.music, size), np.arange(frames)) if entry.music and size else None


def whole_captions(entry: Entry, features: Array) -> list[Annotation]:
    """Annotate the whole take with its captions as they are."""
    return [Annotation((Phrase(0, features.shape[1], entry.captions),), OWN)]


def clips(
    entries: list[Entry],
    skipped: list[str],
    annotate: Annotator = whole_captions,
    characters: int = 1,
    music_size: int = 0,
    repaired: bool = True,
) -> dict[int, Clip]:
    """Read each good take, and return the clips by their entries' numbers. The reasons for the rest go to `skipped`.

    A take needs at least that many `characters`, and music that can be read if the network hears any.
    """

    def read(entry: Entry, bodies: list[Body], fps: float) -> Clip:
        if len(bodies) < characters:
            raise DuetError(f"{entry.file} holds one person, and this network learns from pairs.")
        music_of(entry, 1, music_size)
        features = features_of(bodies, fps, repaired)
        # A take keeps its side, whether or not the caption names it.
        return Clip(entry.file.name, features, annotate(entry, features), handed=True)

    return dict(reading.usable(entries, read, skipped))
