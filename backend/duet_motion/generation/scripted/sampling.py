"""Sample a window with the general model."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np

from ...language.script import Beat, Role, Script
from ...motion import features as ft
from ...motion.arrays import Array, dot, length
from ...networks.general import inputs, interaction
from ...networks.general.inputs import TimedPhrase
from ...networks.general.interaction import Interaction
from ..constraints.conditioning import Conditioning
from ..model import Model
from ..reading import Draw, WindowSettings
from ..request import Segment
from ..sampler import Predictor
from . import falls, timeline

_ETA = 0.7
"""How much of the noise is renewed at each step. Without that, a sample stays halfway between two ways to play it."""
_NOISE_STRIDE = 17
"""Channels."""
_UNPROMPTED_NOISE = 0.25
"""The scale of the noise with no script, when the gaps between keys should be filled simply."""
_ALIKE_COSINE, _UPRIGHT_METRES, _ABREAST_METRES = 0.4, 0.7, 0.6
"""Two go abreast if they face alike, stand, and are less than the last ahead of each other. They are as far apart."""
_CLOSE_METRES, _CLOSE_GUIDANCE = (0.7, 0.95), 0.5
"""Between these distances guidance falls to this share. Up close, exaggerated arms pass through the partner."""
_RESPACING = (0.7, 2.0)
"""The least and the most by which a sample's distance is scaled to meet the spacing."""
_ENERGY_GAIN = 2.5
"""The network follows only part of a change in energy, so it is asked for more."""
_STRUCK_GUIDANCE = 2.6
"""How many times the usual guidance one gets who takes kept blows, since a quick run of them barely moves it else."""


def _network_inputs(
    model: Model, given: Conditioning, phrases: list[list[TimedPhrase]], meeting: Interaction
) -> list[Array]:
    """Return the denoiser's arguments after the noise level, each with (P,) in front."""
    count, frames = len(phrases), given.shown.shape[1]
    features, known, _ = given.inputs()
    known[..., ft.Part.RELATION] &= count == 2
    guide = (inputs.guide(features, known, given.anchors, given.shown) - model.mean) / model.deviation
    hints = inputs.hints(known, given.anchors, given.shown, [*phrases, []][:2])
    words, spans = inputs.words(phrases, frames)
    return [np.nan_to_num(guide[:count]), hints[:count], words, spans, interaction.channels(meeting, phrases, frames)]


def _guided(model: Model, told: list[Array], untold: list[Array] | None, struck: bool) -> Predictor:
    """Return the predictor x_0 = u + w (c - u), where c is told the script and u is not.

    Guidance may widen the partner's offset, but not narrow it, or two who are to stand close would collide.
    The network takes rows two at a time, so one character alone has c and u side by side in one pair.
    """
    count, guidance = len(told[0]), model.manifest.guidance * (_STRUCK_GUIDANCE if struck else 1)
    batch = [np.concatenate(rows).astype(np.float32) for rows in zip(told, untold or told, strict=True)]
    batch = [rows.reshape(count, 2, *rows.shape[1:]) for rows in batch]

    def predict(x_t: Array, level: float) -> Array:
        guiding = untold is not None and level > model.manifest.process.guided_above
        pairs = count if guiding else 1
        samples = np.concatenate([x_t, x_t]).astype(np.float32).reshape(count, 2, *x_t.shape[1:])[:pairs]
        levels = np.full((pairs, 2), level, np.float32)
        outputs = model.denoise(samples, levels, *(rows[:pairs] for rows in batch)).reshape(-1, *x_t.shape)
        if not guiding:
            return outputs[0]
        x_0, push = outputs[0], (guidance - 1) * (outputs[0] - outputs[-1])
        offsets = model.denormalised(x_0)[..., ft.OFFSET]
        push[..., ft.OFFSET] *= dot(push[..., ft.OFFSET], offsets)[..., None] > 0
        if count == 2 and not struck:
            push *= np.interp(length(ft.expand(offsets)), _CLOSE_METRES, (_CLOSE_GUIDANCE, 1))[..., None]
        return x_0 + push

    return predict


def _abreast(model: Model, predict: Predictor) -> Predictor:
    """Return a predictor that puts two who go abreast on one side of each other, where it would blend both sides."""
    side, ahead = range(ft.OFFSET.start, ft.OFFSET.stop)

    def parted(x_t: Array, level: float) -> Array:
        x_0 = predict(x_t, level)
        usual = np.median(model.denormalised(x_0), 1)
        alike = usual[:, ft.FACING.start].min() > _ALIKE_COSINE and usual[:, ft.HEIGHT].min() > _UPRIGHT_METRES
        if alike and level > model.manifest.process.guided_above and np.abs(usual[:, ahead]).max() < _ABREAST_METRES:
            across = (usual[0, side] - usual[1, side]) / 2
            lacking = np.copysign(max(_ABREAST_METRES - abs(across), 0), across)
            x_0[..., side] += np.array([[lacking], [-lacking]]) / model.deviation[side]
        return x_0

    return parted


def _space(features: Array, metres: float) -> None:
    """Scale the offsets in (2, T, 186) features, in place, by what the network has missed of their median."""
    offsets = ft.expand(features[..., ft.OFFSET])
    features[..., ft.OFFSET] = ft.compress(offsets * np.clip(metres / np.median(length(offsets)), *_RESPACING))


def _scaled_energies(features: Array, phrases: list[list[TimedPhrase]], factor: float) -> Array:
    """Return the (P, T, 2) energy hints that ask for `factor` times what each phrase has in (P, T, 186) features."""
    hints = np.zeros((*features.shape[:2], 2))
    for character, own in enumerate(phrases):
        for phrase in own:
            during = character, slice(max(round(phrase.start), 0), round(phrase.stop))
            hints[during] = 1, inputs.energy(features[during]) + _ENERGY_GAIN * np.log(factor)
    return hints


@dataclass(frozen=True)
class ScriptReading:
    """A prompt as a script. See `reading.Reading`."""

    script: Script

    @classmethod
    def of(cls, model: Model, segment: Segment | None) -> Self:
        """Read a block's prompt, unless it has a script. None stands for a character whom the block leaves out."""
        if segment is None:
            return cls(Script((Beat(roles=(timeline.IDLE, timeline.IDLE)),)))
        return cls(segment.script or model.read(segment.prompt))

    @property
    def warnings(self) -> list[str]:
        """Pass on the reader's warnings."""
        return list(self.script.warnings)

    def for_reactor(self, reactor: int) -> Self:
        """Return the reading for one who reacts to kept motion. A prompt about one person is about that one."""
        if not self.script.solo:
            return self
        parts = ((beat.share, beat.roles[0]) for beat in self.script.beats)
        beats = (Beat(share, (Role(), role) if reactor else (role, Role())) for share, role in parts)
        return type(self)(Script(tuple(beats)))

    def _cast(self) -> Script:
        """Return the script with a part for the second character, if it names only one."""
        if not self.script.solo:
            return self.script
        return Script(tuple(Beat(beat.share, (beat.roles[0], timeline.IDLE)) for beat in self.script.beats))

    def sampler(
        self, settings: WindowSettings, conditioning: Conditioning, noise: Array, rng: np.random.Generator
    ) -> Draw:
        """Lay the script along the window."""
        model, count = settings.model, settings.characters
        phrases, meeting = timeline.laid_out(self._cast(), model.encode, settings.block, noise.shape[1], count)
        meeting = timeline.directed(meeting, settings.touches, settings.looks, settings.fps)
        meeting = replace(meeting, spacing=settings.spacing if count == 2 else None)
        prompted = self.script != Script() or meeting != Interaction()
        start = noise[:count] * (1 if prompted else _UNPROMPTED_NOISE)
        apart = count == 2 and not (meeting.touches or meeting.untimed)
        struck = settings.reactor is not None and any(touch.kind == "strike" for touch in meeting.touches)

        def sample(predict: Predictor, attempt: int) -> Array:
            def fresh(step: int) -> Array:
                """Move the noise to other channels, where it is as good as new, but keeps the block's manner."""
                return np.roll(start, _NOISE_STRIDE * (step + 1) + attempt, -1)

            return model.denormalised(
                model.sampler.solve(predict, fresh(-1), settings.progress, fresh, _ETA * prompted)
            )

        def draw(given: Conditioning, energies: Array | float = 0) -> Array:
            told = _network_inputs(model, given, phrases, meeting)
            told[1][..., inputs.ENERGY] = energies
            untold = _network_inputs(model, given, [[]] * count, Interaction()) if prompted else None
            if untold:
                untold[2:4] = told[2], 0 * told[3]
            predict = _guided(model, told, untold, struck)
            predict = _abreast(model, predict) if apart and prompted and not given.placed.all(0).any() else predict
            unkeyed = [span for span in falls.exposed(phrases, meeting.untimed) if not given.posed[span][-1:].any()]
            features = falls.steadiest(partial(sample, predict), unkeyed)
            if apart and meeting.spacing:
                _space(features, meeting.spacing)
            return features

        if settings.energy == 1 or not prompted:
            return draw
        # Measured with nothing given, since the window before has the change in it already.
        energies = _scaled_energies(draw(conditioning.lifted()), phrases, settings.energy)
        return partial(draw, energies=energies)
