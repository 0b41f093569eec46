"""Sample a window with a model that has no reader, and is conditioned on one embedding for each character."""

import re
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from ..language.prompts import casting_flags, roles_of
from ..language.script import Beat, Role, Script
from ..motion import features as ft
from ..motion.arrays import Array
from . import roles
from .catalog import plain_phrases
from .constraints.conditioning import Conditioning
from .model import Model
from .reading import Draw, WindowSettings
from .request import Segment
from .sampler import DenoiserInputs

IDLE = "they stand still"
"""The prompt of a character whom a block leaves out."""
_UNPROMPTED_NOISE = 0.4
"""The scale of the noise without a prompt, when the gaps between keys should be filled simply, not inventively."""
_SEVERAL = re.compile(
    r"(?i)\b(they|partner|couple|pair|people|together|(two|both|other|another|second)"
    r"(?! (arm|hand|leg|f(oo|ee)t|knee|elbow|shoulder|side|way|direction|step|time)s?\b))\b"
)
"""Words for a second person, of which a model of one warns."""


def embedding(model: Model, sentence: str) -> Array:
    """Return the (2, width) embeddings that the denoiser sees for a sentence."""
    if actions := model.manifest.actions:
        return model.roles[list(roles.choose(model, actions, sentence, ())[0].roles)]
    return model.embed(list(roles_of(sentence, model.manifest.casting)))


def _sentence(first: str, second: str) -> str:
    return f"both {first}" if first == second else f"one {first} while the other {second}" if second else first


@dataclass(frozen=True)
class EmbeddedPrompt:
    """A prompt as an embedding for each character. It is a `reading.Reading`."""

    embeddings: Array
    """(2, width), or zero for no prompt."""
    action: roles.Action = field(default_factory=roles.Action)
    warnings: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, model: Model, segment: Segment | None) -> Self:
        """Read a block, whose script's two phrases overrule its prompt. None stands for one whom it leaves out."""
        manifest, actions = model.manifest, model.manifest.actions
        if segment is None:
            idle = model.roles[[actions.solo[0]] * 2] if actions else embedding(model, IDLE)
            return cls(idle, roles.Action(on_the_spot=True))
        phrases = plain_phrases(segment.script)
        prompt = _sentence(*phrases) if phrases else segment.prompt
        if not prompt.strip():
            return cls(np.zeros((2, manifest.shape.text)))
        alone = model.method.characters == 1 and _SEVERAL.search(prompt)
        warnings = [f'The model "{manifest.name}" animates only the first character.'] if alone else []
        if not actions:
            return cls(embedding(model, prompt), warnings=warnings)
        named = phrases and set(phrases) <= set(actions.roles)
        action, doubts = roles.choose(model, actions, segment.prompt if named else prompt, phrases)
        return cls(model.roles[list(action.roles)], action, warnings + doubts)

    def sampler(
        self, settings: WindowSettings, conditioning: Conditioning, noise: Array, rng: np.random.Generator
    ) -> Draw:
        """Choose the cue. A left-handed action is sampled in a mirror."""
        model, action, prompted = settings.model, self.action, self.embeddings.any()
        style = np.add(action.tempo, casting_flags(model.manifest.casting))
        text = prompted * np.column_stack([self.embeddings, style]).astype(np.float32)
        noise = noise if prompted or model.manifest.faithful else noise * _UNPROMPTED_NOISE
        cue = roles.clock(action, conditioning, settings.seconds, settings.fresh, rng) * (
            prompted and model.manifest.cue
        )

        def draw(given: Conditioning) -> Array:
            features, known, goals = (given.mirrored() if action.mirrored else given).inputs()
            hints = np.concatenate([goals, cue], -1)
            inputs = DenoiserInputs(text, features, known, hints, settings.extras(noise.shape[1]))
            features = model.method.sample(model, inputs, noise, rng, settings.progress)
            return ft.mirrored(features) if action.mirrored else features

        return draw


def script_of(model: Model, prompt: str) -> Script:
    """Return a script of one beat that holds the prompt, or the two roles that it is read as."""
    read, actions = EmbeddedPrompt.of(model, Segment(prompt, 1)), model.manifest.actions
    first, second = [actions.roles[role] for role in read.action.roles if actions] or (prompt.strip(), "")
    return Script((Beat(roles=(Role(first), Role(second))),), warnings=tuple(read.warnings))
