"""Captioned takes as features, and as the scenes that a version 1 recipe trains on."""

import numpy as np

from ..errors import DuetError
from ..language.prompts import roles_of
from ..motion import contacts
from ..motion import features as ft
from ..motion.arrays import Array
from ..motion.body import Body
from ..music import features as music
from .capture import repair
from .corpora import reading
from .corpora.entry import Entry
from .dataset import Example, Label
from .staging.scenes import SUSTAINED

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


def examples(
    entries: list[Entry], skipped: list[str], characters: int = 1, music_size: int = 0, repaired: bool = True
) -> list[Example]:
    """Read a scene from each good entry, labelled with its number. One person fills both places.

    A take needs at least that many `characters`. The reason why each bad one is left out is added to `skipped`.
    """

    def read(entry: Entry, bodies: list[Body], fps: float) -> Array:
        if len(bodies) < characters:
            raise DuetError(f"{entry.file} holds one person, and only motion-mamba learns from such takes.")
        music_of(entry, 1, music_size)
        return features_of(bodies, fps, repaired)

    found = []
    for number, features in reading.usable(entries, read, skipped):
        label = Label(str(number), roles_of(entries[number].captions[0]), handed=True, people=len(features))
        if features.shape[1] <= SUSTAINED:
            label.event, label.onset = (0, features.shape[1]), 0
        found.append(Example(features[[0, -1]], label))
    return found
