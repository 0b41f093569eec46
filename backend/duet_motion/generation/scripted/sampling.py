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
from ..sampler import Predictor, Sampler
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


def _in_pairs(model: Model, x_t: Array, levels: Array, *conditions: Array) -> Array:
    """Call the network, which takes rows two at a time, on (B, P, ...) arrays. Rows of one character share a pair."""
    batch, count = x_t.shape[:2]
    arrays = (x_t, np.repeat(levels[:, None], count, 1), *conditions)
    if count == 2:
        return model.denoise(*arrays)
    return model.denoise(*(rows[None, [0, -1], 0] for rows in arrays))[0, :batch, None]


def _guided(model: Model, conditional: list[Array], unconditional: list[Array] | None, struck: bool) -> Predictor:
    """Guide toward the script. That may widen the partner's offset, but not narrow it, or two would collide."""

    def tempered(x_0: Array, push: Array) -> Array:
        offsets = model.denormalised(x_0)[..., ft.OFFSET]
        push[..., ft.OFFSET] *= dot(push[..., ft.OFFSET], offsets)[..., None] > 0
        if len(x_0) == 2 and not struck:
            push *= np.interp(length(ft.expand(offsets)), _CLOSE_METRES, (_CLOSE_GUIDANCE, 1))[..., None]
        return push

    sampler = Sampler(partial(_in_pairs, model), model.manifest)
    return sampler.classifier_free(conditional, unconditional, _STRUCK_GUIDANCE if struck else 1, tempered)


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
class ScriptedPrompt:
    """A prompt as a script. It is a `reading.Reading`."""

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
            conditional = _network_inputs(model, given, phrases, meeting)
            conditional[1][..., inputs.ENERGY] = energies
            unconditional = _network_inputs(model, given, [[]] * count, Interaction()) if prompted else None
            if unconditional:
                unconditional[2:4] = conditional[2], 0 * conditional[3]
            predict = _guided(model, conditional, unconditional, struck)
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
