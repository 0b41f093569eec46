"""Play a model folder of version 1, whose denoiser knows a list of roles and is cued when their action begins."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ..motion import features as ft
from ..motion.arrays import Array, length
from ..networks import cue
from .catalog import Actions
from .constraints.conditioning import Conditioning
from .model import Model

if TYPE_CHECKING:
    from ..language.reader import Reader

_SURE = 0.5
_FAMILIAR, _SHARPNESS, _UNSAID_WEIGHT = 0.8, 20, 0.3
_MARGIN = 8
"""Frames at either end in which a key is a first or last pose, and no part of the action."""
_LONGEST_LEAD = 4.0
"""Seconds. Training showed none longer, and the network fills one with false starts."""


@dataclass(frozen=True)
class Action:
    """Two roles and their manner. A model that embeds prompts plays all of them as the default, a lasting action."""

    roles: tuple[int, ...] = ()
    seconds: float = 0.0
    """How long it takes, or 0 if it lasts."""
    on_the_spot: bool = False
    mirrored: bool = False
    """The prompt asks for the left side, and the network knows its actions with the right."""
    tempo: int = 0


def frozen_scores(reader: "Reader", idle: str, roles: Array, prompt: str) -> list[Array]:
    """Stand in for the tuned encoder of a folder that has none. It hears neither side nor tempo.

    Each character's score for a role is its cosine with that character's phrases, plus that with the whole prompt.
    """
    beats = reader.read(prompt).beats
    phrases = [" ".join(beat.roles[character].phrase for beat in beats).strip() for character in (0, 1)]
    whole, *own = reader.encoder.sentences([prompt, *(phrase or idle for phrase in phrases)]) @ roles.T
    cosines = np.stack(
        [whole + row * (1 if phrase else _UNSAID_WEIGHT) for row, phrase in zip(own, phrases, strict=True)]
    )
    return [_SHARPNESS * cosines, np.eye(3)[[1, 1]], cosines.max() - _FAMILIAR]


def choose(model: Model, actions: Actions, prompt: str, phrases: tuple[str, ...]) -> tuple[Action, list[str]]:
    """Return the two roles that the phrases name, or else the likeliest two that go together, and any warning."""
    scores, manner, familiarity = model.score(prompt)
    allowed = np.zeros((len(actions.roles),) * 2, bool)
    allowed[np.ix_(actions.solo, actions.solo)] = True
    for pair in actions.pairs:
        allowed[pair] = allowed[pair[::-1]] = True
    joint = np.where(allowed, scores[0][:, None] + scores[1], -np.inf)
    roles = tuple(actions.roles.index(phrase) for phrase in phrases if phrase in actions.roles)
    warnings = []
    if len(roles) < 2 or not allowed[roles]:
        roles = tuple(map(int, np.unravel_index(joint.argmax(), joint.shape)))
        chances = np.exp(joint - joint.max())
        if familiarity < 0 or (1 + chances[roles[::-1]] * (roles[0] != roles[1])) / chances.sum() < _SURE:
            nearest = np.argsort([-max(joint[pair], joint[pair[::-1]]) for pair in actions.pairs], kind="stable")
            offers = ", ".join(f'"{model.manifest.abilities[index].prompt}"' for index in nearest[:3])
            warnings = [
                f'The model may not know "{" ".join(prompt.split()):.80}". The nearest that it knows: {offers}.'
            ]
    side, tempo = manner.argmax(-1) - 1
    seconds, on_the_spot = max(actions.seconds[role] for role in roles), set(roles) <= set(actions.solo)
    return Action(roles, seconds, on_the_spot, side < 0, tempo), warnings


def _onset(
    action: Action, given: Conditioning, first: int, seconds: float, fresh: bool, rng: np.random.Generator
) -> float:
    """Return the seconds from `first`, the first frame that is not given."""
    slack = seconds - action.seconds
    share = rng.uniform(0.3, 0.5)
    if not given.placed[:, max(first - 1, 0)].all():
        return min(slack * share, _LONGEST_LEAD) if action.seconds else cue.UNDER_WAY
    # The two must first turn and walk to their places.
    distance = float(length(np.diff(given.anchors.position[:, max(first - 1, 0)], axis=0))[0])
    lead = 0.7 if action.on_the_spot else min(1.3 + 0.45 * distance, 3.4)
    if action.seconds:
        return max(min(max(lead, min(slack * share, 3.0)), slack), min(0.4 * seconds, 0.8))
    return min(0.8 * lead, 0.35 * seconds) if fresh else cue.UNDER_WAY


def clock(action: Action, given: Conditioning, seconds: float, fresh: bool, rng: np.random.Generator) -> Array:
    """Return the cue of a window whose action ends after that many `seconds`, and is `fresh` if it is new in it.

    Poses given in the middle of the window settle the timing themselves, so then there is no cue.
    """
    posed = given.posed.any(2)
    first, rate = int(np.argmin(posed.all(0))), cue.RATES[action.tempo]
    times = (np.arange(posed.shape[1]) - first) / ft.FPS * rate
    if posed[:, first + _MARGIN : int(seconds * ft.FPS) - _MARGIN].any():
        return cue.channels(times, None)
    return cue.channels(times, _onset(action, given, first, (seconds - first / ft.FPS) * rate, fresh, rng))
