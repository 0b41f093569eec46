"""Sample a window with a model that is conditioned on one role for each character, and on a cue."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ..motion import features as ft
from ..motion.arrays import Array
from . import text, timing
from .constraints.conditioning import Conditioning
from .model import Model
from .reading import Draw, WindowSettings
from .request import Segment
from .sampler import DenoiserInputs

_UNPROMPTED_NOISE = 0.4
"""The scale of the noise without a prompt, when the gaps between keys should be filled simply, not inventively."""


@dataclass(frozen=True)
class RoleReading:
    """A prompt as two roles. See `reading.Reading`."""

    roles: text.Reading

    @classmethod
    def of(cls, model: Model, segment: Segment | None) -> Self:
        """Read a block. None stands for a character whom the block leaves out."""
        return cls(text.idle(model) if segment is None else text.read(model, segment.prompt, segment.script))

    @property
    def warnings(self) -> list[str]:
        """Say so if the roles are a guess."""
        return [self.roles.warning] if self.roles.warning else []

    def sampler(
        self, settings: WindowSettings, conditioning: Conditioning, noise: Array, rng: np.random.Generator
    ) -> Draw:
        """Choose the cue. A left-handed prompt is sampled in a mirror."""
        roles, model = self.roles, settings.model
        noise = noise if roles.condition.any() or model.manifest.faithful else noise * _UNPROMPTED_NOISE
        cue = timing.clock(roles, conditioning, settings.seconds, settings.fresh, rng)

        def draw(given: Conditioning) -> Array:
            features, known, goals = (given.mirrored() if roles.mirrored else given).inputs()
            hints = np.concatenate([goals, cue * model.manifest.cue], -1)
            inputs = DenoiserInputs(roles.condition, features, known, hints, settings.extras(noise.shape[1]))
            features = model.method.sample(model, inputs, noise, rng, settings.progress)
            return ft.mirrored(features) if roles.mirrored else features

        return draw
