"""Falls that no blow causes: someone faints, trips, slips or sinks down, alone or before a bystander."""

from dataclasses import replace

import numpy as np

from ....motion import rotations as rot
from ....motion.features import FPS, turned
from ..acting import reactions
from ..acting.reactions import Hit
from ..acting.stances import stance, walk_up
from ..actor import Performance
from ..fights import Mishap
from ..routes import ahead
from ..scenes import CATALOGUE
from ..tracks import Database, pick
from ..wording import Cue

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


def block(scene: Mishap, database: Database, rng: np.random.Generator) -> Performance:
    """Stage one fall with a blow's answer and no blow, or raise `Rejected`."""
    faller, answer = stance(database, "stand", _FRAMES, rng), CATALOGUE.answers[pick(scene.answers, rng)]
    walks = rng.random() < scene.walking
    frame = round(rng.uniform(*(_WALKING_SECONDS if walks else _STANDING_SECONDS)) * FPS)
    if walks:
        walk_up(database, faller, frame + 2 * _CUE_FRAMES, rng)
    turn = _DIRECTIONS[pick(scene.ways, rng)] * rng.choice((-1, 1)) + _SPREAD_RADIANS * rng.normal()
    hit = Hit(frame, "chest", rot.about(2, turn) @ faller.axes()[frame, :, 2], scene.force)

    # The bystander stands to one side of the faller's way, and faces the spot.
    bearing = faller.facing[frame] + rng.choice((-1, 1)) * rng.uniform(0.25, 0.6) * np.pi
    place = faller.body.root[frame, :2] + turned(ahead(rng.uniform(*_BYSTANDER_METRES)), bearing)
    bystander = stance(database, "stand", _FRAMES, rng).placed(frame, place, bearing + np.pi)

    reactions.answer_move(faller, (frame, frame), answer, database, rng)
    reactions.react(faller, hit, replace(answer, recoil=0), database, rng)
    over, way = frame + round(answer.lasts * FPS), ""
    if answer.fall:
        over, way = reactions.fell(faller, bystander.body, hit, answer, rng)
    own, plain = (scene.words,), (answer.words.format(way=way),)
    before = [Cue(0, 0, ("walk",) if walks else ("stand",), relations=())]
    after = []
    if answer.fall and over < _FRAMES - _RISE_FRAMES and rng.random() < _RISE_CHANCE:
        after = [Cue(0, over, ("get_up",), relations=())]
        over = reactions.stand_up(faller, over, database, rng)
    falls = [Cue(0, frame - _CUE_FRAMES, words, relations=()) for words in (own, own, plain)]
    watching = [Cue(1, 0, ("stand",), response=True)]
    accounts = [[*lead, fall, *after, *watching] for lead, fall in zip((before, [], []), falls, strict=True)]
    stop = max(over + round(rng.uniform(*_TAIL_SECONDS) * FPS), round(3 * FPS))
    return Performance.rough([faller] if rng.random() < _ALONE_CHANCE else [faller, bystander], accounts, [], stop)
