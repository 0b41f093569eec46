"""Sample a window with the general model."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ...motion import features as ft
from ...motion.arrays import Array, dot, length
from ...networks.general import inputs, interaction
from ...networks.general.inputs import TimedPhrase
from ...networks.general.interaction import Interaction
from ...planning.staging import PlannedBlock
from ..constraints.conditioning import Conditioning
from ..model import Model
from ..reading import Draw, WindowSettings
from ..sampler import Predictor, Sampler
from . import holding, timeline

_ETA = 0.7
"""How much of the noise is renewed at each step. Without that, a sample stays halfway between two ways to play it."""
_NOISE_STRIDE = 17
"""Channels."""
_UNPROMPTED_NOISE = 0.25
"""The scale of the noise with no script, when the gaps between keys should be filled simply."""
_CLOSE_METRES, _CLOSE_GUIDANCE = (0.7, 0.95), 0.5
"""Between these distances guidance falls to this share. Up close, exaggerated arms pass through the partner."""
_RESPACING = (0.7, 2.0)
"""The least and the most by which a sample's distance is scaled to meet the spacing."""
_ROUTED_SPEED, _PACE_SHARE, _PACES = 0.2, 0.9, (0.6, 1.8)
"""The metres a second from which a path sets the pace; the share of a gait's speed that the network's legs cover; and
the least and the most times as fast that it is asked to go."""
_ENERGY_GAIN = 2.5
"""The network follows only part of a change in energy, so it is asked for more."""
_STRUCK_GUIDANCE = 2.6
"""How many times the usual guidance one gets who takes kept blows, since a quick run of them barely moves it else."""


def _network_inputs(
    model: Model, given: Conditioning, phrases: list[list[TimedPhrase]], meeting: Interaction, coupled: bool
) -> list[Array]:
    """Return the denoiser's arguments after the noise level, each with (P,) in front."""
    count, frames = len(phrases), given.shown.shape[1]
    features, known, _ = given.inputs()
    known[..., ft.Part.RELATION] &= coupled
    guide = inputs.guide(features, known, given.anchors, given.shown)
    hints = inputs.hints(known, given.anchors, given.shown, [*phrases, []][:2])
    guide[..., ft.VELOCITY] /= given.strides[..., None]
    hints[..., inputs.GOALS][..., 1:5] /= given.strides[..., None]
    guide = (guide - model.mean) / model.deviation
    words, spans = inputs.words(phrases, frames)
    channels = interaction.channels(meeting, phrases, frames)
    channels[..., interaction.PAIRED] = coupled
    return [np.nan_to_num(guide[:count]), hints[:count], words, spans, channels]


def _keep_pace(conditional: list[Array], unconditional: list[Array], natural: Array) -> None:
    """Guide each gait toward the speed of its path, in place. Its phrase alone keeps the (P, T) natural one."""
    hints, goal = conditional[1], inputs.GOALS.start
    speeds = length(hints[..., goal + 1 : goal + 3]) / 2
    routed = (
        np.isfinite(natural) & (speeds > _ROUTED_SPEED) & ~hints[..., inputs.KNOWN.start + ft.Part.ROOT].astype(bool)
    )
    hints[routed, inputs.SPEED] = 4 * np.log((speeds / natural / _PACE_SHARE)[routed].clip(*_PACES))
    unconditional[0][routed, ft.PATH], unconditional[1][routed, inputs.GOALS] = 0, 0


def _in_pairs(model: Model, x_t: Array, levels: Array, *conditions: Array) -> Array:
    """Call the network, which takes rows two at a time, on (B, P, ...) arrays. Rows of one character share a pair."""
    batch, count = x_t.shape[:2]
    arrays = (x_t, np.repeat(levels[:, None], count, 1), *conditions)
    if count == 2:
        return model.denoise(*arrays)
    return model.denoise(*(rows[None, [0, -1], 0] for rows in arrays))[0, :batch, None]


def _guided(
    model: Model, conditional: list[Array], unconditional: list[Array] | None, close: bool, struck: bool
) -> Predictor:
    """Guide toward the script. That may widen the partner's offset, but not narrow it, or two would collide."""

    def tempered(x_0: Array, push: Array) -> Array:
        offsets = model.denormalised(x_0)[..., ft.OFFSET]
        push[..., ft.OFFSET] *= dot(push[..., ft.OFFSET], offsets)[..., None] > 0
        if close:
            push *= np.interp(length(ft.expand(offsets)), _CLOSE_METRES, (_CLOSE_GUIDANCE, 1))[..., None]
        return push

    sampler = Sampler(partial(_in_pairs, model), model.manifest)
    return sampler.classifier_free(conditional, unconditional, _STRUCK_GUIDANCE if struck else 1, tempered)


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
    """A prompt as a planned script. It is a `reading.Reading`."""

    block: PlannedBlock

    @property
    def warnings(self) -> list[str]:
        """Pass on the reader's and the planner's warnings."""
        return self.block.warnings

    def sampler(
        self, settings: WindowSettings, conditioning: Conditioning, noise: Array, rng: np.random.Generator
    ) -> Draw:
        """Lay the plan along the window."""
        model, count, coupled = settings.model, settings.characters, settings.coupled
        phrases, meeting = timeline.laid_out(self.block.plan, model.encode, settings.block[0], noise.shape[1], coupled)
        meeting = timeline.directed(meeting, settings.touches, settings.looks, settings.fps)
        meeting = replace(meeting, spacing=settings.spacing if coupled else None)
        prompted = (
            any(len(phrase.words) or phrase.relation for own in phrases for phrase in own) or meeting != Interaction()
        )
        start = noise[:count] * (1 if prompted else _UNPROMPTED_NOISE)
        apart = coupled and not (meeting.touches or meeting.untimed)
        struck = settings.reactor is not None and any(touch.kind == "strike" for touch in meeting.touches)

        natural = timeline.natural_speeds(self.block.plan, settings.block[0], noise.shape[1])

        def fresh(step: int) -> Array:
            """Move the noise to other channels, where it is as good as new, but keeps the block's manner."""
            return np.roll(start, _NOISE_STRIDE * (step + 1), -1)

        def draw(given: Conditioning, energies: Array | float = 0) -> Array:
            conditional = _network_inputs(model, given, phrases, meeting, coupled)
            conditional[1][..., inputs.ENERGY] = energies
            unconditional = _network_inputs(model, given, [[]] * count, Interaction(), coupled) if prompted else None
            if unconditional:
                unconditional[2:4] = conditional[2], 0 * conditional[3]
                _keep_pace(conditional, unconditional, natural)
            predict = _guided(model, conditional, unconditional, coupled and not struck, struck)
            predict = holding.held(predict, model, self.block.plan, settings.block[0], given.posed)
            sample = model.sampler.solve(predict, fresh(-1), settings.progress, fresh, _ETA * prompted)
            features = model.denormalised(sample)
            if apart and meeting.spacing:
                _space(features, meeting.spacing)
            return features

        if settings.energy == 1 or not prompted:
            return draw
        # Measured with nothing given, since the window before has the change in it already.
        energies = _scaled_energies(draw(conditioning.lifted()), phrases, settings.energy)
        return partial(draw, energies=energies)
