"""Falls that no blow causes: someone faints, trips, slips or sinks down, alone or before a bystander."""

from dataclasses import replace

import numpy as np

from ...motion import rotations as rot
from ...motion.features import FPS
from . import reactions
from .book import Mishap
from .library import Library, pick
from .reactions import Hit
from .recording import Cue, Staged

_FRAMES = 190
_STANDING_SECONDS, _WALKING_SECONDS, _TAIL_SECONDS = (0.4, 1.6), (1.0, 2.0), (0.5, 1.5)
_ALONE_CHANCE, _RISE_CHANCE = 0.6, 0.25
_RISE_FRAMES = 85
"""The room that getting up needs."""
_BYSTANDER_METRES = (2.4, 3.4)
_DIRECTIONS = {"forward": 0.0, "backward": np.pi, "sideways": np.pi / 2}
_SPREAD_RADIANS = 0.2
_CUE_FRAMES = 6
"""A phrase begins this long before its fall."""


def staged(scene: Mishap, library: Library, rng: np.random.Generator) -> Staged:
    """Stage one fall with a blow's answer and no blow, or raise `Rejected`."""
    faller, answer = library.stance("relaxed", _FRAMES, rng), library.book.answers[pick(scene.answers, rng)]
    walks = rng.random() < scene.walking
    frame = round(rng.uniform(*(_WALKING_SECONDS if walks else _STANDING_SECONDS)) * FPS)
    if walks:
        library.walk_up(faller, frame + 2 * _CUE_FRAMES, rng)
    turn = _DIRECTIONS[pick(scene.ways, rng)] * rng.choice((-1, 1)) + _SPREAD_RADIANS * rng.normal()
    hit = Hit(frame, "chest", rot.about(2, turn) @ faller.axes()[frame, :, 2], scene.force)

    # The bystander stands to one side of the faller's way, and faces the spot.
    bearing = faller.facing[frame] + rng.choice((-1, 1)) * rng.uniform(0.25, 0.6) * np.pi
    place = faller.body.root[frame] + rng.uniform(*_BYSTANDER_METRES) * np.array([np.sin(bearing), -np.cos(bearing), 0])
    bystander = library.stance("relaxed", _FRAMES, rng).placed(frame, place, bearing + np.pi)

    reactions.answer_move(faller, (frame, frame), answer, library, rng)
    reactions.react(faller, hit, replace(answer, recoil=0), library, rng)
    over, way = frame + round(answer.lasts * FPS), ""
    if answer.fall:
        over, way = reactions.fell(faller, bystander.body, hit, answer, rng)
    own, plain = (scene.words,), (answer.words.format(way=way),)
    before = [Cue(0, 0, ("walk_on",) if walks else ("stand_by",), relations=())]
    after = []
    if answer.fall and over < _FRAMES - _RISE_FRAMES and rng.random() < _RISE_CHANCE:
        after = [Cue(0, over, ("get_up",), relations=())]
        over = reactions.stand_up(faller, over, library, rng)
    falls = [Cue(0, frame - _CUE_FRAMES, words, relations=()) for words in (own, own, plain)]
    watching = [Cue(1, 0, ("stand_by",), response=True)]
    accounts = [[*lead, fall, *after, *watching] for lead, fall in zip((before, [], []), falls, strict=True)]
    stop = max(over + round(rng.uniform(*_TAIL_SECONDS) * FPS), round(3 * FPS))
    return Staged([faller, bystander], accounts, frames=slice(0, stop), alone=rng.random() < _ALONE_CHANCE)
