"""The captured pairs as they were performed: repaired on one floor, with their contacts closed on the skin."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice, pairwise
from pathlib import Path

import numpy as np

from ...contact.touches import Look
from ...motion import curves
from ...motion import features as ft
from ...motion.arrays import Array
from .. import wording
from ..capture import takes
from ..clips import Annotation, Clip, Phrase, world_paths
from .stage import closing, labels, playbook, posture, production
from .stage.footage import CACHE, Footage

_LONGEST_SECONDS = 20
"""A longer take is cut into equal pieces."""
_SHORTEST_FRAMES = 14
_SHORTEST_CLIP_FRAMES = 26
_LEAST_COVERED = 0.7
_SHORTEST_LOOK_FRAMES = 20

_Captions = dict[tuple[str, float, float], list[str]]


def _frames(start: float, stop: float, piece: slice) -> tuple[int, int]:
    """Return a span of the take's seconds as frames of a piece of it. The span may come out empty."""
    return max(round(start * ft.FPS), piece.start) - piece.start, min(round(stop * ft.FPS), piece.stop) - piece.start


def _described(entries: tuple[str, ...], piece: slice, paths: ft.Paths, rng: np.random.Generator) -> list[Phrase]:
    phrases = []
    for who, start, stop, action in map(str.split, entries):
        span = _frames(float(start), float(stop), piece)
        if span[1] - span[0] >= _SHORTEST_FRAMES:
            phrases += [labels.action_phrase(action, "AB".index(name), span, paths, rng) for name in who]
    return phrases


def _captioned(files: tuple[str, str], captions: _Captions, piece: slice, described: list[Phrase]) -> list[Annotation]:
    """Return an annotation for each span that people captioned. They saw one actor, so the partner keeps its phrase."""
    found = []
    for (file, start, stop), texts in captions.items():
        first, last = _frames(start, stop, piece)
        if file in files and last - first >= max(_SHORTEST_FRAMES, _LEAST_COVERED * (stop - start) * ft.FPS):
            own = Phrase(first, last, tuple(map(wording.as_phrase, texts)), files.index(file))
            others = [
                replace(each, start=max(each.start, first), stop=min(each.stop, last))
                for each in described
                if each.character != own.character and each.start < last and each.stop > first
            ]
            found.append(Annotation((own, *others), "captured_human"))
    return found


def _closed(name: str, features: Array, aim: str) -> Iterator[Clip]:
    """Yield the sound stretches of a piece of a take, with their touches closed and listed, and their looks."""
    bodies, contacts = ft.decode(features, world_paths(features)), features[..., ft.CONTACTS].astype(float)
    touches = closing.captured_touches(bodies, contacts, aim)
    missed = closing.close(bodies, touches)
    touches = [each for each in touches if each not in missed]
    looks = [
        Look(index, run, 1 - index)
        for index, body in enumerate(bodies)
        for run in curves.runs(posture.is_looking(body, posture.face(bodies[1 - index])))
        if run[1] - run[0] >= _SHORTEST_LOOK_FRAMES
    ]
    for start, stop in curves.runs(closing.sound_frames(bodies)):
        if stop - start >= _SHORTEST_CLIP_FRAMES:
            clip = production.finished(
                name, [body[:stop] for body in bodies], contacts[:, :stop], touches, looks, start
            )
            yield replace(clip, offset=start, fingers=bool(clip.touches))


def _stretches(name: str, features: Array, aim: str) -> Iterator[Clip]:
    pieces = -(-features.shape[1] // round(_LONGEST_SECONDS * ft.FPS))
    for start, stop in pairwise(np.linspace(0, features.shape[1], pieces + 1, dtype=int).tolist()):
        yield from (replace(clip, offset=start + clip.offset) for clip in _closed(name, features[:, start:stop], aim))


def _all(footage: Footage, rng: np.random.Generator) -> Iterator[Clip]:
    book = playbook.load()
    captions: _Captions = defaultdict(list)
    for row in takes.table(footage.folders, "captions.csv"):
        captions[row["take"], float(row["start_s"]), float(row["end_s"])].append(row["caption"])
    for name, entries in book.captured.items():
        action = entries[0].split()[-1]
        for clip in _stretches(name, footage.pair(name).features, book.aims.get(action, "")):
            piece = slice(clip.offset, clip.offset + len(clip))
            if described := _described(entries, piece, world_paths(clip.features), rng):
                captioned = _captioned((name, footage.partners[name]), captions, piece, described)
                annotations = [Annotation(tuple(described), "captured"), *captioned]
                yield replace(clip, annotations=annotations, handed=action in playbook.CUSTOMS)


def clips(folders: list[Path], count: int, seed: int, cache: Path = CACHE) -> Iterator[Clip]:
    """Yield the paired takes, or the first `count` clips of them. The origins are "captured" and "captured_human"."""
    return islice(_all(production.stock(tuple(folders), cache).footage, np.random.default_rng(seed)), count)
