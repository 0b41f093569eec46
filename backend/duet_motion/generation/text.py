"""From a prompt to the condition of the denoiser."""

import re
from dataclasses import dataclass

import numpy as np

from ..language.prompts import roles_of
from ..motion.arrays import Array
from .model import Model

_SURE = 0.5
_SEVERAL = re.compile(r"\b(two|they|both|other|another|second|partner|couple|pair|people|together)\b", re.IGNORECASE)


@dataclass
class Reading:
    """What the text encoder made of a prompt."""

    condition: Array
    """(2, width + 1): each character's role, then the tempo. Zero stands for no prompt."""
    seconds: float = 0.0
    """How long the action takes, or 0 if it is sustained."""
    on_the_spot: bool = False
    mirrored: bool = False
    """The prompt asks for the left side, and the network knows its actions with the right."""
    warning: str = ""


def _condition(model: Model, roles: tuple[int, int], tempo: int) -> Array:
    return np.column_stack([model.roles[list(roles)], [tempo, tempo]]).astype(np.float32)


def idle(model: Model) -> Reading:
    """For characters whom a block leaves out."""
    role = model.manifest.solo[0]
    return Reading(_condition(model, (role, role), 0), on_the_spot=True)


def _chances(logits: Array) -> Array:
    weights = np.exp(logits - logits.max(-1, keepdims=True))
    return weights / weights.sum(-1, keepdims=True)


def meaning(model: Model, sentence: str) -> Array:
    """(2, width + 1) to retrieve by: what each character is likely to do, and how fast."""
    if model.manifest.text_model:
        return model.embed(list(roles_of(sentence)))
    scores, manner, _ = model.score(sentence)
    tempo = 0.3 * _chances(manner[1]) @ (-1, 0, 1)
    likely = _chances(scores) @ model.roles - model.roles.mean(0)
    return np.column_stack([likely / (np.linalg.norm(likely, axis=-1, keepdims=True) + 1e-9), [tempo, tempo]])


def read(model: Model, prompt: str) -> Reading:
    """The condition, with a warning if the model may not do as the prompt says."""
    if not prompt.strip():
        return Reading(0 * idle(model).condition)
    if model.manifest.text_model:
        reading = Reading(np.pad(meaning(model, prompt), [(0, 0), (0, 1)]))
    else:
        reading = _as_roles(model, prompt)
    if model.method.characters == 1 and _SEVERAL.search(prompt):
        reading.warning = (
            f'The model "{model.manifest.name}" animates only the first character. {reading.warning}'.strip()
        )
    return reading


def _as_roles(model: Model, prompt: str) -> Reading:
    """Choose the likeliest two roles among those that go together, and warn if the choice is a guess."""
    scores, manner, familiarity = model.score(prompt)
    manifest = model.manifest
    allowed = np.zeros((len(manifest.roles),) * 2, bool)
    allowed[np.ix_(manifest.solo, manifest.solo)] = True
    for ability in manifest.abilities:
        allowed[ability.roles] = allowed[ability.roles[::-1]] = True
    joint = np.where(allowed, scores[0][:, None] + scores[1], -np.inf)
    first, second = (int(index) for index in np.unravel_index(joint.argmax(), joint.shape))
    seconds, on_the_spot = max(manifest.seconds[first], manifest.seconds[second]), {first, second} <= set(manifest.solo)
    side, tempo = manner.argmax(-1) - 1
    reading = Reading(_condition(model, (first, second), tempo), seconds, on_the_spot, side < 0)
    chances = np.exp(joint - joint.max())
    if familiarity < 0 or (1 + chances[second, first] * (first != second)) / chances.sum() < _SURE:
        nearest = sorted(manifest.abilities, key=lambda ability: -max(joint[ability.roles], joint[ability.roles[::-1]]))
        offers = ", ".join(f'"{ability.prompt}"' for ability in nearest[:3])
        reading.warning = (
            f'The model may not know "{" ".join(prompt.split()):.80}". The nearest things that it knows: {offers}.'
        )
    return reading
