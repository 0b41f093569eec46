"""Clips whose words come from a model's reader: a studio's captioned takes, and the model's own takes."""

from collections.abc import Callable, Iterator
from itertools import cycle, pairwise

import numpy as np
from tqdm import tqdm

from ...errors import DuetError
from ...generation.model import Model
from ...generation.pipeline import generate_take
from ...generation.request import Request, Segment
from ...generation.scripted.blocks import Blocks
from ...generation.scripted.timeline import LONGEST_CLOCKED_SECONDS, named
from ...language.script import Role, Script
from ...motion import features as ft
from ...motion.arrays import Array
from ..captioned import OWN
from ..capture import repair
from ..clips import Annotation, Clip, Phrase
from ..corpora.entry import Entry
from .rows import SHORTEST_FRAMES

REPLAY = "replay"
"""The origin of the annotations of a model's own takes."""
_PIECE_SECONDS = (4, 6, 9)
"""A long take of one action is learnt in overlapping pieces of these lengths, which are what users ask for."""
_REPLAY_SECONDS = (3, 8)


def _phrase(role: Role, character: int, characters: int, start: int, stop: int) -> Phrase:
    return Phrase(start, stop, (role.phrase,) if role.phrase else (), character, role.relation * (characters == 2))


def _annotation(script: Script, characters: int, start: int, stop: int) -> Annotation:
    """Lay a script's beats over those frames."""
    shares = np.cumsum([0, *(beat.share for beat in script.beats)])
    edges = np.round(start + (stop - start) * shares / shares[-1]).astype(int).tolist()
    phrases = (
        _phrase(role, character, characters, *frames)
        for beat, frames in zip(script.beats, pairwise(edges), strict=True)
        for character, role in enumerate(beat.roles[:characters])
    )
    return Annotation(tuple(phrases), OWN)


def _spans(script: Script, frames: int) -> Iterator[tuple[int, int]]:
    if len(script.beats) > 1 or frames <= LONGEST_CLOCKED_SECONDS * ft.FPS:
        yield 0, frames
        return
    for size in (round(seconds * ft.FPS) for seconds in _PIECE_SECONDS):
        yield from ((start, start + size) for start in range(0, frames - size + 1, size // 2))


def annotations(read: Callable[[str], Script], entry: Entry, features: Array) -> list[Annotation]:
    """Annotate a take with the script of each of its captions. See `captioned.Annotator`."""
    (count, frames), found = features.shape[:2], []
    if frames < SHORTEST_FRAMES:
        raise DuetError(f"{entry.file} is shorter than {SHORTEST_FRAMES / ft.FPS:g} seconds.")
    for caption, script in ((caption, read(caption)) for caption in entry.captions):
        if not any(role.phrase for beat in script.beats for role in beat.roles[:count]):
            raise DuetError(f'The caption "{caption:.80}" of {entry.file.name} names nothing to do.')
        found += [_annotation(script, count, *span) for span in _spans(script, frames)]
    return found


def replayed(model: Model, count: int) -> list[Clip]:
    """Generate the model's example prompts in turn. Training on these keeps it from forgetting."""
    rng, prompts, clips = np.random.default_rng(0), [each.prompt for each in model.manifest.abilities], []
    for seed, prompt in zip(tqdm(range(count), "Replaying", mininterval=2), cycle(rng.permutation(prompts).tolist())):
        script = model.read(prompt)
        segment = Segment(prompt, round(rng.uniform(*_REPLAY_SECONDS)), characters=(0,) if script.solo else (0, 1))
        take = generate_take(request := Request((segment,), seed=seed, fps=ft.FPS), model)
        features = repair.features_of(take.bodies(), take.contacts).astype(np.float16)
        plan = Blocks(request, model).outline()[0].plan
        phrases = (
            _phrase(action.role, character, len(features), round(action.start * ft.FPS), round(action.stop * ft.FPS))
            for character, track in enumerate(plan.tracks)
            for action in track
        )
        annotation = Annotation(tuple(phrase for phrase in phrases if phrase.stop > phrase.start), REPLAY)
        looks = named(plan, 0, take.frames, ft.FPS)[1]
        clips.append(Clip(prompt, features, [annotation], touches=take.touches, looks=looks, handed=True))
    return clips
