"""From a prompt to the condition of the denoiser."""

import re
from dataclasses import dataclass

import numpy as np

from ..language.prompts import casting_flags, roles_of
from ..language.script import Beat, Role, Script
from ..motion.arrays import Array
from .model import Model

_SURE = 0.5
_SEVERAL = re.compile(
    r"(?i)\b(they|partner|couple|pair|people|together|(two|both|other|another|second)"
    r"(?! (arm|hand|leg|f(oo|ee)t|knee|elbow|shoulder|side|way|direction|step|time)s?\b))\b"
)
"""Words for a second person, of which a model of one warns."""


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
    roles: tuple[int, ...] = ()
    """Each character's role, if the model has roles and there is a prompt."""


def _styled(model: Model, embeddings: Array, tempo: int) -> Array:
    return np.column_stack([embeddings, np.add(tempo, casting_flags(model.manifest.casting))]).astype(np.float32)


def _condition(model: Model, roles: tuple[int, int], tempo: int) -> Array:
    return _styled(model, model.roles[list(roles)], tempo)


def idle(model: Model) -> Reading:
    """For characters whom a block leaves out."""
    role = model.manifest.solo[0]
    return Reading(_condition(model, (role, role), 0), on_the_spot=True)


def _chances(logits: Array) -> Array:
    weights = np.exp(logits - logits.max(-1, keepdims=True))
    return weights / weights.sum(-1, keepdims=True)


def embedding(model: Model, sentence: str) -> Array:
    """Return the (2, width) embeddings that the denoiser sees for a sentence, or is likely to if it has roles."""
    if model.manifest.text_model:
        return model.embed(list(roles_of(sentence, model.manifest.casting)))
    return _chances(model.score(sentence)[0]) @ model.roles


def meaning(model: Model, sentence: str) -> Array:
    """(2, width + 1) to retrieve by: what each character is likely to do, and how fast."""
    if model.manifest.text_model:
        return embedding(model, sentence)
    scores, manner, _ = model.score(sentence)
    tempo = 0.3 * _chances(manner[1]) @ (-1, 0, 1)
    likely = _chances(scores) @ model.roles - model.roles.mean(0)
    return np.column_stack([likely / (np.linalg.norm(likely, axis=-1, keepdims=True) + 1e-9), [tempo, tempo]])


def script_of(model: Model, prompt: str) -> Script:
    """Return the roles that a prompt is read as, or else the whole prompt, in the form of a script of one beat."""
    reading = read(model, prompt)
    first, second = [Role(model.manifest.roles[role]) for role in reading.roles] or (Role(prompt.strip()), Role())
    return Script((Beat(roles=(first, second)),), warnings=(reading.warning,) if reading.warning else ())


def read(model: Model, prompt: str, script: Script | None = None) -> Reading:
    """The condition, with a warning if the model may not do as the prompt says.

    A `script` that names two of the model's roles overrules the prompt's, which then gives only side and tempo.
    A model that takes prompts whole plays the script's phrases as one sentence.
    """
    if roles := model.manifest.roles_in(script):
        return _playing(model, roles, model.score(prompt)[1] if prompt.strip() else None)
    prompt = model.manifest.sentence_in(script) or prompt
    if not prompt.strip():
        return Reading(0 * idle(model).condition)
    if model.manifest.text_model:
        reading = Reading(_styled(model, embedding(model, prompt), 0))
    else:
        reading = _as_roles(model, prompt)
    if model.method.characters == 1 and _SEVERAL.search(prompt):
        reading.warning = (
            f'The model "{model.manifest.name}" animates only the first character. {reading.warning}'.strip()
        )
    return reading


def _playing(model: Model, roles: tuple[int, int], manner: Array | None) -> Reading:
    """Return the reading of two roles, with the side and tempo that have the best of the (2, 3) scores."""
    manifest = model.manifest
    side, tempo = (0, 0) if manner is None else manner.argmax(-1) - 1
    seconds, on_the_spot = max(manifest.seconds[role] for role in roles), set(roles) <= set(manifest.solo)
    return Reading(_condition(model, roles, tempo), seconds, on_the_spot, side < 0, roles=roles)


def _as_roles(model: Model, prompt: str) -> Reading:
    """Choose the likeliest two roles among those that go together, and warn if the choice is a guess."""
    scores, manner, familiarity = model.score(prompt)
    manifest = model.manifest
    allowed = np.zeros((len(manifest.roles),) * 2, bool)
    for role, row in enumerate(allowed):
        row[manifest.partners(role)] = True
    joint = np.where(allowed, scores[0][:, None] + scores[1], -np.inf)
    first, second = (int(index) for index in np.unravel_index(joint.argmax(), joint.shape))
    reading = _playing(model, (first, second), manner)
    chances = np.exp(joint - joint.max())
    if familiarity < 0 or (1 + chances[second, first] * (first != second)) / chances.sum() < _SURE:
        nearest = sorted(manifest.abilities, key=lambda ability: -max(joint[ability.roles], joint[ability.roles[::-1]]))
        offers = ", ".join(f'"{ability.prompt}"' for ability in nearest[:3])
        reading.warning = (
            f'The model may not know "{" ".join(prompt.split()):.80}". The nearest things that it knows: {offers}.'
        )
    return reading
