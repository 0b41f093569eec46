"""The captured pairs as they were performed: repaired on one floor, with their contacts closed on the skin."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from ....contact.detection import found_touches
from ....contact.touches import Look
from ....motion import contacts as ct
from ....motion import curves
from ....motion import features as ft
from ....motion.arrays import Array, length
from ....motion.skeleton import KNUCKLES, SIDES, both
from ... import wording
from ...capture import takes
from ...clips import Annotation, Clip, Phrase, world_paths
from .. import finishing, posture, routes
from ..actor import CAPTURED, Actor, Performance
from ..footage import Footage
from ..scenes import CATALOGUE
from ..wording import Cue
from . import cues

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


def add_touches(performance: Performance, features: Array, action: str) -> None:
    """Give a captured pair the touches that the contact channels of its (2, T, 186) features tell of.

    All actors were put on one skeleton, so a hand may lie well off the part that it was on. Where the action has an
    aim, such as "shoulder", each touch on the body goes to the nearer joint of that name.
    """
    bodies, aim = performance.bodies, CATALOGUE.aims.get(action)
    performance.tolerance, performance.touching = CAPTURED, features[..., ft.CONTACTS].astype(float)
    for touch in found_touches(bodies, performance.touching, ft.FPS):
        if aim and touch.on and not touch.is_clasp:
            hand = bodies[touch.character].joint(KNUCKLES[touch.effector.startswith("right")])
            gaps = length(bodies[1 - touch.character].joints(both(aim)) - hand[:, None])[slice(*touch.frames)]
            touch = replace(touch, on=f"{SIDES[gaps.mean(0).argmin()]}_{aim}", kind="rest")
        performance.touches.append(touch)
    for actor, channels in zip(performance.actors, performance.touching, strict=True):
        for side, clasped in enumerate(channels[:, ct.HAND_TO_HAND].reshape(-1, 2, 2).max(2).T):
            actor.shape_hand(side, "grip", clasped.clip(0, 1))


def _described(entries: tuple[str, ...], first: int) -> list[Cue]:
    """Return the cues of a take's entries, for a piece of it that begins on that frame."""
    ends, starts = [Cue(0, -first), Cue(1, -first)], []
    for names, start, stop, action in map(str.split, entries):
        for who in map("AB".index, names):
            ends.append(Cue(who, round(float(stop) * ft.FPS) - first))
            starts.append(cues.doing(action, who, round(float(start) * ft.FPS) - first))
    return ends + starts


def _captioned(
    files: tuple[str, str], captions: _Captions, piece: slice, described: tuple[Phrase, ...]
) -> list[Annotation]:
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


def _pieces(footage: Footage, name: str, rng: np.random.Generator) -> Iterator[Clip]:
    """Yield the sound stretches of a take, with their touches closed and listed, and their looks."""
    whole, entries = footage.pair(name).features, CATALOGUE.captured[name]
    action, count = entries[0].split()[-1], -(-whole.shape[1] // round(_LONGEST_SECONDS * ft.FPS))
    handed = any(scene.handed for scene in CATALOGUE.scene if scene.action == action)
    for first, last in pairwise(np.linspace(0, whole.shape[1], count + 1, dtype=int).tolist()):
        features = whole[:, first:last]
        actors = [Actor.decoded(features[[index]], routes.of(world_paths(features), index)) for index in (0, 1)]
        performance = Performance(actors, [_described(entries, first)])
        add_touches(performance, features, action)
        finishing.close(performance)
        performance.fingers = bool(performance.touches)
        performance.looks = [
            Look(index, run, 1 - index)
            for index, actor in enumerate(actors)
            for run in curves.runs(posture.is_looking(actor.body, posture.face(actors[1 - index].body)))
            if run[1] - run[0] >= _SHORTEST_LOOK_FRAMES
        ]
        for start, stop in curves.runs(curves.distance_to(np.any([*finishing.faults(performance).values()], 0)) > 1):
            performance.frames = slice(start, stop)
            if stop - start >= _SHORTEST_CLIP_FRAMES:
                yield replace(
                    finishing.recorded(performance, name, "captured", rng), offset=first + start, handed=handed
                )


def clips(footage: Footage, share: float, rng: np.random.Generator) -> Iterator[Clip]:
    """Yield that share of the paired takes, with the origins "captured" and "captured_human"."""
    captions: _Captions = defaultdict(list)
    for row in takes.table(footage.folders, "captions.csv"):
        captions[row["take"], float(row["start_s"]), float(row["end_s"])].append(row["caption"])
    for name in list(CATALOGUE.captured)[: round(share * len(CATALOGUE.captured))]:
        for clip in _pieces(footage, name, rng):
            if clip.annotations:
                files, piece = (name, footage.partners[name]), slice(clip.offset, clip.offset + len(clip))
                clip.annotations += _captioned(files, captions, piece, clip.annotations[0].phrases)
                yield clip
