"""Conversation: speakers take turns, with captured gestures that are made as small as the mood is calm.

A turn is a run of phrases. In each, one or both arms borrow a stretch of captured talk, and the head beats on the
stresses. The listener nods as a phrase ends.
"""

from dataclasses import replace

import numpy as np

from ....motion import curves
from ....motion import features as ft
from ....motion import rotations as rot
from ....motion.arrays import Array, length
from ....motion.body import UP, Body
from ....motion.skeleton import ANCESTRY, ARMS, BODY_JOINT_COUNT, JOINT, PARENTS
from .. import posture
from ..actor import Actor, Performance, Player, ramp
from ..scenes import CATALOGUE
from ..tracks import Database, pick
from ..wording import Cue
from .moves import impulse_response

_TURN_SECONDS, _PHRASE_SECONDS, _PAUSE_SECONDS = (2.6, 4.6), (1.6, 3.0), (0.1, 0.6)
_STRESS_SECONDS = (0.45, 0.9)
_HEATED = 0.85
"""From this size of gesture the talk is a quarrel, in which each cuts in on the other."""
_DRAWS = 12
_FADE_SECONDS = 0.65
_CALM_WRIST, _HEATED_WRIST = np.array([0.17, -0.24, 0.07]), np.array([0.24, -0.3, 0.3])
"""Where a left wrist gestures, in the heading frame and from the pelvis."""
_OVER_THE_LAP_METRES = 0.14
_BEAT_RADIANS, _NOD_RADIANS, _NOD_CHANCE = np.radians(7), np.radians(13), 0.75
_BEAT_SPRING = (11.0, 0.7)
_HEAD = {"neck": 0.45, "head": 0.55}


def _gesture(actor: Actor, frames: slice, size: float, database: Database, rng: np.random.Generator) -> None:
    """Lay a stretch of captured talk over one or both arms, scaled by `size` about its mean pose."""
    count, state = frames.stop - frames.start, "quarrel" if size >= _HEATED else "talking"
    both, home = rng.random() < 0.15 + size**2, _CALM_WRIST + size**2 * (_HEATED_WRIST - _CALM_WRIST)
    home[2] += _OVER_THE_LAP_METRES * (actor.body.root[frames.start, 2] < 0.75)
    options = np.concatenate([database.looped(state, count, rng).features for _ in range(_DRAWS)])
    wrists = options[..., ft.EFFECTORS][..., :6].reshape(_DRAWS, count, 2, 3) - options[..., ft.HEIGHT, None, None] * UP
    strays = length(wrists.mean(1) - [home, home * (-1, 1, 1)])
    best = int((strays.max(1) if both else strays.min(1)).argmin())
    features = options[[best]]
    source = Actor.decoded(features + (size - 1) * (features - features.mean(1, keepdims=True)))
    fade = _FADE_SECONDS * ft.FPS
    weight = ramp(count, 0, fade) - ramp(count, count - 1 - fade, count - 1)
    own, local = actor.body[frames], source.body.local()
    blended = own.local()
    for side in (0, 1) if both else (int(strays[best].argmin()),):
        joints = np.flatnonzero(ANCESTRY[:BODY_JOINT_COUNT, PARENTS[ARMS[side][0]]])
        blended[:, joints] = rot.slerp(blended[:, joints], local[:, joints], weight[:, None] * min(0.7 + size / 2, 1))
        actor.shape_hand(side, "open", np.pad(0.6 * weight, (frames.start, len(actor) - frames.stop)))
    for joint in (JOINT[name] for name in ("spine1", "spine2", "spine3", "neck", "head")):
        sway = local[:, joint] @ rot.inverse(rot.matrix_from_6d(rot.matrix_to_6d(local[:, joint]).mean(0)))
        blended[:, joint] = rot.scaled(sway, weight) @ blended[:, joint]
    actor.body.rotations[frames] = Body.from_local(own.root, blended).rotations


def _nod(actor: Actor, frames: list[int], radians: float, rng: np.random.Generator) -> None:
    seconds = (np.arange(len(actor))[:, None] - np.array(frames)) / ft.FPS
    dips: Array = curves.gaussian(impulse_response(seconds, _BEAT_SPRING), 1.0) @ rng.uniform(0.5, 1.2, len(frames))
    posture.bend(actor.body, _HEAD, actor.axes()[..., 0] * radians * dips[:, None])


def _speak(
    speaker: Player, listener: Player | None, start: int, stop: int, database: Database, rng: np.random.Generator
) -> None:
    size = speaker.part.speaks
    while stop - start >= _PHRASE_SECONDS[0] * ft.FPS:
        end = start + round(rng.uniform(*_PHRASE_SECONDS) * ft.FPS)
        end = stop if stop - end < _PHRASE_SECONDS[0] * ft.FPS else end
        if rng.random() < 0.6 + size / 2:
            _gesture(speaker, slice(start, end), size * rng.uniform(0.85, 1.15), database, rng)
        stresses = start + np.cumsum(rng.uniform(*_STRESS_SECONDS, 8)) * ft.FPS
        _nod(speaker, stresses[stresses < end].tolist(), _BEAT_RADIANS * (0.5 + size), rng)
        if listener and size < _HEATED and rng.random() < _NOD_CHANCE:
            _nod(listener, [end - 8, end][: pick((1, 2), rng)], _NOD_RADIANS, rng)
        start = end + round(rng.uniform(*_PAUSE_SECONDS) * (1 - size) * ft.FPS)


def converse(performance: Performance, players: list[Player], database: Database, rng: np.random.Generator) -> None:
    """Let those whose parts speak do so, in place. Two take turns, which a further account tells of."""
    speakers = [index for index, player in enumerate(players) if player.part.speaks]
    if len(speakers) == 1:
        speaker, other = players[speakers[0]], players[speakers[0] - 1]
        _speak(speaker, other if other.part.does == "listen" else None, *speaker.span, database, rng)
    elif speakers:
        (start, end), index = players[0].span, int(rng.integers(2))
        own = [cue for cue in performance.accounts[0] if cue.frame < start] or [Cue(0, 0), Cue(1, 0)]
        action = performance.accounts[1][0].words[0]
        turn, hear = (
            f"{action}_{each}" if f"{action}_{each}" in CATALOGUE.words else each for each in ("talk", "listen")
        )
        while end - start >= _PHRASE_SECONDS[0] * ft.FPS:
            stop = min(start + round(rng.uniform(*_TURN_SECONDS) * ft.FPS), end)
            _speak(players[index], players[1 - index], start, stop, database, rng)
            cue = Cue(index, start, (turn,), relations=("facing", "beside"))
            own += [cue, replace(cue, character=1 - index, words=(hear,), response=True)]
            start = stop - round(0.6 * ft.FPS) * (players[index].part.speaks >= _HEATED and stop < end)
            index = 1 - index
        performance.accounts.append(own)
