"""Captioned takes as training scenes."""

import hashlib

import numpy as np
from tqdm import tqdm

from ..contact.passes import clean
from ..errors import DuetError
from ..language.prompts import roles_of
from ..motion import contacts
from ..motion import features as ft
from ..music import features as music
from .corpora.entry import Entry
from .dataset import Example, Label
from .staging.scenes import SUSTAINED
from .staging.sources import Clip, on_floor
from .staging.stitching import held


def fingerprint(entries: list[Entry]) -> str:
    """Return a short hash that changes with the takes, their files or their captions."""
    facts = [(str(e.file), e.captions, e.file.exists() and e.file.stat().st_mtime) for e in entries]
    return hashlib.sha256(repr(facts).encode(errors="replace")).hexdigest()[:8]


def _example(entry: Entry, number: int) -> Example | None:
    """Read and clean one take. A short one holds its first and last moments; one person fills both places."""
    bodies, fps = entry.read()
    if not bodies or min(map(len, bodies)) < fps:
        return None
    bodies = [on_floor(body, fps) for body in bodies]
    frames = min(map(len, bodies))
    clip = Clip([body[:frames] for body in bodies], np.zeros((len(bodies), frames, contacts.CONTACT_COUNT)))
    margin = max(SUSTAINED + 2 - frames, 0) // 2 + 1
    clip = held(held(clip, margin).reversed(), margin).reversed()
    touching = contacts.detect(clip.bodies, ft.FPS)
    clean(clip.bodies, touching, ft.FPS, travel=False)
    features = ft.encode(clip.bodies, touching, ft.paths_of(clip.bodies)).astype(np.float16)
    label = Label(str(number), roles_of(entry.captions[0]), handed=True, people=len(bodies))
    if margin > 1:
        label.event, label.onset = (margin, margin + frames), margin
    return Example(features[[0, -1]], label)


def examples(entries: list[Entry]) -> list[Example]:
    """Read a scene from each entry, labelled with its number. Empty takes, and those under a second, are left out."""
    read = (_example(entry, number) for number, entry in enumerate(tqdm(entries, "Reading", mininterval=2)))
    if found := [example for example in read if example]:
        return found
    raise DuetError(f"{entries[0].file} and the other captioned takes are all empty or shorter than a second.")


def add_music(examples: list[Example], entries: list[Entry], size: int) -> None:
    """Give each scene the features of its entry's music, if it has any."""
    for example in examples:
        if path := entries[int(example.label.action)].music:
            example.music = music.excerpt(
                music.load(path, size), np.arange(example.features.shape[1]) - (example.label.onset or 1)
            )
